"""Writing a table as one layer, with nothing lost in silence."""

from __future__ import annotations

import sqlite3
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import closing
from itertools import count
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...backend import backend
from ...backend.vector_protocol import NewField, NewLayer, Warn
from ...errors import InputError, OutputError
from ...geometry import wkb
from ...wording import first_few
from .delimited import SEPARATORS, write_delimited
from .formats import GEOPACKAGE, USE_GEOPACKAGE, Format, format_of
from .losses import check_written
from .reading import list_layers
from .table import VectorTable, coordinate_columns

# Given no CRS at all, GDAL would mark a GeoPackage's coordinates as degrees.
_UNDEFINED_CRS = 'LOCAL_CS["Undefined Cartesian SRS"]'
_MULTIPLE = {wkb.POINT: wkb.MULTIPOINT, wkb.LINE: wkb.MULTILINE, wkb.POLYGON: wkb.MULTIPOLYGON}


def write_vectors(
    path: Path, table: VectorTable, warn: Warn, layer: str = "", earlier: Path | None = None
) -> None:
    """Write a new file in the format that its suffix names. Geometry must be points or flat WKB.

    The layer is named `layer`, or else as the file. `earlier` is the file that this one is to
    replace: if it is a GeoPackage and `layer` is given, its other layers are carried over.
    What the format cannot hold is told to `warn`. Raises OutputError if rows or their places
    would be lost.
    """
    if path.suffix.lower() in SEPARATORS:
        write_delimited(path, _without_geometry(table, path, warn).columns)
        return
    form = format_of(path)
    if not form.has_geometry:
        table = _without_geometry(table, path, warn)
    if earlier is not None and earlier.exists():
        _protect_layers(earlier, path, form, layer, warn)
    new_layer = _new_layer(table, form, layer or path.stem, path, warn)
    message = f"'{path.name}' cannot be written. Check that the disk has room."
    with backend().errors(OutputError, message + f" {USE_GEOPACKAGE}" * (form is not GEOPACKAGE)):
        if path.suffix.lower() == ".zip":
            _write_zipped(path, new_layer)
        else:
            backend().write_vector(path, new_layer)
    if form is not GEOPACKAGE:
        check_written(path, new_layer, warn)


def _without_geometry(table: VectorTable, path: Path, warn: Warn) -> VectorTable:
    """A table for a format of columns alone. Points become two of them."""
    coordinates = coordinate_columns(table)
    if not coordinates and any(table.shapes()):
        warn(f"'{path.name}' cannot hold lines or polygons, so they are left out. {USE_GEOPACKAGE}")
    for name, values in coordinates.items():
        column = table.columns.get(name, values)
        if not (column.dtype.kind in "iuf" and np.array_equal(column, values, equal_nan=True)):
            warn(
                f"In '{path.name}' the points' coordinates take the place of the column '{name}'. "
                "Rename the column to keep it."
            )
    return VectorTable({**table.columns, **coordinates})


def _protect_layers(earlier: Path, path: Path, form: Format, layer: str, warn: Warn) -> None:
    """Carry over the other layers of the file that is replaced, or say that they would go."""
    if earlier.suffix.lower() == ".dbf" and earlier.with_suffix(".shp").exists():
        raise OutputError(f"'{earlier}' is part of a shapefile. Choose another name.")
    if not form.has_layers:
        return
    try:
        names = list(list_layers(earlier))
    except InputError:
        return  # it has no layers to lose
    if form is GEOPACKAGE and layer:
        _copy_package(earlier, path)
        return
    others = [name for name in names if name.lower() != (layer or path.stem).lower()]
    if not others or (len(names) == 1 and not layer):
        return
    listed = first_few(others, 10)
    if form is not GEOPACKAGE:
        raise OutputError(
            f"'{earlier}' has other layers ({listed}), which would be lost. Choose another file."
        )
    warn(f"'{earlier}' is replaced, with its layers {listed}. To keep them, give layer=.")


def _copy_package(earlier: Path, path: Path) -> None:
    try:
        # Not a copy of the file, which would miss what another program has in its journal.
        with closing(sqlite3.connect(earlier)) as source, closing(sqlite3.connect(path)) as copy:
            source.backup(copy)
    except sqlite3.Error as error:
        raise OutputError(
            f"'{earlier}' cannot be added to ({error}). Free some disk space, or choose another "
            "file."
        ) from error


def _write_zipped(path: Path, layer: NewLayer) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        stem = Path(layer.name).name.removesuffix(".shp")
        backend().write_vector(Path(folder, f"{stem}.shp"), layer)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(Path(folder).iterdir()):
                archive.write(file, file.name)


