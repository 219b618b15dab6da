"""Each species by itself, with effort taken as known.

This gives the uncorrected maps, a start for the joint fit, and the species for which no maximum
exists, which would otherwise spoil the others. Each species is a Poisson process, and minimises

    Σ_q w_q exp(θ·x_q) − θ·T + ½ ridge |slopes|²,

over quadrature points q whose weights w are area times effort. T is the sum of x over its records.
That is its own term in equation 3 of Botella et al. (2021, section 2.3).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, chunks
from ...numerics.newton import LineSearch
from ...progress import Progress
from .likelihood import weighted_grams

_ITERATIONS = 40
_TOLERANCE = 1e-3
# Any step that is not uphill will do. A species with no maximum must be free to run on where the
# objective is flat but for rounding, since that is how it is detected.
_LINE_SEARCH = LineSearch(sufficient_decrease=0, rounding=1e-9)


@dataclass(frozen=True)
class SingleSpeciesFits:
    """The separate fits of all the species."""

    theta: Array  # (species, columns)
    blocks: Array  # (species, columns, columns): the information, with the ridge
    converged: Array  # (species,): whether it has a maximum


def fit_alone(
    columns: Array, weight: Array, sums: Array, used: Array, ridge: float, progress: Progress
) -> SingleSpeciesFits:
    """Newton's method for all species at once, each with a step length of its own.

    `columns` (points, columns) is x, with 1 first, and `weight` (points,) is w. `sums` is T and
    `used` marks the coefficients to estimate; both are (species, columns).
    """
    count, width = sums.shape
    theta = np.zeros((count, width))
    step = np.zeros((count, width))
    blocks = np.zeros((count, width, width))
    best = np.full(count, np.inf)
    converged = np.zeros(count, bool)
    active: Array = np.arange(count)
    penalty = np.diag(np.append(0.0, np.full(width - 1, ridge)))
    for iteration in range(_ITERATIONS):
        progress.step(1 - 0.7**iteration)
        trial, grams = _with_best_intercepts(
            columns, weight, (theta + step)[active], sums[active], progress
        )
        with np.errstate(invalid="ignore"):
            # At the best intercept the integral equals the count of records, so it is left out.
            value = (trial * (trial @ penalty / 2 - sums[active])).sum(axis=1)
            better = _LINE_SEARCH.accepts(value, best[active])
        # One pass over the points serves every species, so a halved step waits for the next pass.
        step[active[~better]] /= 2
        moved = active[better]
        theta[moved] = trial[better]
        best[moved] = value[better]
        blocks[moved] = grams[better] + penalty
        gradient = grams[better, 0] - sums[moved] + theta[moved] @ penalty
        step[moved] = _newton_steps(blocks[moved], gradient, used[moved])
        small = np.abs(step[moved]) <= _TOLERANCE * (1 + np.abs(theta[moved]))
        converged[moved] = small.all(axis=1)
        active = np.flatnonzero(~converged & np.isfinite(step).all(axis=1))
        if not len(active):
            break
    theta = np.where(converged[:, None], theta + step, theta)
    return SingleSpeciesFits(theta, blocks, converged)


def _with_best_intercepts(
    columns: Array, weight: Array, theta: Array, sums: Array, progress: Progress
) -> tuple[Array, Array]:
    """`theta` with its best intercepts, which are NaN on overflow, and the information there."""
    grams = np.zeros((*theta.shape, theta.shape[1]))
    with np.errstate(all="ignore"):
        for part in chunks(len(columns), max(300_000 // len(theta), 2000)):
            progress.check()
            rate = np.exp(columns[part] @ theta.T)
            rate *= weight[part, None]
            grams += weighted_grams(columns[part], rate)
        scale = sums[:, 0] / grams[:, 0, 0]
        grams *= scale[:, None, None]
        theta[:, 0] += np.where(np.isfinite(grams).all(axis=(1, 2)), np.log(scale), np.nan)
    return theta, grams


def _newton_steps(blocks: Array, gradient: Array, used: Array) -> Array:
    """Each species' Newton step (species, columns), in the coefficients that it uses.

    It is NaN where the information has become singular, as it does on the way to infinity.
    """
    scale = used / np.sqrt(np.maximum(np.einsum("sii->si", blocks), 1e-300))
    scaled = blocks * scale[:, :, None] * scale[:, None, :]
    scaled += np.eye(used.shape[1]) * ~used[:, None, :]
    eigenvalues, directions = np.linalg.eigh(scaled)
    eigenvalues[eigenvalues[:, 0] < 1e-12] = np.nan
    along = np.einsum("sij,si->sj", directions, gradient * scale) / eigenvalues
    return -scale * np.einsum("sij,sj->si", directions, along)
