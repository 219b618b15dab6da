"""Standard errors of effort and of the species' coefficients, from the Fisher information.

Effort is scaled to a geometric mean of 1 over the kept cells, and the intercepts to match, so
that no one cell or species is a reference whose error spreads to all the others.

Let V be the inverse of `Likelihood.information`, the covariance of the free coefficients θ. It is
the species' block of the inverse of the information in Appendix A of Botella et al. (2021). In the
symbols of `likelihood`, log e_c = log n_c − log A_c, and the gradient of log A_c in θ is m_c / n_c.
With g the mean of that gradient over the C cells, the delta method gives for the scaled effort

    var(log e_c) = (1 − 2/C) / n_c + Σ_k 1 / (n_k C²) + (m_c/n_c − g)ᵀ V (m_c/n_c − g).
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
    """The estimates, with effort scaled, and how well they are known."""

    theta: Array  # (species, columns)
    covariance: Array  # (species, columns, columns)
    log_effort: Array  # (cells,)
    log_effort_se: Array  # (cells,)
    condition_number: float
    weakest: tuple[int, int]  # the species and column most involved in the condition number
    clustering: Array  # (species,): its errors' variance between cells, over a Poisson process's


def estimate(
    likelihood: Likelihood, sums: Sums, solution: Solution, robust: bool, progress: Progress
) -> Inference:
    """The errors of a fit, by the equation above. Raises `LinAlgError` if V does not exist.

    `sums` holds the records' sums by cell. With `robust`, a species' covariance is the sandwich
    V (Σ_c r_c r_cᵀ) V, where r_c is the cell's observed less expected sums, with the small-sample
    factor of `cluster_variance`. It is in no direction less than the model's own.
    """
    free = solution.free
    moments = likelihood.moments(solution.theta)
    covariance, condition, weakest = _invert(likelihood, moments, solution, progress)
    progress.step(0.4)
    # The level, the mean of log effort, moves by −g with the coefficients, and with the counts.
    records = likelihood.records
    cells = len(records)
    level_gradient = np.tensordot(1 / records / cells, moments.expected, 1)[free]
    level_noise = (1 / records).sum() / cells**2
    effort_variance = (1 - 2 / cells) / records + level_noise
    for part in chunks(cells, _rows_at_once(len(covariance))):
        progress.step(0.4 + 0.5 * part.start / cells)
        gradient = moments.expected[part][:, free] / records[part, None] - level_gradient
        effort_variance[part] += ((gradient @ covariance) * gradient).sum(axis=1)
    blocks = _species_blocks(covariance, free, level_gradient, level_noise)
    if robust:
        sandwich = _sandwich(moments, sums, covariance, free, progress)
        robust_blocks = _species_blocks(sandwich, free, level_gradient, level_noise)
        blocks = np.array([at_least(*pair) for pair in zip(robust_blocks, blocks)])
    level = moments.log_effort.mean()
    return Inference(
        theta=solution.theta + level * (np.arange(free.shape[1]) == 0),
        covariance=blocks,
        log_effort=moments.log_effort - level,
        log_effort_se=np.sqrt(np.maximum(effort_variance, 0)),
        condition_number=condition,
        weakest=weakest,
        clustering=_clustering(moments, sums, free),
    )


def _rows_at_once(size: int) -> int:
    """How many rows to multiply by a (size, size) matrix, within bounds on time and on memory."""
    return int(min(1e10 // (size + 1) ** 2, 2e6 // (size + 1))) + 1


def _invert(
    likelihood: Likelihood, moments: Moments, solution: Solution, progress: Progress
) -> tuple[Array, float, tuple[int, int]]:
    """V, the condition number of the information at a unit diagonal, and `Inference.weakest`."""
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
    """That of diag(scale) matrix diag(scale), with its eigenvector. Large ones go by Lanczos."""
    if len(matrix) <= 200:
        values, vectors = np.linalg.eigh(matrix * np.outer(scale, scale))
        return float(values[-1]), vectors[:, -1]

    def product(vector: Array) -> Array:
        progress.check()
        return np.asarray(scale * (matrix @ (scale * vector)))

    operator = LinearOperator(matrix.shape, product, dtype=float)
    values, vectors = eigsh(operator, 1, v0=np.cos(np.arange(len(matrix))), tol=1e-4)
    return float(values[0]), vectors[:, 0]


def _species_blocks(
    covariance: Array, free: Array, level_gradient: Array, level_noise: float
) -> Array:
    """Each species' covariance (species, columns, columns), with the level in its intercept."""
    with_level = np.zeros(free.shape)
    with_level[free] = covariance @ level_gradient
    blocks = np.zeros((*free.shape, free.shape[1]))
    for block, marks, end in zip(blocks, free, np.cumsum(free.sum(axis=1))):
        place = slice(end - marks.sum(), end)
        block[np.ix_(marks, marks)] = covariance[place, place]
    blocks[:, 0, :] -= with_level
    blocks[:, :, 0] -= with_level
    blocks[:, 0, 0] += level_gradient @ with_level[free] + level_noise
    return blocks


def _residuals(moments: Moments, sums: Sums, rows: int) -> Iterator[Array]:
    """Observed less expected sums (cells, species, columns), so many cells at a time."""
    for part in chunks(len(moments.expected), rows):
        pairs = slice(*np.searchsorted(sums.cell, [part.start, part.stop]))
        residual = -moments.expected[part]
        residual[sums.cell[pairs] - part.start, sums.species[pairs]] += sums.columns[pairs]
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
    """For each species, tr(P⁻¹ O) / coefficients, which is near 1 for independent records.

    O is the scatter of its residuals over the cells, and P what a Poisson process would give.
    """
    observed = np.zeros_like(moments.blocks)
    poisson = moments.blocks.copy()
    records = moments.expected[:, :, 0].sum(axis=1)
    rows = 2_000_000 // free.size + 1
    for part, residual in zip(chunks(len(records), rows), _residuals(moments, sums, rows)):
        coupling = moments.expected[part] / np.sqrt(records[part, None, None])
        observed += residual.transpose(1, 2, 0) @ residual.transpose(1, 0, 2)
        poisson -= coupling.transpose(1, 2, 0) @ coupling.transpose(1, 0, 2)
    ratios = np.ones(len(free))
    for species in np.flatnonzero(free.any(axis=1)):
        among = np.ix_(free[species], free[species])
        ratio = np.linalg.pinv(poisson[species][among], hermitian=True) @ observed[species][among]
        ratios[species] = ratio.diagonal().mean()
    return ratios
