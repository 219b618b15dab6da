"""The shapes of a chain's proposals, worked out from what it saw while warming up.

They rest on Gaussian approximations to the posterior. These decide only how fast the chain mixes:
every move is accepted or refused on the exact density.

The symbols are those of `target`. Also Q = (D − ρA) / σ² is the field's prior precision, W is the
diagonal curvature of the log-likelihood in η, and B the diagonal curvature that stands in for the
bound. Arrays are (nodes,) unless stated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array
from ...progress import Progress
from .car import rho_of
from .target import Target

# The best step of a random walk in one dimension, in standard deviations of its target.
WALK_SCALE = 2.4
_SMALLEST_PATCH = 16
_PATCH_GROWTH = 4
# A precision that holds a node at zero.
_PINNED = 1e12
# Shapes are worked out afresh when the log of the sd or of the dispersion has moved this far.
_LOG_STEP = 0.5
_RESPONSE_BYTES = 200_000_000


@dataclass(frozen=True)
class WarmUpSummary:
    """Posterior means and spreads, as a stage of the warm-up estimated them."""

    log_mean: Array  # the mean of η
    log_mean_sd: Array
    bound_curvature: Array  # B, which is large where the field presses on the bound
    unbounded_field: Array  # the mean of `to_unbounded(field)`
    coefficients: Array  # (coefficients,)
    sd: float
    rho: float
    dispersion: float
    hyperparameter_root: Array  # the Cholesky factor of the covariance of `State.hyperparameters`


@dataclass(frozen=True)
class QuadraticLikelihood:
    """Each node's log-likelihood, approximated as `linear`·η − `curvature`·η²/2."""

    linear: Array
    curvature: Array

    @classmethod
    def about(
        cls, target: Target, log_mean: Array, log_mean_sd: Array, dispersion: float
    ) -> QuadraticLikelihood:
        """From the derivatives averaged at one sd either side of η, since the terms are skewed."""
        sides = np.array([log_mean - log_mean_sd, log_mean + log_mean_sd])
        slopes, curvatures = target.likelihood.derivatives(sides, dispersion)
        slope = (slopes[0] + slopes[1]) / 2
        curvature = (curvatures[0] + curvatures[1]) / 2
        return cls(slope + curvature * log_mean, curvature)


class LaplaceApproximation:
    """Laplace approximation to the field's full conditional on the unbounded scale.

    It takes two Newton steps, started from the warm-up means. It never looks at the chain's own
    field, so a move and its reverse see the same approximation. Given the coefficients β,

        field ~ N(P⁻¹ (b − W X β), P⁻¹),  with  P = Q + W + B = R Rᵀ,

    where b is the linear term of the quadratic likelihood and of the bound. `factor` is R, and
    `coefficients` is the mean of β with the field integrated out.
    """

    def __init__(
        self,
        target: Target,
        summary: WarmUpSummary,
        offset: Array,
        sd: float,
        reach: float,
        dispersion: float,
    ) -> None:
        self._target = target
        self._sd = sd
        self._rho = rho_of(reach)
        log_mean = summary.log_mean
        log_mean_sd = summary.log_mean_sd
        for _ in range(2):
            quadratic = QuadraticLikelihood.about(target, log_mean, log_mean_sd, dispersion)
            self._condition_on(quadratic, summary, offset)
            field = self.unwhiten(0.0, self.coefficients)
            step: Array = offset + target.design @ self.coefficients + field - log_mean
            log_mean = log_mean + np.maximum(np.minimum(step, 2), -2)
            log_mean_sd = (target.car.degree / sd**2 + self._curvature) ** -0.5

    def whiten(self, unbounded: Array, coefficients: Array) -> Array:
        """Rᵀ (field − its mean): the standard normal numbers that give this field."""
        prior_part = self._target.car.times(unbounded, self._rho) / self._sd**2
        whitened = self.factor.forward(prior_part + self._curvature * unbounded)
        return whitened - self._linear + self._coupling @ coefficients

    def unwhiten(self, white: Array | float, coefficients: Array) -> Array:
        """The inverse of `whiten`."""
        return self.factor.backward(white + self._linear - self._coupling @ coefficients)

    def _condition_on(
        self, quadratic: QuadraticLikelihood, summary: WarmUpSummary, offset: Array
    ) -> None:
        """Set W + B, R, R⁻¹b, R⁻¹WX and the mean of β, which comes from a Schur complement."""
        target = self._target
        design = target.design
        linear: Array = quadratic.linear - quadratic.curvature * offset
        weighted = quadratic.curvature[:, None] * design
        self._curvature = quadratic.curvature + summary.bound_curvature
        self.factor = target.car.factor(self._sd, self._rho, self._curvature)
        with_bound = linear + summary.bound_curvature * summary.unbounded_field
        whitened = self.factor.forward(np.column_stack([with_bound, weighted]))
        self._linear = whitened[:, 0]
        self._coupling = whitened[:, 1:]
        precision = design.T @ weighted - self._coupling.T @ self._coupling
        self.coefficients = np.linalg.solve(
            precision + np.diag(target.prior_precision),
            design.T @ linear - self._coupling.T @ self._linear,
        )


@dataclass(frozen=True)
class Patches:
    """A split of the graph into patches, each with a smooth bump h that is zero along its border.

    No two bumps touch, so each can be added to the field, or not, regardless of the others.
    """

    label: Array  # each node's patch
    bump: Array  # the height, at each node, of its patch's bump
    degree_energy: Array  # (patches,): hᵀ D h
    adjacency_energy: Array  # (patches,): hᵀ A h


