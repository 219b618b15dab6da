"""One species, recorded near roads, fitted by `fit_accessibility` with a raster of distances.

Every fault is one of the records or the layers. A species that itself seeks or avoids roads breaks
the method's stated assumption, which no check of the records can see, and is not among them.
"""

from dataclasses import dataclass, replace

import numpy as np
import one_species_world as square
from one_species_world import EAST, NORTH, SIZE
from scipy import ndimage

import effortmap as em
from effortmap.core.simulation.noise import random_surface

from . import Outcome


@dataclass(frozen=True)
class Scene:
    """The truth, and what the user has. Images are those of `one_species_world`."""

    world: square.World
    density: np.ndarray
    effort: np.ndarray
    count: int
    covariates: list
    distance: np.ndarray  # None for no layer
    records: np.ndarray = None  # drawn from the density and the effort, unless a fault gives them

    def drawn(self, rng):
        if self.records is not None:
            return self.records
        return square.draw(self.density * self.effort, self.count, rng)


def clean_scene(seed):
    rng = np.random.default_rng([seed, 2])
    world = square.make_world(seed)
    slopes = rng.uniform(0.2, 0.8, 2) * rng.choice([-1, 1], 2)
    density = world.density(*slopes) * np.exp(-rng.uniform(0, 0.2) * world.forest**2)
    scaled = world.road_km / rng.uniform(1, 4)
    fall = np.exp(-(scaled**2) / 2) if rng.random() < 0.5 else np.exp(-scaled)
    effort = rng.choice([0, 0.02, 0.1]) + fall
    count = round(np.exp(rng.uniform(np.log(200), np.log(1200))))
    return Scene(world, density, effort, count, world.covariates(), world.road_km)


def _across(rng):
    """Each pixel's rank, from 0 to 1, in a random direction."""
    angle = rng.uniform(0, 2 * np.pi)
    along = EAST * np.cos(angle) + NORTH * np.sin(angle)
    return along.ravel().argsort().argsort().reshape(along.shape) / along.size


def _with_more(scene, more, rng):
    return replace(scene, records=np.vstack([scene.drawn(rng), np.clip(more, 0.01, SIZE - 0.01)]))


def border(scene, strength, rng):
    return replace(scene, effort=scene.effort * (_across(rng) > 0.1 + 0.5 * strength))


def town(scene, strength, rng):
    return replace(scene, effort=scene.effort * np.exp(-strength * scene.world.town_km / 12))


def keen_district(scene, strength, rng):
    home = square.draw(scene.effort, 1, rng)[0]
    near = np.hypot(EAST - home[0], NORTH - home[1]) < rng.uniform(8, 20)
    return replace(scene, effort=scene.effort * (1 + 12 * strength * near))


def favourite_spots(scene, strength, rng):
    patches = random_surface(EAST.shape, rng.uniform(8, 30), rng)
    return replace(scene, effort=scene.effort * np.exp(1.2 * strength * patches))


def feeder(scene, strength, rng):
    spot = square.draw(scene.effort, 1, rng)
    count = round(0.7 * strength * scene.count)
    return _with_more(scene, spot + rng.normal(0, rng.choice([0, 0.02]), (count, 2)), rng)


def tracked_animal(scene, strength, rng):
    den = square.draw(scene.density, 1, rng)
    count = round(strength * scene.count)
    return _with_more(scene, den + rng.normal(0, rng.uniform(0.5, 3), (count, 2)), rng)


def grid_squares(scene, strength, rng):
    side = (2, 5, 10, 20)[min(int(4 * strength), 3)]
    return replace(scene, records=(scene.drawn(rng) // side + 0.5) * side - 0.01)


def few_records(scene, strength, rng):
    return replace(scene, count=round(100 * 0.2**strength))


def missing_roads(scene, strength, rng):
    mapped = (scene.world.road_km < 0.5) & (_across(rng) > 0.7 * strength)
    return replace(scene, distance=ndimage.distance_transform_edt(~mapped))


def no_roads(scene, strength, rng):
    return replace(scene, distance=None)


def population_as_distance(scene, strength, rng):
    population = 500 * scene.effort * np.exp(strength * random_surface(EAST.shape, 5, rng))
    return replace(scene, distance=np.floor(population))


def missing_covariate(scene, strength, rng):
    return replace(scene, covariates=[scene.covariates[int(strength > 0.5)]])


FAULTS = {
    fault.__name__.replace("_", " "): fault
    for fault in (
        border,
        town,
        keen_district,
        favourite_spots,
        feeder,
        tracked_animal,
        grid_squares,
        few_records,
        missing_roads,
        no_roads,
        population_as_distance,
        missing_covariate,
    )
}


def trial(seed, fault, strength):
    rng = np.random.default_rng([seed, 3])
    scene = clean_scene(seed)
    if fault:
        scene = FAULTS[fault](scene, strength, rng)
    distance = None if scene.distance is None else square.raster(scene.distance, "roads")
    records = square.table(scene.drawn(rng))
    model = em.fit_accessibility(records, scene.covariates, distance=distance)
    misplaced = square.misplaced(scene.density, model.map("density").values[0])
    return Outcome(misplaced, model.verdict.level, model.verdict.codes)
