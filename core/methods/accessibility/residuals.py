"""The records against what a fit expects: over space, and along each covariate and distance.

The spatial field soaks up part of any wrong response, so plain residuals understate it. The finding
therefore rests on a score test. Give each bin of a covariate a step γ ~ N(0, τ²) in log rate. With
U for each bin's seen − expected, and V for the variance that the latent vector leaves in U,

    log Bayes factor ≈ ½ Uᵀ (V + I / τ²)⁻¹ U − ½ log |I + τ² V|,    V = diag(expected) − Gᵀ H⁻¹ G,

where H is the latent precision, and a column of G is Σ expected · a over one bin.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, even_sample
from ...audit.residuals import Counts, Residuals, residuals
from ...data.covariates import Covariate
from ...data.points import Places
from ...data.terms import FLEXIBLE, LINEAR, QUADRATIC, shape_of
from ...numerics.laplace.latent_poisson import Curvature
from ...progress import Progress
from .diagnostics import MUCH_MOVED, moved_by_field
from .estimates import SpeciesFit
from .likelihood import ConditionalLikelihood, Pattern
from .quadrature import Discretisation

BIN_SHARES = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)  # of the records, below each edge between bins
STEP_SD = 0.7  # τ
SURE_EVIDENCE = 4.0  # a log Bayes factor: about 50 to 1
MUCH_MISFIT = 0.1  # of the records
MOSTLY = 0.6  # of the field's variance
_MOST_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class _Expectation:
    """What the fit expects at the quadrature's points, or at a sample of them."""

    places: Places  # the values are the covariates, the rasters of effort, then the distances
    cell: Array
    expected: Array
    curvature: Curvature


def check_residuals(
    name: str,
    fit: SpeciesFit,
    discretisation: Discretisation,
    pattern: Pattern,
    progress: Progress,
) -> Residuals:
    """One species' residuals. A misfit that is both large and beyond doubt becomes a finding."""
    progress.checked("the records against the fit, over space and along each covariate")
    expectation = _expectation(fit, discretisation, pattern, progress)
    seen = _places(discretisation, pattern.pixels, pattern.km, pattern.distances)
    variables = _variables(discretisation)
    counts = Counts.of_pattern(seen, expectation.places, expectation.expected)
    found = residuals(name, counts, [variable for variable, _ in variables])
    for index, ((variable, remedy), bins) in enumerate(zip(variables, found.along)):
        progress.check()
        if variable.categorical:  # each class has a coefficient of its own
            continue
        evidence, share = _score_test(discretisation, expectation, index, seen.values[:, index])
        # A tight cluster shares one value of every covariate, and is no wrong response.
        dispersion = bins.variance.sum() / bins.expected.sum()
        if evidence > SURE_EVIDENCE * dispersion and share > MUCH_MISFIT:
            cause = f"{share:.0%} of them lie at other values than its curve gives"
        elif (taken := _bend_in_field(fit, discretisation, expectation, index)) > MOSTLY:
            cause = f"{taken:.0%} of the spatial field stands in for a bend in the response"
        else:
            continue
        progress.warn(
            f"{name}: the fit does not follow the records along '{variable.name}', for {cause}.",
            remedy=remedy,
            code="misfit",
            species=[name],
        )
    if found.blocks is not None and found.blocks.is_misfit():
        progress.warn(
            f"{name}: {found.blocks.misfit:.0%} of the records lie in other blocks of "
            f"{found.block_km:.2g} km than the fit expects, even with its spatial field.",
            remedy="Set a smaller `mesh_size` or a larger `prior_sd`, so that the field can bend.",
            code="misfit",
            species=[name],
        )
    return found


def _variables(discretisation: Discretisation) -> list[tuple[Covariate, str]]:
    """What the residuals run along, each with the remedy for a misfit there."""
    shape = shape_of(discretisation.terms)
    freer = {LINEAR: QUADRATIC, QUADRATIC: FLEXIBLE}.get(shape)
    of_habitat = (
        f"Set `terms` to {freer}."
        if freer
        else "Transform that covariate, as by a logarithm, or cut it into classes."
    )
    of_effort = "Cut that raster into classes, or give another measure of effort."
    of_distance = (
        "Set `form` to best of all. If records rise with that distance anywhere, check that they "
        "are placed exactly, and give a raster of it as `bias_covariates` or as habitat."
    )
    return [
        *((covariate, of_habitat) for covariate in discretisation.terms.covariates),
        *((raster.covariate, of_effort) for raster in discretisation.effort_rasters),
        *((Covariate(f"{access.name} (km)"), of_distance) for access in discretisation.access),
    ]


