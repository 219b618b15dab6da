"""The area-interaction term: the share of a point's whole disc that other discs cover.

A disc is stood for by evenly spread probes, one bit each. A table gives the probes that a
neighbour covers from each direction and distance, so the union of discs is a bitwise or.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...progress import Progress
from .pairs import close_pairs, distinct_spots

PROBES = 256
# The table's steps to one radius.
_STEPS = 64
_SIDE = 4 * _STEPS + 1
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(axis=1, dtype=np.uint8)


@lru_cache(maxsize=1)
def _table() -> Array:
    order = np.arange(PROBES) + 0.5
    probes = np.sqrt(order / PROBES) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * order)
    axis = np.linspace(-2, 2, _SIDE)[:, None]
    across, along = (axis - probes.real) ** 2, (axis - probes.imag) ** 2
    rows = [np.packbits(column + along <= 1, axis=1) for column in across]
    return np.concatenate(rows).view(np.uint64)


def covered_probes(offsets: Array) -> Array:
    """The bits (n, 4) that a neighbour covers from each offset, in radii, of at most 2."""
    steps = np.rint((offsets + 2) * _STEPS).astype(int)
    return np.asarray(_table().take(steps[:, 0] * _SIDE + steps[:, 1], axis=0))


def count_probes(bits: Array) -> Array:
    """How many bits of each row are set."""
    return np.asarray(_BITS[bits.view(np.uint8)].sum(axis=1, dtype=int))


def cover_at(places: Array, records: Array, radius: float, progress: Progress) -> Array:
    """How many of the `PROBES` of a disc at each place the records' discs cover."""
    return _cover(places, distinct_spots(records)[0], radius, False, progress)


def cover_by_others(records: Array, radius: float, progress: Progress) -> Array:
    """The same for each record's own disc. One that shares its spot is wholly covered."""
    spots, spot, counts = distinct_spots(records)
    return np.where(counts > 1, PROBES, _cover(spots, spots, radius, True, progress))[spot]


def _cover(places: Array, spots: Array, radius: float, own: bool, progress: Progress) -> Array:
    cover = np.zeros(len(places), int)
    for place, spot, _ in close_pairs(places, spots, 2 * radius, progress):
        order = np.argsort(place)
        place, spot = place[order], spot[order]
        bits = covered_probes((spots.take(spot, axis=0) - places.take(place, axis=0)) / radius)
        if own:
            bits[place == spot] = 0
        starts = np.flatnonzero(np.diff(place, prepend=-1))
        cover[place[starts]] = count_probes(np.bitwise_or.reduceat(bits, starts))
    return cover
