"""The gaps in a pattern of records that are too wide for chance.

A gap is a union of discs, each with no record although many were expected in it. This is the
outside of an alpha hull whose discs are measured in expected records and not in km. So ground that
is remote or poor for the species, where few are expected, makes no gap. Images are (rows, columns).
"""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from ...arrays import Array

_RADIUS_STEP = 1.3
# A hull ends at its outermost records, and the true border lies about one record further out.
MARGIN_RECORDS = 1.0
_TOUCHING = np.ones((3, 3), bool)


class EmptyDiscs:
    """The discs that hold no record, at each of a ladder of radii."""

    def __init__(self, occupied: Array, expected: Array) -> None:
        """`occupied` marks the cells with a record, and `expected` has the fit's records."""
        # Discs may be centred off the grid, or none could reach its edges and corners.
        pad = max(occupied.shape) // 2 + 2
        self._inner = (slice(pad, -pad), slice(pad, -pad))
        self._occupied = occupied
        self._to_record = ndimage.distance_transform_edt(~np.pad(occupied, pad))
        self._radii = _RADIUS_STEP ** np.arange(np.log(pad) / np.log(_RADIUS_STEP))
        self._expected = _disc_sums(np.pad(expected, pad), self._radii)

    def missed(self) -> Array:
        """For each cell, the records expected nearer to it than its nearest record."""
        distance = self._to_record[self._inner]
        rung = np.maximum(np.searchsorted(self._radii, distance, side="right") - 1, 0)
        within = np.take_along_axis(self._expected[(slice(None), *self._inner)], rung[None], 0)[0]
        return np.asarray(within * (distance / self._radii[rung]) ** 2)

    def gaps(self, fewest: float) -> Array:
        """Numbers each gap from 1. Its discs each lack at least `fewest` expected records."""
        empty = np.zeros(self._to_record.shape, bool)
        for radius, expected in zip(self._radii, self._expected):
            centres = (self._to_record >= radius) & (expected >= fewest)
            if centres.any():
                empty |= ndimage.distance_transform_edt(~centres) < radius
        empty = empty[self._inner] & (self.missed() >= MARGIN_RECORDS)
        # What the discs enclose or cut off belongs to the gap, unless it holds a record.
        rest, _ = ndimage.label(~empty, _TOUCHING)
        empty |= ~np.isin(rest, rest[self._occupied])
        return np.asarray(ndimage.label(empty)[0])


def _disc_sums(image: Array, radii: Array) -> Array:
    """The sum (radii, rows, columns) over a disc around each cell of an image with an empty rim."""
    shape = [fft.next_fast_len(size, real=True) for size in image.shape]
    steps = [np.minimum(np.arange(size), size - np.arange(size)) for size in shape]
    distance = np.hypot(steps[0][:, None], steps[1])
    spectrum = fft.rfft2(image, shape)
    sums = np.array([fft.irfft2(spectrum * fft.rfft2(distance < r), shape) for r in radii])
    return sums[:, : image.shape[0], : image.shape[1]]


def strays(counts: Array, gap: Array, fewest: int) -> Array:
    """Marks the islands amid gaps that hold fewer than `fewest` of these records."""
    island, count = ndimage.label(~gap, _TOUCHING)
    records = np.bincount(island.ravel(), counts.ravel(), count + 1)
    return np.asarray((records < fewest)[island] & ~gap)
