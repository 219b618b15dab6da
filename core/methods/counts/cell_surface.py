"""Densities in cells as a surface, so that they can be scored like any other map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...data.model import SurfaceModel
from ...data.terms import Terms, no_terms
from ...errors import InputError
from ...geometry.crs import Frame
from .quadrature import Cells


@dataclass(frozen=True)
class CellSurface(SurfaceModel):
    """Constant within each cell, and NaN outside them all. The arrays are (species, cells)."""

    species: tuple[str, ...]
    cells: Cells
    log_values: Array
    log_uncorrected: Array | None = None
    terms: Terms = field(default_factory=no_terms)

    def location_frame(self) -> Frame:
        return self.cells.frame

    def uncorrected(self) -> SurfaceModel | None:
        if self.log_uncorrected is None:
            return None
        return CellSurface(self.species, self.cells, self.log_uncorrected)

    def log_density(self, values: Array, km: Array | None, species: Sequence[int]) -> Array:
        if km is None:
            raise InputError("A model of counts in cells needs points with coordinates. Add them.")
        cell = self.cells.km.locate(km)
        return np.where(cell >= 0, self.log_values[list(species)][:, cell], np.nan).T