def _new_layer(table: VectorTable, form: Format, name: str, path: Path, warn: Warn) -> NewLayer:
    geometry_type, shapes = _typed_shapes(table, form, path)
    names = _column_names(table.columns, form, path, warn)
    fields = [_new_field(names[key], column, form) for key, column in table.columns.items()]
    options = dict(form.options)
    for option, usual in form.added_columns.items():
        options[option] = _free_name(usual, names.values())
    crs = table.crs if geometry_type else ""
    if form is GEOPACKAGE:
        crs = crs or _UNDEFINED_CRS * bool(geometry_type)
        if name.lower().startswith(("gpkg", "sqlite_")) or not name[0].isalnum():
            name = f"layer_{name}"  # GDAL refuses such a name
    return NewLayer(
        form.driver, name, form.file_options, options, geometry_type, crs, shapes, fields
    )


def _typed_shapes(table: VectorTable, form: Format, path: Path) -> tuple[str, list[bytes]]:
    """The layer's type of geometry, and shapes of that type."""
    shapes = table.shapes()
    codes = {shape[1] for shape in shapes if shape}
    if len(codes) == 1 and (form.mixes_geometry or wkb.COLLECTION not in codes):
        return wkb.TYPE_NAMES[codes.pop()], shapes
    if not codes:
        is_plain = table.geometry is None and not table.crs
        if (is_plain and form.driver in ("GPKG", "OpenFileGDB")) or not form.has_geometry:
            return "", shapes
        return "Unknown" if form.mixes_geometry else "Point", shapes
    if form.mixes_geometry:
        return "Unknown", shapes
    parts = [list(wkb.simple_parts(wkb.read_wkb(shape))) if shape else [] for shape in shapes]
    code, *others = {_MULTIPLE[part.code] for row in parts for part in row}
    if others:
        raise OutputError(
            f"'{path.name}' holds points, or lines, or polygons, but the table mixes them. "
            f"{USE_GEOPACKAGE}"
        )
    shapes = [wkb.write_wkb(wkb.Geometry(code, row)) if row else b"" for row in parts]
    return wkb.TYPE_NAMES[code], shapes


def _column_names(
    columns: Mapping[str, Array], form: Format, path: Path, warn: Warn
) -> dict[str, str]:
    """The name that each column has in the file. GDAL takes no account of letter case."""
    names: dict[str, str] = {}
    # The names that fit come first, so that none is displaced by one that was cut.
    for name in sorted(columns, key=lambda name: _cut(name, form.name_bytes) != name):
        names[name] = _free_name(name, names.values(), form.name_bytes)
    renamed = [f"'{name}' is '{names[name]}'" for name in columns if names[name] != name]
    if renamed:
        rule = f"have at most {form.name_bytes} bytes and " if form.name_bytes else ""
        warn(
            f"In '{path.name}' the names of columns must {rule}differ in more than letter case, "
            f"so {'; '.join(renamed)}."
        )
    return names


def _free_name(wanted: str, taken: Iterable[str], most_bytes: int | None = None) -> str:
    used = {name.lower() for name in taken}
    endings = (f"_{number}" if number > 1 else "" for number in count(1))
    names = (_cut(wanted, most_bytes and most_bytes - len(ending)) + ending for ending in endings)
    return next(name for name in names if name.lower() not in used)


def _cut(name: str, most_bytes: int | None) -> str:
    if most_bytes is None:
        return name
    return name.encode()[:most_bytes].decode(errors="ignore").strip()


def _new_field(name: str, column: Array, form: Format) -> NewField:
    """Booleans, numbers and days keep their types, and everything else becomes text."""
    is_masked = np.ma.getmaskarray(column)
    values = np.asarray(column)
    kind = values.dtype.kind
    if kind == "M":
        return _date_field(name, values, is_masked | np.isnat(values), form)
    if kind == "b":
        return NewField(name, values, is_masked)
    if kind == "f":
        return NewField(name, values.astype(float), is_masked | np.isnan(values))
    if kind in "iu" and int(values.max(initial=0)) < 2**63:
        # Several formats have no 64-bit integers.
        is_small = form is not GEOPACKAGE and np.array_equal(values, values.astype(np.int32))
        return NewField(name, values.astype(np.int32 if is_small else np.int64), is_masked)
    cells = values.tolist()
    is_empty = is_masked | np.array([cell is None or cell != cell for cell in cells], bool)
    return NewField(name, np.array([str(cell) for cell in cells], object), is_empty)


def _date_field(name: str, values: Array, is_empty: Array, form: Format) -> NewField:
    """Times of day are written as ISO text, which every format keeps as it is."""
    values = np.where(is_empty, np.zeros_like(values), values)
    for unit in ("D", "s", "ms", "us", "ns"):
        rounded = values.astype(f"datetime64[{unit}]")
        if (rounded == values).all():
            break
    if unit == "D" and form.has_dates:
        return NewField(name, rounded, is_empty)
    return NewField(name, np.datetime_as_string(rounded).astype(object), is_empty)
