"""A 20 km square with straight roads, where the true density and thinning are known."""

import numpy as np
from qgis_tools import make_layer, make_raster

LEFT, TOP, SIDE = 490_000, 6_020_000, 20
ROADS = (3.0, 10.3, 17.0)  # km from the left edge
TOWN = (10.0, 6.0)
LOG_DENSITY, EFFECT, ZETA = 1.2, 0.6, 4.0
SOUTH, EAST = (np.mgrid[:40, :40] + 0.5) / 2


def to_road(east):
    return np.abs(east[..., None] - ROADS).min(axis=-1)


# Good habitat lies near the roads, so an uncorrected fit overstates its effect.
HABITAT = np.sin(SOUTH * 1.5) - 0.5 * to_road(EAST)


def by_road(km):
    return np.exp(-ZETA * to_road(km[:, 0]) ** 2 / 2)


def sightings(share=by_road, seed=0, effect=EFFECT):
    """Places in km east and south of the corner."""
    generator = np.random.default_rng(seed)
    counts = generator.poisson(np.exp(LOG_DENSITY + effect * HABITAT) / 4).ravel()
    km = np.repeat(np.column_stack([EAST.ravel(), SOUTH.ravel()]), counts, axis=0)
    km += generator.uniform(-0.25, 0.25, km.shape)
    return km[generator.random(len(km)) < share(km)]


def points(km, name="deer", **columns):
    return make_layer("Point", np.array(km) * [1000, -1000] + [LEFT, TOP], name=name, **columns)


def roads(shift_km=0):
    easts = LEFT + 1000 * (np.array(ROADS) + shift_km)
    lines = [f"LINESTRING({east} {TOP + 5000}, {east} {TOP - 25_000})" for east in easts]
    return make_layer("LineString", lines, name="roads")


def raster(path, values):
    return make_raster(path, values, left=LEFT, top=TOP, size=1000 * SIDE / len(values))


def boundary():
    right, bottom = LEFT + 1000 * SIDE, TOP - 1000 * SIDE
    ring = f"{LEFT} {TOP}, {right} {TOP}, {right} {bottom}, {LEFT} {bottom}, {LEFT} {TOP}"
    return make_layer("Polygon", [f"POLYGON(({ring}))"])
