"""The contract between the methods and the shared tools, which never ask for a model's class.

A model is a frozen dataclass that inherits from one of these.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Array
from ..findings import Verdict
from ..geometry.crs import Frame
from ..progress import Progress
from .access import Access
from .covariates import Covariate
from .fingerprint import Fingerprint
from .points import Places
from .records import Located
from .standing import Standing
from .study import Study
from .tables import MakeTable, ResultTable, row_columns
from .terms import Terms

Z95 = 1.959963984540054


@dataclass(frozen=True)
class Coefficient:
    """One row of the coefficient table. NaN stands for a figure that does not apply."""

    species: str
    source: str
    term: str
    estimate: float
    std_error: float
    lower: float
    upper: float
    standardised: float = np.nan


@dataclass(frozen=True)
class Training:
    """The data of a fit on rasters, or the part of them that one fold may use."""

    study: Study
    records: Located
    distances: Sequence[Access] = ()


@dataclass(frozen=True)
class PointTraining:
    """The same for a fit on fields. `species` has each record's name."""

    frame: Frame
    records: Places
    species: Array
    background: Places


class Model:
    """Any fitted result."""

    kind: ClassVar[str]  # names the class in a model file
    unit: ClassVar[str] = "per km²"  # of its density
    fits_records: ClassVar[bool] = False  # whether it has `refit`
    fits_points: ClassVar[bool] = False  # whether it has `refit_on_points`
    species: tuple[str, ...]
    verdict: Verdict | None  # of its fit; None in a file of format 1
    fingerprint: Fingerprint | None = None  # of the places that it was fitted on, if it has any
    standing: tuple[Standing, ...] = ()  # of each species, if its method gives one

    def coefficients(self) -> list[Coefficient]:
        """The estimates, in the covariates' own units, with 95% intervals."""
        raise NotImplementedError

    def tables(self) -> dict[str, MakeTable]:
        """The tables that it can make without the data, by name."""
        return {"coefficients": self._coefficient_table}

    def _coefficient_table(self, progress: Progress) -> ResultTable:
        return ResultTable(row_columns(Coefficient, self.coefficients()))

    def covariates(self) -> tuple[Covariate, ...]:
        """The covariates that a prediction needs."""
        return ()

    def as_surface(self) -> SurfaceModel:
        """Its density at any place, for scoring against surveys."""
        raise NotImplementedError

    def refit_covariates(self) -> tuple[Covariate, ...]:
        """Those that `refit` needs in its study area: a prediction's, then any others."""
        return self.covariates()

    def refit_fields(self) -> tuple[str, ...]:
        """The fields of the records that `refit` reads, if they are there."""
        return ()

    def check_refit(self, training: Training, progress: Progress) -> None:
        """Refuse data that `refit` cannot use, and say how its fits will differ from this one."""

    def refit(self, training: Training, progress: Progress) -> SurfaceModel:
        """The same method, with this model's own settings, fitted to other data."""
        raise NotImplementedError

    def refit_on_points(self, training: PointTraining, progress: Progress) -> SurfaceModel:
        """As `refit`, where covariates are fields."""
        raise NotImplementedError


class SurfaceModel(Model):
    """A result that gives each species' density wherever its covariates are known."""

    terms: Terms  # of the covariates that prediction needs

    def covariates(self) -> tuple[Covariate, ...]:
        return self.terms.covariates

    def as_surface(self) -> SurfaceModel:
        return self

    def effort_groups(self) -> tuple[str, ...]:
        """For each species, the name of the group whose effort it shares."""
        return ("",) * len(self.species)

    def log_levels(self) -> Array:
        """For each species, the log of the factor from its map to its rate of records."""
        return np.zeros(len(self.species))

    def points_crs(self) -> str:
        """The CRS to assume for points that have none, or ""."""
        return ""

    def location_frame(self) -> Frame | None:
        """The frame of the `km` that prediction needs, or None if place does not matter."""
        return None

    def uncorrected(self) -> SurfaceModel | None:
        """The same model fitted as if effort were even, if it was kept for comparison."""
        return None

    def typical_values(self, species: int) -> Array:
        """Where a species' response curves hold the other covariates."""
        return self.terms.mean

    def typical_log_density(self, species: Sequence[int]) -> Array:
        """For each species, the mean of log density over where it lives in the fitted area."""
        return typical_log(self.log_density(self.terms.background, None, species).T)

    def log_density(self, values: Array, km: Array | None, species: Sequence[int]) -> Array:
        """Log density (n, species) at covariates (n, covariates).

        With no `km`, a spatial term is left out, as response curves need.
        """
        raise NotImplementedError

    def log_density_se(self, values: Array, km: Array | None, species: Sequence[int]) -> Array:
        """The standard error of `log_density`."""
        raise NotImplementedError


def typical_log(log_density: Array, area: Array | float = 1.0) -> Array:
    """The mean along the last axis, with each place weighted by its density."""
    share = np.exp(log_density - log_density.max(axis=-1, keepdims=True)) * area
    return np.asarray((share * log_density).sum(axis=-1) / share.sum(axis=-1))


def coefficient_rows(
    terms: Terms, estimate: Array, covariance: Array, species: str = "", source: str = ""
) -> list[Coefficient]:
    """Rows with normal intervals, from (intercept, standardised terms) and their covariance."""
    change = terms.own_units()
    in_own_units = change @ estimate
    error = linear_se(change, covariance)
    # A coefficient that a penalty set to zero has no error to report.
    error[error == 0] = np.nan
    standardised = np.concatenate([[np.nan], estimate[1:]])
    table = np.column_stack(
        [in_own_units, error, in_own_units - Z95 * error, in_own_units + Z95 * error, standardised]
    )
    names = ("intercept", *terms.names)
    return [Coefficient(species, source, name, *row) for name, row in zip(names, table.tolist())]


def linear_se(rows: Array, covariance: Array) -> Array:
    """The standard error of each row's product with coefficients of this covariance."""
    return np.sqrt(np.maximum(((rows @ covariance) * rows).sum(axis=1), 0))
