"""A fitted log-Gaussian Cox process for each species, with the thinning that was taken out."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, weighted_quantiles
from ...data.model import Z95, Coefficient, SurfaceModel, coefficient_rows, linear_se, typical_log
from ...data.terms import Terms
from ...geometry.crs import Frame
from ...geometry.triangulation import Triangulation
from ...numerics.laplace.latent_poisson import Covariance
from ...numerics.laplace.matern import MaternPrior
from .effort import Effort
from .quadrature import make_sites
from .thinning import Thinning


@dataclass(frozen=True)
class Marginal:
    """One parameter's posterior, with its central 95% interval."""

    mean: float
    sd: float
    lower: float
    median: float
    upper: float

    @classmethod
    def of(cls, values: Array, shares: Array) -> Marginal:
        """Summarise values (draws,) that have these weights (draws,)."""
        mean = np.average(values, weights=shares)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=shares))
        quantiles = weighted_quantiles(values, shares, [0.025, 0.5, 0.975])
        return cls(float(mean), float(sd), *quantiles.tolist())


@dataclass(frozen=True)
class Criteria:
    """For comparing fits. Lower DIC and WAIC are better, and higher LPML and log evidence."""

    dic: float
    waic: float
    lpml: float
    log_evidence: float


@dataclass(frozen=True, eq=False)
class SpeciesFit:
    """The posterior for one species under one form of thinning."""

    form: str
    records: int
    field: Array  # (nodes,): the mean at the mesh's nodes
    effects: Array  # (1 + terms,): the mean of the intercept and the standardised coefficients
    covariance: Covariance
    thinning: Thinning
    range_km: Marginal
    field_sd: Marginal
    criteria: Criteria
    effort: Effort = dataclasses.field(default_factory=Effort)

    @property
    def is_corrected(self) -> bool:
        """Whether any distance or raster of effort was taken out of its density."""
        return bool(self.thinning.curves or self.effort.basis.curves)

    @property
    def latent(self) -> Array:
        """The mean of the latent vector: the field, then the effects."""
        return np.concatenate([self.field, self.effects])

    def parameters(self) -> dict[str, Marginal]:
        """The thinning weights, the range, the sd and the coefficients of effort, by name."""
        draws = self.thinning.draws
        weights = (Marginal.of(column, np.ones(len(draws))) for column in draws.T)
        named = dict(zip(self.thinning.term_names(), weights))
        return {**named, "range_km": self.range_km, "field_sd": self.field_sd, **self._of_effort()}

    def _of_effort(self) -> dict[str, Marginal]:
        effort = self.effort
        sds = np.sqrt(np.diag(effort.covariance))
        return {
            name: Marginal(mean, sd, mean - Z95 * sd, mean, mean + Z95 * sd)
            for name, mean, sd in zip(effort.basis.priors(), effort.estimate.tolist(), sds.tolist())
        }


@dataclass(frozen=True, eq=False)
class AccessibilityEstimates(SurfaceModel):
    """Density is that of records, were every place as easy to reach as the roadside."""

    species: tuple[str, ...]
    terms: Terms
    frame: Frame
    mesh: Triangulation
    mesh_km: float
    prior: MaternPrior
    fits: tuple[SpeciesFit, ...]
    plain_fits: tuple[SpeciesFit, ...] = ()  # with no correction; none if `fits` are those
    # The covariates and the km of an even sample of the study area.
    sample: tuple[Array, ...] = ()

    def coefficients(self) -> list[Coefficient]:
        """Posterior means of the effects, and medians of the weights, the range and the sd."""
        rows = []
        for name, fit in zip(self.species, self.fits):
            rows += coefficient_rows(self.terms, fit.effects, fit.covariance.coefficients, name)
            rows += [
                Coefficient(
                    name, "", term, marginal.median, marginal.sd, marginal.lower, marginal.upper
                )
                for term, marginal in fit.parameters().items()
            ]
        return rows

    def uncorrected(self) -> AccessibilityEstimates | None:
        return replace(self, fits=self.plain_fits, plain_fits=()) if self.plain_fits else None

    def location_frame(self) -> Frame:
        return self.frame

    def typical_log_density(self, species: Sequence[int]) -> Array:
        values, km = self.sample
        return typical_log(self.log_density(values, km, species).T)

    def log_density(self, values: Array, km: Array | None, species: Sequence[int]) -> Array:
        """The mean (points, species) of log λ. Beyond the mesh the field is 0, its prior mean."""
        if km is None:
            effects = np.column_stack([self.fits[index].effects for index in species])
            return self.terms.matrix(values, intercept=True) @ effects
        sites = make_sites(self.mesh, self.terms, values, km)
        return sites.values(np.column_stack([self.fits[index].latent for index in species]))

    def log_density_se(self, values: Array, km: Array | None, species: Sequence[int]) -> Array:
        """The sd (points, species) of log λ. Beyond the mesh the field has its prior variance."""
        fits = [self.fits[index] for index in species]
        if km is None:
            rows = self.terms.matrix(values, intercept=True)
            return np.column_stack([linear_se(rows, fit.covariance.coefficients) for fit in fits])
        sites = make_sites(self.mesh, self.terms, values, km)
        beyond = sites.triangle < 0
        variances = [
            sites.variances(fit.covariance) + beyond * (fit.field_sd.mean**2 + fit.field_sd.sd**2)
            for fit in fits
        ]
        return np.sqrt(np.column_stack(variances))
