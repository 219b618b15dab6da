"""The proper conditional autoregressive (CAR) field on a graph.

Its precision is (D − ρA) / σ², for adjacency A and the diagonal D of its row sums. Given its
neighbours, a node is normal about ρ times their mean, with variance σ² over their number.

This is the covariance σ² (I − ρW)⁻¹ M in equations 3 and 4 of Ver Hoef et al. (2021), with the
row-standardised W = D⁻¹A and M = D⁻¹.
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
# log |D − ρA| is exact at these reaches, and a spline through them fills the finer table.
_KNOTS = np.concatenate(
    [[0, 0.1, 0.25], np.arange(0.5, 3, 0.25), np.arange(3, MAX_REACH + 0.1, 0.5)]
)
_TABLE = np.linspace(0, MAX_REACH, 4001)


def rho_of(reach: float) -> float:
    """ρ from its reach."""
    return -math.expm1(-reach)


class CarField:
    """Products, factors and determinants of the precision. Vectors are (nodes,).

    `adjacency` (nodes, nodes) is symmetric, of zeros and ones, and gives every node a neighbour.
    """

    def __init__(self, adjacency: sparse.spmatrix, progress: Progress) -> None:
        self.adjacency = sparse.csr_matrix(adjacency, dtype=float)
        self.size: int = self.adjacency.shape[0]
        self.degree: Array = np.diff(self.adjacency.indptr).astype(float)
        self._ordering = BandOrdering(self.adjacency)
        self.bandwidth = self._ordering.bandwidth
        self._places = self._ordering.lower_entries(self.adjacency)[0]
        logdets = []
        for reach in _KNOTS:
            progress.check()
            logdets.append(self.factor(1.0, rho_of(reach), 0.0).logdet())
        self._logdets = CubicSpline(_KNOTS, logdets)(_TABLE)

    def logdet(self, reach: float) -> float:
        """log |D − ρA|, interpolated."""
        return float(np.interp(reach, _TABLE, self._logdets))

    def factor(self, sd: float, rho: float, curvature: Array | float) -> Cholesky:
        """The Cholesky factor of (D − ρA) / σ² + diag(curvature)."""
        diagonal = self.degree / sd**2 + curvature
        return self._ordering.factorise_entries(self._places, -rho / sd**2, diagonal)

    def times(self, values: Array, rho: float) -> Array:
        """(D − ρA) values."""
        return self.degree * values - rho * (self.adjacency @ values)


def colour_nodes(adjacency: sparse.csr_matrix) -> Array:
    """A colour (nodes,) for each node, from few, such that no neighbours share one.

    It is greedy, in the manner of DSatur: the node whose neighbours have the most colours is next.
    """
    size = adjacency.shape[0]
    starts = adjacency.indptr.tolist()
    neighbours = adjacency.indices.tolist()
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
