"""Reading a layer, so that its columns and its CRS do not depend on the backend."""

from __future__ import annotations

import json
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ...backend import backend
from ...backend.vector_protocol import StoredField, StoredRows, Warn
from ...errors import InputError
from ...geometry.crs import WGS84
from ..importer.plain_table import open_titled_sheet
from . import geojson
from .delimited import SEPARATORS, USE_IMPORTER, read_cells, read_delimited
from .table import VectorTable, typed_column

_DATE = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)(?:[T ](\d\d:\d\d:\d\d)(\.\d+)?(?:Z|([-+]\d\d):?(\d\d)?)?)?"
)
# What GeoPackage and MapInfo call the lack of a CRS.
_UNDEFINED_CRS = re.compile(r'\w+\["(Undefined (\w+ )?SRS|Nonearth)"', re.IGNORECASE)
# GDAL's warnings of things that do not change what is read.
_HARMLESS = re.compile("Non closed ring|Several features with id|successfully parsed")
# The fields in which GDAL gives the way that a KML feature is drawn.
_KML_DISPLAY = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")
_ZIPPED = (".shp", ".gdb", ".gpkg", ".fgb", ".geojson", ".kml", ".gml", ".tab")


def read_vectors(path: Path, layer: str, rows: int | None, warn: Warn) -> Iterator[VectorTable]:
    """The rows of a file's layer, so many at a time or, for None, all at once.

    `layer` may be "" if the file has one layer, or only one with geometry. Raises InputError if
    the file cannot be read or has no rows.
    """
    if not path.exists():
        raise InputError(f"There is no file '{path}'. Check its path.")
    if path.suffix.lower() in SEPARATORS:
        tables = read_delimited(path, rows, warn)
    elif path.suffix.lower() in geojson.SUFFIXES:
        tables = _read_geojson(path, rows, warn)
    else:
        tables = _read_layer(path, layer, rows, warn)
    is_empty = True
    for table in tables:
        is_empty = False
        yield replace(table, name=layer if layer and not _has_one_table(path) else path.stem)
    if is_empty:
        raise InputError(f"'{path}' has no rows. Choose another file.")


class Layer(NamedTuple):
    """A layer, by the path and the name that GDAL opens it with."""

    source: str
    name: str
    has_geometry: bool


def list_layers(path: Path) -> dict[str, Layer]:
    """A file's layers by name. In a zip archive, namesakes are told apart by their folders."""
    with backend().errors(InputError, _unreadable(path)):
        listed = [
            (folder, Layer(source, name, has_geometry))
            for source, folder in _sources(path).items()
            for name, has_geometry in backend().vector_layers(source).items()
            if name != "layer_styles"  # where QGIS keeps a GeoPackage's styles
        ]
    counts = Counter(layer.name for _, layer in listed)
    return {
        layer.name if counts[layer.name] == 1 else f"{folder}/{layer.name}": layer
        for folder, layer in listed
    }


def _has_one_table(path: Path) -> bool:
    """Whether the format has no layers to choose from, so that any name is ignored."""
    return path.suffix.lower() in (*SEPARATORS, *geojson.SUFFIXES)


def _unreadable(path: Path) -> str:
    return (
        f"'{path}' is damaged, or is not a vector file that GDAL reads. Check the file, or open a "
        "download of records with import_records()."
    )


