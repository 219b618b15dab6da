"""People's visits to a square of 100 km, and the lists that they bring back, with a known truth."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import gaussian_filter
from simulated_counts import CRS, ORIGIN, boxes, on_earth

import effortmap as em

SIDE = 100
# The centre of each pixel of 1 km. Every surface is an array over these.
PIXELS = np.stack(np.meshgrid(np.arange(SIDE), np.arange(SIDE)), axis=-1).reshape(-1, 2) + 0.5
EVEN = np.ones(len(PIXELS))
MAPPED = "Marsh harrier"
FIELDS = {"observer_field": "observer", "date_field": "date", "count_field": "count"}


def surface(rng, sd, reach_km=12):
    """A smooth log-normal surface with a mean of 1."""
    noise = gaussian_filter(rng.standard_normal((SIDE, SIDE)), reach_km).ravel()
    values = np.exp(sd * (noise - noise.mean()) / noise.std())
    return values / values.mean()


def bump(x, y, width_km):
    """A bell with a peak of 1."""
    return np.exp(-((PIXELS - [x, y]) ** 2).sum(axis=1) / (2 * width_km**2))


def area(*bounds):
    """A table of rectangles, from (west, south, east, north) in km."""
    return em.Table({}, list(on_earth(boxes(*bounds)).wkb()), CRS)


@dataclass(frozen=True)
class Scene:
    """`density` is that of MAPPED. `rate` and `other_rate` are the finds on a typical visit."""

    density: np.ndarray = field(default_factory=EVEN.copy)
    effort: np.ndarray = field(default_factory=EVEN.copy)
    visits: int = 2500
    rate: float = 0.4
    others: int = 11
    other_rate: float = 2.5
    group_size: float = 1.0
    observers: int = 200
    days: int = 1500
    seed: int = 0

    def sightings(self):
        """A row for each species on each visit. A visit that finds nothing leaves no trace."""
        rng = np.random.default_rng(self.seed)
        others = [surface(rng, 0.5) for _ in range(self.others)]
        weights = rng.dirichlet(np.full(self.others, 4.0)) * self.other_rate
        rates = np.array([self.rate * self.density, *(w * one for w, one in zip(weights, others))])
        pixel = rng.choice(len(PIXELS), self.visits, p=self.effort / self.effort.sum())
        km = PIXELS[pixel] + rng.uniform(-0.5, 0.5, (self.visits, 2))
        groups = rng.poisson(rates[:, pixel].T)
        visit, species = np.nonzero(groups)
        found = groups[visit, species]
        names = np.array([MAPPED, *(f"Species {n + 1}" for n in range(self.others))], object)
        people = np.array([f"person {n}" for n in range(self.observers)], object)
        days = np.datetime64("2019-03-05") + np.arange(self.days)
        columns = {
            "species": names[species],
            "observer": rng.choice(people, self.visits)[visit],
            "date": rng.choice(days, self.visits).astype(str).astype(object)[visit],
            "count": found + rng.poisson(found * (self.group_size - 1)),
        }
        return Sightings(km[visit], columns)


@dataclass(frozen=True)
class Sightings:
    km: np.ndarray
    columns: dict

    def __len__(self):
        return len(self.km)

    def __getitem__(self, rows):
        return Sightings(self.km[rows], {name: c[rows] for name, c in self.columns.items()})

    def __add__(self, other):
        columns = {
            name: np.concatenate([c, other.columns[name]]) for name, c in self.columns.items()
        }
        return Sightings(np.concatenate([self.km, other.km]), columns)

    def changed(self, rows=slice(None), **values):
        """With other values in some rows. A new column is empty in the rest."""
        columns = dict(self.columns)
        for name, value in values.items():
            columns[name] = columns.get(name, np.full(len(self), None)).copy()
            columns[name][rows] = value
        return replace(self, columns=columns)

    def table(self):
        return em.Table(self.columns, self.km * 1000 + ORIGIN, CRS)


def one_persons_records(km, days):
    """One animal of MAPPED at each place, on these days from the start."""
    columns = {
        "species": np.full(len(km), MAPPED, object),
        "observer": np.full(len(km), "keen person", object),
        "date": (np.datetime64("2019-03-05") + days).astype(str).astype(object),
        "count": np.ones(len(km), int),
    }
    return Sightings(np.asarray(km, float), columns)
