from itertools import product

import numpy as np
import pytest

from effortmap.core.numerics.lasso import lasso_step


def problem(seed, size, correlation, free=0.2):
    rng = np.random.default_rng(seed)
    rows = size + 3
    columns = rng.normal(size=(rows, size)) * np.sqrt(1 - correlation)
    columns += rng.normal(size=(rows, 1)) * np.sqrt(correlation)
    hessian = columns.T @ columns
    gradient = columns.T @ rng.normal(size=rows)
    start = rng.normal(size=size) * (rng.random(size) < 0.3) * (seed % 2)
    weights = rng.exponential(size=size) * (rng.random(size) > free) * 10 ** rng.uniform(-2, 1)
    return hessian, gradient, start, weights


def worst_violation(hessian, gradient, start, weights, x):
    slope = gradient + hessian @ (x - start)
    at_zero = np.maximum(np.abs(slope) - weights, 0)
    return np.where(x == 0, at_zero, np.abs(slope + weights * np.sign(x))).max()


def test_one_coefficient_is_soft_thresholded():
    one = np.ones(1)
    assert lasso_step(2 * np.eye(1), -5 * one, 0 * one, one) == pytest.approx([2])
    assert lasso_step(2 * np.eye(1), 1.5 * one, one, one) == [0]


@pytest.mark.parametrize("seed", range(6))
def test_no_choice_of_signs_is_lower(seed):
    hessian, gradient, start, weights = problem(seed, 5, 0.9)

    def value(x):
        return (x - start) @ (gradient + hessian @ (x - start) / 2) + weights @ np.abs(x)

    best = np.inf
    for signs in map(np.array, product((-1, 0, 1), repeat=5)):
        x, on = np.zeros(5), signs != 0
        pull = hessian @ start - gradient - weights * signs
        x[on] = np.linalg.solve(hessian[np.ix_(on, on)], pull[on])
        best = min(best, value(x))
    assert value(lasso_step(hessian, gradient, start, weights)) == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize(("size", "repeats"), [(3, 200), (20, 200), (400, 2)])
@pytest.mark.parametrize("correlation", [0, 0.9, 0.9999])
def test_optimality_conditions_hold(size, repeats, correlation):
    for seed in range(repeats):
        given = problem(seed, size, correlation)
        assert worst_violation(*given, lasso_step(*given)) < 1e-8


def test_no_weights_give_the_newton_step():
    hessian, gradient, start, _ = problem(1, 12, 0.5)
    newton = start - np.linalg.solve(hessian, gradient)
    assert lasso_step(hessian, gradient, start, np.zeros(12)) == pytest.approx(newton)


def test_an_indefinite_hessian_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        lasso_step(np.diag([1.0, -1.0]), np.ones(2), np.zeros(2), np.zeros(2))
