"""Proximal Newton for a smooth loss plus a lasso or ridge penalty, alone or along a path.

It minimises  loss(x) + Σ lasso·|x| + ½ Σ ridge·x²  over the coefficients x, which is the form of
equation 1 in Renner et al. (2019), with the sign turned. Each step goes to the exact minimum of
the penalty plus a quadratic model of the loss, which `lasso` finds. Vectors are (coefficients,).

The loss need not be convex. A point is accepted only when it meets the optimality (KKT) conditions.
A penalty's "size" is the strength λ by which all its weights are multiplied.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array
from .lasso import lasso_step
from .newton import minimise
from .path_policy import zeroing_strength

# The slope that may remain, in units of 1 + √curvature: about so many standard errors.
TOLERANCE = 1e-6
# A longer step can land on a plateau, where the slope no longer leads back.
_LONGEST_STEP = 3.0
# An old Hessian is kept while each step leaves less than this share of the slope.
_CONTRACTION = 0.05
# Weights that carry the last one to four points of an evenly spaced path one step on.
_EXTRAPOLATION = [np.array(w) for w in ([1.0], [-1.0, 2], [1.0, -3, 3], [-1.0, 4, -6, 4])]


class Loss(Protocol):
    """A smooth function of coefficients whose scales are near 1."""

    def slope(self, x: Array) -> tuple[float, Array]:
        """The value and the gradient, which may be inf or NaN far from the minimum."""

    def curvature(self, x: Array) -> Array:
        """The Hessian."""


@dataclass(frozen=True)
class Penalty:
    """Σ lasso·|x| + ½ Σ ridge·x², with a weight of each kind for each coefficient."""

    lasso: Array
    ridge: Array

    def times(self, size: float) -> Penalty:
        """The same penalty, so many times as strong."""
        return Penalty(self.lasso * size, self.ridge * size)

    def value(self, x: Array) -> float:
        """The penalty at x."""
        return float(self.lasso @ np.abs(x) + 0.5 * self.ridge @ x**2)

    def violation(self, x: Array, gradient: Array) -> Array:
        """How far each coefficient is from its optimality condition, given the loss's gradient."""
        slope = np.abs(gradient + self.ridge * x + self.lasso * np.sign(x))
        return np.maximum(slope - self.lasso * (x == 0), 0)


@dataclass(frozen=True)
class Solution:
    """A minimum, and the loss there without the penalty."""

    x: Array
    loss: float
    converged: bool


def positive_definite(matrix: Array) -> Array:
    """A symmetric matrix with its negative eigenvalues mirrored, and its zero ones raised."""
    values, vectors = np.linalg.eigh(matrix)
    sizes = np.maximum(np.abs(values), 1e-13 * max(np.abs(values).max(), 1))
    return np.asarray((vectors * sizes) @ vectors.T)


def solve(
    loss: Loss, penalty: Penalty, start: Array, check: Callable[[], object] = bool
) -> Solution:
    """The nearest minimum downhill of `start`. `check` may raise, to cancel."""

    def objective(x: Array) -> float:
        check()
        return loss.slope(x)[0] + penalty.value(x)

    def newton_step(x: Array) -> tuple[Array, float]:
        _, gradient = loss.slope(x)
        model = _Quadratic(loss.curvature(x))
        if model.error(x, gradient, penalty) <= TOLERANCE:
            return np.zeros_like(x), 0.0
        step, slope = model.descent(x, gradient, penalty)
        share = _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
        return share * step, share * slope

    # `newton_step` judges convergence, and says so by a step of zero.
    result = minimise(objective, newton_step, start, tolerance=1e-14, iterations=150)
    return Solution(result.x, result.value - penalty.value(result.x), result.converged)


