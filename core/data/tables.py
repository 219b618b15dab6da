"""The tables and vector layers that a tool gives, before a front end has written them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..arrays import Array
from ..geometry.polygons import Polygons
from ..progress import Progress
from .layer import Layer

_DTYPES = {"str": object, "float": float, "int": np.int64, "bool": bool}


@dataclass(frozen=True)
class Origin:
    """The rows of an input layer that a table's rows stand for.

    They keep that layer's own geometry. Where `fields` is not None, those of its fields come first.
    """

    layer: Layer
    rows: Array
    fields: tuple[str, ...] | None = None


@dataclass(frozen=True)
class ResultTable:
    """Columns of equal length, whose dtypes give the fields' types. NaN and masked mean empty."""

    columns: Mapping[str, Any]
    points: Array | None = None  # (rows, 2), with NaN for a row that has no place
    polygons: Sequence[bytes] | None = None  # a multipolygon for each row, as well-known binary
    crs: str = ""
    origin: Origin | None = None


# Tables are made only if they are asked for.
MakeTable = Callable[[Progress], ResultTable]


def polygon_table(columns: Mapping[str, Any], polygons: Polygons) -> ResultTable:
    """A row for each polygon."""
    return ResultTable(columns, polygons=list(polygons.wkb()), crs=polygons.crs)


def row_columns(row_class: Any, rows: Sequence[Any]) -> dict[str, Array]:
    """A column for each field of a dataclass of texts, numbers and booleans."""
    return {
        field.name: np.array([getattr(row, field.name) for row in rows], _DTYPES[str(field.type)])
        for field in fields(row_class)
    }


def stacked(tables: Sequence[ResultTable]) -> ResultTable:
    """Tables of the same columns and the same CRS, one below another. None may hold points."""
    first = tables[0]
    columns = {name: _joined([table.columns[name] for table in tables]) for name in first.columns}
    if first.polygons is None:
        return ResultTable(columns)
    polygons = [shape for table in tables for shape in table.polygons or ()]
    return ResultTable(columns, polygons=polygons, crs=first.crs)


def whole_or_empty(counts: Array) -> Array:
    """Counts as a column of integers, which is empty where they are NaN."""
    return np.ma.array(np.nan_to_num(counts).astype(np.int64), mask=np.isnan(counts))


def texts(cells: Iterable[str]) -> Array:
    """A column of text, which is empty where a cell is ""."""
    return np.array([cell or None for cell in cells], object)


def uniquely_named(columns: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Columns by name. One whose name is taken gets "_2" after it."""
    named: dict[str, Any] = {}
    for name, column in columns:
        while name in named:
            name += "_2"
        named[name] = column
    return named


def _joined(parts: Sequence[Any]) -> Array:
    if any(map(np.ma.isMaskedArray, parts)):
        return np.ma.concatenate(parts)
    return np.concatenate(parts)
