"""The line search and what is built on it, on problems with known answers."""

import numpy as np
import pytest

from effortmap.core.numerics.newton import LineSearch, conjugate_gradients, minimise

ONE = np.ones(1)


def search_a_parabola(line_search, step):
    """Along x² from 1, where Armijo's condition holds for moves of up to 2 (1 − c)."""
    tried = []

    def parabola(x):
        tried.append(x[0])
        return x[0] ** 2

    return line_search.backtrack(parabola, ONE, 1.0, step * ONE, 2.0 * step), tried


@pytest.mark.parametrize(("share", "expected"), [(1e-4, -0.875), (0.1, 0.0625), (0.6, 0.53125)])
def test_it_stops_at_the_first_length_that_meets_armijos_condition(share, expected):
    (x, value), tried = search_a_parabola(LineSearch(sufficient_decrease=share), -7.5)
    assert (x[0], value) == (expected, expected**2)
    assert tried == [1 - 7.5 / 2**halvings for halvings in range(len(tried))]
    assert tried[-1] == expected


def test_it_gives_up_after_so_many_trials():
    assert search_a_parabola(LineSearch(trials=2), -7.5) == (None, [-6.5, -2.75])


@pytest.mark.parametrize("wild", [np.nan, np.inf, -np.inf])
def test_it_backs_out_of_where_the_objective_overflows(wild):
    def objective(x):
        return wild if x[0] < 0 else x[0] ** 2

    x, value = LineSearch().backtrack(objective, ONE, 1.0, -3 * ONE, -6.0)
    assert (x[0], value) == (0.25, 0.0625)


def test_separate_problems_may_each_rise_by_their_own_rounding():
    values = np.array([-1e6, -1e6, 1, np.inf, 1])
    trials = np.array([-1e6 + 1e-4, -1e6 + 1e-2, 1 + 1e-4, 5, np.nan])
    accepted = LineSearch(rounding=1e-9).accepts(trials, values)
    assert accepted.tolist() == [True, False, False, True, False]


def test_newton_converges_from_where_full_steps_diverge():
    """On √(1 + x²), a full step takes x to −x³."""

    def newton_step(x):
        step = -x * (1 + x**2)
        return step, float(step @ (x / np.hypot(1, x)))

    result = minimise(lambda x: float(np.hypot(1, x[0])), newton_step, 3 * ONE)
    assert result.converged
    assert result.x == pytest.approx([0], abs=1e-10)


def test_newton_does_not_call_a_fading_gain_convergence():
    result = minimise(lambda x: np.exp(x[0]), lambda x: (-ONE, -np.exp(x[0])), 0 * ONE)
    assert not result.converged


def test_conjugate_gradients_match_a_direct_solve_or_say_that_they_fell_short():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(8, 12))
    matrix = root @ root.T
    target = rng.normal(size=8)
    problem = matrix.dot, lambda v: v / matrix.diagonal(), target, 1e-10
    solution, converged = conjugate_gradients(*problem, 12)
    assert converged
    assert solution == pytest.approx(np.linalg.solve(matrix, target))
    assert not conjugate_gradients(*problem, 3)[1]
