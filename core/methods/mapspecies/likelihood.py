"""The joint likelihood under a prior, by Newton's method with conjugate gradients.

It finds the mode of the posterior, which minimises

    `Likelihood.value`(θ) + ½ Σ_s θ_sᵀ P_s θ_s,

for coefficients θ (species, columns) and each species' prior precision P_s. The first term is
equation 3 of Botella et al. (2021, section 2.3) with effort profiled out: see `joint.likelihood`.

With hundreds of columns for each species, the whole information matrix is never formed. Its
product with a vector is cheap, and the species' own blocks precondition it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ...arrays import Array, even_sample
from ...errors import FitError
from ...numerics.newton import conjugate_gradients, minimise
from ...progress import Progress
from ..joint.likelihood import Likelihood
from .prior import Prior

# The most quadrature points behind a species' information: to precondition, and to report errors.
_ROUGH_POINTS = 1200
_FINE_POINTS = 12_000
_CONJUGATE_STEPS = 25
# Newton's method stops at a step this small.
_ROUGH_STEP = 0.1
_FINE_STEP = 0.003


@dataclass(frozen=True)
class LaplacePosterior:
    """The Laplace approximation to each species' posterior, given effort."""

    theta: Array  # (species, columns): the mode
    root: Array  # (species, columns, columns): R, where the covariance is R Rᵀ

    def take(self, species: Array) -> LaplacePosterior:
        """That of the species at these positions."""
        return LaplacePosterior(self.theta[species], self.root[species])


def tempered(likelihood: Likelihood, factor: float) -> Likelihood:
    """The likelihood whose logarithm is divided by `factor`."""
    return replace(likelihood, sums=likelihood.sums / factor, records=likelihood.records / factor)


def in_one_cell(likelihood: Likelihood, columns: Array, weight: Array) -> Likelihood:
    """The same records against a background alone, as if effort were even."""
    sums = likelihood.sums
    return Likelihood(columns, weight, np.zeros(len(columns), int), sums, sums[:, :1].sum(axis=0))


def posterior(
    likelihood: Likelihood,
    prior: Prior,
    earlier: LaplacePosterior | None,
    progress: Progress,
    rough: bool,
) -> LaplacePosterior:
    """Fit under this prior, starting from an `earlier` fit or else from flat maps.

    A `rough` fit is quicker and looser: good enough to learn the prior from, but not to report.
    """
    likelihood = replace(likelihood, check=progress.check)
    theta = _mode(likelihood, prior, earlier, progress, _ROUGH_STEP if rough else _FINE_STEP)
    points = _ROUGH_POINTS if rough else _FINE_POINTS
    return LaplacePosterior(theta, _roots(likelihood, likelihood.rates(theta), prior, points))


def rough_mode(
    likelihood: Likelihood, prior: Prior, earlier: LaplacePosterior, progress: Progress
) -> Array:
    """The mode (species, columns) of a rough fit, without the cost of its covariance."""
    return _mode(replace(likelihood, check=progress.check), prior, earlier, progress, _ROUGH_STEP)


def _mode(
    likelihood: Likelihood,
    prior: Prior,
    earlier: LaplacePosterior | None,
    progress: Progress,
    tolerance: float,
) -> Array:
    flat = np.zeros_like(likelihood.sums)
    flat[:, 0] = np.log(likelihood.sums[:, 0])
    root = None if earlier is None else earlier.root
    solved: list[bool] = []  # whether conjugate gradients converged, at each step so far

    def objective(theta: Array) -> float:
        return likelihood.value(theta) + float((theta * prior.times(theta)).sum()) / 2

    def newton_step(theta: Array) -> tuple[Array, float]:
        nonlocal root
        progress.step(0.8 - 0.8 * 0.7 ** len(solved))
        rate = likelihood.rates(theta)
        # The preconditioner is renewed only when it has failed.
        if root is None or solved[-1:] == [False]:
            root = _roots(likelihood, rate, prior, _ROUGH_POINTS)
        gradient = rate.T @ likelihood.columns - likelihood.sums + prior.times(theta)
        times = _curvature(likelihood, rate, prior)
        precondition = partial(_times_covariance, root)
        step, converged = conjugate_gradients(
            times, precondition, -gradient, 0.05, _CONJUGATE_STEPS
        )
        solved.append(converged)
        return step, float((gradient * step).sum())

    start = flat if earlier is None else earlier.theta
    mode = minimise(objective, newton_step, start, tolerance, iterations=60)
    if not mode.converged:
        raise FitError(
            "The fit did not settle. Check the covariates for extreme values that stand for no "
            "data, or use fewer of them."
        )
    return mode.x


def _curvature(likelihood: Likelihood, rate: Array, prior: Prior) -> Callable[[Array], Array]:
    """A function that multiplies a direction (species, columns) by the objective's Hessian.

    `rate` (points, species) is the expected records, from `Likelihood.rates`.
    """
    columns = likelihood.single_columns
    rate = rate.astype(np.float32)

    def times(direction: Array) -> Array:
        likelihood.check()
        change: Array = columns @ direction.T.astype(np.float32)
        # A cell's effort takes up the mean change in its log rates.
        by_cell = np.bincount(likelihood.cell, np.einsum("qs,qs->q", change, rate))
        change -= (by_cell / likelihood.records).astype(np.float32)[likelihood.cell, None]
        change *= rate
        return np.asarray(change.T @ columns + prior.times(direction))

    return times


def _times_covariance(root: Array, vectors: Array) -> Array:
    """R Rᵀ v for each species' root R and its row v of `vectors`."""
    half = vectors.astype(np.float32)[:, None] @ root
    return np.asarray((root @ half.transpose(0, 2, 1))[..., 0], dtype=float)


def _roots(likelihood: Likelihood, rate: Array, prior: Prior, most: int) -> Array:
    """`LaplacePosterior.root`: for each species, R Rᵀ = (Xᵀ diag(rate) X + P)⁻¹.

    X has at most `most` of the points, sampled systematically in proportion to the species' rate.
    """
    columns = likelihood.single_columns
    roots = np.empty((rate.shape[1], columns.shape[1], columns.shape[1]), np.float32)
    for species, weight in enumerate(rate.T):
        likelihood.check()
        rows: Array = np.arange(len(weight))
        if len(weight) > most:
            rows, repeats = np.unique(even_sample(weight, most), return_counts=True)
            weight = repeats * weight.sum() / most
        scaled = columns[rows] * np.sqrt(weight).astype(np.float32)[:, None]
        precision = scaled.T @ scaled + prior.precision(species)
        # More than single precision's rounding, so that the factor always exists.
        np.fill_diagonal(precision, precision.diagonal() * (1 + 1e-5))
        factor, failed = dpotrf(precision.T, overwrite_a=True)
        if failed:
            raise FitError("The fit broke down. Check the covariates for extreme values.")
        roots[species] = dtrtri(factor, overwrite_c=True)[0]
    return roots
