"""One species in up to three sources and a survey, fitted by `fit_integrated`.

The last source bears the fault, unless the fault is of them all.
"""

from dataclasses import dataclass, replace

import numpy as np
import one_species_world as square
from one_species_world import EAST, NORTH

import effortmap as em
from effortmap.core.simulation.noise import random_surface

from . import Outcome

_VISITS = 3


@dataclass(frozen=True)
class Scene:
    """The truth, and what the user has."""

    world: square.World
    density: np.ndarray
    efforts: tuple  # an image for each source
    counts: tuple
    sites: int  # 0 for no survey
    visits: int = _VISITS
    has_roads: bool = True
    feeder_share: float = 0.0
    rounding_km: float = 0.0


def clean_scene(rng, seed):
    world = square.make_world(seed)
    density = world.density(*(rng.uniform(0.3, 0.8, 2) * rng.choice([-1, 1], 2)))
    sources = rng.choice([1, 2, 2, 3])
    efforts = tuple(np.exp(-world.road_km / rng.uniform(1.5, 8)) for _ in range(sources))
    counts = tuple(rng.integers(200, 800, sources))
    return Scene(world, density, efforts, counts, rng.choice([0, rng.integers(80, 250)]))


def _last_effort_times(scene, factor):
    return replace(scene, efforts=(*scene.efforts[:-1], scene.efforts[-1] * factor))


def _one_side(share, rng):
    """Marks so much of the square, up to a straight border."""
    angle = rng.uniform(0, 2 * np.pi)
    along = EAST * np.cos(angle) + NORTH * np.sin(angle)
    return along <= np.quantile(along, share)


def _distance(place):
    return np.hypot(EAST - place[0], NORTH - place[1])


def border(scene, strength, rng):
    inside = _one_side(0.8 - 0.5 * strength, rng)
    return replace(scene, efforts=tuple(effort * inside for effort in scene.efforts))


def club(scene, strength, rng):
    """On one side of a border, in one county, or in two."""
    share = 0.7 - 0.55 * strength
    counties = rng.integers(3)
    if not counties:
        return _last_effort_times(scene, _one_side(share, rng))
    distance = np.min([_distance(rng.uniform(15, 85, 2)) for _ in range(counties)], axis=0)
    return _last_effort_times(scene, distance <= np.quantile(distance, share))


def feeder(scene, strength, rng):
    return replace(scene, feeder_share=0.1 + 0.5 * strength)


def curved_bias(scene, strength, rng):
    effort = 0.3 - 0.28 * strength + np.exp(-(scene.world.road_km**2) / 2)
    return replace(scene, efforts=(effort,) * len(scene.efforts))


def town(scene, strength, rng):
    draw = 1 + 30 * strength * np.exp(-scene.world.town_km / rng.uniform(6, 15))
    return replace(scene, efforts=tuple(effort * draw for effort in scene.efforts))


def keen_recorder(scene, strength, rng):
    home = np.exp(-((_distance(rng.uniform(10, 90, 2)) / rng.uniform(3, 8)) ** 2) / 2)
    effort = scene.efforts[-1]
    home *= strength * (effort * scene.density).sum() / (home * scene.density).sum()
    return replace(scene, efforts=(*scene.efforts[:-1], effort + home))


def seeks_forest(scene, strength, rng):
    """With one source and no survey, nothing in the data can show this."""
    return _last_effort_times(scene, np.exp(strength * scene.world.forest))


def no_bias_raster(scene, strength, rng):
    return replace(_last_effort_times(scene, scene.efforts[-1] ** strength), has_roads=False)


def threshold_response(scene, strength, rng):
    step = np.tanh(4 * (scene.world.forest - rng.uniform(-0.5, 0.5)))
    return replace(scene, density=scene.density * np.exp(1.5 * strength * step))


def missing_covariate(scene, strength, rng):
    unknown = random_surface(EAST.shape, rng.uniform(10, 30), rng)
    return replace(scene, density=scene.density * np.exp(strength * unknown))


def few_records(scene, strength, rng):
    kept = 0.3 * 0.15**strength
    counts = tuple(max(round(kept * count), 10) for count in scene.counts)
    return replace(scene, counts=counts, sites=0)


def coarse_places(scene, strength, rng):
    return replace(scene, rounding_km=2 + 18 * strength)


def single_visits(scene, strength, rng):
    return replace(scene, visits=1, sites=scene.sites or 150)


_FAULTS = (
    border,
    club,
    feeder,
    curved_bias,
    town,
    keen_recorder,
    seeks_forest,
    no_bias_raster,
    threshold_response,
    missing_covariate,
    few_records,
    coarse_places,
    single_visits,
)
FAULTS = {fault.__name__.replace("_", " "): fault for fault in _FAULTS}


def _records(scene, rng):
    places = [square.draw(scene.density * e, n, rng) for e, n in zip(scene.efforts, scene.counts)]
    places[-1][: round(scene.feeder_share * len(places[-1]))] = places[-1][-1]
    if side := scene.rounding_km:
        places = [np.minimum((km // side + 0.5) * side, square.SIZE - 0.5) for km in places]
    return [square.table(km, f"source {number}") for number, km in enumerate(places, 1)]


def _surveys(scene, rng):
    if not scene.sites:
        return []
    pixel = rng.choice(EAST.size, scene.sites, replace=False)
    occupied = rng.poisson(0.6 * scene.density.ravel()[pixel] / scene.density.mean()) > 0
    seen = occupied & (rng.random((scene.visits, scene.sites)) < 0.55)
    columns = {f"seen{visit}": row.astype(int) for visit, row in enumerate(seen, 1)}
    places = np.column_stack([EAST.ravel()[pixel], NORTH.ravel()[pixel]])
    return [em.Survey(square.table(places, "survey", **columns), list(columns), site_area=1)]


def trial(seed, fault, strength):
    scene = clean_scene(np.random.default_rng([seed, 2]), seed)
    if fault:
        scene = FAULTS[fault](scene, strength, np.random.default_rng([seed, 3]))
    model = em.fit_integrated(
        _records(scene, np.random.default_rng([seed, 4])),
        scene.world.covariates(),
        bias_covariates=square.raster(scene.world.road_km, "road") if scene.has_roads else None,
        surveys=_surveys(scene, np.random.default_rng([seed, 5])),
    )
    misplaced = square.misplaced(scene.density, model.map("density").values[0])
    return Outcome(misplaced, model.verdict.level, model.verdict.codes)
