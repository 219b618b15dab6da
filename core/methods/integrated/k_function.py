"""The inhomogeneous K function and cross-K, with the translation edge correction.

    K(r) = Σ 1 / (λᵢ λⱼ |W ∩ (W + xᵢ − xⱼ)|)

The sum is over ordered pairs of points no more than r apart. λ is the intensity at each point, and
W the study area (Baddeley, Møller and Waagepetersen 2000). For the cross-K, i is from one pattern
and j from another. Renner et al. (2019, section 3.2) use both to decide which sources need area
interaction.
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
    """A point pattern, reduced to its distinct spots."""

    km: Array  # (spots, 2)
    positions: Array  # (spots, 2): the column and row on the grid, with fractions
    weight: Array  # (spots,): Σ 1/λ over the points at the spot
    squares: Array  # (spots,): Σ 1/λ²

    @classmethod
    def of(cls, km: Array, positions: Array, intensity: Array) -> Pattern:
        """Points at one spot are merged, or their pairs would grow as their number squared."""
        spots, spot, _ = distinct_spots(km)
        placed = np.empty_like(spots)
        placed[spot] = positions
        inverse = 1 / intensity
        return cls(spots, placed, np.bincount(spot, inverse), np.bincount(spot, inverse**2))


@dataclass(frozen=True)
class EdgeCorrection:
    """|W ∩ (W + shift)|: the km² that the study area shares with a shifted copy of itself."""

    shared: Array  # (2 rows − 1, 2 columns − 1), by whole pixels, with no shift at the centre
    area: float  # of the study area, in km²

    @classmethod
    def of(cls, study: Study) -> EdgeCorrection:
        """All the shifts at once, as a convolution."""
        from scipy.signal import fftconvolve  # slow to import, and QGIS loads this file at start

        area = study.area.astype(float)
        # Shares of a whole pixel, row by row, since pixels in degrees shrink towards the poles.
        inside = area / study.grid.pixel_areas()
        shared = fftconvolve(inside, inside[::-1, ::-1]) * area.sum() / inside.sum()
        return cls(shared, study.total_area)

    def at(self, shifts: Array) -> Array:
        """The km² (n,) at `shifts` (n, 2) in columns and rows. It is bilinear between pixels."""
        centre = np.array(self.shared.shape)[:, None] // 2
        shared = ndimage.map_coordinates(self.shared, shifts.T[::-1] + centre, order=1)
        return np.asarray(np.maximum(shared, self.area / _LARGEST_CORRECTION))


def cross_k(
    first: Pattern, second: Pattern, edges: EdgeCorrection, distances: Array, progress: Progress
) -> Array:
    """Cross-K (distances,) in km², at rising `distances` in km. Its mean is πr² if independent."""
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


def k_function(
    pattern: Pattern, edges: EdgeCorrection, distances: Array, progress: Progress
) -> Array:
    """K (distances,) in km², at rising `distances` in km. Its mean is πr² if Poisson."""
    return cross_k(pattern, pattern, edges, distances, progress)
