"""The likelihood of presence-only records: Poisson, or pseudolikelihood with area interaction.

The loss is minus equation 2 of Renner et al. (2019, section 2.1), over the study area A:

    loss = ∫_A μ(s) ds − Σ_records log μ(s)
    log μ(s) = α₀ + β · habitat(s) + α · bias(s) + log η · t(s)

t(s) is the share of the disc around s that the records' discs cover (`area_interaction.py`).
Without it, μ is the intensity of a Poisson process. With it, μ is the conditional intensity and the
loss is minus the log pseudolikelihood of the same section; η above 1 means clustering.

The integral is a sum over quadrature points j and the levels tₖ that t takes:

    ∫_A μ(s) ds ≈ Σⱼ exp(α₀ + β · habitatⱼ + α · biasⱼ) Σₖ areaⱼₖ η^tₖ
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array, chunks


@dataclass(frozen=True)
class PresenceLoss:
    """One source's loss, as a function of its coefficients `x` (coefficients,).

    They are those of `columns`. With interaction, one for the standardised t comes last, and
    `records` has a column for it. Covariates are constant in a pixel and t takes few levels, so the
    integral needs one point for each pixel, however finely the pixel is cut.
    """

    columns: Array  # (columns, points): the intercept, the habitat's terms, the bias terms
    area: Any  # km²: (points,), or with interaction a sparse (points, levels)
    levels: Array | None  # (levels,): the values that the standardised t takes
    records: Array  # (records, coefficients)
    km: Array  # (places, 2): each quadrature point, then each record's pixel

    @cached_property
    def _record_sums(self) -> Array:
        return np.asarray(self.records.sum(axis=0))

    @property
    def detections(self) -> int:
        """The number of records."""
        return len(self.records)

    def _moments(self, x: Array, count: int) -> list[Array]:
        """∫ μ tᵖ over each point's area (points,), for p = 0, 1, … below `count`.

        p = 0 gives the expected records. It is the only one without interaction.
        """
        trend = np.exp(x[: len(self.columns)] @ self.columns)
        if self.levels is None:
            return [trend * self.area]
        interaction = np.exp(x[-1] * self.levels)
        return [trend * (self.area @ (interaction * self.levels**power)) for power in range(count)]

    def slope(self, x: Array) -> tuple[float, Array]:
        """The loss and its gradient (coefficients,)."""
        expected, *interaction = self._moments(x, 2)
        gradient = -self._record_sums
        gradient[: len(self.columns)] += self.columns @ expected
        if interaction:
            gradient[-1] += interaction[0].sum()
        return float(expected.sum() - self._record_sums @ x), gradient

    def curvature(self, x: Array) -> Array:
        """The Hessian (coefficients, coefficients)."""
        expected, *interaction = self._moments(x, 3)
        hessian = np.zeros((len(x), len(x)))
        size = len(self.columns)
        for part in chunks(len(expected), 2048):  # small enough to stay in the processor's cache
            rooted = self.columns[:, part] * np.sqrt(expected[part])
            hessian[:size, :size] += rooted @ rooted.T
        if interaction:
            hessian[-1, :-1] = hessian[:-1, -1] = self.columns @ interaction[0]
            hessian[-1, -1] = interaction[1].sum()
        return hessian

    def local_slopes(self, x: Array) -> Array:
        """What each place of `km` adds to the gradient, as (places, coefficients)."""
        expected, *interaction = self._moments(x, 2)
        return np.vstack([np.vstack([self.columns * expected, *interaction]).T, -self.records])

    def take(self, keep: Array) -> PresenceLoss:
        """The loss over the places of `km` that the booleans `keep` (places,) mark."""
        points, records = np.split(keep, [self.columns.shape[1]])
        return replace(
            self,
            columns=self.columns.compress(points, axis=1),
            area=self.area[np.flatnonzero(points)],
            records=self.records[records],
            km=self.km[keep],
        )
