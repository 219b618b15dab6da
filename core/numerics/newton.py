"""Newton's method with a backtracking line search, and conjugate gradients to find its steps.

From x, the step d solves H d = −g for the gradient g and the Hessian H. The line search then takes
the first of the lengths t = 1, ½, ¼, … that meets Armijo's condition,

    f(x + t d) ≤ f(x) + c t gᵀd.

Both are standard: see Nocedal and Wright, Numerical Optimization, chapters 3 and 5. The unknowns x
may be an array of any shape; steps have the same shape.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class LineSearch:
    """Backtracking on an objective to be minimised.

    `sufficient_decrease` is Armijo's c: the share of the fall promised by the slope that a step
    must deliver. `rounding` is the objective's relative error; near the minimum a good step can
    seem to rise by so much. `trials` is the most lengths to try.
    """

    sufficient_decrease: float = 1e-4
    rounding: float = 1e-12
    trials: int = 40

    def accepts(self, trial: Array | float, value: Array | float, slope: float = 0.0) -> Array:
        """Whether a step from `value` to `trial` is good enough. inf and NaN never are.

        `slope` is t gᵀd. Arrays of values are judged one by one, as separate problems.
        """
        allowance = self.rounding * (1 + np.abs(value))
        highest = value + self.sufficient_decrease * slope + allowance
        return np.asarray(np.isfinite(trial) & (trial <= highest))

    def backtrack(
        self, objective: Callable[[Array], float], x: Array, value: float, step: Array, slope: float
    ) -> tuple[Array, float] | None:
        """The first acceptable point along `step` and its value, or None if there is none.

        `value` and `slope` (gᵀd) are those at x. The point returned is the last that `objective`
        was called with, so a caller may keep what that call worked out.
        """
        length = 1.0
        for _ in range(self.trials):
            point = x + length * step
            trial = objective(point)
            if self.accepts(trial, value, length * slope):
                return point, trial
            length /= 2
        return None


@dataclass(frozen=True)
class NewtonResult:
    """Where the search ended, and the last step that it proposed."""

    x: Array
    value: float
    step: Array
    iterations: int
    converged: bool


def minimise(
    objective: Callable[[Array], float],
    newton_step: Callable[[Array], tuple[Array, float]],
    start: Array,
    tolerance: float = 1e-8,
    iterations: int = 50,
) -> NewtonResult:
    """Minimise `objective`, which may be inf or NaN far from the answer.

    `newton_step(x)` gives the step d and the objective's slope along it, gᵀd. The search has
    converged when |d| ≤ tolerance (1 + |x|) throughout. It is judged by the step, not the gain:
    where no minimum exists, the gain fades but the steps never do.
    """
    line_search = LineSearch()
    x = start
    value = objective(start)
    step = np.zeros_like(start)
    for iteration in range(1, iterations + 1):
        step, slope = newton_step(x)
        if np.all(np.abs(step) <= tolerance * (1 + np.abs(x))):
            return NewtonResult(x + step, value, step, iteration, True)
        accepted = line_search.backtrack(objective, x, value, step, slope)
        if accepted is None:
            break
        x, value = accepted
    return NewtonResult(x, value, step, iteration, False)


def conjugate_gradients(
    times: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    target: Array,
    tolerance: float,
    iterations: int,
) -> tuple[Array, bool]:
    """Solve A x = `target` by preconditioned conjugate gradients, and say whether it converged.

    `times(v)` is A v for a positive definite A, and `precondition(v)` is M⁻¹ v for an M near A.
    It has converged when the residual r, measured as √(rᵀ M⁻¹ r), is `tolerance` times the first.
    """
    solution = np.zeros_like(target)
    residual = target.copy()
    direction = precondition(residual)
    first_error = error = (residual * direction).sum()
    for _ in range(iterations):
        if error <= tolerance**2 * first_error:
            return solution, True
        product = times(direction)
        # The floor bounds the step along a direction in which A is all but singular.
        length = error / max((direction * product).sum(), 1e-6 * error)
        solution += length * direction
        residual -= length * product
        preconditioned = precondition(residual)
        last_error = error
        error = (residual * preconditioned).sum()
        direction = preconditioned + error / last_error * direction
    return solution, False