def _places(discretisation: Discretisation, pixels: Array, km: Array, distances: Array) -> Places:
    columns = [discretisation.study.at(pixels), discretisation.effort_at(pixels), distances]
    return Places(np.hstack(columns), km)


def _expectation(
    fit: SpeciesFit, discretisation: Discretisation, pattern: Pattern, progress: Progress
) -> _Expectation:
    """At the latent mode, for the thinning's mean and the field's median range and sd."""
    likelihood = ConditionalLikelihood(discretisation, pattern, fit.thinning.curves, progress)
    likelihood.set_weights(fit.thinning.draws.mean(axis=0))
    likelihood.latent = np.append(fit.latent, fit.effort.estimate)
    likelihood.latent[len(fit.field)] -= fit.effort.highest
    mode = likelihood.solve(np.log([fit.range_km.median, fit.field_sd.median]))[1]
    quadrature = discretisation.quadrature
    expected = likelihood.at_points(mode.expected)
    points = np.arange(len(expected))
    if len(points) > _MOST_POINTS:
        chance = (expected / expected.sum() + quadrature.weight / quadrature.weight.sum()) / 2
        points = even_sample(chance, _MOST_POINTS)
        expected = expected[points] / (chance[points] * _MOST_POINTS)
    coarse = quadrature.coarse
    parent = quadrature.parent[points]
    distances = quadrature.distances[points]
    places = _places(discretisation, coarse.pixel[parent], coarse.km[parent], distances)
    return _Expectation(places, discretisation.cell[points], expected, mode.curvature)


def _score_test(
    discretisation: Discretisation, expectation: _Expectation, variable: int, at_records: Array
) -> tuple[float, float]:
    """The evidence for steps along one variable, and the share of the records that they move."""
    edges = np.unique(np.quantile(at_records, BIN_SHARES))
    bins = len(edges) + 1
    cells = len(discretisation.cell_area)
    member = np.searchsorted(edges, expectation.places.values[:, variable])
    by_cell = np.bincount(expectation.cell * bins + member, expectation.expected, cells * bins)
    by_cell = by_cell.reshape(cells, bins)
    expected = by_cell.sum(axis=0)
    score = np.bincount(np.searchsorted(edges, at_records), minlength=bins) - expected
    shared = discretisation.cells.gather(by_cell)
    variance: Array = np.diag(expected) - shared.T @ expectation.curvature.solve(shared)
    # A sample of the points can leave the variance a little below 0 in some direction.
    spreads, directions = np.linalg.eigh(variance)
    gains = 1 + STEP_SD**2 * np.maximum(spreads, 0)
    steps = directions @ (score @ directions * STEP_SD**2 / gains)
    evidence = (score @ steps - np.log(gains).sum()) / 2
    stepped = expected * np.exp(steps - steps.max())
    moved = np.abs(stepped / stepped.sum() - expected / expected.sum()).sum() / 2
    return float(evidence), float(moved)


def _bend_in_field(
    fit: SpeciesFit, discretisation: Discretisation, expectation: _Expectation, variable: int
) -> float:
    """The share of a strong field's variance that a parabola in a linear covariate explains.

    Along a covariate as smooth as latitude, the field can hide a missing hump from the score test.
    """
    terms = discretisation.terms
    if terms.of_covariate(variable).sum() != 1 or moved_by_field(discretisation, fit) < MUCH_MOVED:
        return 0.0
    field = (discretisation.cells.projector @ fit.field)[expectation.cell]
    scaled = (expectation.places.values[:, variable] - terms.mean[variable]) / terms.sd[variable]
    root = np.sqrt(expectation.expected)
    powers = np.vander(scaled, 3, increasing=True) * root[:, None]
    projections = np.linalg.qr(powers)[0].T @ (field * root)
    return float(projections[2] ** 2 / (np.sum((field * root) ** 2) - projections[0] ** 2))
