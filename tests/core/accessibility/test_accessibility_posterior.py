"""The posterior, against a sampler and the paper's simulation."""

from dataclasses import astuple

import accessibility_sampler as sampler
import accessibility_study as study
import numpy as np
import pytest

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
    errors, criteria, sampled = sampler.compare(*sampler.small_problem(), form, iterations=200)
    assert tuple(errors) == sampler.QUANTITIES
    for name, (mean, sd, draws) in errors.items():
        assert mean < 0.2 and sd < 0.2 and draws > 150, name
    assert astuple(criteria) == pytest.approx(sampled, abs=1.5)


@pytest.mark.slow
def test_the_correction_keeps_the_coverage_that_thinning_destroys(data):
    layout, truth = study.hedmark(data / "hedmark")
    forms = ("none", "half-normal")
    fits = [row for seed in range(4) for row in study.replicate(layout, truth, seed, [3], forms)]
    plain, corrected = (study.score(study.select(fits, 3, form), "habitat") for form in forms)
    assert plain[0] > 0.3 and plain[2] <= 50
    assert abs(corrected[0]) < 0.15 and corrected[2] >= 75
