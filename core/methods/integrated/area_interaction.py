"""The area-interaction term: the share of a point's whole disc that other discs cover.

With B(s) the disc of the interaction radius r around s, and x the records other than s,

    t(s; x) = |B(s) ∩ ⋃ᵢ B(xᵢ)| / πr².

This is the point interaction of Renner et al. (2019, section 2.1), after Baddeley and van Lieshout
(1995). It runs from 0, with no record within 2r, to 1. `presence.py` gives it the coefficient log
η.

A disc is stood for by evenly spread probe points, one bit each. A table gives the probes that a
neighbour covers from each direction and distance, so the union of discs is a bitwise or.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...progress import Progress
from .pairs import close_pairs, distinct_spots

PROBES = 256
# The table's steps to one radius. It spans offsets from −2 to 2 radii on both axes.
_STEPS = 64
_SIDE = 4 * _STEPS + 1
# How many bits are set in each value of a byte.
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(axis=1, dtype=np.uint8)


@lru_cache(maxsize=1)
def _coverage_table() -> Array:
    """The probes that a neighbour covers from each offset, as 64-bit words (offsets, 4)."""
    order = np.arange(PROBES) + 0.5
    # A sunflower spiral fills the unit disc evenly. Each probe is a complex number.
    probes = np.sqrt(order / PROBES) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * order)
    axis = np.linspace(-2, 2, _SIDE)[:, None]
    across, along = (axis - probes.real) ** 2, (axis - probes.imag) ** 2
    rows = [np.packbits(column + along <= 1, axis=1) for column in across]
    return np.concatenate(rows).view(np.uint64)


def covered_probes(offsets: Array) -> Array:
    """The bits (n, 4) that a neighbour covers from `offsets` (n, 2), in radii, of at most 2."""
    steps = np.rint((offsets + 2) * _STEPS).astype(int)
    return np.asarray(_coverage_table().take(steps[:, 0] * _SIDE + steps[:, 1], axis=0))


def count_probes(bits: Array) -> Array:
    """How many probes (n,) are covered in each row of `bits` (n, 4)."""
    return np.asarray(_BITS[bits.view(np.uint8)].sum(axis=1, dtype=int))


def cover_at(places: Array, records: Array, radius: float, progress: Progress) -> Array:
    """`PROBES` × t(s; records) at each place s, as whole numbers (places,).

    `places` (places, 2), `records` (records, 2) and `radius` are in km.
    """
    return _cover(places, distinct_spots(records)[0], radius, progress, skip_self=False)


def cover_by_others(records: Array, radius: float, progress: Progress) -> Array:
    """`PROBES` × t at each record (records,), from the discs of the other records.

    A record that shares its spot with another is wholly covered.
    """
    spots, spot, counts = distinct_spots(records)
    cover = _cover(spots, spots, radius, progress, skip_self=True)
    return np.where(counts > 1, PROBES, cover)[spot]


def _cover(
    places: Array, spots: Array, radius: float, progress: Progress, *, skip_self: bool
) -> Array:
    """Covered probes (places,). With `skip_self`, the places are the spots themselves."""
    cover = np.zeros(len(places), int)
    for place, spot, _ in close_pairs(places, spots, 2 * radius, progress):
        order = np.argsort(place)
        place, spot = place[order], spot[order]
        bits = covered_probes((spots.take(spot, axis=0) - places.take(place, axis=0)) / radius)
        if skip_self:
            bits[place == spot] = 0
        starts = np.flatnonzero(np.diff(place, prepend=-1))
        cover[place[starts]] = count_probes(np.bitwise_or.reduceat(bits, starts))
    return cover
