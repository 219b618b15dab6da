"""The likelihood of one species' records, as a thinned log-Gaussian Cox process.

From Sicacha-Parada et al. (2021), sections 3.1 and 3.2.3. At a place s the density is λ, and the
records are a Poisson process of intensity λ q:

    log λ(s) = x(s)·β + ω(s)            (equation 1), for terms x and a Matérn field ω
    log q(s) = −B(s)·ζ                  (equations 3 and 5), for the basis B of `thinning`

    log likelihood = Σ_records log(λ q) − Σ_points area · λ q        (equations 4 and 10)

The second sum is over the points of `quadrature`. Those in one cell share λ, so it is
Σ_cells λ · exposure, where a cell's exposure is its Σ area · q. Given ζ, that is the model which
`numerics.laplace.latent_poisson` solves for the latent vector: ω at the mesh's nodes, then β.
Rasters of effort multiply q by a factor that `effort` describes, whose coefficients follow β.
The priors of ω and β are in `quadrature`, and that of ζ is in `thinning`.
"""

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
    """One species' records, as a point pattern."""

    sites: Sites
    distances: Array  # (records, distances)
    pixels: Array
    km: Array

    @classmethod
    def of(cls, layout: Discretisation, pixels: Array, km: Array, distances: Array) -> Pattern:
        """Of records in these pixels (records,), at these places (records, 2)."""
        return cls(layout.record_sites(pixels, km), distances, pixels, km)


@dataclass(frozen=True, eq=False)
class Expansion:
    """The Laplace approximation at one range and sd, with its response to the weights."""

    mode: Mode
    covariance: Covariance
    mean: Array  # (latent,): the mode, corrected for skew
    sensitivity: Array  # (latent, weights): how the mode moves with the weights
    counts: Array  # (cells,): the posterior mean of the expected count
    between_cells: Profile  # the weights' log likelihood, were each cell's distances alike


class ConditionalLikelihood:
    """The model given the thinning weights ζ (weights,), which `set_weights` moves.

    It keeps the last mode of the latent vector, from which the next solve starts.
    """

    def __init__(
        self,
        discretisation: Discretisation,
        pattern: Pattern,
        curves: tuple[Curve, ...],
        progress: Progress,
    ) -> None:
        self.discretisation = discretisation
        self.progress = progress
        area = discretisation.quadrature.weight
        count = len(pattern.distances)
        # B is (points, weights) over the quadrature, and (records, weights) at the records.
        self.basis = joint_basis(curves, discretisation.quadrature.distances)
        self.mean_basis = area @ self.basis / area.sum()
        self.record_basis = joint_basis(curves, pattern.distances)
        totals = pattern.sites.gather(np.ones(count))
        precision = discretisation.coefficient_precision()
        self.inner = LatentPoisson(discretisation.field, discretisation.cells, totals, precision)
        # Start with mild thinning, both at the records and over the area.
        self.set_weights(0.3 / (np.maximum(self.record_basis.mean(axis=0), self.mean_basis) + 1e-9))
        self.latent: Array = np.zeros(len(totals))
        self.latent[discretisation.field.size] = np.log(count / self.exposure.sum())

    def set_weights(self, weights: Array) -> None:
        """Move to other weights, and work out each cell's `exposure` (cells,) there."""
        cell = self.discretisation.cell
        thinned = self.discretisation.quadrature.weight * np.exp(-self.basis @ weights)
        self.weights = weights
        self.exposure = np.bincount(cell, thinned)
        self._shares = thinned / np.maximum(self.exposure, 1e-300)[cell]
        self._cell_basis = np.empty((len(self.exposure), len(weights)))
        for mean, column in zip(self._cell_basis.T, self.basis.T):
            mean[:] = self.cell_means(column)

    def cell_means(self, values: Array) -> Array:
        """The mean (cells,) in each cell of values (points,), weighted by area times q."""
        return np.bincount(self.discretisation.cell, self._shares * values)

    def at_points(self, counts: Array) -> Array:
        """Counts (cells,) shared out among each cell's points, in proportion to area times q."""
        return counts[self.discretisation.cell] * self._shares

    def solve(self, point: Array) -> tuple[float, Mode]:
        """Laplace's approximation at `point`, which is (log range, log sd).

        Gives the log of the marginal likelihood times that point's prior, and the latent mode.
        """
        field_range, sd = np.exp(point)
        mode = self.inner.mode(self.exposure, field_range, sd, self.latent, self.progress)
        self.latent = mode.latent
        thinning = self.record_basis.sum(axis=0) @ self.weights
        return mode.log_evidence - thinning + self.discretisation.prior.log_density(*point), mode

    def expand(self, mode: Mode, added_variances: Array | float = 0.0) -> Expansion:
        """The latent vector's Gaussian about a mode, and its linear response to the weights.

        `added_variances` (cells,), of the log intensity, enter the correction of the mean.
        """
        cells = self.discretisation.cells
        expected = mode.expected
        covariance = mode.curvature.covariance(self.discretisation.field)
        self.progress.check()
        variances = cells.variances(covariance)
        mean = self.inner.mean(mode, variances + added_variances)
        counts = expected * np.maximum(1 + cells.values(mean - mode.latent) + variances / 2, 0.1)
        sensitivity = mode.curvature.solve(cells.gather(expected[:, None] * self._cell_basis))
        rows = cells.values(sensitivity) - self._cell_basis
        slope = expected @ self._cell_basis - self.record_basis.sum(axis=0)
        slope -= (expected * variances) @ rows / 2  # from the log determinant
        stiffness = sensitivity.T @ self.inner.prior_times(sensitivity, mode.precision)
        profile = Profile(self.weights, slope, stiffness, rows, counts)
        return Expansion(mode, covariance, mean, sensitivity, counts, profile)

    def profile(self, expansion: Expansion) -> Profile:
        """The weights' log likelihood, with the distances at every point of the quadrature."""
        self.progress.check()
        coarse = expansion.between_cells
        cell = self.discretisation.cell
        rows = (coarse.rows + self._cell_basis)[cell] - self.basis
        masses = self.at_points(expansion.counts)
        return Profile(self.weights, coarse.slope, coarse.quadratic, rows, masses)
