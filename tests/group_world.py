"""A small group of species with known maps, as the API takes it, for the tests of scores."""

from dataclasses import dataclass

import numpy as np
from joint_tools import CRS, study_of

import effortmap as em
from effortmap.api.raster import on_grid
from effortmap.core.simulation.noise import random_surface
from effortmap.core.simulation.species import scatter

SIZE = 40


@dataclass
class GroupWorld:
    """Three covariates and an effort on 40 km. `slopes` has each species' response to them."""

    slopes: dict
    seed: int = 0

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)
        *habitat, people = (random_surface((SIZE, SIZE), 3, self.rng) for _ in range(4))
        self.study = study_of(**dict(zip(("warmth", "forest", "wet"), habitat)))
        self.effort = np.exp(people.ravel())
        self.rasters = self.as_rasters(**dict(zip(("warmth", "forest", "wet"), habitat)))

    def as_rasters(self, **images):
        grid = self.study.grid
        return {n: on_grid(np.reshape(v, (1, SIZE, SIZE)), grid, [n]) for n, v in images.items()}

    def noise(self, count=3):
        """Rasters that say nothing of anything."""
        return self.as_rasters(**{f"n{i}": self.rng.normal(size=SIZE**2) for i in range(count)})

    def density(self, name):
        """At each pixel, with a mean of 1."""
        density = np.exp(self.study.at(self.study.pixels) @ self.slopes[name])
        return density / density.mean()

    def records(self, counts, effort=None):
        """So many of each species, or of those that a dictionary names."""
        counts = counts if isinstance(counts, dict) else dict.fromkeys(self.slopes, counts)
        effort = self.effort if effort is None else effort
        xy = [
            scatter(self.study, self.density(s) * effort, n, self.rng)[0] for s, n in counts.items()
        ]
        names = np.repeat(list(counts), list(counts.values()))
        return em.Table({"species": names}, np.vstack(xy), CRS)

    def surveys(self, sites=400):
        """At random places, where an average place holds a species about half the time."""
        xy, pixel = scatter(self.study, np.ones(SIZE**2), sites, self.rng)
        chances = {name: 1 - np.exp(-0.7 * self.density(name)[pixel]) for name in self.slopes}
        found = {name: (self.rng.random(sites) < p).astype(int) for name, p in chances.items()}
        return em.Table(found, xy, CRS)


def opposites(strength=1.0):
    """Six specialists, one for each end of each covariate."""
    slopes = strength * np.vstack([np.eye(3), -np.eye(3)])
    return dict(zip(["warm", "wood", "marsh", "cold", "open", "dry"], slopes))


def found(result, code):
    """The findings of one code."""
    return [finding for finding in result.verdict.findings if finding.code == code]
