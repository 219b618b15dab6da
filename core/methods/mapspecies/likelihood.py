"""The joint likelihood under a prior, by Newton's method with conjugate gradients.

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

_ROUGH_POINTS, _FINE_POINTS = 1200, 12_000
_CONJUGATE_STEPS = 25


@dataclass(frozen=True)
class LaplacePosterior:
    """The mode, and for each species a matrix whose square is its covariance given effort."""

    theta: Array
    root: Array


def posterior(
    likelihood: Likelihood,
    prior: Prior,
    earlier: LaplacePosterior | None,
    progress: Progress,
    rough: bool,
) -> LaplacePosterior:
    """From an earlier fit, or from nothing. A `rough` one only serves to learn from."""
    likelihood = replace(likelihood, check=progress.check)
    start = np.zeros_like(likelihood.sums)
    start[:, 0] = np.log(likelihood.sums[:, 0])
    root = None if earlier is None else earlier.root
    solved: list[bool] = []

    def objective(theta: Array) -> float:
        return likelihood.value(theta) + float((theta * prior.times(theta)).sum()) / 2

    def newton_step(theta: Array) -> tuple[Array, float]:
        nonlocal root
        progress.step(0.8 - 0.8 * 0.7 ** len(solved))
        rate = likelihood.rates(theta)
        if root is None or solved[-1:] == [False]:
            root = _roots(likelihood, rate, prior, _ROUGH_POINTS)
        gradient = rate.T @ likelihood.columns - likelihood.sums + prior.times(theta)
        times, guess = _curvature(likelihood, rate, prior), partial(_times_covariance, root)
        step, reached = conjugate_gradients(times, guess, -gradient, 0.05, _CONJUGATE_STEPS)
        solved.append(reached)
        return step, float((gradient * step).sum())

    start = start if earlier is None else earlier.theta
    found = minimise(objective, newton_step, start, 0.1 if rough else 0.003, iterations=60)
    if not found.converged:
        raise FitError(
            "The fit did not settle. Check the covariates for extreme values that stand for no "
            "data, or use fewer of them."
        )
    points = _ROUGH_POINTS if rough else _FINE_POINTS
    return LaplacePosterior(found.x, _roots(likelihood, likelihood.rates(found.x), prior, points))


def _curvature(likelihood: Likelihood, rate: Array, prior: Prior) -> Callable[[Array], Array]:
    """Multiplies by the Hessian, with effort profiled out."""
    columns, rate = likelihood.single_columns, rate.astype(np.float32)

    def times(direction: Array) -> Array:
        likelihood.check()
        change: Array = columns @ direction.T.astype(np.float32)
        by_cell = np.bincount(likelihood.cell, np.einsum("qs,qs->q", change, rate))
        change -= (by_cell / likelihood.records).astype(np.float32)[likelihood.cell, None]
        change *= rate
        return np.asarray(change.T @ columns + prior.times(direction))

    return times


def _times_covariance(root: Array, vectors: Array) -> Array:
    half = vectors.astype(np.float32)[:, None] @ root
    return np.asarray((root @ half.transpose(0, 2, 1))[..., 0], dtype=float)


def _roots(likelihood: Likelihood, rate: Array, prior: Prior, most: int) -> Array:
    """Each species' information comes from at most so many points, taken by their weight."""
    columns = likelihood.single_columns
    roots = np.empty((rate.shape[1], columns.shape[1], columns.shape[1]), np.float32)
    for species, weight in enumerate(rate.T):
        likelihood.check()
        rows: Array = np.arange(len(weight))
        if len(weight) > most:
            rows, times = np.unique(even_sample(weight, most), return_counts=True)
            weight = times * weight.sum() / most
        scaled = columns[rows] * np.sqrt(weight).astype(np.float32)[:, None]
        precision = scaled.T @ scaled + prior.precision(species)
        # More than single precision's rounding, so that the factor always exists.
        np.fill_diagonal(precision, precision.diagonal() * (1 + 1e-5))
        factor, failed = dpotrf(precision.T, overwrite_a=True)
        if failed:
            raise FitError("The fit broke down. Check the covariates for extreme values.")
        roots[species] = dtrtri(factor, overwrite_c=True)[0]
    return roots
