"""The posterior, against a sampler and the paper's simulation."""

from dataclasses import astuple

import accessibility_sampler as sampler
import accessibility_study as study
import numpy as np
import pytest

from effortmap.core.methods.accessibility.information_criteria import (
    LogIntensity,
    information_criteria,
)
from effortmap.core.methods.accessibility.posterior import fit_form
from effortmap.core.progress import Progress


def test_the_samplers_gradient_matches_finite_differences():
    layout, pattern = sampler.small_problem()
    curves = fit_form(layout, pattern, "half-normal", 0, Progress()).thinning.curves
    target = sampler.Target(layout, pattern, curves)
    state = 0.2 * np.random.default_rng(0).standard_normal((1, target.size))
    steps = 1e-6 * np.eye(target.size)
    slopes = (target(state + steps)[0] - target(state - steps)[0]) / 2e-6
    np.testing.assert_allclose(target(state)[1][0], slopes, atol=1e-4, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["half-normal", "spline"])
def test_the_posterior_agrees_with_a_sampler(form):
    problem = sampler.small_problem()
    errors, criteria, sampled, parameters = sampler.compare(*problem, form, iterations=200)
    assert tuple(errors) == sampler.QUANTITIES
    for name, (mean, sd, draws) in errors.items():
        assert mean < 0.2 and sd < 0.2 and draws > 150, name
    # The approximation's variances at the records are about 3% short, which WAIC counts twice and
    # LPML once. Beyond that, each limit is about four times the sampler's own sd over seeds.
    short = 0.03 * parameters
    dic, waic, lpml, evidence = np.subtract(astuple(criteria), sampled)
    assert abs(dic) < 1 and abs(evidence) < 0.4
    assert abs(waic + 2 * short) < 1 and abs(lpml - short) < 0.6


def test_the_criteria_are_their_definitions_over_draws():
    rng = np.random.default_rng(0)
    shares, moves = np.array([0.3, 0.7]), rng.exponential(0.3, (50, 2))
    moves -= moves.mean(axis=0)
    means, variances = rng.normal(0, 0.5, (2, 6)), rng.uniform(0.05, 0.3, (2, 6))
    slopes = rng.normal(0, 1, (6, 2))
    at_records = LogIntensity(shares, means, variances, slopes, moves)
    # Every component, move and node of a Gauss-Hermite rule: so there is no Monte Carlo error.
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    normal = means[:, None] + np.sqrt(variances)[:, None] * nodes[:, None]
    logs = (normal[:, :, None] + moves @ slopes.T).reshape(-1, 6)
    chance = np.repeat(np.outer(shares, weights / weights.sum()).ravel() / len(moves), len(moves))
    mean = chance @ logs
    variance = chance @ (logs - mean) ** 2
    expected = (
        2 * -2 * (mean.sum() - 7) + 2 * (mean.sum() - 6),
        -2 * (np.log(chance @ np.exp(logs)).sum() - 7 - variance.sum()),
        -np.log(chance @ np.exp(-logs)).sum() - 7,
    )
    assert astuple(information_criteria(at_records, 7, 6, 0))[:3] == pytest.approx(expected)


@pytest.mark.slow
def test_the_correction_keeps_the_coverage_that_thinning_destroys(data):
    layout, truth = study.hedmark(data / "hedmark")
    forms = ("none", "half-normal")
    fits = [row for seed in range(4) for row in study.replicate(layout, truth, seed, [3], forms)]
    plain, corrected = (study.score(study.select(fits, 3, form), "habitat") for form in forms)
    assert plain[0] > 0.3 and plain[2] <= 50
    assert abs(corrected[0]) < 0.15 and corrected[2] >= 75
