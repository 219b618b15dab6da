"""One species' model at given thinning weights, and how it changes as those weights move."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...numerics.laplace.latent_poisson import Covariance, LatentPoisson, Mode, Sites
from ...numerics.laplace.positive_weights import Profile
from ...progress import Progress
from .quadrature import Discretisation
from .thinning import Curve, joint_basis


@dataclass(frozen=True, eq=False)
class Pattern:
    """One species' records."""

    sites: Sites
    distances: Array  # (records, distances)


@dataclass(frozen=True, eq=False)
class Expansion:
    """The Laplace approximation at one range and sd, with its response to the weights."""

    mode: Mode
    covariance: Covariance
    mean: Array
    follow: Array  # (latent, weights): how the mode moves with the weights
    counts: Array  # the posterior mean of each cell's expected count
    between_cells: Profile  # the weights' log likelihood, were each cell's distances alike


class Conditional:
    """Holds the current weights and the last mode, from which the next solve starts."""

    def __init__(
        self,
        layout: Discretisation,
        pattern: Pattern,
        curves: tuple[Curve, ...],
        progress: Progress,
    ) -> None:
        self.layout, self.progress = layout, progress
        area, count = layout.ground.weight, len(pattern.distances)
        self.basis = joint_basis(curves, layout.ground.distances)
        self.mean_basis = area @ self.basis / area.sum()
        self.record_basis = joint_basis(curves, pattern.distances)
        totals = pattern.sites.gather(np.ones(count))
        precision = layout.coefficient_precision()
        self.inner = LatentPoisson(layout.field, layout.cells, totals, precision)
        # Start with mild thinning, both at the records and over the area.
        self.set_weights(0.3 / (np.maximum(self.record_basis.mean(axis=0), self.mean_basis) + 1e-9))
        self.latent: Array = np.zeros(len(totals))
        self.latent[layout.field.size] = np.log(count / self.exposure.sum())

    def set_weights(self, weights: Array) -> None:
        cell = self.layout.cell
        thinned = self.layout.ground.weight * np.exp(-self.basis @ weights)
        self.weights = weights
        self.exposure = np.bincount(cell, thinned)
        self._shares = thinned / np.maximum(self.exposure, 1e-300)[cell]
        self._cell_basis = np.empty((len(self.exposure), len(weights)))
        for mean, column in zip(self._cell_basis.T, self.basis.T):
            mean[:] = self.cell_means(column)

    def cell_means(self, values: Array) -> Array:
        """The mean of the ground's points in each cell, as the thinning weights them."""
        return np.bincount(self.layout.cell, self._shares * values)

    def solve(self, point: Array) -> tuple[float, Mode]:
        """The log of likelihood times prior at a log range and log sd, and the mode there."""
        field_range, sd = np.exp(point)
        mode = self.inner.mode(self.exposure, field_range, sd, self.latent, self.progress)
        self.latent = mode.latent
        thinning = self.record_basis.sum(axis=0) @ self.weights
        return mode.log_evidence - thinning + self.layout.prior.log_density(*point), mode

    def expand(self, mode: Mode, added_variances: Array | float = 0.0) -> Expansion:
        """The latent vector follows the weights linearly, along its conditional mean.

        `added_variances`, of each cell's log intensity, enter the correction of the mean.
        """
        cells, expected = self.layout.cells, mode.expected
        covariance = mode.curvature.covariance(self.layout.field)
        self.progress.check()
        variances = cells.variances(covariance)
        mean = self.inner.mean(mode, variances + added_variances)
        counts = expected * np.maximum(1 + cells.values(mean - mode.latent) + variances / 2, 0.1)
        follow = mode.curvature.solve(cells.gather(expected[:, None] * self._cell_basis))
        rows = cells.values(follow) - self._cell_basis
        slope = expected @ self._cell_basis - self.record_basis.sum(axis=0)
        slope -= (expected * variances) @ rows / 2  # from the log determinant
        stiffness = follow.T @ self.inner.prior_times(follow, mode.precision)
        profile = Profile(self.weights, slope, stiffness, rows, counts)
        return Expansion(mode, covariance, mean, follow, counts, profile)

    def profile(self, expansion: Expansion) -> Profile:
        """The weights' log likelihood, over every point of the ground."""
        self.progress.check()
        coarse, cell = expansion.between_cells, self.layout.cell
        rows = (coarse.rows + self._cell_basis)[cell] - self.basis
        masses = expansion.counts[cell] * self._shares
        return Profile(self.weights, coarse.slope, coarse.quadratic, rows, masses)
