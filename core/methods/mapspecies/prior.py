"""The Gaussian prior on each species' coefficients, learnt from the other species.

The columns of `basis` are scaled so that the first fit's prior is standard normal. The second fit
gives the slopes of species s, among S species, a mean of zero and the covariance

    Σ_s = 0.55 diag(v) + Σ_{t≠s} θ_t θ_tᵀ / (S + 2),

where θ_t are the first fit's slopes. The second term widens the prior along the directions in which
the other species differ, which is how a rare species borrows from common ones. v has one value for
each part k of the basis. It is the empirical Bayes update of MacKay (1992, Bayesian interpolation),

    v_k ∝ (Σ θ² + 2) / (γ_k + 2),    γ_k = Σ max(1 − posterior variance, 0),

with sums over all species' slopes in that part. Intercepts have no prior. The form of Σ_s is
Effortmap's own: see "The prior" in docs/methods/mapspecies.md.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array

# The weight of diag(v) in Σ_s.
_DIAGONAL_WEIGHT = 0.55
# v stays within this factor of the first prior's variance.
_MOST_CHANGE = 20


@dataclass(frozen=True)
class Prior:
    """Each species' precision, Σ_s⁻¹ = Q + u_s u_sᵀ, without storing a matrix for each."""

    shared: Array  # (columns, columns): Q, the precision with no species left out of the sum
    leave_one_out: Array  # (species, columns): u, which takes each species out of its own prior

    def take(self, species: Array) -> Prior:
        """The prior of the species at these positions."""
        return Prior(self.shared, self.leave_one_out[species])

    def times(self, theta: Array) -> Array:
        """Σ_s⁻¹ θ_s for each row of `theta` (species, columns)."""
        projection = (self.leave_one_out * theta).sum(axis=1)
        return np.asarray(theta @ self.shared + self.leave_one_out * projection[:, None])

    def precision(self, species: int) -> Array:
        """Σ_s⁻¹ (columns, columns) of one species."""
        return self.shared + np.outer(self.leave_one_out[species], self.leave_one_out[species])


def first_prior(species: int, part: Array) -> Prior:
    """Independent standard normals on the slopes of so many species. `part` is `Basis.part`."""
    return Prior(np.diag((part >= 0).astype(float)), np.zeros((species, len(part))))


def learnt_prior(theta: Array, variance: Array, part: Array) -> Prior:
    """The prior with covariances Σ_s, from a fit under `first_prior`.

    `theta` and `variance` (species, columns) are that fit's posterior modes and variances, and
    `part` (columns,) is `Basis.part`. Column 0 is the intercept.
    """
    slopes = theta[:, 1:]
    part = part[1:]
    diagonal = _DIAGONAL_WEIGHT * _part_variances(slopes, variance[:, 1:], part)[part]
    scaled = slopes / np.sqrt(len(slopes) + 2)
    shared = np.linalg.inv(np.diag(diagonal) + scaled.T @ scaled)
    # Sherman–Morrison: without the row a, the precision is Q + (Qa)(Qa)ᵀ / (1 − aᵀQa).
    weighted = scaled @ shared
    leverage = (weighted * scaled).sum(axis=1)
    leave_one_out = weighted / np.sqrt(np.maximum(1 - leverage, 1e-9))[:, None]
    return Prior(np.pad(shared, (1, 0)), np.pad(leave_one_out, [(0, 0), (1, 0)]))


def _part_variances(slopes: Array, variance: Array, part: Array) -> Array:
    """v (parts,): larger for the parts that matter to the species as a whole."""
    effective_slopes = np.bincount(part, np.maximum(1 - variance, 0).sum(axis=0))
    # The twos steady the update with two coefficients' worth of the first prior.
    updated = (np.bincount(part, (slopes**2).sum(axis=0)) + 2) / (effective_slopes + 2)
    # Only the balance is learnt. Records cluster, so the evidence would overstate every variance.
    relative = updated / np.exp(np.log(updated).mean())
    return np.asarray(np.clip(relative, 1 / _MOST_CHANGE, _MOST_CHANGE))
