"""What an integrated fit estimates, and how that predicts density."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...data.model import Coefficient, SurfaceModel, linear_se
from ...data.study import Study
from ...data.terms import Terms
from .ground import Ground

INFORMATION = "inverse information"
WEIGHTED_SANDWICH = "sandwich"
BLOCK_SANDWICH = "spatial block sandwich"
PENALISED_SANDWICH = "spatial block sandwich plus shrinkage"


@dataclass(frozen=True)
class RadiusProfile:
    """The gain in log pseudolikelihood over a Poisson process, at each radius in km."""

    radii: Array
    gain: Array

    @property
    def best(self) -> float:
        """The radius with the greatest gain."""
        return float(self.radii[np.argmax(self.gain)])


@dataclass(frozen=True)
class PenaltyPath:
    """The fit at each size of the penalty. `labels` gives each coefficient's source and term."""

    criterion: str
    chosen: int  # an index into `sizes`
    labels: tuple[tuple[str, str], ...]
    sizes: Array  # (sizes,): the strengths λ, from the strongest
    estimates: Array  # (sizes, coefficients), standardised
    freedom: Array  # (sizes,): degrees of freedom
    scores: Array  # (sizes,): the criterion, which is lowest at the best


@dataclass(frozen=True)
class SourceFit:
    """A presence-only source. `bias_estimate` holds the standardised coefficients of `bias`."""

    name: str
    records: int
    weight: float
    bias: Terms
    bias_estimate: Array
    radius: float
    profile: RadiusProfile | None = None
    ground: Ground | None = None  # None for the whole study area

    @property
    def curved(self) -> tuple[str, ...]:
        """The bias covariates along which its bias bends."""
        bent = sorted({term.covariate for term in self.bias.terms if term.kind == "hinge"})
        return tuple(self.bias.covariates[index].name for index in bent)


@dataclass(frozen=True)
class SurveyFit:
    """A survey. With no `link`, detection was fixed at 1."""

    name: str
    sites: int
    visits: int
    detected_sites: int
    weight: float
    site_area: float  # the median, in km²
    link: str
    detection: float  # the mean chance on one visit to an occupied site


@dataclass(frozen=True)
class IntegratedEstimates(SurfaceModel):
    """Log density is an intercept plus the habitat's terms.

    With surveys it counts individuals. Without, it counts records, as if effort and clustering
    were the same everywhere.
    """

    species: tuple[str, ...]
    terms: Terms
    estimate: Array  # (1 + terms,): the intercept, then the standardised terms
    covariance: Array  # (1 + terms, 1 + terms)
    table: tuple[Coefficient, ...]
    sources: tuple[SourceFit, ...]
    surveys: tuple[SurveyFit, ...]
    penalty: str
    path: PenaltyPath | None
    log_likelihood: float
    variance_method: str
    # For checking clustering: each source's records per km² under the fit without interaction,
    # as a covariate named after it.
    expected: Study
    # The density's coefficients with no bias and no interaction, if the model has either.
    uncorrected_estimate: Array | None = None
    uncorrected_covariance: Array | None = None

    @property
    def is_lower_limit(self) -> bool:
        """Whether a survey took detection as certain, so that density is at least what it says."""
        return any(not survey.link for survey in self.surveys)

    def coefficients(self) -> list[Coefficient]:
        """The shared terms, then each source's own."""
        return list(self.table)

    def uncorrected(self) -> IntegratedEstimates | None:
        """The model fitted without bias or interaction, or None if it has neither.

        It serves for maps only: its table and sources are still those of the corrected fit.
        """
        estimate = self.uncorrected_estimate
        covariance = self.uncorrected_covariance
        if estimate is None or covariance is None:
            return None
        return replace(self, estimate=estimate, covariance=covariance, uncorrected_estimate=None)

    def log_density(self, values: Array, km: Array | None, species: Sequence[int]) -> Array:
        """Log density, free of every source's bias and interaction."""
        column = self.terms.matrix(values, intercept=True) @ self.estimate
        return np.repeat(column[:, None], len(species), axis=1)

    def log_density_se(self, values: Array, km: Array | None, species: Sequence[int]) -> Array:
        """The standard error of `log_density`."""
        column = linear_se(self.terms.matrix(values, intercept=True), self.covariance)
        return np.repeat(column[:, None], len(species), axis=1)
