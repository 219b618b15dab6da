"""The simulation of Renner et al. (2019, section 3.1), with one unit of length as a km.

The paper does not give its covariates or coefficients, so these are ours.
"""

import harness  # noqa: F401
import numpy as np
from integrated_truth import as_records, make_study, scatter, smooth, standardised
from scipy import ndimage
from scipy.spatial import cKDTree

from effortmap.core.data.covariates import Covariate
from effortmap.core.methods.integrated.area_interaction import PROBES, count_probes, covered_probes
from effortmap.core.methods.integrated.sources import CLOGLOG, Source, Survey

SIDE, PIXELS, RADIUS, INDIVIDUALS, SITE_RADIUS = 30, 60, 1.0, 10_000, 0.18
HABITAT = ("x1", "x2", "dummy1", "dummy2")
# The paper picks records from individuals with a chance that grows with the habitat, which has
# already placed those individuals. So its records follow the square of density. "once" does not.
RECIPES = ("paper", "once")


def landscape(rng):
    """Two habitat variables, two dummies, and distances to roads and to a class of land."""
    while True:
        maps = {name: smooth(rng, PIXELS, 6) for name in HABITAT}
        for name, near in [
            ("road", np.abs(smooth(rng, PIXELS, 5)) < 0.08),
            ("class", smooth(rng, PIXELS, 3) > 1.2),
        ]:
            maps[name] = standardised(ndimage.distance_transform_edt(~near))
        correlations = np.corrcoef([values.ravel() for values in maps.values()])
        if np.abs(correlations - np.eye(len(maps))).max() < 0.5:
            return maps


def simulate(repeat, size, strength, recipe="paper"):
    """The study area, the true density, two sources and a survey."""
    rng = np.random.default_rng([2019, repeat])
    maps = landscape(rng)
    study = make_study(maps, SIDE / PIXELS)
    x1, x2 = maps["x1"], maps["x2"]
    habitat = 0.6 * x1 - 0.3 * x1**2 - 0.4 * x2 - 0.2 * x2**2
    density = np.exp(habitat) * INDIVIDUALS / (np.exp(habitat) * study.area).sum()
    km, pixel = scatter(rng, study, density)
    tree = cKDTree(km)
    survey = cameras(rng, study, tree)
    sources = []
    for bias in ("road", "class"):
        trend = ((recipe == "paper") * habitat - 0.5 * maps[bias]).ravel()[pixel]
        picked = pick(rng, tree, trend, size, strength)
        sources.append(Source(f"by {bias}", as_records(km[picked]), (bias,)))
    return study, density, sources, survey


def pick(rng, tree, trend, size, strength):
    """Records one at a time, each drawn towards those before it."""
    bits, share = np.zeros((tree.n, PROBES // 64), np.uint64), np.zeros(tree.n)
    weight, picked = np.exp(trend), []
    for _ in range(size):
        chances = np.cumsum(weight * np.exp(strength * share))
        picked.append(np.searchsorted(chances, rng.random() * chances[-1]))
        weight[picked[-1]] = 0
        near = np.array(tree.query_ball_point(tree.data[picked[-1]], 2 * RADIUS))
        bits[near] |= covered_probes((tree.data[picked[-1]] - tree.data[near]) / RADIUS)
        share[near] = count_probes(bits[near]) / PROBES
    return np.array(picked)


def cameras(rng, study, tree):
    """Five visits to each of 100 sites on a grid."""
    axis = (np.arange(10) + 0.5) * PIXELS / 10 + 0.5
    km = study.grid.km(np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2), study.frame)
    occupied = tree.query(km)[0] < SITE_RADIUS
    site = np.repeat(np.arange(100), 5)
    cover = rng.normal(size=100)[site]
    detected = occupied[site] & (rng.random(500) < -np.expm1(-np.exp(-0.5 + 0.5 * cover)))
    area, covariates = np.full(100, np.pi * SITE_RADIUS**2), (Covariate("cover"),)
    return Survey(
        "cameras", as_records(km), area, site, detected, covariates, cover[:, None], link=CLOGLOG
    )
