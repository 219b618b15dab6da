import numpy as np
import pytest
from joint_tools import hills
from scipy.optimize import minimize_scalar
from sklearn import metrics

from effortmap.core.assess import scores
from effortmap.core.assess.interpretation import similarity, suitability
from effortmap.core.assess.map_scales import DENSITY, MapScale
from effortmap.core.assess.ranges import (
    BEST_TSS,
    EQUAL,
    LOWEST,
    PERCENTILE,
    MapSample,
    choose_threshold,
)
from effortmap.core.data.model import typical_log
from effortmap.core.data.terms import make_terms


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(0)
    log = rng.normal(size=800).round(1)  # with ties
    return log, rng.random(800) < -np.expm1(-0.4 * np.exp(log))


def test_auc_and_tss_match_scikit_learn(survey):
    log, present = survey
    found = scores.score(log, present, surveyed=True)
    alarms, hits, _ = metrics.roc_curve(present, log)
    assert found.auc == pytest.approx(metrics.roc_auc_score(present, log))
    assert found.tss == pytest.approx((hits - alarms).max())
    weight = np.where(present, np.exp(log), 1)
    weighted = metrics.roc_auc_score(present, log, sample_weight=weight)
    assert scores.auc(log[present], log[~present], weight[present]) == pytest.approx(weighted)


@pytest.mark.parametrize(
    ("surveyed", "chance"), [(True, lambda r: -np.expm1(-r)), (False, lambda r: r / (1 + r))]
)
def test_deviance_is_twice_scikit_learn_s_log_loss_at_the_best_level(survey, surveyed, chance):
    log, present = survey
    best = minimize_scalar(lambda a: metrics.log_loss(present, chance(np.exp(log + a))), (-2, 0))
    assert scores.deviance(log + 17, present, surveyed) == pytest.approx(2 * best.fun, rel=1e-6)


def test_the_boyce_index_matches_a_count_window_by_window():
    rng = np.random.default_rng(1)
    present, available = rng.beta(2, 1.5, 60), np.append(rng.random(2000), [0, 1])
    ratios = [
        np.mean((present >= a) & (present <= a + 0.1))
        / np.mean((available >= a) & (available <= a + 0.1))
        for a in np.linspace(0, 0.9, 101)
    ]
    ranks = [np.mean(np.flatnonzero(np.sort(ratios) == ratio)) for ratio in ratios]
    assert scores.boyce(present, available) == pytest.approx(
        np.corrcoef(ranks, range(101))[0, 1], abs=1e-3
    )
    assert scores.boyce(1 - present, available) < -0.5


def test_the_boyce_index_of_a_survey_sets_its_presences_against_all_its_sites():
    """Presences fill the upper half of the map, where there is no absence to compare with."""
    log_density = np.log(np.linspace(0.01, 1, 400))
    present = np.arange(400) >= 200
    present[:200:10] = True
    peak = np.quantile(log_density, 0.99)
    shape = np.exp(np.minimum(log_density - peak, 0))
    found = scores.score(log_density, present, surveyed=True).boyce
    assert found == pytest.approx(scores.boyce(shape[present], shape)) and found > 0.7


def test_suitability_is_maxent_s_cloglog():
    raw = np.random.default_rng(0).dirichlet(np.ones(500))
    entropy = -(raw * np.log(raw)).sum()
    density = raw * 37
    found = suitability(density, typical_log(np.log(density)))
    np.testing.assert_allclose(found, 1 - np.exp(-np.exp(entropy) * raw), rtol=1e-5)


def test_mess_follows_its_definition():
    even = np.linspace(0, 100, 3000)
    values = np.column_stack([even, np.roll(even, 1000) / 10, np.arange(3000) % 3])
    terms = make_terms(hills(cover=True).covariates, values, np.ones(3000))
    places = np.array([[50, 5, 1], [10, 5, 1], [50, 9.5, 1], [-20, 5, 1], [50, 15, 1], [50, 5, 9]])
    mess, least = similarity(terms, places.T)
    np.testing.assert_allclose(mess, [100, 20, 10, -20, -50, -100], atol=0.1)
    assert least[1:].tolist() == [1, 2, 1, 2, 3]


def test_threshold_rules():
    present, absent = np.arange(11.0, 21), np.arange(1.0, 15)
    sample = MapSample(np.array([1.0, 2, 3, 94]), np.ones(4), 1, 94)
    scale = MapScale(DENSITY)
    found = [
        choose_threshold(rule, 10, sample, scale, present, absent)
        for rule in (PERCENTILE, LOWEST, BEST_TSS, EQUAL)
    ]
    assert found == [12, 11, 11, 13]
    # With no presences the density stands in: the top pixel alone holds 94%.
    assert choose_threshold(PERCENTILE, 10, sample, scale, None, None) == 94
    assert choose_threshold(PERCENTILE, 5, sample, scale, None, None) == 3
