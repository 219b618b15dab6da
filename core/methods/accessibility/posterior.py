"""The posterior of one species under one form of thinning, by nested Laplace approximations.

The method is that of Sicacha-Parada et al. (2021), section 3.2.1. With the latent vector x, the
thinning weights ζ, and θ for the field's range and sd,

    p(x | records) = ∫∫ p(x | ζ, θ, records) p(ζ, θ | records) dζ dθ.

The first factor is nearly Gaussian, and `likelihood` gives it. θ is integrated on a lattice, and
at each of its points ζ by importance sampling.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from ...arrays import Array
from ...errors import FitError
from ...findings import BAD, CAUTION
from ...numerics.laplace.latent_poisson import Covariance
from ...numerics.laplace.nested_laplace import Lattice, find_peak
from ...numerics.laplace.positive_weights import (
    LogNormal,
    Profile,
    WeightedDraws,
    most_probable,
    sample_weights,
)
from ...progress import Progress
from .effort import Effort
from .estimates import Criteria, Marginal, SpeciesFit
from .information_criteria import LogIntensity, information_criteria
from .likelihood import ConditionalLikelihood, Expansion, Pattern
from .quadrature import Discretisation
from .thinning import NONE, Curve, Thinning, make_curve, weight_prior

KEPT_DRAWS = 2000
FEW_DRAWS = 100  # effective
MAX_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class _Proposal:
    """Draws of the weights at the peak of the range and sd, to be reweighted at other points."""

    draws: WeightedDraws  # their ratios leave out the likelihood
    profile: Profile
    within_cells: Array  # (weights, weights): the profile's curvature that no field can absorb
    variances: Array  # (cells,): what the weights add to the variance of the log intensity

    def at(self, expansion: Expansion) -> WeightedDraws:
        """The draws, reweighted by the likelihood at another range and sd."""
        between_cells = expansion.between_cells
        profile = replace(
            self.profile, slope=between_cells.slope, quadratic=between_cells.quadratic
        )
        profile = profile.with_poisson_curvature(
            between_cells.poisson_curvature() + self.within_cells
        )
        values = self.draws.values
        return WeightedDraws(values, self.draws.log_ratios + profile.values(values))


@dataclass(frozen=True, eq=False)
class _Component:
    """The posterior at one range and sd."""

    mean: Array  # (latent,)
    covariance: Covariance  # given the weights
    sensitivity: Array  # (latent, weights): how the mean moves with the weights
    draws: WeightedDraws


def fit_form(
    discretisation: Discretisation, pattern: Pattern, form: str, seed: int, progress: Progress
) -> SpeciesFit:
    """Fit one species under one form of thinning. Raises FitError if it does not converge.

    `seed` fixes the draws of the thinning weights, which are all that is random.
    """
    curves = _curves(discretisation, pattern, form)
    likelihood = ConditionalLikelihood(discretisation, pattern, curves, progress)
    width = np.sqrt(discretisation.study.total_area)
    start = np.log([max(width / 6, discretisation.prior.range), min(discretisation.prior.sd, 1.0)])
    prior = weight_prior(curves, likelihood.mean_basis)
    if curves:
        _climb_weights(likelihood, start, prior)
    progress.step(0.1)
    peak = find_peak(lambda point: likelihood.solve(point)[0], start, np.full(2, 0.2))
    progress.step(0.25)
    proposal = _propose_weights(likelihood, peak.centre, prior, seed) if curves else None

    lattice = Lattice(peak)
    done = itertools.count()

    def evaluate(point: Array, start: Array) -> tuple[float, Array, _Component]:
        progress.step(1 - 0.65 * 0.93 ** next(done))
        return _component(likelihood, proposal, point, start)

    shares, components = lattice.explore(evaluate, likelihood.latent)
    return _mixture(likelihood, pattern, form, curves, lattice, shares, components)


def _curves(discretisation: Discretisation, pattern: Pattern, form: str) -> tuple[Curve, ...]:
    quadrature = discretisation.quadrature
    columns = zip(
        discretisation.access, pattern.distances.T, quadrature.distances.T, quadrature.resolution
    )
    return tuple(
        make_curve(access.name, form, at_records, everywhere.min(), resolution)
        for access, at_records, everywhere, resolution in columns
        if form != NONE
    )


def _move(likelihood: ConditionalLikelihood, weights: Array, expansion: Expansion) -> None:
    """Set the weights, and start the next solve where the expansion expects its mode."""
    likelihood.latent = expansion.mode.latent + expansion.sensitivity @ (
        weights - likelihood.weights
    )
    likelihood.set_weights(weights)


def _sds_away(weights: Array, profile: Profile) -> float:
    """The Mahalanobis distance of the weights from the profile's centre."""
    move = weights - profile.centre
    return float(np.sqrt(max(move @ profile.curvature() @ move, 0)))


def _climb_weights(likelihood: ConditionalLikelihood, point: Array, prior: LogNormal) -> None:
    """Bring the weights near their mode."""
    for _ in range(MAX_ROUNDS):
        expansion = likelihood.expand(likelihood.solve(point)[1])
        profile = likelihood.profile(expansion).condensed()
        weights = most_probable(profile, prior)
        _move(likelihood, weights, expansion)
        if _sds_away(weights, profile) < 2:
            return
    raise _not_converged()


