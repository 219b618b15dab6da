"""The basis for a raster of effort, and how such a raster is told from a distance."""

import numpy as np
import one_species_world as square
import pytest
from scipy import ndimage

from effortmap.core.data.covariates import Covariate
from effortmap.core.methods.accessibility.distance_rasters import _why_no_distance
from effortmap.core.methods.accessibility.effort import EffortRaster, make_basis

RNG = np.random.default_rng(0)
WORLD = square.make_world(1)
PEOPLE = np.exp(RNG.normal(3, 2.5, 5000))


def columns(values, effort, categorical=False):
    recorded = values[RNG.choice(len(values), 400, p=effort / effort.sum())]
    raster = EffortRaster(Covariate("effort", categorical), values)
    basis = make_basis([raster], values[:, None], np.ones(len(values)), recorded[:, None])
    assert len(basis.priors()) == len(basis.centre)
    return basis.columns(values[:, None])


@pytest.mark.parametrize(
    ("values", "effect", "categorical"),
    [
        (PEOPLE, lambda people: people**0.4, False),
        (PEOPLE * (RNG.random(5000) < 0.1), lambda people: 0.1 + people**0.4, False),
        (1e-9 * PEOPLE, lambda people: people**0.4, False),
        (RNG.gamma(2, 30, 5000), lambda minutes: 0.05 + np.exp(-minutes / 30), False),
        (RNG.normal(0, 1, 5000), lambda index: np.exp(-index), False),
        (1.0 * (RNG.random(5000) < 0.02), lambda reserve: 1 + 9 * reserve, False),
        (RNG.choice([1.0, 2, 7], 5000), lambda code: np.where(code == 2, 5, 1), True),
    ],
    ids=["skewed", "mostly zeros", "tiny", "levels off", "negative", "two values", "classes"],
)
def test_a_few_columns_can_follow_the_usual_effects(values, effect, categorical):
    effort = effect(values)
    design = np.column_stack([np.ones(len(values)), columns(values, effort, categorical)])
    fitted = design @ np.linalg.lstsq(design, np.log(effort), rcond=None)[0]
    assert design.shape[1] <= 6 and np.abs(design).max() < 20
    assert np.std(fitted - np.log(effort)) < 0.08


def to_points(share):
    return ndimage.distance_transform_edt(RNG.random((200, 200)) > share)


@pytest.mark.parametrize(
    "image",
    [
        WORLD.road_km,
        1000 * WORLD.town_km + 30_000,
        np.minimum(WORLD.road_km, 3),
        np.round(WORLD.road_km),
        to_points(0.3),
        to_points(0.01)[::5, ::5],
        ndimage.zoom(to_points(0.01)[::5, ::5], 5, order=1),
        np.where(WORLD.forest > 1, np.nan, WORLD.road_km),
    ],
    ids=["roads", "far", "capped", "rounded", "dense", "coarse", "resampled", "holed"],
)
def test_distances_are_not_doubted(image):
    assert not _why_no_distance(image)


@pytest.mark.parametrize(
    "image",
    [
        5000 * np.exp(-WORLD.town_km / 10),
        np.floor(np.exp(2 * WORLD.forest)),
        np.exp(-WORLD.road_km),
        50 + 10 * WORLD.forest,
    ],
    ids=["one town", "population", "nearness", "index"],
)
def test_rasters_of_effort_are_doubted(image):
    assert _why_no_distance(image)
