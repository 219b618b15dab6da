"""Maximising the joint model's profile likelihood, with or without a penalty.

It minimises  `Likelihood.value`(θ) + ½ ridge Σ θ_j² + Σ lasso_j |θ_j|,  where the sums are over the
standardised slopes of all species. θ and the marks `free` are (species, columns), with the
intercepts in column 0. The solvers see only the vector θ[free], whose shape is written (free,).
"""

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
    """Where a fit ended."""

    theta: Array
    free: Array  # marks those that were estimated, less any that a lasso set to zero
    converged: bool
    last_step: Array  # (species, columns): if it did not converge, shows which were running off
    iterations: int
    ridge: float = 0.0  # on each slope
    strength: float = 0.0  # of the penalty, whatever its kind


def free_coefficients(likelihood: Likelihood, used: Array) -> Array:
    """Marks all the `used` coefficients but the commonest species' intercept.

    One must be held, since only the product of effort and density has a level.
    """
    free = used.copy()
    free[np.argmax(likelihood.sums[:, 0]), 0] = False
    return free


def slopes_among(free: Array) -> Array:
    """Marks (free,) which of the free coefficients are not intercepts."""
    return np.asarray(np.nonzero(free)[1] > 0)


@dataclass
class _Curvature:
    """The Hessian is the costly part, so one factor of it preconditions the later steps."""

    likelihood: Likelihood
    free: Array
    ridges: Array  # (free,)
    factor: Array | None = None

    def matrix(self, moments: Moments) -> Array:
        """The lower triangle (free, free) of the Hessian, with the ridge."""
        hessian = self.likelihood.information(moments, self.free)
        # A trace of damping keeps the step finite where the information is all but singular.
        np.fill_diagonal(hessian, hessian.diagonal() * (1 + 1e-13) + self.ridges)
        return hessian

    def solve(self, moments: Moments, target: Array) -> Array:
        """Hessian⁻¹ target: by conjugate gradients, or by a fresh factor if they are slow."""

        def times(x: Array) -> Array:
            direction = np.zeros(self.free.shape)
            direction[self.free] = x
            product = self.likelihood.information_times(moments, direction)
            return np.asarray(product[self.free] + self.ridges * x)

        if self.factor is not None:
            step, converged = conjugate_gradients(times, self._by_factor, target, 1e-4, 12)
            if converged:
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
    """Newton's method from `start`, whose coefficients stay as they are unless `free`.

    `lasso` (free,) is a weight for each coefficient; with it, the steps are proximal Newton's. A
    fit that has no maximum comes back as not `converged`.
    """
    ridges = ridge * slopes_among(free)
    weights = np.zeros(len(ridges)) if lasso is None else lasso
    curvature = _Curvature(likelihood, free, ridges)
    steps: list[Array] = []

    def full(x: Array) -> Array:
        theta = start.copy()
        theta[free] = x
        return theta

    def objective(x: Array) -> float:
        return likelihood.value(full(x)) + float(ridges @ x**2 / 2 + weights @ np.abs(x))

    def newton_step(x: Array) -> tuple[Array, float]:
        progress.step(1 - 0.7 ** len(steps))
        moments = likelihood.moments(full(x))
        gradient = likelihood.gradient(moments)[free] + ridges * x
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
        theta = full(result.x)
        converged = result.converged
    except np.linalg.LinAlgError:
        theta = start
        converged = False
    last_step = np.zeros_like(start)
    last_step[free] = steps[-1] if steps else 0
    return Solution(theta, free, converged, last_step, len(steps), ridge, strength=ridge)


def solve_penalised(
    likelihood: Likelihood,
    start: Array,
    free: Array,
    penalty: str,
    strength: float | None,
    progress: Progress,
) -> Solution:
    """The fit under one of `PENALTIES`.

    If `strength` is None, a ridge's is chosen by the evidence, and a lasso's by BIC.
    """
    if penalty == RIDGE and strength is None:
        return _ridge_by_evidence(likelihood, start, free, progress)
    if penalty not in (LASSO, ADAPTIVE_LASSO):
        ridge = (strength or 0.0) if penalty == RIDGE else 0.0
        return solve(likelihood, start, free, progress, ridge)

    def fit_ridge(ridge: float) -> Array:
        return solve(likelihood, start, free, progress.part(0, 0.1), ridge).theta[free]

    weights = slopes_among(free).astype(float)
    if penalty == ADAPTIVE_LASSO:
        weights = _PATH_POLICY.adaptive_weights(slopes_among(free), fit_ridge)
    if strength is None:
        solution = _lasso_by_bic(likelihood, start, free, weights, progress.part(0.1, 1))
    else:
        solution = solve(likelihood, start, free, progress.part(0.1, 1), lasso=strength * weights)
        solution = replace(solution, strength=strength)
    chosen = free & ((solution.theta != 0) | (np.arange(free.shape[1]) == 0))
    return replace(solution, free=chosen)


def _ridge_by_evidence(
    likelihood: Likelihood, start: Array, free: Array, progress: Progress
) -> Solution:
    """The ridge λ that maximises the Laplace approximation to the marginal likelihood.

    It is MacKay's fixed point, λ = γ / Σ θ_j². γ = Σ (1 − λ variance_j) is the effective number of
    slopes: those that the data, and not the ridge, determine.
    """
    slopes = slopes_among(free)
    ridge = 1.0
    for turn in range(8):
        solution = solve(likelihood, start, free, progress.part(turn / 8, (turn + 1) / 8), ridge)
        if not (solution.converged and slopes.any()):
            break
        hessian = likelihood.information(likelihood.moments(solution.theta), free)
        np.fill_diagonal(hessian, hessian.diagonal() + ridge * slopes)
        variance = inverse_from(cholesky(hessian, progress.check), progress.check).diagonal()
        effective = (1 - ridge * variance[slopes]).sum()
        better = float(np.clip(effective / (solution.theta[:, 1:] ** 2).sum(), 1e-4, 1e6))
        if abs(np.log(better / ridge)) < 0.05:
            break
        start = solution.theta
        ridge = better
    return solution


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
