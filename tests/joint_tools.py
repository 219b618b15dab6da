"""Small studies with a known truth, for the tests of the joint model and of what builds on it."""

import numpy as np

from effortmap.core.data.covariates import Covariate
from effortmap.core.data.records import Records
from effortmap.core.data.study import Study
from effortmap.core.geometry.crs import Frame
from effortmap.core.geometry.grid import Grid
from effortmap.core.progress import Progress
from effortmap.core.simulation.noise import random_surface
from effortmap.core.simulation.species import VirtualSpecies, scatter

CRS = "EPSG:32633"


def study_of(classes=(), **images):
    """Pixels of 1 km², whose corner is on a multiple of 100 km."""
    values = np.array(list(images.values()), np.float32)
    grid = Grid(CRS, 500_000, 6_000_000, 1000, 1000, values.shape[2], values.shape[1])
    covariates = tuple(Covariate(name, name in classes) for name in images)
    return Study(grid, Frame(CRS, 0.001), covariates, values, np.ones(grid.shape, np.float32))


def hills(size=30, seed=0, cover=False):
    """Height about 500 ± 150, and wetness about 0 ± 1."""
    rng = np.random.default_rng(seed)
    height, wet, patches = (random_surface((size, size), size / 6, rng) for _ in range(3))
    extra = {"cover": np.digitize(patches, [-0.6, 0.5]) + 1} if cover else {}
    return study_of(["cover"], height=500 + 150 * height, wet=wet, **extra)


def bells(count=4, seed=0):
    rng = np.random.default_rng(seed)
    return [
        VirtualSpecies(
            f"species {i:02}",
            {0: (rng.uniform(350, 650), rng.uniform(120, 220)), 1: (rng.uniform(-1, 1), 1.5)},
        )
        for i in range(count)
    ]


def blocky_effort(study, width=10, seed=0):
    """Constant within squares of so many pixels."""
    blocks = np.random.default_rng(seed).lognormal(0, 0.6, np.array(study.grid.shape) // width)
    return np.kron(blocks, np.ones((width, width))).ravel()


def observe(study, species, effort, counts, seed=0):
    """Located records, so many of each species."""
    rng = np.random.default_rng(seed)
    counts = np.broadcast_to(counts, len(species))
    xy = [scatter(study, s.density(study) * effort, n, rng)[0] for s, n in zip(species, counts)]
    codes = np.repeat(np.arange(len(species)), counts)
    records = Records(np.concatenate(xy), study.grid.crs, codes, tuple(s.name for s in species))
    return study.locate(records, Progress())
