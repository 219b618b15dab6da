"""Counts in cells: from lists of species to one species' density, with one ordinary fault.

The fits keep fewer draws than usual, for speed, and four worlds in five are given a width of cell.
Every other setting is the default.
"""

from dataclasses import dataclass, replace

import harness  # noqa: F401
import numpy as np
from simulated_counts import CRS, ORIGIN
from simulated_visits import (
    FIELDS,
    MAPPED,
    PIXELS,
    SIDE,
    Scene,
    area,
    bump,
    one_persons_records,
    surface,
)

import effortmap as em
from effortmap.core.geometry.polygons import Polygons

from . import Outcome

DRAWS = 300


@dataclass
class Case:
    """A scene, the records that came of it, and what the user then gives to `count_hexagons`."""

    scene: Scene
    options: dict
    rng: np.random.Generator
    sightings: object = None
    truth: object = None

    def recorded(self, **changes):
        """Record the scene, perhaps with changes to it."""
        self.scene = replace(self.scene, **changes)
        self.sightings = self.scene.sightings()
        self.truth = self.scene.density
        return self.sightings

    def anywhere(self):
        return self.rng.uniform(15, 85, 2)

    def mapped_records(self, share):
        return int(share * (self.sightings.columns["species"] == MAPPED).sum()) + 1


def clean_case(seed):
    rng = np.random.default_rng([seed, 2])
    towns = sum(bump(*rng.uniform(10, 90, 2), rng.uniform(4, 8)) for _ in range(3))
    scene = Scene(
        density=surface(rng, rng.uniform(0.4, 1.0), rng.uniform(10, 20)),
        effort=surface(rng, rng.uniform(0.2, 0.7)) * (1 + rng.uniform(1, 8) * towns),
        visits=int(rng.integers(1200, 3500)),
        rate=rng.uniform(0.2, 0.6),
        others=int(rng.integers(8, 25)),
        other_rate=rng.uniform(1.8, 4),
        group_size=rng.uniform(1, 3),
        seed=seed,
    )
    case = Case(scene, {**FIELDS, "study_area": area((0, 0, SIDE, SIDE))}, rng)
    if rng.random() < 0.3:
        del case.options["study_area"]
    if rng.random() < 0.8:
        case.options["cell_size"] = int(rng.integers(7, 12))
    case.recorded()
    return case


def few_species(case, strength):
    kept = [MAPPED, *(f"Species {n + 1}" for n in range(int(4 * (1 - strength) ** 2)))]
    case.sightings = case.sightings[np.isin(case.sightings.columns["species"], kept)]


def dominant_species(case, strength):
    """People seldom report anything else."""
    case.recorded(other_rate=case.scene.other_rate * 0.02**strength)


def no_observers(case, strength):
    """In a short campaign."""
    case.recorded(days=int(60 * 0.05**strength))
    del case.options["observer_field"]


def no_dates(case, strength):
    """Where the same few people come back, and more so to the busy places."""
    people = case.rng.integers(0, int(40 * 0.05**strength), len(case.sightings))
    visit = np.unique(case.sightings.km, axis=0, return_inverse=True)[1].ravel()
    case.sightings = case.sightings.changed(observer=people[visit].astype(str))
    del case.options["date_field"]


def anonymous_source(case, strength):
    """In one region, the records give only a year."""
    rows = case.sightings.km[:, 0] < 10 + 60 * strength
    case.sightings = case.sightings.changed(rows, observer=None, date="2020-01-01")


def bay(case, strength):
    """With no study area."""
    is_land = (np.abs(PIXELS[:, 0] - 50) > 5 + 25 * strength) | (PIXELS[:, 1] < 35)
    case.recorded(density=case.scene.density * is_land, effort=case.scene.effort * is_land)
    case.options.pop("study_area", None)


def border(case, strength):
    """The download stops short of the study area."""
    case.sightings = case.sightings[case.sightings.km[:, 1] < 90 - 55 * strength]
    case.options["study_area"] = area((0, 0, SIDE, SIDE))


