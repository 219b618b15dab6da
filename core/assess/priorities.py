"""Where a visit would teach most, and where each species is likely but nobody has looked.

A visit brings a handful of records, shared among the species as the model expects. Its value is
how much it would lower the variance of log density, averaged over where each species lives and
summed over the species. Cells are chosen one at a time, each as if the earlier ones had been
visited, so that the list is not one lesson many times over.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.quadrature import pixel_quadrature, split_pixels
from ..data.records import Located
from ..data.study import Study
from ..errors import InputError, LimitError
from ..geometry.cells import Tiling, distinct_cells
from ..methods.joint.mesh import size_ladder
from ..methods.joint.surfaces import SharedEffortSurfaces
from ..progress import Progress
from .interpretation import suitability
from .record_shares import record_shares

MOST_CELLS = 20_000
SUITABLE = 0.5


@dataclass(frozen=True)
class Priorities:
    """Arrays over cells. `value` is the percent of the maps' variance that a visit would remove."""

    tiling: Tiling
    cells: Array
    records: Array
    rank: Array  # from 1
    value: Array
    main_species: Array  # the one that gains most
    suitability: Array  # (species, cells)

    def unsearched(self, most: int) -> tuple[Array, Array, Array]:
        """Species, cell and rank, of each species' best suitable cells with no record at all."""
        rows = []
        for species, by_cell in enumerate(self.suitability):
            candidates = np.flatnonzero((by_cell >= SUITABLE) & (self.records == 0))
            best = candidates[np.argsort(-by_cell[candidates], kind="stable")][:most]
            rows += [(species, cell, rank) for rank, cell in enumerate(best, 1)]
        species_of, cell_of, rank_of = np.array(rows, int).reshape(-1, 3).T
        return species_of, cell_of, rank_of


def survey_priorities(
    model: SharedEffortSurfaces,
    study: Study,
    records: Located,
    size: float | None,
    visits: int,
    per_visit: float,
    progress: Progress,
) -> Priorities:
    """Rank square cells for a plan of so many `visits`, each of `per_visit` records."""
    if size is None:
        size = next(size_ladder(max(study.pixel_km, np.sqrt(study.total_area / 1500)), np.inf))
        progress.note(f"The cells are {size:g} km wide.")
    if study.total_area / size**2 > MOST_CELLS:
        raise LimitError(
            f"That gives over {MOST_CELLS:,} cells. Choose larger ones than {size:g} km."
        )
    tiling = Tiling(size)
    points = pixel_quadrature(study, 3 * MOST_CELLS)
    # Pixels are cut until no cell can fall between the points.
    parts = np.ceil(2.5 * study.pixel_km / size) if len(points) < 3 * MOST_CELLS else 1
    points = split_pixels(study, points, int(parts))
    cells, position = distinct_cells(tiling.cell_of(np.vstack([points.km, records.km])))
    cell = position[: len(points)]
    filled = np.unique(position[: len(points)])
    counts = np.bincount(position[len(points) :], minlength=len(cells))[filled]
    progress.leave_out("records", len(records) - counts.sum(), "in cells that are only a sliver")
    if len(filled) < 2:
        raise InputError(f"One cell of {size:g} km covers the whole area. Choose smaller cells.")
    cell = np.searchsorted(filled, cell)
    columns, density, area = _cell_means(model, study, points.pixel, points.weight, cell, progress)
    design = _Design(model, columns, density, area, per_visit, progress)
    value, main, order = design.rank(min(visits, len(filled)), progress.part(0.4, 1))
    suited = suitability(density, model.typical_log_density(range(len(density)))[:, None])
    return Priorities(tiling, cells[filled], counts, np.argsort(order) + 1, value, main, suited)


def _cell_means(
    model: SharedEffortSurfaces,
    study: Study,
    pixel: Array,
    weight: Array,
    cell: Array,
    progress: Progress,
) -> tuple[Array, Array, Array]:
    """The columns (cells, columns) and the density (species, cells), and each cell's area."""
    area = np.bincount(cell, weight)
    frame = model.location_frame()
    sums = np.zeros((len(area), sum(model.estimate.shape)))
    for start in range(0, len(pixel), 4000):
        progress.step(0.3 * start / len(pixel))
        part = slice(start, start + 4000)
        km = None if frame is None else study.grid.km(study.grid.centres(pixel[part]), frame)
        values = model.terms.known(study.at(pixel[part]))
        columns = model.columns(values, km)
        density = np.exp(np.minimum(model.log_density(values, km, range(len(model.species))), 80))
        np.add.at(sums, cell[part], np.hstack([columns, density]) * weight[part, None])
    columns, density = np.hsplit(sums / area[:, None], [model.estimate.shape[1]])
    return columns, density.T, area