def _propose_weights(
    likelihood: ConditionalLikelihood, point: Array, prior: LogNormal, seed: int
) -> _Proposal:
    """Sample the weights, and move to their mean until the expansion is taken near it."""
    for _ in range(MAX_ROUNDS):
        expansion = likelihood.expand(likelihood.solve(point)[1])
        whole = likelihood.profile(expansion)
        profile = whole.condensed()
        draws = sample_weights(profile, prior, seed, likelihood.progress)
        if _sds_away(draws.mean(), profile) < 1:
            variances = np.einsum("ij,ij->i", whole.rows @ draws.covariance(), whole.rows)
            return _Proposal(
                WeightedDraws(draws.values, draws.log_ratios - profile.values(draws.values)),
                profile,
                profile.poisson_curvature() - expansion.between_cells.poisson_curvature(),
                likelihood.cell_means(variances),
            )
        _move(likelihood, draws.mean(), expansion)
    raise _not_converged()


def _component(
    likelihood: ConditionalLikelihood, proposal: _Proposal | None, point: Array, start: Array
) -> tuple[float, Array, _Component]:
    """At one point of the lattice: its log posterior density, the latent mode, and the fit."""
    likelihood.latent = start
    value, mode = likelihood.solve(point)
    expansion = likelihood.expand(mode, proposal.variances if proposal else 0.0)
    draws = proposal.at(expansion) if proposal else WeightedDraws(np.empty((1, 0)), np.zeros(1))
    mean = expansion.mean + expansion.sensitivity @ (draws.mean() - likelihood.weights)
    component = _Component(mean, expansion.covariance, expansion.sensitivity, draws)
    return value + draws.log_integral(), mode.latent, component


def _mixture(
    likelihood: ConditionalLikelihood,
    pattern: Pattern,
    form: str,
    curves: tuple[Curve, ...],
    lattice: Lattice,
    shares: Array,
    components: list[_Component],
) -> SpeciesFit:
    """The mean and covariance of the mixture of the components, in these shares (components,)."""
    field = likelihood.discretisation.field
    mean = shares @ [part.mean for part in components]
    spreads = []
    for part in components:
        likelihood.progress.check()
        columns = np.column_stack(
            [part.mean - mean, part.sensitivity @ _matrix_root(part.draws.covariance())]
        )
        spreads.append(Covariance.total([part.covariance, Covariance.of_columns(columns, field)]))
    log_ratios = logsumexp(
        [part.draws.log_ratios - part.draws.log_integral() for part in components],
        axis=0,
        b=shares[:, None],
    )
    draws = WeightedDraws(components[0].draws.values, log_ratios)
    if curves and draws.effective_size() < FEW_DRAWS:
        likelihood.progress.warn(
            f"The {form} thinning rests on only {draws.effective_size():.0f} effective draws, so "
            "its interval is rough.",
            remedy="Use fewer distances, or the half-normal form.",
            code="rough_interval",
            level=BAD if draws.effective_size() < FEW_DRAWS / 10 else CAUTION,
        )
    points, weights = lattice.refined()
    likelihood.set_weights(draws.mean())
    fit = SpeciesFit(
        form=form,
        records=len(pattern.distances),
        field=mean[: field.size],
        effects=mean[field.size :],
        covariance=Covariance.total(spreads, shares),
        thinning=Thinning(curves, draws.resampled(KEPT_DRAWS if curves else 1)),
        range_km=Marginal.of(np.exp(points[:, 0]), weights),
        field_sd=Marginal.of(np.exp(points[:, 1]), weights),
        criteria=_criteria(likelihood, pattern, shares, components, lattice.log_integral()),
    )
    return _set_effort_apart(fit, likelihood.discretisation)


def _set_effort_apart(fit: SpeciesFit, discretisation: Discretisation) -> SpeciesFit:
    """Take the rasters of effort out of the density, which is left as at the best-searched place.

    That level is a choice of unit, so it moves the intercept and adds nothing to its variance.
    """
    count = 1 + len(discretisation.terms)
    estimate = fit.effects[count:]
    highest = float((discretisation.cells.terms[:, count:] @ estimate).max())
    covariance = fit.covariance.coefficients[count:, count:]
    return replace(
        fit,
        effects=np.append(fit.effects[0] + highest, fit.effects[1:count]),
        covariance=fit.covariance.of_first(count),
        effort=Effort(discretisation.effort_basis, estimate, covariance, highest),
    )


def _criteria(
    likelihood: ConditionalLikelihood,
    pattern: Pattern,
    shares: Array,
    parts: list[_Component],
    evidence: float,
) -> Criteria:
    sites = pattern.sites
    basis = likelihood.record_basis
    central = parts[int(np.argmax(shares))]
    moves = central.draws.resampled(200)
    at_records = LogIntensity(
        shares,
        np.array([sites.values(part.mean) - basis @ part.draws.mean() for part in parts]),
        np.array([sites.variances(part.covariance) for part in parts]),
        sites.values(central.sensitivity) - basis,
        moves - moves.mean(axis=0),
    )
    mean = shares @ [part.mean for part in parts]
    # The intercept's score has posterior mean 0, which gives the mean integral exactly.
    mean_total = (
        len(basis)
        - mean[likelihood.discretisation.field.size] * likelihood.inner.coefficient_precision[0]
    )
    total_at_mean = likelihood.exposure @ np.exp(likelihood.discretisation.cells.values(mean))
    return information_criteria(at_records, mean_total, total_at_mean, evidence)


def _matrix_root(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))


def _not_converged() -> FitError:
    return FitError(
        "The thinning did not converge: the records say too little about how it falls with "
        "distance. Choose the half-normal form, or use fewer distances."
    )
