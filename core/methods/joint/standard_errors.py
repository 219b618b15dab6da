"""Standard errors of effort and of the species' coefficients, from the Fisher information.

Effort is scaled to a geometric mean of 1 over the kept cells, and the intercepts to match, so
that no one cell or species is a reference whose error spreads to all the others.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from ...arrays import Array, chunks
from ...numerics.dense_factors import cholesky, inverse_from, symmetric
from ...numerics.sandwich import at_least, cluster_variance
from ...progress import Progress
from .likelihood import Likelihood, Moments, Sums
from .solve import Solution, slopes_among


@dataclass(frozen=True)
class Inference:
    """`clustering` is, for each species, its errors' variance between cells over Poisson's."""

    theta: Array
    covariance: Array  # (species, columns, columns)
    log_effort: Array
    log_effort_se: Array
    condition_number: float
    weakest: tuple[int, int]  # the species and column most involved in the condition number
    clustering: Array


def estimate(
    likelihood: Likelihood, sums: Sums, solution: Solution, robust: bool, progress: Progress
) -> Inference:
    """With `robust`, no variance is less than that of a sandwich which takes cells as units."""
    free, moments = solution.free, likelihood.moments(solution.theta)
    covariance, condition, weakest = _invert(likelihood, moments, solution, progress)
    progress.step(0.4)
    # The level of effort moves with the coefficients, and with the cells' own counts.
    records, cells = likelihood.records, len(likelihood.records)
    level = np.tensordot(1 / records / cells, moments.expected, 1)[free]
    own_noise = (1 / records).sum() / cells**2
    variance = (1 - 2 / cells) / records + own_noise
    for part in chunks(cells, _rows_at_once(len(covariance))):
        progress.step(0.4 + 0.5 * part.start / cells)
        slope = moments.expected[part][:, free] / records[part, None] - level
        variance[part] += ((slope @ covariance) * slope).sum(axis=1)
    blocks = _species_blocks(covariance, free, level, own_noise)
    if robust:
        sandwich = _sandwich(moments, sums, covariance, free, progress)
        robust_blocks = _species_blocks(sandwich, free, level, own_noise)
        blocks = np.array([at_least(*pair) for pair in zip(robust_blocks, blocks)])
    shift = moments.log_effort.mean()
    theta = solution.theta + shift * (np.arange(free.shape[1]) == 0)
    effort = moments.log_effort - shift, np.sqrt(np.maximum(variance, 0))
    clustering = _clustering(moments, sums, free)
    return Inference(theta, blocks, *effort, condition, weakest, clustering)


def _rows_at_once(size: int) -> int:
    return int(min(1e10 // (size + 1) ** 2, 2e6 // (size + 1))) + 1


def _invert(
    likelihood: Likelihood, moments: Moments, solution: Solution, progress: Progress
) -> tuple[Array, float, tuple[int, int]]:
    """The covariance, and the condition number of the information scaled to a unit diagonal."""
    free = solution.free
    if not free.any():
        return np.zeros((0, 0)), 1.0, (0, 0)
    information = symmetric(likelihood.information(moments, free))
    np.fill_diagonal(information, information.diagonal() + solution.ridge * slopes_among(free))
    if not (information.diagonal() > 0).all():
        raise np.linalg.LinAlgError("a coefficient has no information")
    scale = np.sqrt(information.diagonal())
    largest, _ = _largest_eigenvalue(information, 1 / scale, progress)
    covariance = inverse_from(cholesky(information, progress.check), progress.check)
    inverse_smallest, direction = _largest_eigenvalue(covariance, scale, progress)
    species, column = np.argwhere(free)[np.argmax(np.abs(direction))]
    return covariance, largest * inverse_smallest, (int(species), int(column))


def _largest_eigenvalue(matrix: Array, scale: Array, progress: Progress) -> tuple[float, Array]:
    if len(matrix) <= 200:
        values, vectors = np.linalg.eigh(matrix * np.outer(scale, scale))
        return float(values[-1]), vectors[:, -1]

    def product(vector: Array) -> Array:
        progress.check()
        return np.asarray(scale * (matrix @ (scale * vector)))

    operator = LinearOperator(matrix.shape, product, dtype=float)
    values, vectors = eigsh(operator, 1, v0=np.cos(np.arange(len(matrix))), tol=1e-4)
    return float(values[0]), vectors[:, 0]


def _species_blocks(covariance: Array, free: Array, level: Array, own_noise: float) -> Array:
    """Each species' own covariance, once the level of effort has moved into its intercept."""
    with_level = np.zeros(free.shape)
    with_level[free] = covariance @ level
    blocks = np.zeros((*free.shape, free.shape[1]))
    for block, own, end in zip(blocks, free, np.cumsum(free.sum(axis=1))):
        place = slice(end - own.sum(), end)
        block[np.ix_(own, own)] = covariance[place, place]
    blocks[:, 0, :] -= with_level
    blocks[:, :, 0] -= with_level
    blocks[:, 0, 0] += level @ with_level[free] + own_noise
    return blocks


def _residuals(moments: Moments, sums: Sums, rows: int) -> Iterator[Array]:
    """Observed less expected sums (cells, species, columns), so many cells at a time."""
    for part in chunks(len(moments.expected), rows):
        own = slice(*np.searchsorted(sums.cell, [part.start, part.stop]))
        residual = -moments.expected[part]
        residual[sums.cell[own] - part.start, sums.species[own]] += sums.columns[own]
        yield residual


def _sandwich(
    moments: Moments, sums: Sums, covariance: Array, free: Array, progress: Progress
) -> Array:
    """The covariance (free, free) from the scatter of each cell's influence on the estimates."""

    def influences() -> Iterator[Array]:
        for residual in _residuals(moments, sums, _rows_at_once(len(covariance))):
            progress.check()
            yield residual[:, free] @ covariance

    return cluster_variance(influences(), len(covariance))


def _clustering(moments: Moments, sums: Sums, free: Array) -> Array:
    observed, poisson = np.zeros_like(moments.blocks), moments.blocks.copy()
    records = moments.expected[:, :, 0].sum(axis=1)
    rows = 2_000_000 // free.size + 1
    for part, residual in zip(chunks(len(records), rows), _residuals(moments, sums, rows)):
        shared = moments.expected[part] / np.sqrt(records[part, None, None])
        observed += residual.transpose(1, 2, 0) @ residual.transpose(1, 0, 2)
        poisson -= shared.transpose(1, 2, 0) @ shared.transpose(1, 0, 2)
    ratios = np.ones(len(free))
    for species in np.flatnonzero(free.any(axis=1)):
        own = np.ix_(free[species], free[species])
        ratio = np.linalg.pinv(poisson[species][own], hermitian=True) @ observed[species][own]
        ratios[species] = ratio.diagonal().mean()
    return ratios
