"""Dense symmetric matrices so large that one LAPACK call would outlast a user's Cancel."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpotrf, dpotri

from ..arrays import Array, chunks

_AT_ONCE = 3000
_PANEL = 512


def cholesky(lower: Array, check: Callable[[], object]) -> Array:
    """The lower factor of a matrix given by its lower triangle, which it may overwrite."""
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
    """The whole inverse of the matrix with this lower factor, which it overwrites."""
    if len(factor) <= _AT_ONCE:
        return symmetric(dpotri(factor, lower=True, overwrite_c=True)[0])
    # Takahashi's recurrence, from the last panel back to the first.
    for panel in reversed(list(chunks(len(factor), _PANEL))):
        check()
        stop = panel.stop
        below = factor[stop:, panel].T
        link = solve_triangular(factor[panel, panel], below, lower=True, trans="T").T
        column = -factor[stop:, stop:] @ link
        factor[panel, panel] = inverse_from(factor[panel, panel].copy(), check) - link.T @ column
        factor[stop:, panel], factor[panel, stop:] = column, column.T
    return factor


def symmetric(lower: Array) -> Array:
    """Fill in the upper triangle from the lower, in place."""
    for panel in chunks(len(lower), _PANEL):
        corner = np.tril(lower[panel, panel])
        lower[panel, panel] = corner + np.tril(corner, -1).T
        lower[panel, panel.stop :] = lower[panel.stop :, panel].T
    return lower