def feeder(case, strength):
    number = case.mapped_records(0.6 * strength)
    km = case.anywhere() + case.rng.normal(0, 0.02, (number, 2))
    case.sightings += one_persons_records(km, case.rng.integers(0, 40, number))


def tracked_animal(case, strength):
    """With no field that says so."""
    number = case.mapped_records(1.5 * strength)
    km = case.anywhere() + case.rng.normal(0, 4, (number, 2))
    case.sightings += one_persons_records(km, np.arange(number) // 24)


def absences(case, strength):
    """One region's surveys list the species whether or not they found it."""
    rows = (case.sightings.km[:, 1] < 50) & (case.rng.random(len(case.sightings)) < 0.5 * strength)
    blanks = case.sightings[rows].changed(species=MAPPED)
    both = case.sightings + blanks
    both = both.changed(occurrenceStatus="PRESENT")
    case.sightings = both.changed(slice(len(case.sightings), None), occurrenceStatus="ABSENT")


def coarse_places(case, strength):
    """Centres of atlas squares."""
    side = 5 + 28 * strength
    km = np.minimum((case.sightings.km // side + 0.5) * side, SIDE - 0.5)
    case.sightings = replace(case.sightings, km=km)


def mixed_groups(case, strength):
    """Botanists, who go elsewhere, share the download."""
    visits = int(2 * strength * case.scene.visits) + 1
    scene = Scene(effort=surface(case.rng, 1.3), visits=visits, rate=0, seed=case.scene.seed + 1)
    plants = scene.sightings()
    names = {name: "plant " + plants.columns[name] for name in ("species", "observer")}
    both = (case.sightings + plants.changed(**names)).changed(kingdom="Animalia")
    case.sightings = both.changed(slice(len(case.sightings), None), kingdom="Plantae")


def old_records(case, strength):
    """From a century ago, when the species lived elsewhere."""
    visits = int(1.5 * strength * case.scene.visits) + 1
    scene = replace(case.scene, density=surface(case.rng, 1.2), visits=visits, observers=50)
    old = scene.sightings()
    dates = np.array([f"19{date[2:]}".replace("02-29", "02-28") for date in old.columns["date"]])
    case.sightings += old.changed(date=dates)


def wrong_count(case, strength):
    rows = np.flatnonzero(case.sightings.columns["species"] == MAPPED)
    case.sightings = case.sightings.changed(case.rng.choice(rows), count=int(50 * 200**strength))


def wide_cells(case, strength):
    case.options["cell_size"] = round(10 + 20 * strength)


def poor_ground(case, strength):
    """Where the species is scarce, so is everything else, and visits leave no trace."""
    column, row = case.sightings.km.astype(int).T
    kept = np.minimum(case.scene.density[row * SIDE + column], 1) ** (1.5 * strength)
    is_mapped = case.sightings.columns["species"] == MAPPED
    case.sightings = case.sightings[is_mapped | (case.rng.random(len(kept)) < kept)]


_FAULTS = {
    fault.__name__.replace("_", " "): fault
    for fault in (
        few_species,
        dominant_species,
        no_observers,
        no_dates,
        anonymous_source,
        bay,
        border,
        feeder,
        tracked_animal,
        absences,
        coarse_places,
        mixed_groups,
        old_records,
        wrong_count,
        wide_cells,
        poor_ground,
    )
}
FAULTS = tuple(_FAULTS)


def trial(seed, fault, strength):
    case = clean_case(seed)
    if fault:
        _FAULTS[fault](case, strength)
    cells = em.count_hexagons(case.sightings.table(), **case.options)
    effort = em.fit_effort(cells, draws=DRAWS)
    density = em.fit_density(cells, MAPPED, effort, draws=DRAWS)
    table = density.table("cells")
    polygons = Polygons.from_wkb(list(table.geometry), table.crs).to_crs(CRS)
    cell = polygons.locate(PIXELS * 1000 + ORIGIN)
    mapped = np.where(cell >= 0, table["mean"][cell], 0)
    misplaced = np.abs(mapped / mapped.sum() - case.truth / case.truth.sum()).sum() / 2
    return Outcome(float(misplaced), density.verdict.level, density.verdict.codes)
