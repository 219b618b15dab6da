"""The inhomogeneous K function and cross-K, with the translation edge correction.

K(r) = Σ 1 / (λᵢ λⱼ |W ∩ (W + xᵢ − xⱼ)|) over ordered pairs no more than r apart, where λ is the
intensity at each point and W the study area (Baddeley, Møller and Waagepetersen 2000).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...arrays import Array
from ...data.study import Study
from ...progress import Progress
from .pairs import close_pairs, distinct_spots

# No pair counts more than so many times for the edge.
_LARGEST_CORRECTION = 100


@dataclass(frozen=True)
class Pattern:
    """Distinct spots, in km and as positions on the grid, with Σ 1/λ and Σ 1/λ² at each."""

    km: Array
    positions: Array
    weight: Array
    squares: Array

    @classmethod
    def of(cls, km: Array, positions: Array, intensity: Array) -> Pattern:
        """Points at one spot are merged, or their pairs would grow as their number squared."""
        spots, spot, _ = distinct_spots(km)
        placed = np.empty_like(spots)
        placed[spot] = positions
        inverse = 1 / intensity
        return cls(spots, placed, np.bincount(spot, inverse), np.bincount(spot, inverse**2))


@dataclass(frozen=True)
class Edges:
    """The km² that the study area shares with itself when shifted by whole pixels."""

    shared: Array
    area: float

    @classmethod
    def of(cls, study: Study) -> Edges:
        """All the shifts at once, as a convolution."""
        from scipy.signal import fftconvolve  # slow to import, and QGIS loads this file at start

        area = study.area.astype(float)
        # Shares of a whole pixel, row by row, since pixels in degrees shrink towards the poles.
        inside = area / study.grid.pixel_areas()
        shared = fftconvolve(inside, inside[::-1, ::-1]) * area.sum() / inside.sum()
        return cls(shared, study.total_area)

    def at(self, shifts: Array) -> Array:
        """For shifts in columns and rows. Between whole pixels it is exactly bilinear."""
        centre = np.array(self.shared.shape)[:, None] // 2
        shared = ndimage.map_coordinates(self.shared, shifts.T[::-1] + centre, order=1)
        return np.asarray(np.maximum(shared, self.area / _LARGEST_CORRECTION))


def cross_k(
    first: Pattern, second: Pattern, edges: Edges, distances: Array, progress: Progress
) -> Array:
    """In km², at rising distances. It is πr² on average if the patterns are independent."""
    sums = np.zeros(len(distances) + 1)
    for i, j, apart in close_pairs(first.km, second.km, distances[-1], progress):
        shifts = first.positions.take(i, axis=0) - second.positions.take(j, axis=0)
        weights = first.weight[i] * second.weight[j] / edges.at(shifts)
        if first is second:
            # A spot pairs with itself only through the different points that share it.
            weights -= (i == j) * first.squares[i] / edges.at(np.zeros((1, 2)))
            weights[(i == j) & (first.weight[i] ** 2 <= first.squares[i])] = 0
        sums += np.bincount(np.searchsorted(distances, apart), weights, len(sums))
    return np.cumsum(sums[:-1])


def k_function(pattern: Pattern, edges: Edges, distances: Array, progress: Progress) -> Array:
    """In km², at rising distances. It is πr² on average for a Poisson process."""
    return cross_k(pattern, pattern, edges, distances, progress)
