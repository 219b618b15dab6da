"""Quadrature by cell: the points whose sums stand for the integral over each cell.

    ∫_c exp(θ·x(z)) dz ≈ Σ_q w_q exp(θ·x_q),

where q runs over the pixels of the cell c, and w_q is the km² of the pixel that lie in it. That is
the integral in equation 3 of Botella et al. (2021, section 2.3), who sum over random points
instead. Where the pixels are too many, a systematic sample of them carries the cell's whole area.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, expand_ranges
from ...data.quadrature import Quadrature, pixel_quadrature, split_pixels
from ...data.study import Study
from ...progress import Progress
from .mesh import Mesh, locate_all

_MOST_PIXELS = 1_500_000
_FEWEST_PER_CELL = 15
# Points times species: each Newton step takes time in proportion.
_WORK = 40_000_000


@dataclass(frozen=True)
class CellPoints:
    """Quadrature points, sorted by cell."""

    cell: Array  # (points,)
    pixel: Array  # (points,): a flat index into the study's grid
    weight: Array  # (points,): w, the km² that each stands for

    def __len__(self) -> int:
        return len(self.cell)

    def in_cells(self, keep: Array) -> CellPoints:
        """The cells marked by a boolean array, numbered afresh."""
        rows = keep[self.cell]
        cell = (np.cumsum(keep) - 1)[self.cell[rows]]
        return CellPoints(cell, self.pixel[rows], self.weight[rows])


class CellQuadrature:
    """A study area's pixels as points, kept so that one mesh after another can be tried."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._split = {1: pixel_quadrature(study, _MOST_PIXELS)}

    def points(self, cell_size: float) -> Quadrature:
        """Pixels, cut finely enough to share each among the cells that it straddles."""
        whole = self._split[1]
        wanted = np.ceil(12 * self.study.pixel_km / cell_size)
        parts = int(max(min(wanted, 8, np.sqrt(_MOST_PIXELS / 2 / len(whole))), 1))
        if parts not in self._split:
            self._split[parts] = split_pixels(self.study, whole, parts)
        return self._split[parts]


def by_cell(points: Quadrature, mesh: Mesh, progress: Progress) -> CellPoints:
    """One point for each pixel of each cell."""
    cell = locate_all(mesh, points.km, progress)
    progress.check()
    inside = cell >= 0
    span = int(points.pixel.max()) + 1
    keys, position = np.unique(cell[inside] * span + points.pixel[inside], return_inverse=True)
    return CellPoints(keys // span, keys % span, np.bincount(position, points.weight[inside]))


def allowance(records: Array, species: int, per_cell: int | None) -> Array:
    """The most points (cells,) that each cell may have, given its `records` (cells,).

    Unless the user gives `per_cell`, most go where the records are: those cells weigh most.
    """
    if per_cell is not None:
        return np.full(len(records), per_cell)
    total = min(_WORK // species, 500_000)
    shares = 0.75 * records / records.sum() + 0.25 / len(records)
    return np.maximum(np.ceil(total * shares).astype(int), _FEWEST_PER_CELL)


def thinned(points: CellPoints, study: Study, most: Array) -> CellPoints:
    """At most `most[cell]` points in each cell, unless all can be afforded.

    They are taken at even steps of area along the covariates' main gradient within cells, which
    errs far less than a random sample.
    """
    sizes = np.bincount(points.cell)
    if sizes.sum() <= most.sum():
        return points
    crowded = sizes > most
    order = np.lexsort((_main_gradient(points, study), points.cell))
    area = np.bincount(points.cell, points.weight)
    cell, rank = expand_ranges(np.zeros(len(most), int), most * crowded)
    cumulative_area = (np.cumsum(area) - area)[cell] + (rank + 0.5) / most[cell] * area[cell]
    picked = order[np.searchsorted(np.cumsum(points.weight[order]), cumulative_area)]
    weight = np.bincount(picked, (area / most)[cell], len(points))
    weight = np.where(crowded[points.cell], weight, points.weight)
    # A rare class that the sample missed keeps its pixels, or its records would have no area.
    for image in (v for v, c in zip(study.values, study.covariates) if c.categorical):
        codes = image.ravel()[points.pixel]
        weight = np.where(np.isin(codes, codes[weight > 0]), weight, points.weight)
    rows = weight > 0
    return CellPoints(points.cell[rows], points.pixel[rows], weight[rows])


def _main_gradient(points: CellPoints, study: Study) -> Array:
    """Each point's score on the first principal component of the covariates within cells."""
    values = study.at(points.pixel)
    values /= np.where(values.std(axis=0) > 0, values.std(axis=0), 1)
    for column in values.T:
        column -= (np.bincount(points.cell, column) / np.bincount(points.cell))[points.cell]
    direction = np.linalg.eigh(values.T @ values)[1][:, -1]
    return np.asarray(values @ (direction * np.sign(direction[np.abs(direction).argmax()])))
