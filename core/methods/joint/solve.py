"""Maximising the profile likelihood, with or without a penalty."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve

from ...arrays import Array
from ...numerics.dense_factors import cholesky, inverse_from, symmetric
from ...numerics.lasso import lasso_step
from ...numerics.newton import conjugate_gradients, minimise
from ...numerics.path_policy import PathPolicy, bic, zeroing_strength
from ...numerics.penalties import ADAPTIVE_LASSO, LASSO, RIDGE
from ...progress import Progress
from .likelihood import Likelihood, Moments

# Each point costs a Hessian over all the species, so the path is short and stops once BIC has
# turned. It is deep, since the commonest species sets its start and the rarest enters far below.
# A rare species often has no unpenalised maximum, which the pilot's ridge must make up for.
_PATH_POLICY = PathPolicy(pilot_ridge=0.01, depth=1e-6, patience=4)
_PATH_LENGTH = 25


@dataclass(frozen=True)
class Solution:
    """`free` marks the coefficients that were estimated; `ridge` is the penalty on each slope."""

    theta: Array
    free: Array
    converged: bool
    last_step: Array
    iterations: int
    ridge: float = 0.0
    strength: float = 0.0


def free_coefficients(likelihood: Likelihood, used: Array) -> Array:
    """All that are used but one intercept: only the product of effort and density has a level."""
    free = used.copy()
    free[np.argmax(likelihood.sums[:, 0]), 0] = False
    return free


def slopes_among(free: Array) -> Array:
    """Marks which of the free coefficients are not intercepts."""
    return np.asarray(np.nonzero(free)[1] > 0)


@dataclass
class _Curvature:
    """The Hessian is the costly part, so one factor of it preconditions the later steps."""

    likelihood: Likelihood
    free: Array
    squares: Array
    factor: Array | None = None

    def matrix(self, moments: Moments) -> Array:
        hessian = self.likelihood.information(moments, self.free)
        # A trace of damping keeps the step finite where the information is all but singular.
        np.fill_diagonal(hessian, hessian.diagonal() * (1 + 1e-13) + self.squares)
        return hessian

    def solve(self, moments: Moments, target: Array) -> Array:
        def times(x: Array) -> Array:
            direction = np.zeros(self.free.shape)
            direction[self.free] = x
            bent = self.likelihood.information_times(moments, direction)
            return np.asarray(bent[self.free] + self.squares * x)

        if self.factor is not None:
            step, reached = conjugate_gradients(times, self._by_factor, target, 1e-4, 12)
            if reached:
                return step
        self.factor = cholesky(self.matrix(moments), self.likelihood.check)
        return self._by_factor(target)

    def _by_factor(self, target: Array) -> Array:
        return np.asarray(cho_solve((self.factor, True), target, check_finite=False))


def solve(
    likelihood: Likelihood,
    start: Array,
    free: Array,
    progress: Progress,
    ridge: float = 0.0,
    lasso: Array | None = None,
) -> Solution:
    """Newton's method from `start`. `lasso` has a weight for each free coefficient."""
    squares = ridge * slopes_among(free)
    weights = np.zeros(len(squares)) if lasso is None else lasso
    curvature = _Curvature(likelihood, free, squares)
    steps: list[Array] = []

    def full(x: Array) -> Array:
        theta = start.copy()
        theta[free] = x
        return theta

    def objective(x: Array) -> float:
        return likelihood.value(full(x)) + float(squares @ x**2 / 2 + weights @ np.abs(x))

    def newton_step(x: Array) -> tuple[Array, float]:
        progress.step(1 - 0.7 ** len(steps))
        moments = likelihood.moments(full(x))
        gradient = likelihood.gradient(moments)[free] + squares * x
        if lasso is None:
            steps.append(curvature.solve(moments, -gradient))
        else:
            hessian = symmetric(curvature.matrix(moments))
            steps.append(lasso_step(hessian, gradient, x, weights, progress.check) - x)
        slope = gradient @ steps[-1] + weights @ (np.abs(x + steps[-1]) - np.abs(x))
        return steps[-1], float(slope)

    if not free.any():
        return Solution(start, free, True, np.zeros_like(start), 0)
    try:
        # The error left after a Newton step is about the square of that step.
        result = minimise(objective, newton_step, start[free], tolerance=1e-5, iterations=60)
        theta, converged = full(result.x), result.converged
    except np.linalg.LinAlgError:
        theta, converged = start, False
    last_step = np.zeros_like(start)
    last_step[free] = steps[-1] if steps else 0
    return Solution(theta, free, converged, last_step, len(steps), ridge, ridge)


