"""A square of 100 km with one species, seven roads and a town, whose truth is known.

Density is exp(0.6 warmth + 0.5 forest), and warmth falls to the north. Images have pixels of 1 km,
with north at the top. Places are km east and north of the south-west corner.
"""

from dataclasses import dataclass

import numpy as np

import effortmap as em
from effortmap.core.simulation.noise import random_surface

SIZE = 100
CRS = 32633
CORNER = np.array([450_000.0, 6_000_000.0])
BOUNDS = (*CORNER, *(CORNER + 1000 * SIZE))
EAST, NORTH = np.meshgrid(np.arange(SIZE) + 0.5, np.arange(SIZE)[::-1] + 0.5)


@dataclass(frozen=True)
class World:
    warmth: np.ndarray
    forest: np.ndarray
    road_km: np.ndarray
    town: np.ndarray  # its place

    @property
    def town_km(self):
        return np.hypot(EAST - self.town[0], NORTH - self.town[1])

    def density(self, warmth=0.6, forest=0.5):
        return np.exp(warmth * self.warmth + forest * self.forest)

    def covariates(self):
        return [raster(self.warmth, "warmth"), raster(self.forest, "forest")]


def make_world(seed=0):
    rng = np.random.default_rng(seed)
    trend = standardised(-NORTH)
    warmth = standardised(trend + 0.3 * random_surface((SIZE, SIZE), 20, rng))
    forest = random_surface((SIZE, SIZE), 12, rng)
    road_km = np.min([_distance_to_a_road(rng) for _ in range(7)], axis=0)
    return World(warmth, forest, road_km, rng.uniform(20, 80, 2))


def _distance_to_a_road(rng):
    east, north = rng.uniform(10, 90, 2)
    angle = rng.uniform(0, np.pi)
    return np.abs((EAST - east) * np.sin(angle) - (NORTH - north) * np.cos(angle))


def standardised(image):
    return (image - image.mean()) / image.std()


def raster(image, name):
    return em.Raster(image, BOUNDS, CRS, name)


def draw(rate, count, rng):
    """So many places (count, 2), each pixel's chance being in proportion to an image."""
    pixel = rng.choice(rate.size, count, p=rate.ravel() / rate.sum())
    centres = np.column_stack([EAST.ravel()[pixel], NORTH.ravel()[pixel]])
    return centres + rng.uniform(-0.499, 0.499, (count, 2))


def table(places, name="records", **columns):
    return em.Table(columns, CORNER + 1000 * np.asarray(places), CRS, name)


def misplaced(truth, mapped):
    """The share of the population that a map puts in the wrong place. No data counts as none."""
    mapped = np.nan_to_num(np.asarray(mapped, float))
    return float(np.abs(truth / truth.sum() - mapped / mapped.sum()).sum() / 2)
