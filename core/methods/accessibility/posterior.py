"""The posterior of one species under one form of thinning, by nested Laplace approximations.

Given the hyperparameters, the field and the coefficients are nearly Gaussian. The range and sd
are integrated on a lattice, and at each of its points the thinning weights by importance sampling.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from ...arrays import Array
from ...errors import FitError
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
from .estimates import Criteria, Marginal, SpeciesFit
from .information_criteria import LogIntensity, information_criteria
from .likelihood import Conditional, Expansion, Pattern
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
    within_cells: Array  # the part of the profile's spread that no field can absorb
    variances: Array  # that the weights add to each cell's log intensity

    def at(self, expansion: Expansion) -> WeightedDraws:
        own = expansion.between_cells
        profile = replace(self.profile, slope=own.slope, quadratic=own.quadratic)
        profile = profile.with_poisson_curvature(own.poisson_curvature() + self.within_cells)
        values = self.draws.values
        return WeightedDraws(values, self.draws.log_ratios + profile.values(values))


@dataclass(frozen=True, eq=False)
class _Component:
    """The posterior at one range and sd."""

    mean: Array
    covariance: Covariance  # given the weights
    follow: Array
    draws: WeightedDraws


def fit_form(
    layout: Discretisation, pattern: Pattern, form: str, seed: int, progress: Progress
) -> SpeciesFit:
    curves = _curves(layout, pattern, form)
    model = Conditional(layout, pattern, curves, progress)
    width = np.sqrt(layout.study.total_area)
    start = np.log([max(width / 6, layout.prior.range), min(layout.prior.sd, 1.0)])
    prior = weight_prior(curves, model.mean_basis)
    if curves:
        _climb_weights(model, start, prior)
    progress.step(0.1)
    peak = find_peak(lambda point: model.solve(point)[0], start, np.full(2, 0.2))
    progress.step(0.25)
    proposal = _propose_weights(model, peak.centre, prior, seed) if curves else None

    lattice, done = Lattice(peak), itertools.count()

    def evaluate(point: Array, start: Array) -> tuple[float, Array, _Component]:
        progress.step(1 - 0.65 * 0.93 ** next(done))
        return _component(model, proposal, point, start)

    return _mixture(model, pattern, form, curves, lattice, *lattice.explore(evaluate, model.latent))


def _curves(layout: Discretisation, pattern: Pattern, form: str) -> tuple[Curve, ...]:
    ground = layout.ground
    columns = zip(layout.access, pattern.distances.T, ground.distances.T, ground.resolution)
    return tuple(
        make_curve(access.name, form, own, everywhere.min(), resolution)
        for access, own, everywhere, resolution in columns
        if form != NONE
    )


def _move(model: Conditional, weights: Array, expansion: Expansion) -> None:
    model.latent = expansion.mode.latent + expansion.follow @ (weights - model.weights)
    model.set_weights(weights)


def _sds_away(weights: Array, profile: Profile) -> float:
    move = weights - profile.centre
    return float(np.sqrt(max(move @ profile.curvature() @ move, 0)))


def _climb_weights(model: Conditional, point: Array, prior: LogNormal) -> None:
    """Bring the weights near their mode."""
    for _ in range(MAX_ROUNDS):
        expansion = model.expand(model.solve(point)[1])
        profile = model.profile(expansion).condensed()
        weights = most_probable(profile, prior)
        _move(model, weights, expansion)
        if _sds_away(weights, profile) < 2:
            return
    raise _not_converged()


def _propose_weights(model: Conditional, point: Array, prior: LogNormal, seed: int) -> _Proposal:
    """Sample the weights, and move to their mean until the expansion is taken near it."""
    for _ in range(MAX_ROUNDS):
        expansion = model.expand(model.solve(point)[1])
        whole = model.profile(expansion)
        profile = whole.condensed()
        draws = sample_weights(profile, prior, seed, model.progress)
        if _sds_away(draws.mean(), profile) < 1:
            variances = np.einsum("ij,ij->i", whole.rows @ draws.covariance(), whole.rows)
            return _Proposal(
                WeightedDraws(draws.values, draws.log_ratios - profile.values(draws.values)),
                profile,
                profile.poisson_curvature() - expansion.between_cells.poisson_curvature(),
                model.cell_means(variances),
            )
        _move(model, draws.mean(), expansion)
    raise _not_converged()


def _component(
    model: Conditional, proposal: _Proposal | None, point: Array, start: Array
) -> tuple[float, Array, _Component]:
    model.latent = start
    value, mode = model.solve(point)
    expansion = model.expand(mode, proposal.variances if proposal else 0.0)
    draws = proposal.at(expansion) if proposal else WeightedDraws(np.empty((1, 0)), np.zeros(1))
    mean = expansion.mean + expansion.follow @ (draws.mean() - model.weights)
    component = _Component(mean, expansion.covariance, expansion.follow, draws)
    return value + draws.log_integral(), mode.latent, component


def _mixture(
    model: Conditional,
    pattern: Pattern,
    form: str,
    curves: tuple[Curve, ...],
    lattice: Lattice,
    shares: Array,
    components: list[_Component],
) -> SpeciesFit:
    """The mean and covariance over all the lattice's points."""
    field = model.layout.field
    mean = shares @ [part.mean for part in components]
    spreads = []
    for part in components:
        model.progress.check()
        columns = np.column_stack([part.mean - mean, part.follow @ _root(part.draws.covariance())])
        spreads.append(Covariance.total([part.covariance, Covariance.of_columns(columns, field)]))
    log_ratios = logsumexp(
        [part.draws.log_ratios - part.draws.log_integral() for part in components],
        axis=0,
        b=shares[:, None],
    )
    draws = WeightedDraws(components[0].draws.values, log_ratios)
    if curves and draws.effective_size() < FEW_DRAWS:
        model.progress.warn(
            f"The {form} thinning rests on only {draws.effective_size():.0f} effective draws, so "
            "its interval is rough. Use fewer distances, or the half-normal form."
        )
    points, weights = lattice.refined()
    model.set_weights(draws.mean())
    return SpeciesFit(
        form,
        len(pattern.distances),
        mean[: field.size],
        mean[field.size :],
        Covariance.total(spreads, shares),
        Thinning(curves, draws.resampled(KEPT_DRAWS if curves else 1)),
        Marginal.of(np.exp(points[:, 0]), weights),
        Marginal.of(np.exp(points[:, 1]), weights),
        _criteria(model, pattern, shares, components, lattice.log_integral()),
    )


def _criteria(
    model: Conditional, pattern: Pattern, shares: Array, parts: list[_Component], evidence: float
) -> Criteria:
    sites, basis = pattern.sites, model.record_basis
    central = parts[int(np.argmax(shares))]
    moves = central.draws.resampled(200)
    at_records = LogIntensity(
        shares,
        np.array([sites.values(part.mean) - basis @ part.draws.mean() for part in parts]),
        np.array([sites.variances(part.covariance) for part in parts]),
        sites.values(central.follow) - basis,
        moves - moves.mean(axis=0),
    )
    mean = shares @ [part.mean for part in parts]
    # The intercept's score has posterior mean 0, which gives the mean integral exactly.
    mean_total = len(basis) - mean[model.layout.field.size] * model.inner.coefficient_precision[0]
    total_at_mean = model.exposure @ np.exp(model.layout.cells.values(mean))
    return information_criteria(at_records, mean_total, total_at_mean, evidence)


def _root(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))


def _not_converged() -> FitError:
    return FitError(
        "The thinning did not converge: the records say too little about how it falls with "
        "distance. Choose the half-normal form, or use fewer distances."
    )
