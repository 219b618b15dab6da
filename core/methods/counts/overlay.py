"""How much of each cell lies in the study area, and in each zone. Coordinates are in km."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Array, as_list
from ...backend import backend
from ...geometry.neighbours import bounding_boxes
from ...geometry.polygons import Polygons
from ...progress import Progress

_FEW_CELLS = 32
# Less than this share of a cell is rounding along a shared edge.
_NOTHING = 1e-9


class Overlay:
    """Cells, cut to a study area if there is one. `areas` is what is left of each.

    The study area must be one polygon, as `dissolve` makes it.
    """

    def __init__(self, cells: Polygons, area: Polygons | None, progress: Progress) -> None:
        self._shapes = list(backend().shapes(cells.wkb()))
        self._low, self._high = bounding_boxes(cells)
        self.areas: Array = cells.areas()
        if area is not None:
            self._cut_to(area, progress)

    def _cut_to(self, area: Polygons, progress: Progress) -> None:
        (whole,) = backend().shapes(area.wkb())
        left = np.zeros(len(self.areas))
        for cell, piece in self._pieces(whole, np.arange(len(left)), progress):
            left[cell] = backend().shared_area(piece, self._shapes[cell])
            if _NOTHING < left[cell] / self.areas[cell] < 1 - _NOTHING:
                self._shapes[cell] = backend().common_part(piece, self._shapes[cell])
        self.areas = np.where(left > _NOTHING * self.areas, left, 0)

    def shares(self, zones: Polygons, progress: Progress) -> sparse.csr_matrix:
        """The share of each cell's area (columns) that lies in each zone (rows)."""
        shares = sparse.lil_matrix((len(zones), len(self.areas)))
        for row, (zone, low, high) in enumerate(
            zip(backend().shapes(zones.wkb()), *bounding_boxes(zones))
        ):
            near = ((self._high > low) & (self._low < high)).all(axis=1) & (self.areas > 0)
            stage = progress.part(row / len(zones), (row + 1) / len(zones))
            for cell, piece in self._pieces(zone, np.flatnonzero(near), stage):
                share = backend().shared_area(piece, self._shapes[cell]) / self.areas[cell]
                if share > _NOTHING:
                    shares[row, cell] = share
        return shares.tocsr()

    def _pieces(self, shape: Any, cells: Array, progress: Progress) -> Iterator[tuple[int, Any]]:
        """Each cell with the part of a shape around it, so that none meets a whole coastline."""
        progress.step(0)
        if len(cells) <= _FEW_CELLS:
            yield from ((cell, shape) for cell in as_list(cells))
            return
        corners = self._low[cells]
        order = np.argsort(corners[:, np.ptp(corners, axis=0).argmax()])
        for side, half in enumerate(np.array_split(cells[order], 2)):
            low = self._low[half].min(axis=0)
            high = self._high[half].max(axis=0)
            piece = backend().part_near(shape, low - 1e-3, high + 1e-3)
            if piece is not None:
                yield from self._pieces(piece, half, progress.part(side / 2, (side + 1) / 2))