def zeroing_size(
    loss: Loss, weights: Array, start: Array, check: Callable[[], object] = bool
) -> tuple[float, Solution]:
    """The weakest lasso that zeroes every coefficient with a weight, and the fit that it gives."""
    penalised = weights > 0
    overwhelming = Penalty(penalised * 1e100, np.zeros_like(weights))
    null = solve(loss, overwhelming, np.where(penalised, 0.0, start), check)
    return zeroing_strength(loss.slope(null.x)[1], weights), null


def follow_path(
    loss: Loss,
    penalty: Penalty,
    sizes: Sequence[float] | Array,
    start: Array,
    check: Callable[[], object] = bool,
) -> Iterator[Solution]:
    """The minimum at each size of the penalty, each begun from those before it.

    It is a predictor–corrector method, which falls back on `solve` where the corrector stalls.
    Fastest when the sizes fall by a constant ratio: most points then cost one or two gradients.
    """
    model = _Quadratic(loss.curvature(start))
    trail = [start]
    for size in sizes:
        check()
        scaled = penalty.times(size)
        guess = _EXTRAPOLATION[len(trail) - 1] @ trail if size else trail[-1]
        # A lasso's coefficient stops at zero before it changes sign.
        guess = np.where((guess * trail[-1] < 0) & (scaled.lasso > 0), 0.0, guess)
        solution, refined = _correct(loss, scaled, guess, model, check)
        if solution is None:
            solution = solve(loss, scaled, trail[-1], check)
            refined = solution.x
            model.renew(loss.curvature(refined))
        yield solution
        # The path has a corner wherever a coefficient enters or leaves.
        smooth = ((refined == 0) == (trail[-1] == 0)).all()
        trail = [*trail[-3:], refined] if smooth else [refined]


def _correct(
    loss: Loss, penalty: Penalty, x: Array, model: _Quadratic, check: Callable[[], object]
) -> tuple[Solution | None, Array]:
    """The minimum by full steps from a good guess, or None if they stall.

    Also gives the point one step further. Its loss is not known, but it extrapolates better.
    """
    last_error = np.inf
    for _ in range(10):
        check()
        value, gradient = loss.slope(x)
        error = model.error(x, gradient, penalty)
        if not error < last_error:
            break
        if error > max(_CONTRACTION * last_error, TOLERANCE):
            model.renew(loss.curvature(x))
        following = model.minimum(x, gradient, penalty)
        if np.abs(following - x).max() > 1:
            break
        if error <= TOLERANCE:
            return Solution(x, value, True), following
        x = following
        last_error = error
    return None, x


class _Quadratic:
    """A quadratic model of the loss, whose Hessian may come from an earlier point."""

    def __init__(self, hessian: Array) -> None:
        self.renew(hessian)

    def renew(self, hessian: Array) -> None:
        """Take another Hessian."""
        self.hessian = hessian
        self.scale = 1 + np.sqrt(np.abs(np.diag(hessian)))

    def error(self, x: Array, gradient: Array, penalty: Penalty) -> float:
        """The worst violation of the optimality conditions, in the units of `TOLERANCE`."""
        return float((penalty.violation(x, gradient) / self.scale).max())

    def minimum(self, x: Array, gradient: Array, penalty: Penalty) -> Array:
        """The minimum of the model about x, plus the penalty.

        The true Hessian is tried first: only the coefficients in use need it to curve up.
        """
        hessian = self.hessian + np.diag(penalty.ridge)
        gradient = gradient + penalty.ridge * x
        with suppress(np.linalg.LinAlgError):
            return lasso_step(hessian, gradient, x, penalty.lasso)
        return lasso_step(positive_definite(hessian), gradient, x, penalty.lasso)

    def descent(self, x: Array, gradient: Array, penalty: Penalty) -> tuple[Array, float]:
        """A step that leads downhill, and the objective's slope along it."""
        for _ in range(2):
            target = self.minimum(x, gradient, penalty)
            slope = (gradient + penalty.ridge * x) @ (target - x)
            slope += penalty.lasso @ (np.abs(target) - np.abs(x))
            if slope < 0:
                break
            self.renew(positive_definite(self.hessian))
        return target - x, float(slope)
