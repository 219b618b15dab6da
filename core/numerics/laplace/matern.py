"""A Matérn field with ν = 1 on a mesh, as a sparse precision (Lindgren et al. 2011).

The field's covariance at a distance d is sd² κd K₁(κd), with κ = √8 / range. It solves the SPDE
(κ² − Δ) τ field = white noise, and is approximated by values at the mesh's nodes, joined linearly
across its triangles. See Sicacha-Parada et al. (2021), equations 2, 6 and 7.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from ...arrays import Array
from ..sparse_factors import BandOrdering


@dataclass(frozen=True)
class MaternPrior:
    """The penalised-complexity prior of Fuglstad et al. (2019).

    P(range < `range`) = P(sd > `sd`) = `probability`.
    """

    range: float
    sd: float
    probability: float

    def log_density(self, log_range: float, log_sd: float) -> float:
        """The joint log density of the two logarithms. Both 1 / range and sd are exponential."""
        rate = -np.log(self.probability)
        scaled = rate * np.array([self.range / np.exp(log_range), np.exp(log_sd) / self.sd])
        return float(np.sum(np.log(scaled) - scaled))


class PlanarOrdering(BandOrdering):
    """The narrowest of several orders. On a graded mesh, Cuthill-McKee alone often starts badly.

    The others sweep across the `nodes` (nodes, 2) in twelve directions: by position, and by steps
    through the graph of `neighbours` from the nodes at either end.
    """

    def __init__(self, pattern: sparse.csr_matrix, nodes: Array, neighbours: sparse.csr_matrix):
        super().__init__(pattern)
        rows, columns = pattern.nonzero()
        for angle in np.radians(np.arange(0.1, 180, 15)):
            along = nodes @ [np.cos(angle), np.sin(angle)]
            across = nodes @ [-np.sin(angle), np.cos(angle)]
            ends = [along.argmin(), along.argmax()]
            hops = np.minimum(shortest_path(neighbours, unweighted=True, indices=ends), len(nodes))
            for key in (along, hops[0], hops[1], hops[0] - hops[1]):
                order = np.lexsort((across, key))
                rank = np.argsort(order)
                bandwidth = int(np.abs(rank[rows] - rank[columns]).max())
                if bandwidth < self.bandwidth:
                    self.order = order
                    self.rank = rank
                    self.bandwidth = bandwidth


class MaternField:
    """Precisions τ² K C⁻¹ K, where K = κ²C + G + κB, κ = √8 / range and sd² = 1 / (4πκ²τ²).

    C is the lumped mass matrix, G the stiffness matrix, and B a Robin condition on the outline.
    Every precision has the same stored entries, so that matrices are added by adding their `data`.
    The mesh is its `nodes` (nodes, 2) and the corners of its `triangles` (triangles, 3).
    """

    def __init__(self, nodes: Array, triangles: Array) -> None:
        self.size = len(nodes)
        self.triangles = triangles
        # The nine pairs of corners of each triangle, as (triangles, 9).
        self.pair_rows = np.repeat(triangles, 3, axis=1)
        self.pair_columns = np.tile(triangles, 3)
        self._mass, self._stiffness = self._finite_elements(nodes[triangles])

        neighbours = self._assemble(np.ones(self.pair_rows.shape))
        self._pattern = (neighbours @ neighbours).tocsr()
        self._pattern.sort_indices()
        rows, columns = self._pattern.nonzero()
        # Each stored entry's place in the flattened matrix. They rise, so they can be searched.
        self._keys = rows.astype(np.int64) * self.size + columns
        self.pair_entries = self._entries(self.pair_rows, self.pair_columns)
        self.ordering = PlanarOrdering(self._pattern, nodes, neighbours)
        self._narrow_ordering = PlanarOrdering(neighbours, nodes, neighbours)
        squared = self._stiffness @ sparse.diags(1 / self._mass) @ self._stiffness
        self._stiffness_entries = self._on_pattern(self._stiffness)
        self._squared_entries = self._on_pattern(squared)  # of G C⁻¹ G
        self._rows = rows
        self._columns = columns
        self._diagonal = np.flatnonzero(rows == columns)
        self._boundary = _boundary_mass(nodes, neighbours, self._mass.sum())

    def precision(self, field_range: float, sd: float) -> tuple[sparse.csr_matrix, float]:
        """The precision matrix (nodes, nodes), and its log determinant."""
        kappa = np.sqrt(8) / field_range
        tau2 = 1 / (4 * np.pi * kappa**2 * sd**2)
        # With E = κ²C + κB diagonal, K C⁻¹ K = G C⁻¹ G + G C⁻¹ E + E C⁻¹ G + E C⁻¹ E.
        diagonal = kappa**2 * self._mass + kappa * self._boundary
        ratio = diagonal / self._mass
        ratio_sums = ratio[self._rows] + ratio[self._columns]
        data = self._squared_entries + self._stiffness_entries * ratio_sums
        data[self._diagonal] += ratio * diagonal
        # K has half the bandwidth of the precision.
        root = self._narrow_ordering.factorise(self._stiffness, diagonal)
        logdet = self.size * np.log(tau2) + 2 * root.logdet() - np.log(self._mass).sum()
        return self.matrix(tau2 * data), float(logdet)

    def matrix(self, data: Array) -> sparse.csr_matrix:
        """The matrix that has these values at a precision's stored entries."""
        pattern = self._pattern
        matrix = sparse.csr_matrix((data, pattern.indices, pattern.indptr), shape=pattern.shape)
        matrix.has_canonical_format = True
        return matrix

    @property
    def entry_count(self) -> int:
        """How many entries a precision stores."""
        return len(self._keys)

    def _finite_elements(self, corners: Array) -> tuple[Array, sparse.csr_matrix]:
        """The diagonal of C, and G, from the triangles' corners (triangles, 3, 2)."""
        opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        first, second = opposite[:, 0], opposite[:, 1]
        areas = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2
        mass = np.bincount(self.triangles.ravel(), np.repeat(areas / 3, 3), self.size)
        products = np.einsum("tik,tjk->tij", opposite, opposite) / (4 * areas[:, None, None])
        return mass, self._assemble(products)

    def _assemble(self, by_pair: Array) -> sparse.csr_matrix:
        """The matrix that adds up the triangles' values for their nine pairs of corners."""
        where = (self.pair_rows.ravel(), self.pair_columns.ravel())
        return sparse.csr_matrix((by_pair.ravel(), where), shape=(self.size, self.size))

    def _entries(self, rows: Array, columns: Array) -> Array:
        """The positions of these entries in a precision's `data`."""
        return np.searchsorted(self._keys, rows.astype(np.int64) * self.size + columns)

    def _on_pattern(self, matrix: sparse.spmatrix) -> Array:
        """A matrix's values at a precision's stored entries."""
        entries = sparse.coo_matrix(matrix)
        return np.bincount(self._entries(entries.row, entries.col), entries.data, self.entry_count)


def _boundary_mass(nodes: Array, neighbours: sparse.csr_matrix, area: float) -> Array:
    """The diagonal of B: each node's share of the outline, scaled to a circle's of the same area.

    With that scale the variance tends to sd² as the range grows. With a free edge it would grow
    without bound, and the intercept's interval with it.
    """
    pairs = neighbours.tocoo()
    outer = (pairs.data == 1) & (pairs.row != pairs.col)  # a side of only one triangle
    first, second = pairs.row[outer], pairs.col[outer]
    lengths = np.bincount(first, np.linalg.norm(nodes[first] - nodes[second], axis=1), len(nodes))
    return lengths * np.sqrt(4 * np.pi * area) / lengths.sum()
