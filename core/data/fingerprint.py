"""A fingerprint of the places that a model was fitted on, to tell whether a test is independent.

Each place is put in a small cube, and only a short hash of the cube is kept. The cubes are laid out
from the Earth's centre, so a layer that is saved again, in any CRS, gives the same ones. The hashes
are so short that about one cube in 8,000 matches by chance: that is rare enough to recognise a set
of places, and common enough that a model file cannot simply be read as a list of nests.
"""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..geometry.crs import WGS84, geocentric, transform
from .records import Records

# A place is found again if it has moved by under half of this, as by rounding to four decimals.
_CUBE_KM = 0.02
# On a plane of unknown units, so many cubes span the places.
_CUBES_ACROSS = 10_000
_SPARE_BITS = 13
# In cubes: where a place is moved to, to see how often a match is mere chance.
_DECOYS = ((5, 0), (-5, 0), (0, 5), (0, -5))
_KM_PER_DEGREE = 111.2
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
# The label of survey sites. That of records is their species' name, which is never empty.
SURVEY_SITES = ""


class Labelled(NamedTuple):
    """Places (n, 2) of one species, or `SURVEY_SITES`. `crs` is "" on an unknown plane."""

    label: str
    xy: Array
    crs: str


@dataclass(frozen=True)
class Fingerprint:
    """The hashes of the cubes that hold a fit's records and survey sites."""

    hashes: Array  # sorted
    bits: int
    cube: float  # its side: in km on the Earth, or else in the plane's units
    on_earth: bool

    @classmethod
    def of(cls, parts: Iterable[Labelled]) -> Fingerprint:
        """Of places that either all have a CRS, or all lie on one plane."""
        parts = list(parts)
        xy = np.vstack([part.xy for part in parts])
        xy = xy[np.isfinite(xy).all(axis=1)]
        on_earth = all(part.crs for part in parts)
        cube = _CUBE_KM if on_earth else float(np.ptp(xy, axis=0).max() or 1) / _CUBES_ACROSS
        hashes = []
        for label, places, crs in parts:
            positions = _positions(places, crs if on_earth else "", cube)
            hashes.append(_hashes(positions[np.isfinite(positions).all(axis=1)], label))
        distinct = np.unique(np.concatenate(hashes))
        bits = min(len(distinct).bit_length() + _SPARE_BITS, 32)
        return cls(np.unique(_shortened(distinct, bits)), bits, cube, on_earth)

    def holds(self, places: Labelled) -> Array:
        """Marks the places (n,) where the fit had something of that label."""
        return self._holds(places, (0, 0))

    def chance(self, places: Labelled) -> float:
        """The share of matches that the same places get when they are moved a little."""
        return float(np.mean([self._holds(places, step) for step in _DECOYS]))

    def _holds(self, places: Labelled, step: tuple[int, int]) -> Array:
        positions = _positions(places.xy, places.crs if self.on_earth else "", self.cube, step)
        placed = np.isfinite(positions).all(axis=1)
        # A place that has moved may have crossed into any of the eight nearest cubes.
        near = (positions[placed, None] + _CORNERS).reshape(-1, 3)
        found = np.isin(_shortened(_hashes(near, places.label), self.bits), self.hashes)
        held = np.zeros(len(positions), bool)
        held[placed] = found.reshape(-1, len(_CORNERS)).any(axis=1)
        return held


def by_species(xy: Array, crs: str, species: Array, names: Sequence[str]) -> list[Labelled]:
    """The places of each species. `species` (n,) indexes `names`."""
    return [Labelled(name, xy[species == code], crs) for code, name in enumerate(names)]


def fingerprint_of(records: Records) -> Fingerprint:
    """Of a fit to records alone."""
    return Fingerprint.of(
        by_species(records.xy, records.crs, records.species, records.species_names)
    )


def _positions(xy: Array, crs: str, cube: float, step: tuple[int, int] = (0, 0)) -> Array:
    """Places (n, 3) in units of a cube, once they are moved by `step` cubes east and north."""
    if not len(xy):
        return np.empty((0, 3))
    if not crs:
        return np.column_stack([xy / cube + step, np.zeros(len(xy))])
    degrees = transform(xy, crs, WGS84)
    stretch = 1 / np.maximum(np.cos(np.radians(degrees[:, 1])), 0.01)
    shift = np.column_stack([step[0] * stretch, np.full(len(xy), step[1])]) * cube / _KM_PER_DEGREE
    return np.asarray(geocentric(degrees + shift, WGS84) / cube)


def _hashes(positions: Array, label: str) -> Array:
    """64 bits for each position's cube, by the mixing steps of SplitMix64. Files depend on them."""
    mixed = np.full(len(positions), zlib.crc32(label.casefold().encode()), np.uint64)
    for axis in np.floor(positions).astype(np.int64).T:
        mixed += axis.astype(np.uint64)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
        mixed ^= mixed >> np.uint64(31)
    return mixed


def _shortened(hashes: Array, bits: int) -> Array:
    return np.asarray(hashes >> np.uint64(64 - bits)).astype(np.uint32)
