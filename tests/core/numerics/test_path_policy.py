"""The path's policy, on a lasso whose answer is known: soft thresholding."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from effortmap.core.numerics.path_policy import PathPolicy, aic, bic, zeroing_strength

SEARCH = PathPolicy(pilot_ridge=0.25, depth=1e-4, patience=3)
WHOLE = PathPolicy(pilot_ridge=0.25, depth=1e-2, whole=True)
# The loss is ½ |x − DATA|².
DATA = np.array([40.0, -6, 3, 0])


def lasso(weights):
    return np.sign(DATA) * np.maximum(np.abs(DATA) - weights, 0)


def test_the_zeroing_strength_is_where_the_first_coefficient_enters():
    weights = np.array([0, 4, 0.5, 1])
    zeroing = zeroing_strength(-DATA, weights)
    assert not lasso(zeroing * weights)[1:].any()
    assert lasso(0.999 * zeroing * weights)[1:].any()


def test_a_path_has_strengths_even_when_nothing_is_penalised():
    zeroing = zeroing_strength(-DATA, np.zeros(4))
    assert (np.diff(SEARCH.strengths(zeroing, 5)) < 0).all()


def test_adaptive_weights_are_finite_and_leave_the_unpenalised_free():
    penalised = np.array([False, True, True, True])
    weights = SEARCH.adaptive_weights(penalised, lambda ridge: DATA / (1 + ridge))
    assert_allclose(weights, [0, 1.25 / 6, 1.25 / 3, 1e8])


def test_a_search_falls_by_one_ratio_to_its_depth():
    assert_allclose(SEARCH.strengths(7, 5), [7, 0.7, 0.07, 0.007, 0.0007])
    assert_allclose(SEARCH.strengths(7, 3, ridge=True), [700, 0.7, 0.0007])


def test_a_whole_path_runs_from_all_zeros_to_no_penalty():
    strengths = WHOLE.strengths(7, 4)
    assert strengths[0] > 7
    assert_allclose(strengths, [7, 0.7, 0.07, 0], rtol=1e-5)
    assert_allclose(WHOLE.strengths(1000, 4), [1000, 10, 0.1, 0], rtol=1e-5)
    assert_allclose(WHOLE.strengths(7, 4, ridge=True), [700, 7, 0.07, 0], rtol=1e-5)


@pytest.mark.parametrize(("turn", "fitted"), [(0, 10), (6, 10), (7, 11), (20, 24), (29, 30)])
def test_a_search_fits_no_more_points_than_it_needs(turn, fitted):
    scores = iter([abs(position - turn) for position in range(30)])
    assert SEARCH.choose(scores) == turn
    assert len(list(scores)) == 30 - fitted


def test_only_a_policy_without_patience_finds_a_late_minimum():
    scores = [5, 4, 4, *[6] * 12, 1]
    assert SEARCH.choose(scores) == 1
    assert WHOLE.choose(scores) == 15


def test_the_criteria_keep_a_mean_at_their_textbook_thresholds():
    """AIC keeps a term if z² > 2, and BIC if z² > log n."""

    def losses(z_squared):
        sample = np.tile([-1.0, 1], 50) + np.sqrt(z_squared / 100)
        return [-stats.norm.logpdf(sample, mean).sum() for mean in (0, sample.mean())]

    without, with_mean = losses(2)
    assert aic(without, 0) == pytest.approx(aic(with_mean, 1))
    without, with_mean = losses(np.log(100))
    assert bic(without, 0, 100) == pytest.approx(bic(with_mean, 1, 100))
