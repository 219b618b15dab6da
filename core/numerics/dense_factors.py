"""Dense symmetric matrices so large that one LAPACK call would outlast a user's Cancel.

Large matrices are worked a panel of columns at a time, and `check`, which may raise, is called
before each. All matrices are (n, n).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpotrf, dpotri

from ..arrays import Array, chunks

_AT_ONCE = 3000
_PANEL = 512


def cholesky(lower: Array, check: Callable[[], object]) -> Array:
    """The lower L of A = L Lᵀ, from A's lower triangle, which it may overwrite.

    Raises `LinAlgError` if A is not positive definite.
    """
    if len(lower) <= _AT_ONCE:
        factor, failed = dpotrf(lower, lower=True, overwrite_a=True)
        if failed or not np.isfinite(factor.diagonal()).all():
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        return np.asarray(factor)
    for panel in chunks(len(lower), _PANEL):
        check()
        start, stop = panel.start, panel.stop
        lower[start:, panel] -= lower[start:, :start] @ lower[panel, :start].T
        lower[panel, panel] = cholesky(lower[panel, panel], check)
        below = lower[stop:, panel].T
        lower[stop:, panel] = solve_triangular(lower[panel, panel], below, lower=True).T
        lower[:start, panel] = 0
    return lower


def inverse_from(factor: Array, check: Callable[[], object]) -> Array:
    """The whole of A⁻¹, from the lower factor L of A, which it overwrites."""
    if len(factor) <= _AT_ONCE:
        return symmetric(dpotri(factor, lower=True, overwrite_c=True)[0])
    # Takahashi's recurrence, from the last panel back to the first. With L the panel's diagonal
    # block, B the block below it and S the inverse so far, the new columns are −S B L⁻¹.
    for panel in reversed(list(chunks(len(factor), _PANEL))):
        check()
        stop = panel.stop
        below = factor[stop:, panel].T
        scaled = solve_triangular(factor[panel, panel], below, lower=True, trans="T").T
        column = -factor[stop:, stop:] @ scaled
        factor[panel, panel] = inverse_from(factor[panel, panel].copy(), check) - scaled.T @ column
        factor[stop:, panel] = column
        factor[panel, stop:] = column.T
    return factor


def symmetric(lower: Array) -> Array:
    """Fill in the upper triangle from the lower, in place."""
    for panel in chunks(len(lower), _PANEL):
        corner = np.tril(lower[panel, panel])
        lower[panel, panel] = corner + np.tril(corner, -1).T
        lower[panel, panel.stop :] = lower[panel.stop :, panel].T
    return lower
