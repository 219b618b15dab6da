"""Cholesky factors of sparse, symmetric, positive definite matrices.

Reverse Cuthill-McKee ordering gathers a planar graph into a narrow band, which LAPACK factorises
faster than SuperLU does the general matrix. A dense row, such as an intercept's, would widen the
band to the whole matrix: keep such rows out, and take a Schur complement with `solve`.

    ordering = BandOrdering(pattern)       # once
    factor = ordering.factorise(matrix)    # for each matrix whose entries lie within the pattern
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..arrays import Array
from ..errors import FitError, LimitError

MAX_BAND_BYTES = 1 << 30


class NotPositiveDefinite(FitError):
    """The matrix has no Cholesky factor. An optimiser can catch this and step back."""

    def __init__(self) -> None:
        super().__init__(
            "The fit broke down: the data leave a part of the model undetermined. "
            "Use fewer terms or larger cells."
        )


class BandOrdering:
    """The order of rows that gives a symmetric pattern (size, size) a narrow band.

    `order` (size,) lists the caller's rows in the new order, and `rank` gives each row's new place.
    """

    def __init__(self, pattern: sparse.spmatrix) -> None:
        """Every stored entry of `pattern` counts, even one that is zero."""
        graph = sparse.csr_matrix(pattern, dtype=float, copy=True)
        graph.data[:] = 1.0
        graph = (graph + graph.T).tocsr()
        self.size: int = graph.shape[0]
        self.order: Array = reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.intp)
        self.rank: Array = np.argsort(self.order)
        rows, columns = graph.nonzero()
        self.bandwidth = int(np.abs(self.rank[rows] - self.rank[columns]).max(initial=0))
        needed = 8 * self.size * (self.bandwidth + 1)
        if needed > MAX_BAND_BYTES:
            raise LimitError(
                f"A spatial field of {self.size:,} values would need {needed / 2**30:.1f} GB "
                "at each step. Use larger cells or a smaller study area."
            )

    def factorise(self, matrix: sparse.spmatrix, diagonal: Array | float = 0.0) -> Cholesky:
        """The factor of `matrix`, with both triangles stored, plus `diagonal` on its diagonal."""
        return self.factorise_entries(*self.lower_entries(matrix), diagonal)

    def lower_entries(self, matrix: sparse.spmatrix) -> tuple[tuple[Array, Array], Array]:
        """Where in the band the entries of one triangle go, and their values."""
        entries = sparse.csr_matrix(matrix)
        entries.sum_duplicates()
        rows = np.repeat(self.rank, np.diff(entries.indptr))
        columns = self.rank[entries.indices]
        lower = rows >= columns
        depths = (rows - columns)[lower]
        if depths.max(initial=0) > self.bandwidth:
            raise ValueError("The matrix has entries outside the pattern that was ordered.")
        return (depths, columns[lower]), entries.data[lower]

    def factorise_entries(
        self, places: tuple[Array, Array], values: Array | float, diagonal: Array | float
    ) -> Cholesky:
        """`factorise`, for a caller that keeps the places and changes only the values."""
        band = np.zeros((self.bandwidth + 1, self.size), order="F")
        band[places] = values
        band[0] += np.broadcast_to(diagonal, self.size)[self.order]
        band, failed = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
        if failed or not np.isfinite(band[0]).all():
            raise NotPositiveDefinite
        return Cholesky(self, band)


@dataclass(frozen=True, eq=False)
class Cholesky:
    """A = R Rᵀ, where R is the banded lower factor with its rows back in the caller's order.

    Each solve takes a vector (size,), or a matrix (size, n) with a right-hand side in each column.
    """

    ordering: BandOrdering
    band: Array  # (bandwidth + 1, size): LAPACK's lower band storage, the diagonal in row 0

    def logdet(self) -> float:
        """log |A|."""
        return 2.0 * float(np.log(self.band[0]).sum())

    def solve(self, right: Array) -> Array:
        """A⁻¹ right."""
        return self.backward(self.forward(right))

    def forward(self, right: Array) -> Array:
        """R⁻¹ right. Its squared length is rightᵀ A⁻¹ right."""
        return self._triangular(np.asarray(right)[self.ordering.order], "N")

    def backward(self, white: Array) -> Array:
        """R⁻ᵀ white. It turns standard normal numbers into a draw whose precision is A."""
        return self._triangular(white, "T")[self.ordering.rank]

    def _triangular(self, right: Array, transpose: str) -> Array:
        solved = np.array(right, dtype=float, order="F")
        if solved.size == 0:
            return solved
        columns = solved.reshape(self.ordering.size, -1, order="F")
        columns, _ = lapack.dtbtrs(self.band, columns, uplo="L", trans=transpose, overwrite_b=1)
        return columns.reshape(solved.shape, order="F")


def cholesky(matrix: sparse.spmatrix) -> Cholesky:
    """Order and factorise a matrix that is needed only once."""
    return BandOrdering(matrix).factorise(matrix)