class _Design:
    """Greedy I-optimal design: each visit goes where it most lowers the mean variance of the maps.

    For one species, let k(a, b) be the covariance of log density between the cells a and b, and p_b
    the share of its population in b. A visit to a, with information I_a, lowers Σ p_b k(b, b) by

        I_a Σ_b p_b k(a, b)² / (1 + I_a k(a, a)).

    `information` is I, `population` is p, `variance` is k(a, a), and `squared_covariance` is the
    sum over b. Each is (species, cells).
    """

    def __init__(
        self,
        model: SharedEffortSurfaces,
        columns: Array,
        density: Array,
        area: Array,
        per_visit: float,
        progress: Progress,
    ) -> None:
        self.columns = columns
        share = _shares(model, density)
        self.information = (
            per_visit * share * (1 - share) / np.maximum(model.clustering, 1)[:, None]
        )
        self.population = density * area / (density @ area)[:, None]
        self.centre = self.population @ columns
        self.covariance = np.empty((*self.centre.shape, columns.shape[1]), np.float32)
        self.variance, self.squared_covariance = np.zeros((2, *density.shape))
        for species, population in enumerate(self.population):
            progress.check()
            whitened = (columns - self.centre[species]) @ model.root[species]
            self.variance[species] = (whitened**2).sum(axis=1)
            moment = (whitened.T * population) @ whitened
            self.squared_covariance[species] = ((whitened @ moment) * whitened).sum(axis=1)
            self.covariance[species] = model.covariance(species)
        self.error = float((self.population * self.variance).sum())

    def gains(self) -> Array:
        """Percent (species, cells) of the error at the start."""
        gain = self.information * self.squared_covariance / (1 + self.information * self.variance)
        return np.asarray(100 * np.maximum(gain, 0) / self.error)

    def rank(self, visits: int, progress: Progress) -> tuple[Array, Array, Array]:
        """Each cell's value and main species, and the cells in order."""
        value = np.zeros(len(self.columns))
        main = np.zeros(len(self.columns), int)
        waiting = np.ones(len(self.columns), bool)
        order = []
        for visit in range(visits + 1):
            progress.step(visit / (visits + 1))
            gains = self.gains()[:, waiting]
            value[waiting] = gains.sum(axis=0)
            main[waiting] = gains.argmax(axis=0)
            if visit < visits:
                order.append(int(np.argmax(np.where(waiting, value, -1))))
                waiting[order[-1]] = False
                self._visit(order[-1])
        rest = np.flatnonzero(waiting)
        return (
            value,
            main,
            np.append(order, rest[np.argsort(-value[rest], kind="stable")]).astype(int),
        )

    def _times_covariance(self, vectors: Array) -> tuple[Array, Array]:
        """Each species' covariance times its vector, and that times each cell's centred row."""
        product = (self.covariance @ vectors.astype(np.float32)[:, :, None])[:, :, 0].astype(float)
        return product, product @ self.columns.T - (product * self.centre).sum(axis=1)[:, None]

    def _visit(self, cell: int) -> None:
        """A rank-one update of every species."""
        with_coefficients, with_cells = self._times_covariance(self.columns[cell] - self.centre)
        weighted = self.population * with_cells
        _, through_map = self._times_covariance(
            weighted @ self.columns - weighted.sum(1)[:, None] * self.centre
        )
        information = self.information[:, [cell]]
        gain = information / (1 + information * self.variance[:, [cell]])
        shrinkage = gain * with_cells
        at_visit = self.squared_covariance[:, [cell]]
        self.squared_covariance += shrinkage * (shrinkage * at_visit - 2 * through_map)
        self.variance -= gain * with_cells**2
        scaled = (with_coefficients * np.sqrt(gain)).astype(np.float32)
        for covariance, update in zip(self.covariance, scaled):
            covariance -= np.outer(update, update)


def _shares(model: SharedEffortSurfaces, density: Array) -> Array:
    """Each species' share (species, cells) of the records of its group."""
    groups = model.effort_groups()
    is_alone = np.array([groups.count(group) == 1 for group in groups])
    # A species alone in its group is weighed against the visits to other groups.
    return np.where(is_alone[:, None], 0.5, record_shares(model, np.maximum(density, 1e-200)))
