"""Distances at the records, compared with distances everywhere."""

import numpy as np
import pytest
from scipy import stats

from effortmap.core.methods.accessibility.access_bias import compare_distances
from effortmap.core.report.access_bias import bias_summary


def test_the_test_and_the_bins_match_scipy():
    own = np.random.default_rng(0).beta(1, 1.2, 300)
    everywhere = (np.arange(100_000) + 0.5) / 100_000
    # Points crowd towards 0, and their weights make up for it.
    bias = compare_distances("roads", own, everywhere**2, everywhere)
    expected = stats.kstest(own, "uniform")
    assert [bias.statistic, bias.p_value] == pytest.approx(list(expected[:2]), rel=5e-3)
    density, _ = np.histogram(own, bias.edges, density=True)
    np.testing.assert_allclose(bias.ratios()[0], density, rtol=1e-3)


def test_tied_distances_are_no_evidence_of_bias():
    steps = np.arange(4.0)
    assert compare_distances("roads", np.repeat(steps, 50), steps, np.ones(4)).statistic == 0


@pytest.mark.parametrize(
    ("power", "words"), [(3, "strongly biased"), (1, "no clear sign"), (0.3, "farther away")]
)
def test_the_sentence_follows_the_direction(power, words):
    even = np.linspace(0, 1, 200)
    assert words in bias_summary(compare_distances("roads", even**power, even, np.ones(200)))
