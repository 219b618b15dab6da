"""Whether whole regions hold more or fewer records than a fit expects.

Blocks taken one by one miss a mild excess that many neighbours share. This is the score test for a
smooth random field in log intensity. With z the cells' Pearson residuals, e their expected records,
K a Gaussian kernel between cells, and P the projection away from what the habitat can explain,

    Q = zᵀ A z,    A = P √e K √e P.

Under a sound fit Q has the mean tr A. A field with the variance σ² adds about σ² tr A² to that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth
from scipy.spatial.distance import cdist
from scipy.special import chdtrc

from ...arrays import Array

CELLS = 400
_KERNEL_SD = 1.5  # in cells
# A cell that expects fewer records has no usable residual.
_LEAST_EXPECTED = 0.02


@dataclass(frozen=True)
class Cells:
    """Sums over the records of one source, or the sites of one survey, in square cells."""

    squares: Array  # (cells, 2): column and row
    seen: Array
    expected: Array
    variance: Array  # of `seen`, under a sound fit
    columns: Array  # (cells, 1 + terms): the habitat's columns, times the expected records


@dataclass(frozen=True)
class RegionalMisfit:
    """About what share of the records lie in other regions than expected, and its p-value."""

    share: float
    chance: float


def regional_misfit(parts: Sequence[Cells]) -> RegionalMisfit:
    """Of some sources and surveys together. They must have the same cells."""
    seen, expected, variance, columns = (
        np.sum([getattr(part, name) for part in parts], axis=0)
        for name in ("seen", "expected", "variance", "columns")
    )
    used = expected > _LEAST_EXPECTED
    root = np.sqrt(expected[used])
    if len(root) <= columns.shape[1]:
        return RegionalMisfit(0.0, 1.0)
    squares = parts[0].squares[used]
    kernel = np.exp(-cdist(squares, squares, "sqeuclidean") / (2 * _KERNEL_SD**2))
    explained = orth(columns[used] / root[:, None])
    projected = np.diag(root) - explained @ (explained.T * root)
    form = projected @ kernel @ projected.T
    residuals = (seen - expected)[used] / root
    dispersion = variance[used] / expected[used]
    mean = np.diag(form) @ dispersion
    # Small counts have heavier tails than a normal, which the second term allows for.
    spread = 2 * dispersion @ form**2 @ dispersion + np.diag(form) ** 2 @ (dispersion**3 / root**2)
    statistic = residuals @ form @ residuals
    field_variance = max(statistic - mean, 0) / (form**2).sum()
    # Satterthwaite's approximation: the scaled chi-squared with that mean and variance.
    chance = chdtrc(2 * mean**2 / spread, 2 * mean * max(statistic, 0) / spread)
    # The variance overstates a gross misfit, which cannot exceed the share that differs.
    differing = np.abs(seen - expected).sum() / (seen + expected).sum()
    share = min(np.sqrt(field_variance / (2 * np.pi)), differing)
    return RegionalMisfit(float(share), float(chance))
