"""The sandwich's parts, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from effortmap.core.numerics.sandwich import at_least, cluster_variance


def random_variance(seed, rank, size=5):
    root = np.random.default_rng(seed).normal(size=(size, rank))
    return root @ root.T


def test_the_variance_of_a_sum_is_the_count_times_that_of_its_terms():
    scores = np.random.default_rng(0).normal(size=(23, 4))
    scores -= scores.mean(axis=0)
    assert_allclose(cluster_variance(np.array_split(scores, 3), 4), 23 * np.cov(scores.T))


@pytest.mark.parametrize("seed", range(3))
def test_the_floor_is_the_larger_variance_of_each_independent_part_in_any_units(seed):
    mixing = np.random.default_rng(seed).normal(size=(4, 4)) * np.c_[[1e-3, 1, 1, 1e3]]

    def mixed(*variances):
        return mixing @ np.diag(variances) @ mixing.T

    assert_allclose(at_least(mixed(0, 5, 1, 9), mixed(2, 3, 4, 1)), mixed(2, 5, 4, 9))


def test_a_variance_from_too_few_clusters_is_below_neither_matrix_once_raised():
    variance = 10 * random_variance(1, rank=2)
    floor = random_variance(2, rank=9)
    raised = at_least(variance, floor)
    assert np.linalg.eigvalsh(raised - variance).min() > -1e-10
    assert np.linalg.eigvalsh(raised - floor).min() > -1e-10


def test_a_variance_above_the_floor_is_left_as_it_is():
    floor = random_variance(2, rank=9)
    variance = floor + random_variance(3, rank=6)
    assert_allclose(at_least(variance, floor), variance)


def test_a_coefficient_that_was_not_estimated_stays_at_zero():
    raised = at_least(np.diag([1.0, 0, 7]), np.diag([2.0, 0, 3]))
    assert_allclose(raised, np.diag([2, 0, 7]))


def test_a_floor_that_is_no_variance_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        at_least(np.eye(2), np.array([[1.0, 2], [2, 1]]))
