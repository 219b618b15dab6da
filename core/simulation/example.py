"""The example: a dozen invented species on the island, with biased records and fair surveys.

Records fall at a rate of density × effort. Surveys go to sites drawn evenly over the island, and a
site is occupied with probability 1 − exp(−a constant × density).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..arrays import Array
from ..data.records import Records
from ..data.study import Study
from ..geometry.polygons import Polygons
from ..progress import Progress
from .landscape import FARMLAND, FOREST, HEATH, TOWN, WETLAND, Landscape, make_landscape
from .noise import random_surface
from .species import VirtualSpecies, relative, scatter

_ELEVATION, _TEMPERATURE, _RAINFALL, _COVER = range(4)


class _Recorded(NamedTuple):
    """A species, its number of records, and the mean size of the groups that it is seen in."""

    species: VirtualSpecies
    records: int
    group_size: float


_TABLE = (
    (VirtualSpecies("Banded tit", {}, {_COVER: {FOREST: 0.3}}), 7000, 2.5),
    (VirtualSpecies("Bog lark", {_RAINFALL: (1350, 260)}, {_COVER: {WETLAND: 1.3}}), 1800, 1.5),
    (VirtualSpecies("Crag finch", {_ELEVATION: (950, 330)}, {_COVER: {HEATH: 0.6}}), 900, 3.0),
    (VirtualSpecies("Dusk owlet", {_TEMPERATURE: (10, 2)}, {_COVER: {FOREST: 1.4}}), 1100, 1.0),
    (VirtualSpecies("Fell hare", {_ELEVATION: (700, 320), _RAINFALL: (900, 350)}), 1000, 1.2),
    (VirtualSpecies("Frost pipit", {_TEMPERATURE: (6.5, 2.2)}), 1300, 1.8),
    (VirtualSpecies("Hedge rail", {_ELEVATION: (100, 300)}, {_COVER: {FARMLAND: 0.9}}), 4200, 1.3),
    (VirtualSpecies("Island deer", {_ELEVATION: (600, 300)}, {_COVER: {FOREST: 0.7}}), 1500, 4.0),
    (VirtualSpecies("Mist thrush", {_RAINFALL: (1250, 220), _ELEVATION: (450, 450)}), 2000, 1.4),
    (VirtualSpecies("Roof dove", {_TEMPERATURE: (12, 3)}, {_COVER: {TOWN: 1.2}}), 4800, 5.0),
    (VirtualSpecies("Shore bunting", {_ELEVATION: (0, 170)}), 3000, 6.0),
    (VirtualSpecies("Sun skink", {_TEMPERATURE: (13, 1.7), _RAINFALL: (750, 260)}), 1400, 1.0),
)
_SPECIES = tuple(_Recorded(*row) for row in _TABLE)
SURVEYED = "Island deer"
SITE_KM2 = 1.0
_SOURCES = ("roadside", "local")
_SURVEY_VISITS = 4


@dataclass(frozen=True)
class Example:
    """Densities and effort are at the study's pixels, with a mean of 1.

    A survey is its sites' coordinates (sites, 2), and a table with a row for each.
    """

    landscape: Landscape
    species: tuple[VirtualSpecies, ...]
    density: Array  # (species, pixels)
    effort: Array  # (pixels,)
    records: Records  # with the columns date, observer, count and source
    repeat_surveys: tuple[Array, dict[str, Array]]  # of SURVEYED
    atlas: tuple[Array, dict[str, Array]]  # presence and absence of every species
    reserves: Polygons
    visitors: Array  # (pixels,): a rough guide to effort, such as a user might have


def make_example(seed: int, progress: Progress) -> Example:
    """Everything that the methods need, and the truth to hold them to."""
    rng = np.random.default_rng(seed)
    landscape = make_landscape(rng)
    progress.step(0.6)
    study = landscape.study
    species = tuple(row.species for row in _SPECIES)
    density = np.array([virtual.density(study) for virtual in species])
    by_source = _efforts(landscape, rng)
    records = _records(study, density, by_source, rng)
    surveyed = density[records.species_names.index(SURVEYED)]
    return Example(
        landscape,
        species,
        density,
        relative(study, by_source.sum(axis=0)),
        records,
        _repeat_surveys(study, surveyed, rng),
        _atlas(study, records.species_names, density, rng),
        _reserves(study, rng),
        _visitors(landscape, by_source.sum(axis=0), rng),
    )


def _efforts(landscape: Landscape, rng: np.random.Generator) -> Array:
    """Each source's effort (sources, pixels).

    Travellers keep to the roads and have favourite districts; locals stay near home.
    """
    study = landscape.study
    towns = landscape.town_distance.ravel()[study.pixels]
    districts = random_surface(study.grid.shape, 50, rng, 3).ravel()[study.pixels]
    roadside = np.exp(0.6 * districts) * _by_road(landscape)
    return np.array([0.6 * relative(study, roadside), 0.4 * relative(study, np.exp(-towns / 6))])


def _by_road(landscape: Landscape) -> Array:
    return 0.04 + np.exp(-landscape.road_distance.ravel()[landscape.study.pixels] / 1.2)


def _visitors(landscape: Landscape, effort: Array, rng: np.random.Generator) -> Array:
    """How many people a day are about in each neighbourhood, for the roads that it has.

    It is blurred, noisy and not in proportion to effort, and knows nothing of the fall off a road.
    """
    study = landscape.study
    busy, near_road = (
        ndimage.gaussian_filter(np.nan_to_num(study.paint(values)), 5).ravel()[study.pixels]
        for values in (effort, _by_road(landscape))
    )
    noise = random_surface(study.grid.shape, 6, rng).ravel()[study.pixels]
    return np.asarray(np.floor(5 * (busy / near_road) ** 1.5 * np.exp(0.1 * noise)))


def _records(study: Study, density: Array, by_source: Array, rng: np.random.Generator) -> Records:
    """The records in order of date, each with a date, an observer, a count and a source."""
    effort = by_source.sum(axis=0)
    counts = [row.records for row in _SPECIES]
    drawn = [scatter(study, rate, count, rng) for rate, count in zip(density * effort, counts)]
    xy, place = map(np.concatenate, zip(*drawn))
    species = np.repeat(np.arange(len(_SPECIES)), counts)
    # Each record belongs to the nearest outing, which is one observer's day.
    outings = scatter(study, effort, len(xy) // 3, rng)[0]
    outing = cKDTree(outings).query(xy)[1]
    keenness = rng.lognormal(0, 1.2, 400)
    observers = rng.choice(400, len(outings), p=keenness / keenness.sum())
    years = np.datetime64("2016", "Y") + rng.integers(0, 10, len(outings))
    days = years.astype("M8[D]") + np.round(364 * rng.beta(3, 3.5, len(outings))).astype(int)
    is_local = rng.random(len(xy)) < (by_source[1] / effort)[place]
    columns = {
        "date": days[outing],
        "observer": np.array([f"observer {number + 1:03}" for number in observers])[outing],
        "count": rng.geometric(1 / np.array([row.group_size for row in _SPECIES])[species]),
        "source": np.array(_SOURCES)[is_local.astype(int)],
    }
    names = tuple(row.species.name for row in _SPECIES)
    records = Records(xy, study.grid.crs, species, names, columns=columns)
    return records.take(np.argsort(columns["date"], kind="stable"))


def _repeat_surveys(
    study: Study, density: Array, rng: np.random.Generator
) -> tuple[Array, dict[str, Array]]:
    """An occupancy survey of one species' `density` (pixels,), with repeated visits.

    At an occupied site, the log odds of a detection are −1.5 + 0.45 × hours of watching. One later
    visit in ten is missed.
    """
    xy, place = scatter(study, np.ones(len(density)), 200, rng)
    occupied = rng.random(len(xy)) < 1 - np.exp(-0.8 * density[place] * SITE_KM2)
    hours = np.round(rng.uniform(1, 6, (_SURVEY_VISITS, len(xy))), 1)
    seen = occupied & (rng.random(hours.shape) < 1 / (1 + np.exp(1.5 - 0.45 * hours)))
    missed = (rng.random(hours.shape) < 0.1) & (np.arange(_SURVEY_VISITS) > 0)[:, None]
    columns: dict[str, Array] = {"site": np.arange(1, len(xy) + 1)}
    for name, table in (("seen", seen.astype(int)), ("hours", hours)):
        masked = np.ma.array(table, mask=missed)
        columns.update({f"{name}{visit + 1}": masked[visit] for visit in range(_SURVEY_VISITS)})
    return xy, columns


def _atlas(
    study: Study, names: tuple[str, ...], density: Array, rng: np.random.Generator
) -> tuple[Array, dict[str, Array]]:
    """Presence and absence of every species at 600 sites, with none overlooked."""
    xy, place = scatter(study, np.ones(density.shape[1]), 600, rng)
    present = rng.random((len(names), len(xy))) < 1 - np.exp(-0.5 * density[:, place])
    return xy, dict(zip(names, present.astype(int)))


def _reserves(study: Study, rng: np.random.Generator) -> Polygons:
    """Three rounded shapes, in the west, the middle and the east."""
    places = study.grid.coordinates(study.grid.centres(study.pixels))
    thirds = np.array_split(places[np.argsort(places[:, 0], kind="stable")], 3)
    angle = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    corners = []
    for third in thirds:
        phase = rng.uniform(0, 2 * np.pi, 2)
        radius = 13_000 + 2000 * np.sin(2 * angle + phase[0]) + 1200 * np.sin(3 * angle + phase[1])
        ring = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        corners.append(third.mean(axis=0) + ring)
    return Polygons.from_corners(np.array(corners), study.grid.crs)
