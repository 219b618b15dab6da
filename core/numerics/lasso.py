"""The exact minimum of a quadratic plus a weighted sum of absolute values.

It is the inner step of proximal Newton for the lasso (Tibshirani 1996), by an active-set
method. A face is a choice of sign, or zero, for each penalised coefficient; on a face the
problem is one Cholesky solve. Every round ends on the minimum of a face and lower than the round
before, so no face comes twice and the search ends.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from ..arrays import Array

# A slope this little above its weight, relative to the problem's slopes, is rounding.
_ROUNDING = 1e-12
# The most lengths that a projected step compares.
_TRIALS = 16


def lasso_step(
    hessian: Array,
    gradient: Array,
    start: Array,
    weights: Array,
    check: Callable[[], object] = bool,
) -> Array:
    """The x that minimises gradient·d + ½ dᵀ hessian d + Σ weights·|x|, where d = x − start.

    The hessian is (coefficients, coefficients), and the other arrays are (coefficients,).
    A weight of 0 leaves a coefficient free, and a finite one sets it to exactly 0 where that is
    best. `check` is called before each solve, and may raise to cancel. Raises `LinAlgError` if
    the hessian is not positive definite on the coefficients in use.
    """
    problem = _Problem(hessian, gradient, np.asarray(start, dtype=float), weights, check)
    slack = _ROUNDING * (np.abs(gradient).max(initial=0) + weights)
    # A warm start's own face is usually the answer.
    x = problem.descend(problem.start, np.sign(problem.start))
    while True:
        slope = problem.slope(x)
        entering = (x == 0) & (np.abs(slope) > weights + slack)
        if not entering.any():
            return x
        better = problem.descend(x, np.where(entering, -np.sign(slope), np.sign(x)))
        if not problem.gain(x, better) > 0:
            return x
        x = better


@dataclass
class _Problem:
    """The arguments of `lasso_step`. A face is given as `signs`, each −1, 0 or 1."""

    hessian: Array
    gradient: Array
    start: Array
    weights: Array
    check: Callable[[], object]

    def slope(self, x: Array) -> Array:
        """The gradient of the quadratic part."""
        return self.gradient + self.hessian @ (x - self.start)

    def gain(self, x: Array, others: Array) -> Array:
        """How much lower each row of `others` is than x. Subtracting totals would lose digits."""
        move = others - x
        quadratic = (move * (self.slope(x) + 0.5 * (move @ self.hessian))).sum(axis=-1)
        return (np.abs(x) - np.abs(others)) @ self.weights - quadratic

    def solve(self, signs: Array) -> tuple[Array, Array]:
        """The minimum if these signs held, and the marks of the coefficients that break them."""
        self.check()
        active = (signs != 0) | (self.weights == 0)
        x = np.where(active, self.start, 0.0)
        used = np.flatnonzero(active)
        if len(used):
            face_gradient = (self.slope(x) + self.weights * signs)[used]
            block = self.hessian.take(used, axis=0).take(used, axis=1)
            _, move, failed = dposv(block.T, face_gradient, lower=True, overwrite_a=True)
            if failed:
                raise np.linalg.LinAlgError("the hessian is not positive definite")
            x[used] -= move
        return x, (x * signs < 0) & (self.weights > 0)

    def descend(self, x: Array, signs: Array) -> Array:
        """Go downhill from x to the minimum of this face, or of one with more zeros."""
        while True:
            target, crossed = self.solve(signs)
            if not crossed.any():
                return target
            x, stopped = self._projected_step(x, target, crossed)
            signs = np.where(stopped, 0.0, signs)

    def _projected_step(self, x: Array, target: Array, crossed: Array) -> tuple[Array, Array]:
        """A projected search: the new point, and the marks of the coefficients that it zeroed.

        Head for the target, each coefficient stopping at zero, and end at the best of a few
        places: the first crossing, which is never uphill, later ones, and the whole way.
        """
        zero_at = np.full(len(x), np.inf)
        zero_at[crossed] = x[crossed] / (x[crossed] - target[crossed])
        crossings = np.append(np.unique(zero_at[crossed]), 1.0)
        picks = np.geomspace(1, len(crossings), min(len(crossings), _TRIALS)).round().astype(int)
        lengths = crossings[picks - 1, None]
        trials = np.where(zero_at <= lengths, 0.0, x + lengths * (target - x))
        best = np.argmax(self.gain(x, trials))
        return trials[best], zero_at <= lengths[best]
