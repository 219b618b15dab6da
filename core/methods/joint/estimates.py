"""What a joint fit estimates: effort in each cell, and each species' response."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...data.model import Z95, SurfaceModel, linear_se
from ...data.tables import ResultTable, polygon_table
from ...geometry.crs import Frame
from ...geometry.polygons import Polygons
from .settings import JointSettings
from .surfaces import SharedEffortSurfaces, Surfaces


@dataclass(frozen=True)
class Effort:
    """Relative effort in each cell: its geometric mean is 1, and it is NaN in a dropped cell."""

    frame: Frame
    cells: Polygons  # in the frame's km
    records: Array
    area: Array  # km² inside the study area
    log_effort: Array
    log_effort_se: Array

    @property
    def kept(self) -> Array:
        """Marks the cells that took part."""
        return np.asarray(np.isfinite(self.log_effort))

    def interval(self) -> tuple[Array, Array]:
        """The lower and upper 95% limits of effort."""
        margin = Z95 * self.log_effort_se
        return np.exp(self.log_effort - margin), np.exp(np.minimum(self.log_effort + margin, 80))

    def table(self, **more: Array) -> ResultTable:
        """A row for each cell, with any further columns."""
        relative = np.exp(self.log_effort)
        (lower, upper) = self.interval()
        columns = {
            "cell": np.arange(1, len(relative) + 1),
            "records": self.records,
            "kept": self.kept,
            "area_km2": self.area,
            "effort": relative,
            "std_error": relative * self.log_effort_se,
            "lower": lower,
            "upper": upper,
        }
        return polygon_table({**columns, **more}, self.cells.from_frame(self.frame))


@dataclass(frozen=True)
class Niche:
    """Where a bell-shaped response peaks, and its sd, in the covariate's units."""

    species: str
    covariate: str
    optimum: float
    optimum_se: float
    tolerance: float
    tolerance_se: float
    within_range: bool  # whether the optimum lies among the values that the fit saw


@dataclass(frozen=True)
class JointEstimates(SharedEffortSurfaces):
    """A joint fit's results. An intercept is the log of records per km² at an effort of 1."""

    effort: Effort
    settings: JointSettings  # with the choices that were left to the data filled in
    condition_number: float
    naive: Surfaces | None = None

    def uncorrected(self) -> SurfaceModel | None:
        return self.naive

    def niches(self) -> list[Niche]:
        """The niche of each response that is a bell: a linear term and a negative square alone."""
        niches = []
        for index in range(len(self.terms.covariates)):
            positions = np.flatnonzero(self.terms.of_covariate(index))
            if [self.terms.terms[k].kind for k in positions] == ["linear", "square"]:
                bells = np.flatnonzero(self.estimate[:, positions[1] + 1] < 0)
                niches += [self._niche(species, index, positions + 1) for species in bells]
        return sorted(niches, key=lambda niche: self.species.index(niche.species))

    def _niche(self, species: int, covariate: int, columns: Array) -> Niche:
        """The optimum −β₁ / 2β₂ and the tolerance 1 / √(−2β₂), with delta-method errors."""
        linear, square = self.estimate[species, columns]
        mean = self.terms.mean[covariate]
        sd = self.terms.sd[covariate]
        optimum = mean - sd * linear / (2 * square)
        tolerance = sd / np.sqrt(-2 * square)
        jacobian = [
            [-sd / (2 * square), sd * linear / (2 * square**2)],
            [0, -tolerance / (2 * square)],
        ]
        errors = linear_se(np.array(jacobian), self.covariance(species)[np.ix_(columns, columns)])
        inside = self.terms.low[covariate] <= optimum <= self.terms.high[covariate]
        names = self.species[species], self.terms.covariates[covariate].name
        peak = (float(optimum), float(errors[0]))
        width = (float(tolerance), float(errors[1]))
        return Niche(*names, *peak, *width, bool(inside))
