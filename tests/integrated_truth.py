"""A made-up landscape with a known truth, for the integrated model's tests and benchmarks."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree
from scipy.special import expit

from effortmap.core.data.covariates import Covariate
from effortmap.core.data.records import Records
from effortmap.core.data.study import Study
from effortmap.core.geometry.crs import Frame
from effortmap.core.geometry.grid import Grid
from effortmap.core.methods.integrated.sources import Source, Survey

CRS, LEFT, TOP = "EPSG:32633", 500_000, 6_000_000


def smooth(rng, size, width):
    """A random field with mean 0 and sd 1."""
    return standardised(ndimage.gaussian_filter(rng.normal(size=(size, size)), width, mode="wrap"))


def standardised(values):
    return (values - values.mean()) / values.std()


def make_study(maps, pixel_km=1.0, inside=None):
    values = np.array(list(maps.values()), np.float32)
    height, width = values.shape[1:]
    grid = Grid(CRS, LEFT, TOP, 1000 * pixel_km, 1000 * pixel_km, width, height)
    area = np.full((height, width), pixel_km**2, np.float32) * (True if inside is None else inside)
    return Study(grid, Frame(CRS, 0.001), tuple(map(Covariate, maps)), values, area)


def as_records(km):
    return Records(1000 * km, CRS, np.zeros(len(km), int), ("species",))


def scatter(rng, study, density):
    """A Poisson pattern in km, and each point's pixel."""
    pixel = np.repeat(np.arange(study.area.size), rng.poisson(density * study.area).ravel())
    return study.km(pixel, rng.random((len(pixel), 2)) - 0.5), pixel


def in_clumps(rng, study, km, size=3, spread=0.3):
    """Each point with a few more around it, as far as they fall in the study area."""
    km = np.repeat(km, size, axis=0) + rng.normal(0, spread, (size * len(km), 2))
    pixel = study.grid.pixel_of(1000 * km, CRS)
    return km[(pixel >= 0) & (study.area.ravel()[pixel] > 0)]


def interacting(rng, study, trend, log_eta, radius, sweeps=60):
    """An area-interaction pattern, as one of two Poisson patterns that keep a radius apart.

    Drawing each in turn is a Gibbs sampler (Widom and Rowlinson), which computes no overlap.
    """
    corners = study.km(np.array([0, study.area.size - 1]))
    low, high = (
        corners.min(axis=0) - study.pixel_km - radius,
        corners.max(axis=0) + study.pixel_km + radius,
    )
    km = scatter(rng, study, trend)[0]
    for _ in range(sweeps):
        count = rng.poisson(log_eta / (np.pi * radius**2) * np.prod(high - low))
        hidden = rng.uniform(low, high, (count, 2))
        hidden = hidden[np.isinf(cKDTree(km).query(hidden, distance_upper_bound=radius)[0])]
        km = scatter(rng, study, trend * np.exp(log_eta))[0]
        km = km[np.isinf(cKDTree(hidden).query(km, distance_upper_bound=radius)[0])]
    return km


@dataclass
class World:
    """Two differently biased sources and a survey of four visits, from one density."""

    study: Study
    density: np.ndarray
    sources: list
    survey: Survey


# By source and term, in the covariates' own units.
TRUTH = {
    ("", "intercept"): -1.5,
    ("", "warmth"): 0.5,
    ("", "warmth^2"): -0.08,
    ("", "forest"): 0.6,
    ("", "forest^2"): 0.0,
    ("sightings", "intercept"): -1.8,
    ("sightings", "road"): -0.35,
    ("damage", "intercept"): -3.6,
    ("damage", "farms"): 0.7,
    ("cameras (detection)", "intercept"): 0.4,
    ("cameras (detection)", "wind"): -0.25,
}
SITE_AREA, VISITS = 2.0, 4


def make_world(seed, size=50, sites=200):
    """The landscape is always the same. The seed draws the records and the survey."""
    land, rng = np.random.default_rng(0), np.random.default_rng([1, seed])
    warmth, forest = 2 + 2 * smooth(land, size, 5), smooth(land, size, 3)
    road, farms = 4 + 2 * smooth(land, size, 3), 0.4 * forest + smooth(land, size, 4)
    maps = {"warmth": warmth, "forest": forest, "road": road, "farms": farms}
    study = make_study(maps)
    habitat = np.exp(
        TRUTH["", "warmth"] * warmth
        + TRUTH["", "warmth^2"] * warmth**2
        + TRUTH["", "forest"] * forest
    )
    density = np.exp(TRUTH["", "intercept"]) * habitat
    sources = []
    for name, bias in ("sightings", "road"), ("damage", "farms"):
        effort = np.exp(TRUTH[name, "intercept"] + TRUTH[name, bias] * maps[bias])
        sources.append(Source(name, as_records(scatter(rng, study, habitat * effort)[0]), (bias,)))
    pixel = rng.choice(size**2, sites, replace=False)
    occupied = rng.poisson(density.ravel()[pixel] * SITE_AREA) > 0
    # One visit in ten is missed, but never the first.
    site, _ = np.nonzero((rng.random((sites, VISITS)) > 0.1) | (np.arange(VISITS) == 0))
    wind = rng.uniform(0, 6, len(site))
    base, slope = (TRUTH["cameras (detection)", term] for term in ("intercept", "wind"))
    detected = occupied[site] * (rng.random(len(site)) < expit(base + slope * wind))
    places, area = as_records(study.km(pixel)), np.full(sites, SITE_AREA)
    survey = Survey(
        "cameras", places, area, site, 1.0 * detected, (Covariate("wind"),), wind[:, None]
    )
    return World(study, density, sources, survey)


def map_error(fitted, truth):
    """The mean squared error once both maps have a mean of 1, as in Renner et al."""
    return float(np.mean((fitted / fitted.mean() - truth / truth.mean()) ** 2))
