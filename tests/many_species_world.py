"""Several species on the square of `one_species_world`, and the ordinary faults of their records.

A fault that concerns one species is given to the first.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from one_species_world import EAST, NORTH, SIZE, draw, make_world, raster, standardised, table

from effortmap.core.simulation.noise import random_surface


@dataclass(frozen=True)
class Download:
    """Records as a user has them, with the truth."""

    density: np.ndarray  # (species, rows, columns)
    effort: np.ndarray
    rasters: dict
    places: np.ndarray
    species: np.ndarray
    columns: dict = field(default_factory=dict)

    def records(self):
        names = np.array([f"species {index:02}" for index in self.species])
        return table(self.places, species=names, **self.columns)

    def covariates(self):
        return [raster(image, name) for name, image in self.rasters.items()]

    def take(self, keep):
        columns = {name: column[keep] for name, column in self.columns.items()}
        return replace(self, places=self.places[keep], species=self.species[keep], columns=columns)

    def plus(self, places, **columns):
        """With more rows of the first species. Each column is (the others' value, theirs)."""
        sizes = [len(self.places), len(places)]
        return replace(
            self,
            places=np.vstack([self.places, places]),
            species=np.append(self.species, np.zeros(len(places), int)),
            columns={name: np.repeat(np.array(pair), sizes) for name, pair in columns.items()},
        )

    @property
    def first_count(self):
        return int((self.species == 0).sum())


def surface(reach, rng, smoothness=1.5):
    return random_surface((SIZE, SIZE), reach, rng, smoothness)


def make_download(seed=0, roadside=True, species=None, each=None):
    """Effort has favourite districts and, if `roadside`, falls with distance from the roads."""
    world = make_world(seed)
    rng = np.random.default_rng([seed, 2])
    rasters = {"warmth": world.warmth, "forest": world.forest, "wetness": surface(8, rng)}
    count = species or int(rng.integers(8, 15))
    density = np.array([_density(rasters.values(), optima) for optima in _optima(count, rng)])
    effort = np.exp(rng.uniform(0.3, 0.7) * surface(50, rng, 3))
    if roadside:
        effort *= 0.1 + np.exp(-world.road_km / rng.uniform(1.5, 4))
    counts = np.round((each or rng.uniform(200, 500)) * rng.lognormal(0, 0.3, count)).astype(int)
    places = np.vstack([draw(image * effort, n, rng) for image, n in zip(density, counts)])
    return Download(density, effort, rasters, places, np.repeat(np.arange(count), counts))


def _optima(count, rng):
    """Spread evenly along each covariate, so that the group shares no habitat."""
    return np.column_stack([rng.permutation(np.linspace(-2, 2, count)) for _ in range(3)])


def _density(images, optima):
    return np.exp(-sum((image - optimum) ** 2 for image, optimum in zip(images, optima)) / 5)


def _beyond_a_line(share, rng):
    """A test of places, for being in that share of the square that lies to one side."""
    angle = rng.uniform(0, 2 * np.pi)
    direction = np.array([np.cos(angle), np.sin(angle)])
    limit = np.quantile(EAST * direction[0] + NORTH * direction[1], 1 - share)
    return lambda east, north: east * direction[0] + north * direction[1] > limit


def _around(spread, count, rng):
    return np.clip(rng.normal(rng.uniform(15, 85, 2), spread, (count, 2)), 0.01, SIZE - 0.01)


def border(download, strength, rng):
    return download.take(~_beyond_a_line(0.1 + 0.55 * strength, rng)(*download.places.T))


def unmasked_sea(download, strength, rng):
    is_sea = _beyond_a_line(0.1 + 0.35 * strength, rng)
    sea = is_sea(EAST, NORTH)
    rasters = {**download.rasters, "forest": np.where(sea, -2.5, download.rasters["forest"])}
    on_land = download.take(~is_sea(*download.places.T))
    return replace(on_land, rasters=rasters, density=download.density * ~sea)


def fill_value(download, strength, rng):
    hole = surface(15, rng) > 2 - 1.3 * strength
    forest = np.where(hole, rng.choice([-9999, 255, 999, 1e20, -99]), download.rasters["forest"])
    return replace(download, rasters={**download.rasters, "forest": forest})


def feeder(download, strength, rng):
    count = int((0.1 + 1.4 * strength) * download.first_count)
    return download.plus(_around(rng.choice([0, 0.02, 0.15]), count, rng))


def tracked_animal(download, strength, rng):
    fixes = _around(rng.uniform(1, 4), int((0.1 + 2 * strength) * download.first_count), rng)
    return download.plus(fixes, organismID=["", "collar 7"])


def one_species_survey(download, strength, rng):
    """A project that reports one species in one district, and no field says so."""
    count = int((0.1 + 1.4 * strength) * download.first_count)
    return download.plus(_around(rng.uniform(2, 7), count, rng))


def atlas_squares(download, strength, rng):
    side = rng.choice([5, 10, 20])
    is_coarse = rng.random(len(download.places)) < 0.2 + 0.8 * strength
    centres = (download.places // side + 0.5) * side
    stated = {"coordinateUncertaintyInMeters": np.where(is_coarse, 707 * side, 30)}
    places = np.where(is_coarse[:, None], centres, download.places)
    return replace(download, places=places, columns=stated if rng.random() < 0.5 else {})


def absences(download, strength, rng):
    unsuitable = download.effort * np.exp(-3 * download.density[0] / download.density[0].mean())
    places = draw(unsuitable, int((0.1 + 2 * strength) * download.first_count), rng)
    ways = [
        {"occurrenceStatus": ["PRESENT", "ABSENT"]},
        {"individualCount": [1, 0]},
        {"presence": [1, 0]},
    ]
    return download.plus(places, **ways[rng.integers(3)])


def old_records(download, strength, rng):
    count = int((0.1 + 1.4 * strength) * download.first_count)
    places = draw(download.density[-1] ** 2 * download.effort, count, rng)
    return download.plus(places, year=[2020, int(rng.integers(1880, 1975))])


def mixed_groups(download, strength, rng):
    """Other people record the first half of the species."""
    theirs = download.effort * np.exp((0.3 + 1.5 * strength) * surface(60, rng, 3))
    places = download.places.copy()
    half = len(download.density) // 2
    for index in range(half):
        rows = download.species == index
        places[rows] = draw(download.density[index] * theirs, rows.sum(), rng)
    kingdom = np.where(download.species < half, "Plantae", "Animalia")
    return replace(download, places=places, columns={"kingdom": kingdom})


def few_species(download, strength, rng):
    count = round(5 - 3 * strength)
    kept = download.take(download.species < count)
    return replace(kept, density=download.density[:count])


def one_common_species(download, strength, rng):
    """The second species is reported many times as often as it was."""
    count = int((0.3 + 4 * strength) * len(download.places))
    places = draw(download.density[1] * download.effort, count, rng)
    species = np.append(download.species, np.ones(count, int))
    return replace(download, places=np.vstack([download.places, places]), species=species)


def favourite_habitat(download, strength, rng):
    """People keep to wet or dry ground, at a finer scale than any cell."""
    wetness = standardised(download.rasters["wetness"])
    effort = download.effort * np.exp(rng.choice([-1, 1]) * (0.2 + strength) * wetness)
    counts = np.bincount(download.species)
    places = [draw(image * effort, n, rng) for image, n in zip(download.density, counts)]
    return replace(download, places=np.vstack(places), effort=effort)


FAULTS = {
    fault.__name__.replace("_", " "): fault
    for fault in (
        border,
        unmasked_sea,
        fill_value,
        feeder,
        tracked_animal,
        one_species_survey,
        atlas_squares,
        absences,
        old_records,
        mixed_groups,
        few_species,
        one_common_species,
        favourite_habitat,
    )
}


def with_fault(download, fault, strength, seed=0):
    return (
        FAULTS[fault](download, strength, np.random.default_rng([seed, 3])) if fault else download
    )
