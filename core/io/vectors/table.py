"""The table that is read or written, and its cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...geometry.crs import WGS84
from ...geometry.wkb import point_wkb


@dataclass(frozen=True)
class VectorTable:
    """Columns of equal length, and perhaps a geometry for each row.

    `geometry` is an array (n, 2) of points, with NaN for none, or a sequence of WKB, with b"".
    """

    columns: Mapping[str, Array]
    geometry: Array | Sequence[bytes] | None = None
    crs: str = ""
    name: str = ""  # of the layer that was asked for, or else of the file

    def __len__(self) -> int:
        if self.geometry is not None:
            return len(self.geometry)
        return max(map(len, self.columns.values()), default=0)

    @property
    def xy(self) -> Array | None:
        """The geometry, if it is an array of points."""
        is_points = isinstance(self.geometry, np.ndarray) and self.geometry.ndim == 2
        return np.asarray(self.geometry) if is_points else None

    def shapes(self) -> list[bytes]:
        """Each row's geometry as WKB, or b""."""
        if self.geometry is None:
            return [b""] * len(self)
        if self.xy is None:
            return list(self.geometry)
        is_placed = np.asarray(np.isfinite(self.xy).all(axis=1))
        return [shape if placed else b"" for shape, placed in zip(point_wkb(self.xy), is_placed)]


def coordinate_columns(table: VectorTable) -> dict[str, Array]:
    """A table's points as two columns. No columns for any other geometry."""
    if table.xy is None:
        return {}
    return dict(zip(("longitude", "latitude") if table.crs == WGS84 else ("x", "y"), table.xy.T))


def typed_column(cells: Sequence[object]) -> Array:
    """Integers if every cell is one, floats if all are numbers or None, and otherwise objects."""
    types = set(map(type, cells))
    if types <= {int, float, type(None)}:
        return np.array(cells, int if types == {int} else float)
    return np.fromiter(cells, object, len(cells))


def plain_cells(column: Array) -> list[Any]:
    """A column as Python values, with dates as ISO text and None for an empty cell."""
    if column.dtype.kind == "M":
        return [None if text == "NaT" else text for text in np.datetime_as_string(column).tolist()]
    return [None if cell != cell else cell for cell in column.tolist()]
