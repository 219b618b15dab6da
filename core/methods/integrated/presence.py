"""The likelihood of presence-only records: Poisson, or pseudolikelihood with area interaction.

loss = ∫ μ(s) ds − Σ log μ(record), where log μ = columns·coefficients + log η · covered share.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array, chunks


@dataclass(frozen=True)
class PresenceLoss:
    """With interaction, its coefficient comes last, and `records` has a column for it.

    Covariates are constant in a pixel and the interaction takes few levels, so the integral
    needs one row for each pixel, however finely the pixel is cut.
    """

    columns: Array  # (columns, points)
    area: Any  # km² of each point; with interaction a sparse (points, levels)
    levels: Array | None  # the values that the interaction's column takes
    records: Array  # (records, coefficients)
    km: Array  # of each point, then of each record's pixel

    @cached_property
    def _totals(self) -> Array:
        return np.asarray(self.records.sum(axis=0))

    @property
    def detections(self) -> int:
        """How often the species was found."""
        return len(self.records)

    def _moments(self, x: Array, count: int) -> list[Array]:
        """Each point's expected records, times the interaction's column to the powers 0, 1, …"""
        trend = np.exp(x[: len(self.columns)] @ self.columns)
        if self.levels is None:
            return [trend * self.area]
        boost = np.exp(x[-1] * self.levels)
        return [trend * (self.area @ (boost * self.levels**power)) for power in range(count)]

    def slope(self, x: Array) -> tuple[float, Array]:
        """The loss and its gradient."""
        expected, *interaction = self._moments(x, 2)
        gradient = -self._totals
        gradient[: len(self.columns)] += self.columns @ expected
        if interaction:
            gradient[-1] += interaction[0].sum()
        return float(expected.sum() - self._totals @ x), gradient

    def curvature(self, x: Array) -> Array:
        """The Hessian."""
        expected, *interaction = self._moments(x, 3)
        hessian, size = np.zeros((len(x), len(x))), len(self.columns)
        for part in chunks(len(expected), 2048):  # small enough to stay in the processor's cache
            rooted = self.columns[:, part] * np.sqrt(expected[part])
            hessian[:size, :size] += rooted @ rooted.T
        if interaction:
            hessian[-1, :-1] = hessian[:-1, -1] = self.columns @ interaction[0]
            hessian[-1, -1] = interaction[1].sum()
        return hessian

    def local_slopes(self, x: Array) -> Array:
        """What each place of `km` adds to the gradient."""
        expected, *interaction = self._moments(x, 2)
        return np.vstack([np.vstack([self.columns * expected, *interaction]).T, -self.records])

    def take(self, keep: Array) -> PresenceLoss:
        """The loss over the places of `km` that a boolean array marks."""
        points, records = np.split(keep, [self.columns.shape[1]])
        return replace(
            self,
            columns=self.columns.compress(points, axis=1),
            area=self.area[np.flatnonzero(points)],
            records=self.records[records],
            km=self.km[keep],
        )
