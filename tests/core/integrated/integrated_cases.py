"""Sources and surveys in the world of one species, and their fit with default settings."""

import zlib

import numpy as np
import one_species_world as square
from one_species_world import EAST, NORTH

import effortmap as em

WORLD = square.make_world()


def by_roads(reach_km=3):
    return np.exp(-WORLD.road_km / reach_km)


def source(name, effort, count=400, density=None):
    """Its name is its seed."""
    density = WORLD.density() if density is None else density
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return square.table(square.draw(density * effort, count, rng), name)


def survey(visits=3, detection=0.6, density=None, sites=300):
    """Of sites of 1 km², with half as many animals as `density`."""
    density = WORLD.density() if density is None else density
    rng = np.random.default_rng(1)
    pixel = rng.choice(density.size, sites, replace=False)
    occupied = rng.poisson(0.5 * density.ravel()[pixel]) > 0
    seen = occupied & (rng.random((visits, sites)) < detection)
    columns = {f"seen{visit}": row.astype(int) for visit, row in enumerate(seen, 1)}
    places = np.column_stack([EAST.ravel()[pixel], NORTH.ravel()[pixel]])
    return em.Survey(square.table(places, "plots", **columns), list(columns), site_area=1)


def fit(records, covariates=None, **settings):
    usual = {"bias_covariates": square.raster(WORLD.road_km, "road"), "path_length": 15}
    return em.fit_integrated(records, covariates or WORLD.covariates(), **{**usual, **settings})


def slope(model, image=WORLD.warmth):
    """Of the map's log density on one covariate, with forest held."""
    columns = np.column_stack([image.ravel(), WORLD.forest.ravel(), np.ones(image.size)])
    logs = np.log(model.map("density").values[0].ravel())
    return np.linalg.lstsq(columns, logs, rcond=None)[0][0]
