"""Chosen entries of a sparse matrix's inverse, without forming the rest (Takahashi's recursion).

Within the band of its Cholesky factor, the inverse depends only on other entries within the band.
So marginal variances cost about as much as the factor did, and need no more memory.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ...arrays import Array
from ..sparse_factors import Cholesky

BLOCK = 48


def selected_inverse(factor: Cholesky, rows: Array, columns: Array) -> Array:
    """A⁻¹ at (rows, columns): index arrays of one shape, whose pairs lie within the band of A."""
    first, second = factor.ordering.rank[rows], factor.ordering.rank[columns]
    return _inverse_band(factor.band)[np.minimum(first, second), np.abs(first - second)]


def _inverse_band(band: Array) -> Array:
    """From the factor's band (width + 1, size), the inverse's band (size, width + 1).

    Row j holds the inverse's column j, from its diagonal down to the edge of the band.

    Works back from the last block of columns. With L the factor's diagonal block, B what lies
    below it and S the inverse known so far, the new blocks are -S B L⁻¹ and
    L⁻ᵀ L⁻¹ + L⁻ᵀ Bᵀ S B L⁻¹.
    """
    width = band.shape[0] - 1
    size = band.shape[1]
    inverse = np.empty((size, width + 1))
    known: Array = np.zeros((width, width))  # S
    for start in reversed(range(0, size, BLOCK)):
        count = min(BLOCK, size - start)
        span = count + width
        # Reading rows of length span + 1 as rows of length span shifts each to its diagonal.
        skewed = np.zeros((count, span + 1))
        skewed[:, : width + 1] = band.T[start : start + count]
        panel = skewed.ravel()[: count * span].reshape(count, span)
        upper_inverse, _ = lapack.dtrtri(panel[:, :count], lower=0)
        scaled = upper_inverse @ panel[:, count:]
        beside = -scaled @ known
        window = np.empty((span, span))
        block = upper_inverse @ upper_inverse.T - beside @ scaled.T
        # Rounding leaves the block a little asymmetric, and that part would grow with every block.
        window[:count, :count] = (block + block.T) / 2
        window[:count, count:] = beside
        window[count:, :count] = beside.T
        window[count:, count:] = known
        panel[:] = window[:count]
        inverse[start : start + count] = skewed[:, : width + 1]
        known = window[:width, :width]
    return inverse
