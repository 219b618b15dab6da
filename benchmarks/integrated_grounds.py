"""How well the integrated model finds a source's ground, and a bias that levels off.

benchmarks/run integrated_grounds [REPEATS]
"""

import logging
import sys
import warnings

import harness
import numpy as np
import one_species_world as square
from one_species_world import EAST, NORTH

import effortmap as em
from effortmap.core.simulation.noise import random_surface

NORTHERN = NORTH > 60
COUNTY = (np.abs(EAST - 50) < 18) & (np.abs(NORTH - 55) < 18)
PATCHES = (np.hypot(EAST - 25, NORTH - 75) < 18) | (np.hypot(EAST - 72, NORTH - 55) < 16)
# The club's ground, how many km from a road its effort falls by e, and both sources' records.
CLUBS = {
    "The northern 40%": (NORTHERN, 3, 400, 400),
    "A county in the middle": (COUNTY, 3, 400, 400),
    "Two patches": (PATCHES, 3, 400, 400),
    "The north, with 1,500 records against 50": (NORTHERN, 3, 50, 1500),
    "The north, with 40 records": (NORTHERN, 3, 400, 40),
    "Everywhere": (1, 3, 400, 400),
    "Everywhere, but within a km or two of roads": (1, 0.7, 400, 400),
    "Everywhere, with 15 records": (1, 3, 400, 15),
}


def fit(world, sources, covariates, **settings):
    roads = square.raster(world.road_km, "road")
    return em.fit_integrated(sources, covariates, bias_covariates=roads, **settings)


def misplaced(model, density):
    return square.misplaced(density, model.map("density").values[0])


def with_club(seed, ground, reach_km, national, club):
    """Whether the club was cut, and the share misplaced with and without the search."""
    world, rng = square.make_world(seed), np.random.default_rng([seed, 1])
    density = world.density()
    rates = (
        density * np.exp(-world.road_km / 3),
        density * np.exp(-world.road_km / reach_km) * ground,
    )
    sources = [
        square.table(square.draw(rate, count, rng), name)
        for rate, count, name in zip(rates, (national, club), ("national", "club"))
    ]
    found, whole = (
        fit(world, sources, world.covariates(), find_grounds=on) for on in (True, False)
    )
    is_cut = np.isnan(found.map("bias")["club"]).any()
    return is_cut, misplaced(found, density), misplaced(whole, density)


def with_farms(seed, levels_off):
    """Whether bias was bent, and the slope on farms with automatic and with linear bias."""
    world, rng = square.make_world(seed), np.random.default_rng([seed, 1])
    near = square.standardised(-np.minimum(world.road_km, 4))
    farms = square.standardised(0.85 * near + 0.5 * random_surface(near.shape, 12, rng))
    effort = 0.05 + np.exp(-(world.road_km**2) / 2) if levels_off else np.exp(-world.road_km / 3)
    records = square.table(
        square.draw(np.exp(-0.4 * farms + 0.5 * world.forest) * effort, 400, rng)
    )
    covariates = [square.raster(farms, "farms"), square.raster(world.forest, "forest")]
    tables = [
        fit(world, records, covariates, terms="linear", bias_shape=shape).table("coefficients")
        for shape in ("automatic", "linear")
    ]
    is_bent = len(tables[0]) > len(tables[1])
    return is_bent, *(table[table["term"] == "farms"]["estimate"][0] for table in tables)


def main(repeats=10):
    warnings.simplefilter("ignore")
    logging.disable()
    seeds = range(int(repeats))
    rows = [
        [name, *np.mean([with_club(seed, *club) for seed in seeds], axis=0)]
        for name, club in CLUBS.items()
    ]
    harness.print_table(["The club records in", "Cut", "Misplaced", "Without the search"], rows)
    rows = [
        [name, *np.mean([with_farms(seed, levels_off) for seed in seeds], axis=0)]
        for name, levels_off in (("Levels off", True), ("Log-linear", False))
    ]
    harness.print_table(["Recording", "Bent", "Slope", "With linear bias"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
