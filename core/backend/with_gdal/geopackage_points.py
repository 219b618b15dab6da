"""Reading a GeoPackage's points in bulk: SQLite packs many rows into one for numpy."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

import numpy as np
from osgeo import ogr

from ...arrays import Array
from ...errors import InputError
from ..vector_protocol import quoted
from .failures import errors

_ROWS = 50_000
# A flat point with no envelope, as GDAL stores it.
_POINT = np.dtype([("header", "u1", 8), ("order", "u1"), ("kind", "<u4"), ("xy", "<f8", 2)])
# JSON gives texts and whole numbers back exactly. Dates and real numbers go through it as text.
_EXACT = (ogr.OFTString, ogr.OFTInteger, ogr.OFTInteger64, ogr.OFTReal, ogr.OFTDate)
_FROM_TEXT: dict[int, Callable[[str], Any]] = {ogr.OFTReal: float, ogr.OFTDate: date.fromisoformat}


def read_points(
    path: str, table: str, fields: Sequence[str], check: Callable[[], None]
) -> tuple[Array, dict[str, Array]] | None:
    """Coordinates and fields, or None if the file is not one of plain points and such fields."""
    try:
        with errors(InputError, path):
            store = ogr.Open(path)
            layer = _plain_layer(store, table, fields)
            return None if layer is None else _read(store, layer, fields, check)
    except (InputError, ValueError):
        return None


def _plain_layer(store: Any, table: str, fields: Sequence[str]) -> Any:
    """The layer, if it is a GeoPackage's and JSON can carry these fields. Otherwise None."""
    if store.GetDriver().GetName() != "GPKG" or not (table or store.GetLayerCount() == 1):
        return None
    layer = store.GetLayerByName(table) if table else store.GetLayer(0)
    exact = {f.name for f in layer.schema if f.type in _EXACT and f.GetSubType() != ogr.OFSTBoolean}
    return layer if layer.GetFIDColumn() and exact.issuperset(fields) else None


def _read(
    store: Any, layer: Any, fields: Sequence[str], check: Callable[[], None]
) -> tuple[Array, dict[str, Array]] | None:
    key, shape, table = map(
        quoted, (layer.GetFIDColumn(), layer.GetGeometryColumn(), layer.GetName())
    )
    packed = [f"CAST(max({key}) AS TEXT)", "count(*)", f"group_concat(hex({shape}), '')"]
    types = {field.name: field.type for field in layer.schema}
    packed += [f"json_group_array({_selected(name, types[name])})" for name in fields]
    columns: list[list[Any]] = [[] for _ in fields]
    places = []
    after = ""
    while True:
        check()
        # Every name is quoted, and the one value is a whole number.
        rows = f"SELECT * FROM {table} {after} ORDER BY {key} LIMIT {_ROWS}"  # nosec B608
        query = f"SELECT {', '.join(packed)} FROM ({rows})"  # nosec B608
        last, count, shapes, *values = _one_row(store, query)
        if not count:
            break
        points = np.frombuffer(bytes.fromhex(shapes or ""), _POINT)
        if (
            len(points) != count
            or (points["kind"] != 1).any()
            or (points["header"][:, 3] & 14).any()
        ):
            return None
        places.append(points["xy"])
        for name, column, text in zip(fields, columns, values):
            column += _cells(text, types[name])
        after = f"WHERE {key} > {int(last)}"
    arrays = {name: np.fromiter(c, object, len(c)) for name, c in zip(fields, columns)}
    return (np.concatenate(places), arrays) if places else None


def _selected(name: str, kind: int) -> str:
    """SQLite's `quote` writes a real number with as many digits as it takes."""
    return f"nullif(quote({quoted(name)}), 'NULL')" if kind == ogr.OFTReal else quoted(name)


def _cells(text: str, kind: int) -> list[Any]:
    cells: list[Any] = json.loads(text)
    if kind not in _FROM_TEXT:
        return cells
    known = {cell: _FROM_TEXT[kind](str(cell)) for cell in set(cells) - {None}}
    return list(map(known.get, cells))


def _one_row(store: Any, query: str) -> list[Any]:
    result = store.ExecuteSQL(query)
    try:
        feature = result.GetNextFeature()
        return [feature.GetField(index) for index in range(feature.GetFieldCount())]
    finally:
        store.ReleaseResultSet(result)
