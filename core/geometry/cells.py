"""Regular grids of squares and hexagons, in a frame's kilometres."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import limits
from ..arrays import Array
from .polygons import Polygons


@dataclass(frozen=True)
class Tiling:
    """An endless grid, anchored at the frame's origin. A cell is named by (column, row).

    `size` is the distance between the centres of neighbours: a square's side, or a
    hexagon's width from side to side.
    """

    size: float
    hexagons: bool = False

    @property
    def _row_height(self) -> float:
        return self.size * (3**0.5 / 2 if self.hexagons else 1)

    def cell_of(self, km: Array) -> Array:
        """The cell (n, 2) that holds each point."""
        if not self.hexagons:
            return np.floor(km / self.size).astype(int)
        # A hexagon is the ground nearest its centre, which is in the row below or above.
        row_below = np.floor(km[:, 1] / self._row_height - 0.5)
        below, above = (
            np.column_stack([np.floor(km[:, 0] / self.size - row % 2 / 2), row]).astype(int)
            for row in (row_below, row_below + 1)
        )
        gaps = [((km - self.centres(cells)) ** 2).sum(axis=1) for cells in (below, above)]
        return np.where((gaps[0] <= gaps[1])[:, None], below, above)

    def centres(self, cells: Array) -> Array:
        """The centres (n, 2) of cells."""
        stagger = cells[:, 1] % 2 / 2 if self.hexagons else 0
        x = (cells[:, 0] + 0.5 + stagger) * self.size
        return np.column_stack([x, (cells[:, 1] + 0.5) * self._row_height])

    def polygons(self, cells: Array) -> Polygons:
        """The outlines of cells. Corners come from whole numbers, so neighbours share them."""
        if self.hexagons:
            centre = cells * [2, 3] + np.outer(cells[:, 1] % 2, [1, 0]) + [1, 1.5]
            corners = np.array([[1, -1], [1, 1], [0, 2], [-1, 1], [-1, -1], [0, -2]])
            unit = [self.size / 2, self._row_height / 3]
            return Polygons.from_corners((centre[:, None] + corners) * unit)
        corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        return Polygons.from_corners((cells[:, None] + corners) * self.size)

    def covering(self, area: Polygons) -> Array:
        """The cells (n, 2) that overlap an area, slivers aside."""
        low = area.xy.min(axis=0)
        high = area.xy.max(axis=0)
        self.require_few_enough(low, high)
        first, last = self.cell_of(np.array([low, high]))
        ranges = [np.arange(a - 1, b + 2) for a, b in zip(first, last)]
        cells = np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, 2)
        inner = cells[area.locate(self.centres(cells)) >= 0]
        return distinct_cells(np.concatenate([inner, self._along_outline(area)]))[0]

    def require_few_enough(self, low: Array, high: Array) -> None:
        """Refuse a size that would cut this box into more cells than can be handled."""
        count = np.prod((high - low) / [self.size, self._row_height])
        remedy = f"The cell size is in kilometres: choose more than {self.size:g}."
        limits.require_at_most(float(count), limits.CELLS, "cells", remedy)

    def _along_outline(self, area: Polygons) -> Array:
        """Cells met just inside the outline, which a test of centres would miss."""
        outline = area.densified(self.size / 8)
        start, end, _ = outline.edges()
        length = np.maximum(np.hypot(*(end - start).T), 1e-12)[:, None]
        nudge = (end - start)[:, ::-1] * [1, -1] / length * self.size * 1e-4
        beside = np.concatenate([(start + end) / 2 + nudge, (start + end) / 2 - nudge])
        return self.cell_of(beside[area.locate(beside) >= 0])


def distinct_cells(cells: Array) -> tuple[Array, Array]:
    """The different cells, row by row from the south-west, and the position of each in them."""
    low = cells.min(axis=0)
    width = cells[:, 0].max() - low[0] + 1
    keys, position = np.unique((cells - low) @ np.array([1, width]), return_inverse=True)
    return np.column_stack([keys % width, keys // width]) + low, position
