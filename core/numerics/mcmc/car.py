"""The proper conditional autoregressive (CAR) field on a graph.

Its precision is (D − ρA) / σ², for adjacency A and the diagonal D of its row sums. Given its
neighbours, a node is normal about ρ times their mean, with variance σ² over their number.
"""

from __future__ import annotations

import heapq
import math

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from ...arrays import Array
from ...progress import Progress
from ..sparse_factors import BandOrdering, Cholesky

# ρ is sampled as its reach, −log(1 − ρ), which runs from 0 to this: ρ is at most 0.99966.
MAX_REACH = 8.0
_KNOTS = np.concatenate(
    [[0, 0.1, 0.25], np.arange(0.5, 3, 0.25), np.arange(3, MAX_REACH + 0.1, 0.5)]
)
_TABLE = np.linspace(0, MAX_REACH, 4001)


def rho_of(reach: float) -> float:
    """ρ from its reach."""
    return -math.expm1(-reach)


class CarField:
    """What a sampler needs of a graph in which every node has a neighbour."""

    def __init__(self, adjacency: sparse.spmatrix, progress: Progress) -> None:
        self.adjacency = sparse.csr_matrix(adjacency, dtype=float)
        self.size: int = self.adjacency.shape[0]
        self.degree: Array = np.diff(self.adjacency.indptr).astype(float)
        self._ordering = BandOrdering(self.adjacency)
        self.bandwidth = self._ordering.bandwidth
        self._places = self._ordering.lower_entries(self.adjacency)[0]
        determinants = []
        for reach in _KNOTS:
            progress.check()
            determinants.append(self.factor(1.0, rho_of(reach), 0.0).logdet())
        self._logdets = CubicSpline(_KNOTS, determinants)(_TABLE)

    def logdet(self, reach: float) -> float:
        """log |D − ρA|, interpolated."""
        return float(np.interp(reach, _TABLE, self._logdets))

    def factor(self, sd: float, rho: float, curvature: Array | float) -> Cholesky:
        """The factor of the precision, with `curvature` added to its diagonal."""
        diagonal = self.degree / sd**2 + curvature
        return self._ordering.factorise_entries(self._places, -rho / sd**2, diagonal)

    def times(self, values: Array, rho: float) -> Array:
        """(D − ρA) values."""
        return self.degree * values - rho * (self.adjacency @ values)


def colour_nodes(adjacency: sparse.csr_matrix) -> Array:
    """Few colours such that no neighbours share one. The most hemmed-in node goes first."""
    size = adjacency.shape[0]
    starts, neighbours = adjacency.indptr.tolist(), adjacency.indices.tolist()
    colours = [-1] * size
    barred: list[set[int]] = [set() for _ in range(size)]
    waiting = [(0, node) for node in range(size)]
    while waiting:
        _, node = heapq.heappop(waiting)
        if colours[node] >= 0:
            continue
        colour = min(set(range(len(barred[node]) + 1)) - barred[node])
        colours[node] = colour
        for other in neighbours[starts[node] : starts[node + 1]]:
            if colours[other] < 0 and colour not in barred[other]:
                barred[other].add(colour)
                heapq.heappush(waiting, (-len(barred[other]), other))
    return np.array(colours)
