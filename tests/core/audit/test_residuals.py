"""Residuals, on patterns whose true rate is known."""

import numpy as np
import pytest
from one_species_world import EAST, NORTH, draw, make_world, misplaced

from effortmap.core.audit.residuals import Counts, residuals
from effortmap.core.data.covariates import Covariate
from effortmap.core.data.points import Places

WORLD = make_world()
COVARIATES = [Covariate("warmth"), Covariate("forest"), Covariate("wooded", categorical=True)]


def places_at(km):
    row, column = 99 - km[:, 1].astype(int), km[:, 0].astype(int)
    images = (WORLD.warmth, WORLD.forest, WORLD.forest > 0)
    return Places(np.column_stack([image[row, column] for image in images]), km)


def against(fitted, km):
    pixels = places_at(np.column_stack([EAST.ravel(), NORTH.ravel()]))
    expected = fitted.ravel() * len(km) / fitted.sum()
    return residuals("hare", Counts.of_pattern(places_at(km), pixels, expected), COVARIATES)


@pytest.mark.parametrize("count", [60, 400, 5000])
def test_the_true_rate_seldom_looks_like_a_misfit(count):
    rng = np.random.default_rng(count)
    fits = [against(WORLD.density(), draw(WORLD.density(), count, rng)) for _ in range(40)]
    chances = np.array([[bins.chance for bins in (fit.blocks, *fit.along)] for fit in fits])
    assert (chances < 0.01).mean() < 0.03
    assert 0.25 < np.median(chances) < 0.8


def test_a_town_s_misfit_is_about_the_share_that_it_moves():
    true = WORLD.density() * np.exp(-WORLD.town_km / 30)
    fit = against(WORLD.density(), draw(true, 5000, np.random.default_rng(1)))
    assert fit.blocks.is_misfit()
    assert fit.blocks.misfit == pytest.approx(misplaced(true, WORLD.density()), rel=0.2)
    assert np.hypot(*(fit.blocks.centres[fit.blocks.z.argmax()] - WORLD.town)) < 15


def test_a_missed_hump_shows_along_its_own_covariate():
    true = WORLD.density() * np.exp(-0.5 * WORLD.forest**2)
    fit = against(WORLD.density(), draw(true, 800, np.random.default_rng(2)))
    covariate, bins = fit.worst_covariate()
    assert covariate.name == "forest"
    assert bins.is_misfit()
    assert not fit.along[0].is_misfit()


def test_repeats_are_not_taken_for_a_wrong_response():
    rng = np.random.default_rng(3)
    repeated = [np.repeat(draw(WORLD.density(), 100, rng), 10, axis=0) for _ in range(10)]
    fits = [against(WORLD.density(), km) for km in repeated]
    assert not any(bins.is_misfit() for fit in fits for bins in fit.along)