class LinearResponse:
    """How the field makes up for a change in the rest of η, under the Gaussian approximation.

    When the rest moves by δ, the field's conditional mean moves by −(Q + W + B)⁻¹ W δ.
    `directions` holds a pair for each coefficient: a move of the coefficients (coefficients,) one
    posterior sd long and uncorrelated with the other moves, and the field's response to it.
    """

    def __init__(self, target: Target, summary: WarmUpSummary, sd: float, curvature: Array) -> None:
        self._design = target.design
        self._curvature = curvature
        self._factor = target.car.factor(sd, summary.rho, curvature + summary.bound_curvature)
        # The part of each column of the design that the field can take over.
        self._absorbed = self._factor.solve(curvature[:, None] * target.design)
        weighted = curvature[:, None] * (target.design - self._absorbed)
        precision = target.design.T @ weighted + np.diag(target.prior_precision)
        lower = np.linalg.cholesky((precision + precision.T) / 2)
        # A square root of the coefficients' covariance, with the field integrated out.
        self._root = solve_triangular(lower, np.eye(len(lower)), lower=True).T
        self.directions = [(column, -self._absorbed @ column) for column in self._root.T]

    def to_offset(self, shift: Array) -> tuple[Array, Array]:
        """How far the coefficients and the field follow when `shift` is added to the offset."""
        absorbed = self._factor.solve(self._curvature * shift)
        gradient = self._design.T @ (self._curvature * (shift - absorbed))
        coefficients = -self._root @ (self._root.T @ gradient)
        return coefficients, -absorbed - self._absorbed @ coefficients


class Proposals:
    """All that the moves take from one warm-up summary, with patches in so many `layouts`."""

    def __init__(
        self,
        target: Target,
        summary: WarmUpSummary,
        layouts: int,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self.summary = summary
        self._target = target
        self._responses: dict[tuple[int, int], LinearResponse] = {}
        self._quadratics: dict[int, QuadraticLikelihood] = {}
        self.patches = []
        for size in _patch_sizes(target.car.size) * layouts:
            progress.check()
            self.patches.append(self._lay_patches(size, rng))

    def quadratic(self, dispersion: float) -> QuadraticLikelihood:
        """The likelihood's approximation at about this dispersion. Each is worked out once."""
        summary = self.summary
        key, rounded = _round_on_log_grid(dispersion, summary.dispersion)
        if key not in self._quadratics:
            self._quadratics[key] = QuadraticLikelihood.about(
                self._target, summary.log_mean, summary.log_mean_sd, rounded
            )
        return self._quadratics[key]

    def response(self, sd: float, dispersion: float) -> LinearResponse:
        """The field's response at about this sd and dispersion. The latest used are kept."""
        sd_key, rounded_sd = _round_on_log_grid(sd, self.summary.sd)
        dispersion_key, _ = _round_on_log_grid(dispersion, self.summary.dispersion)
        key = (sd_key, dispersion_key)
        response = self._responses.pop(key, None) or LinearResponse(
            self._target, self.summary, rounded_sd, self.quadratic(dispersion).curvature
        )
        car = self._target.car
        if len(self._responses) > max(_RESPONSE_BYTES / (8 * car.size * car.bandwidth), 1):
            del self._responses[next(iter(self._responses))]  # the one longest unused
        self._responses[key] = response
        return response

    def _lay_patches(self, size: int, rng: np.random.Generator) -> Patches:
        """Patches of about `size` nodes: each node goes to the nearest of some random seeds."""
        car = self._target.car
        summary = self.summary
        seeds = rng.choice(car.size, max(car.size // size, 1), replace=False)
        nearest = dijkstra(car.adjacency, indices=seeds, min_only=True, return_predecessors=True)[2]
        label = np.unique(nearest, return_inverse=True)[1]
        rows, columns = car.adjacency.nonzero()
        inside = np.ones(car.size, bool)
        inside[rows[label[rows] < label[columns]]] = False
        # h = (Q + W + B)⁻¹ 1 in a patch: high where the field is free, low where counts hold it.
        curvature = self.quadratic(summary.dispersion).curvature + summary.bound_curvature
        factor = car.factor(summary.sd, summary.rho, curvature + _PINNED * ~inside)
        bump = factor.solve(inside.astype(float)) * inside
        # The posterior precision along h is hᵀ (Q + W + B) h, which is just the sum of h.
        bump *= WALK_SCALE / np.sqrt(np.maximum(np.bincount(label, bump), 1e-300))[label]
        degree_energy = np.bincount(label, car.degree * bump**2)
        adjacency_energy = np.bincount(label, bump * (car.adjacency @ bump))
        return Patches(label, bump, degree_energy, adjacency_energy)


def _patch_sizes(nodes: int) -> list[int]:
    sizes = [_SMALLEST_PATCH]
    while sizes[-1] * _PATCH_GROWTH < nodes / 2:
        sizes.append(sizes[-1] * _PATCH_GROWTH)
    return sizes


def _round_on_log_grid(value: float, centre: float) -> tuple[int, float]:
    """The whole k for which centre·exp(k·_LOG_STEP) is nearest the value, and that number."""
    # A Poisson's dispersion is infinite, and has no ratio to itself.
    steps = 0 if value == centre else round(math.log(value / centre) / _LOG_STEP)
    return steps, centre * math.exp(steps * _LOG_STEP)