def _sources(path: Path) -> dict[str, str]:
    """The path to give GDAL or, for a zip archive, one for each file in it, with its folder."""
    if path.suffix.lower() != ".zip":
        return {str(path.absolute()): ""}
    try:
        with zipfile.ZipFile(path) as archive:
            members = [PurePosixPath(name) for name in archive.namelist()]
    except (OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{_unreadable(path)} ({error})") from error
    files = {
        file
        for member in members
        for file in (member, *member.parents)
        if file.suffix.lower() in _ZIPPED and not file.name.startswith("._")  # macOS adds these
    }
    if not files:
        raise InputError(f"'{path}' holds no shapefile or other vector file. {USE_IMPORTER}")
    return {
        f"/vsizip/{{{path.absolute()}}}/{file}": str(file.parent if file.suffix == ".shp" else file)
        for file in sorted(files)
    }


def _read_geojson(path: Path, rows: int | None, warn: Warn) -> Iterator[VectorTable]:
    """A collection of no features is a table of no rows."""
    try:
        text = path.read_bytes()
    except OSError as error:
        raise InputError(f"'{path}' cannot be read ({error}). Check the file.") from error
    geojson.require_typed_features(text, path)
    crs = geojson.named_crs(text)
    del text
    tables = _read_layer(path, "", rows, warn)
    for table in chain([next(tables, VectorTable({}, [], WGS84))], tables):
        yield replace(table, crs=crs or table.crs)


def _read_layer(path: Path, layer: str, rows: int | None, warn: Warn) -> Iterator[VectorTable]:
    source, name, _ = _choose_layer(path, layer)
    problems: dict[str, None] = {}
    pages = backend().read_vector(source, name, rows, problems.setdefault)
    has_warned = False
    is_first = True
    while True:
        with backend().errors(InputError, _unreadable(path)):
            page = next(pages, None)
        if page is None:
            return
        fields = [field.name for field in page.fields]
        if is_first and (sheet := open_titled_sheet(path, name, fields)):
            yield from read_cells(sheet, path, rows, warn)
            return
        is_first = False
        serious = [text for text in problems if not _HARMLESS.search(text)]
        if serious and not has_warned:
            warn(f"'{path.name}' may not have been read as it was meant: {' '.join(serious[:3])}")
            has_warned = True
        problems.clear()
        yield _as_table(page, path)


def _choose_layer(path: Path, wanted: str) -> Layer:
    layers = list_layers(path)
    if not layers:
        raise InputError(f"'{path}' has no layer of rows. Choose another file.")
    if wanted in layers:
        chosen = [wanted]
    elif not wanted:
        chosen = [name for name in layers if layers[name].has_geometry] or [*layers]
    else:
        chosen = []
    if len(chosen) != 1:
        raise InputError(
            f"Name one of the layers of '{path.name}', which has: {', '.join(layers)}."
        )
    return layers[chosen[0]]


def _as_table(page: StoredRows, path: Path) -> VectorTable:
    if page.driver == "CSV":
        raise InputError(f"'{path}' is text, but not a .csv, .tsv or .txt file. {USE_IMPORTER}")
    fields = _kml_fields(page) if page.driver == "LIBKML" else page.fields
    columns = {field.name: typed_column(_cells(field, page.driver)) for field in fields}
    if len(columns) < len(fields):
        raise InputError(f"Two columns of '{path}' have the same name. {USE_IMPORTER}")
    return VectorTable(columns, page.shapes if any(page.shapes) else None, _crs(page))


def _kml_fields(page: StoredRows) -> list[StoredField]:
    """Without those that say how to draw, or the XML id that recent releases of GDAL put first."""
    first, *others = page.fields
    fields = others if first.name == "id" else page.fields
    return [field for field in fields if field.name not in _KML_DISPLAY]


def _crs(page: StoredRows) -> str:
    # GeoJSON's own CRS comes under other names where there are heights, or where it is spelled out.
    if "JSON" in page.driver and (page.crs == "EPSG:4979" or "CRS84" in page.crs):
        return WGS84
    return "" if _UNDEFINED_CRS.match(page.crs) else page.crs


def _cells(field: StoredField, driver: str) -> list[Any]:
    if field.kind == "boolean":
        # JSON spells out true and false. Databases hold 1 and 0.
        convert: Any = bool if "JSON" in driver else int
    elif field.kind == "date":
        convert = _iso_date
    elif field.kind == "json" and "JSON" in driver:
        convert = _json_value
    else:
        return field.cells
    return [None if cell is None else convert(cell) for cell in field.cells]


def _iso_date(text: str) -> str:
    """A date as a GeoPackage spells it: 2020-05-17, or 2020-05-17T10:30:00.000 and any zone."""
    match = _DATE.fullmatch(text)
    if match is None:
        return text
    year, month, day, time, fraction, zone_hours, zone_minutes = match.groups()
    if time is None:
        return f"{year}-{month}-{day}"
    zone = f"{zone_hours}:{zone_minutes or '00'}" if zone_hours else ""
    if text.endswith("Z") or zone == "+00:00":
        zone = "Z"
    return f"{year}-{month}-{day}T{time}{fraction or '.':0<4}{zone}"


def _json_value(text: str) -> Any:
    """In a column of several types GDAL gives text without its quotes, and the rest as JSON."""
    try:
        value = json.loads(text)
    except ValueError:
        return text
    return value if isinstance(value, (list, dict)) or json.dumps(value) == text else text