def solve_penalised(
    likelihood: Likelihood,
    start: Array,
    free: Array,
    penalty: str,
    strength: float | None,
    progress: Progress,
) -> Solution:
    """The fit under a named penalty on the standardised slopes, whose strength may be open."""
    if penalty == RIDGE and strength is None:
        return _ridge_by_evidence(likelihood, start, free, progress)
    if penalty not in (LASSO, ADAPTIVE_LASSO):
        return solve(likelihood, start, free, progress, (penalty == RIDGE) * (strength or 0.0))

    def fit_ridge(ridge: float) -> Array:
        return solve(likelihood, start, free, progress.part(0, 0.1), ridge).theta[free]

    weights = slopes_among(free).astype(float)
    if penalty == ADAPTIVE_LASSO:
        weights = _PATH_POLICY.adaptive_weights(slopes_among(free), fit_ridge)
    if strength is None:
        found = _lasso_by_bic(likelihood, start, free, weights, progress.part(0.1, 1))
    else:
        found = solve(likelihood, start, free, progress.part(0.1, 1), lasso=strength * weights)
        found = replace(found, strength=strength)
    chosen = free & ((found.theta != 0) | (np.arange(free.shape[1]) == 0))
    return replace(found, free=chosen)


def _ridge_by_evidence(
    likelihood: Likelihood, start: Array, free: Array, progress: Progress
) -> Solution:
    """MacKay's fixed point: the slopes' effective number over the sum of their squares."""
    slopes, ridge = slopes_among(free), 1.0
    for turn in range(8):
        found = solve(likelihood, start, free, progress.part(turn / 8, (turn + 1) / 8), ridge)
        if not (found.converged and slopes.any()):
            break
        hessian = likelihood.information(likelihood.moments(found.theta), free)
        np.fill_diagonal(hessian, hessian.diagonal() + ridge * slopes)
        variance = inverse_from(cholesky(hessian, progress.check), progress.check).diagonal()
        effective = (1 - ridge * variance[slopes]).sum()
        better = float(np.clip(effective / (found.theta[:, 1:] ** 2).sum(), 1e-4, 1e6))
        if abs(np.log(better / ridge)) < 0.05:
            break
        start, ridge = found.theta, better
    return found


def _lasso_by_bic(
    likelihood: Likelihood, start: Array, free: Array, weights: Array, progress: Progress
) -> Solution:
    """Down a path from the strength that zeroes every slope, until BIC has clearly turned."""
    # With effort profiled out, the best intercepts alone give each species its share of records.
    null = np.zeros_like(start)
    null[:, 0] = np.log(likelihood.sums[:, 0])
    zeroing = zeroing_strength(likelihood.gradient(likelihood.moments(null))[free], weights)
    path: list[Solution] = []

    def scores() -> Iterator[float]:
        theta = null
        for point, strength in enumerate(_PATH_POLICY.strengths(zeroing, _PATH_LENGTH)):
            stage = progress.part(point / _PATH_LENGTH, (point + 1) / _PATH_LENGTH)
            solution = solve(likelihood, theta, free, stage, lasso=strength * weights)
            if path and not solution.converged:
                return  # a weaker penalty would fare no better
            path.append(replace(solution, strength=float(strength)))
            theta = solution.theta
            slopes_in_use = np.count_nonzero(theta[:, 1:])
            yield bic(likelihood.value(theta), slopes_in_use, likelihood.records.sum())

    best = _PATH_POLICY.choose(scores())
    return path[best]
