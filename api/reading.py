"""Tables from files, data frames and anything with GeoJSON's interface."""

from __future__ import annotations

import csv
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.data.points import PointTable
from ..core.errors import InputError
from ..core.geometry.crs import WGS84
from ..core.io.geopackage import read_geopackage
from ..core.io.importer.columns import guess_column
from .run import check_arguments
from .table import Table

_ALL_ROWS = 2**31 - 1
_IN_DEGREES = re.compile("lon|lng", re.IGNORECASE)
_USE_IMPORTER = "Open it with import_records(), which reads files as portals and people write them."


def read_table(source: Any, *, crs: Any = None, x: str = "", y: str = "", layer: str = "") -> Table:
    """A table from a .gpkg, .geojson or .csv file, a (Geo)DataFrame, a dict of arrays or a shape.

    Without geometry, points come from the columns `x` and `y`, which are guessed if not named.
    Longitude and latitude are taken as WGS 84; any others need `crs`, which overrides a file's.
    """
    if isinstance(source, (str, os.PathLike)):
        (source,) = _read_file(Path(source), layer, _ALL_ROWS)
    return _placed(_as_table(source), crs, x, y)


def read_chunks(
    path: str | os.PathLike[str],
    *,
    rows: int = 200_000,
    crs: Any = None,
    x: str = "",
    y: str = "",
    layer: str = "",
) -> Iterator[Table]:
    """As `read_table`, so many rows of a .gpkg or .csv file at a time, for `fit_joint`."""
    check_arguments({"rows": rows})
    return (_placed(table, crs, x, y) for table in _read_file(Path(path), layer, rows))


def _as_table(source: Any) -> Table:
    if isinstance(source, Table):
        return source
    if hasattr(source, "attrs") and hasattr(source, "columns"):
        if not hasattr(source, "__geo_interface__"):
            return Table(source, None, source.attrs.get("crs"))
        return Table(source.drop(columns=source.geometry.name), source.geometry, source.crs)
    shape = getattr(source, "__geo_interface__", source)
    if isinstance(shape, Mapping) and isinstance(shape.get("type"), str):
        return _from_geojson(shape, getattr(source, "crs", None), "table")
    if isinstance(source, Mapping):
        return Table(source)
    if isinstance(source, np.ndarray):
        names = source.dtype.names
        return Table({name: source[name] for name in names}) if names else Table({}, source)
    raise InputError(
        f"A {type(source).__name__} cannot be used as a table. Give a file's path, a data frame, "
        "a dict of arrays or a Table."
    )


def _placed(table: Table, crs: Any, x: str, y: str) -> Table:
    geometry, crs = table.geometry, table.crs if crs is None else crs
    if bool(x) != bool(y):
        raise InputError("Name both x and y, or neither.")
    if geometry is None and not x:
        x, y = (guess_column(list(table), role) or "" for role in ("longitude", "latitude"))
    if x and y:
        places = PointTable(None, "", {x: table[x], y: table[y]}, f"'{table.name}'")
        try:
            geometry = np.column_stack([places.numbers(x), places.numbers(y)])
        except InputError:
            raise InputError(
                f"The columns '{x}' and '{y}' of '{table.name}' must hold plain numbers. "
                "import_records() reads coordinates in any form."
            ) from None
        crs = crs or (WGS84 if _IN_DEGREES.search(x) else "")
    unchanged = geometry is table.geometry and crs is table.crs
    return table if unchanged else Table(table.columns, geometry, crs, table.name)


def _read_file(path: Path, layer: str, rows: int) -> Iterator[Table]:
    if not path.is_file():
        raise InputError(f"There is no file '{path}'. Check its path.")
    suffix, empty = path.suffix.lower(), True
    try:
        for table in _READERS.get(suffix, _refuse)(path, layer, rows):
            empty = False
            yield table
    except (OSError, ValueError, csv.Error) as error:
        remedy = _USE_IMPORTER if _READERS[suffix] is _read_text else "Check the file."
        raise InputError(f"'{path}' cannot be read ({error}). {remedy}") from error
    if empty:
        raise InputError(f"'{path}' has no rows. Choose another file.")


def _refuse(path: Path, layer: str, rows: int) -> Iterator[Table]:
    raise InputError(
        f"'{path.name}' is not a .gpkg, .geojson or .csv file. Open a download or a spreadsheet "
        "with import_records(), and any other format with geopandas.read_file()."
    )


def _read_package(path: Path, layer: str, rows: int) -> Iterator[Table]:
    for shapes, crs, fields in read_geopackage(path, layer, rows):
        columns = {name: _typed(cells) for name, cells in fields.items()}
        yield Table(columns, shapes if any(shapes) else None, crs, layer or path.stem)


def _read_json(path: Path, layer: str, rows: int) -> Iterator[Table]:
    content = json.loads(path.read_text(encoding="utf-8-sig"))
    if not isinstance(content, dict) or "type" not in content:
        raise ValueError("it is not GeoJSON")
    # The standard allows only WGS 84, but GDAL still names any other.
    code = re.search(r"EPSG\D+(\d+)", json.dumps(content.get("crs")))
    yield _from_geojson(content, int(code[1]) if code else WGS84, path.stem)


def _from_geojson(content: Mapping[str, Any], crs: Any, name: str) -> Table:
    features = content.get(
        "features", [content if "geometry" in content else {"geometry": content}]
    )
    rows = [feature.get("properties") or {} for feature in features]
    fields = dict.fromkeys(field for row in rows for field in row)
    columns = {field: _typed([row.get(field) for row in rows]) for field in fields}
    return Table(columns, [feature.get("geometry") for feature in features], crs, name)


def _read_text(path: Path, layer: str, rows: int) -> Iterator[Table]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        first = file.readline()
        separator = max(",\t;", key=first.count)
        header = [name.strip() for name in next(csv.reader([first], delimiter=separator), [])]
        if len(set(header)) < len(header):
            raise ValueError("two columns have the same name")
        lines = filter(None, csv.reader(file, delimiter=separator))
        while found := list(islice(lines, rows)):
            if set(map(len, found)) != {len(header)}:
                raise ValueError("a row has more or fewer cells than the header")
            yield Table(dict(zip(header, map(_parsed, zip(*found)))), name=path.stem)


def _parsed(texts: Sequence[str]) -> Array:
    cells = np.array(texts, object)
    cells[(cells == "") | (cells == "NA")] = None
    try:
        return cells.astype(float)
    except ValueError:
        return cells


def _typed(cells: Sequence[object]) -> Array:
    kinds = set(map(type, cells))
    if kinds <= {int, float, type(None)}:
        return np.array(cells, int if kinds == {int} else float)
    return np.fromiter(cells, object, len(cells))


_READERS = {
    ".gpkg": _read_package,
    **dict.fromkeys([".geojson", ".json"], _read_json),
    **dict.fromkeys([".csv", ".tsv", ".txt"], _read_text),
}
