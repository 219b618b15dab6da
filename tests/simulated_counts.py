"""Hexagons with a known truth, for the tests and the benchmarks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from effortmap.core.geometry.cells import Tiling
from effortmap.core.geometry.polygons import Polygons
from effortmap.core.methods.counts.abundance import estimate_abundance
from effortmap.core.methods.counts.fit import fit_density, fit_effort
from effortmap.core.methods.counts.settings import (
    AbundanceSettings,
    DensitySettings,
    EffortSettings,
)
from effortmap.core.progress import Progress

CRS = "EPSG:3035"
ORIGIN = np.array([4_300_000, 3_200_000])


def on_earth(km):
    """Polygons in km, placed near the centre of an equal-area CRS."""
    return replace(km, xy=km.xy * 1000 + ORIGIN, crs=CRS)


def hexagons(columns, rows):
    """Each 1 km wide."""
    cells = np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1).reshape(-1, 2)
    return Tiling(1.0, True).polygons(cells)


def boxes(*bounds):
    """From (west, south, east, north)."""
    corners = [[[w, s], [e, s], [e, n], [w, n]] for w, s, e, n in bounds]
    return Polygons.from_corners(np.array(corners, float))


def random_field(centres, sd, rng, smooth=False):
    """A CAR field with ρ = 0.99 or, if `smooth`, one that no CAR model would draw."""
    distance = cdist(centres, centres)
    if smooth:
        covariance = sd**2 * np.exp(-((distance / 4) ** 2)) + 1e-6 * np.eye(len(centres))
    else:
        adjacent = (distance > 0) & (distance < 1.1)
        covariance = sd**2 * np.linalg.inv(np.diag(adjacent.sum(axis=1)) - 0.99 * adjacent)
    field = np.linalg.cholesky(covariance) @ rng.standard_normal(len(centres))
    return field - field.mean()


@dataclass
class Survey:
    """`density` is the true count per visit."""

    km: Polygons
    visits: np.ndarray
    counts: np.ndarray
    density: np.ndarray


def survey(seed, side=16, usual_visits=3.0, smooth=False, habitat=0.0):
    """Animals are counted only on visits that took place, so the zeros' rules are put to work."""
    rng, km = np.random.default_rng(seed), hexagons(side, side)
    visits = rng.poisson(usual_visits * np.exp(random_field(km.centroids(), 1.2, rng, smooth)))
    density = np.exp(habitat + random_field(km.centroids(), 1.2, rng, smooth))
    counts = rng.poisson(visits * density * rng.gamma(2, 1 / 2, len(km)))
    return Survey(km, visits, counts, density)


def covered(seed, sampling=None, **settings):
    """Whether the 95% intervals hold the truth: for each cell, and for nine zones."""
    sampling = {**(sampling or {}), "seed": seed}
    truth = survey(seed, **settings)
    polygons = on_earth(truth.km)
    effort = fit_effort(polygons, truth.visits, EffortSettings(**sampling), Progress())
    model = fit_density(
        polygons, {"x": truth.counts}, effort, DensitySettings(**sampling), Progress()
    )
    lower, upper = np.quantile(np.exp(model.surfaces[0].posterior.log_rate), [0.025, 0.975], 0)
    third = np.floor(3 * truth.km.centroids() / truth.km.xy.max(axis=0)) @ [1, 3]
    groups = (polygons.take(third == zone).rings() for zone in range(9))
    zones = Polygons.from_rings(([cell[0] for cell in group] for group in groups), CRS)
    animals = 1000 * np.bincount(third.astype(int), truth.density) / truth.density.sum()
    found = estimate_abundance(model, zones, AbundanceSettings(1000), Progress()).zones
    return (
        (lower < truth.density) & (truth.density < upper),
        (found.lower < animals) & (animals < found.upper),
        not model.convergence_warnings(),
    )
