"""The AUC and its clustered error, against scikit-learn and against repeated draws."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from effortmap.core.numerics.concordance import concordance, mean_concordance


def test_the_auc_is_scikit_learns_with_weights_and_ties():
    rng = np.random.default_rng(0)
    is_case = rng.random(200) < 0.3
    values = np.round(rng.normal(is_case), 1)
    weight = rng.integers(1, 9, 200)
    found = concordance(values, is_case, np.arange(200), 200, weight)
    assert found.value == pytest.approx(roc_auc_score(is_case, values, sample_weight=weight))


def test_errors_match_the_scatter_of_clustered_samples():
    rng = np.random.default_rng(1)
    cluster = np.repeat(np.arange(40), 10)
    draws = []
    for _ in range(300):
        is_case = rng.random(400) < rng.uniform(0.05, 0.8, 40)[cluster]
        first = rng.normal(is_case + 1.5 * rng.normal(size=40)[cluster])
        both = [concordance(v, is_case, cluster, 40) for v in (first, rng.normal(first))]
        draws.append(
            [(c.value, c.error) for c in (both[0], both[0] - both[1], mean_concordance(both))]
        )
    values, errors = np.transpose(draws)
    np.testing.assert_allclose(errors.mean(axis=1), values.std(axis=1), rtol=0.15)
