"""The shapes of a chain's proposals, worked out from what it saw while warming up.

They rest on a Gaussian picture of the posterior. The picture decides only how fast the chain mixes:
every move is accepted or refused on the exact density.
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

_SMALLEST_PATCH = 16
_PATCH_GROWTH = 4
_PINNED = 1e12
# Shapes are worked out afresh when the log of the sd or of the dispersion has moved this far.
_LOG_STEP = 0.5
_RESPONSE_BYTES = 200_000_000


@dataclass(frozen=True)
class Picture:
    """The posterior means and spreads that a chain saw.

    `stiffness` is the curvature that stands in for the bound, where the field presses on it.
    `root` is a square root of the covariance of `State.hyperparameters`.
    """

    log_mean: Array
    spread: Array
    stiffness: Array
    unfolded: Array
    coefficients: Array
    sd: float
    rho: float
    dispersion: float
    root: Array


@dataclass(frozen=True)
class Parabolas:
    """Each node's log-likelihood as `linear`·η − `curvature`·η²/2, in its log mean η."""

    linear: Array
    curvature: Array

    @classmethod
    def fitted(cls, target: Target, log_mean: Array, spread: Array, dispersion: float) -> Parabolas:
        """Averaged over a standard deviation each way, since the terms are skewed."""
        sides = np.array([log_mean - spread, log_mean + spread])
        slope, curvature = (
            (a + b) / 2 for a, b in target.likelihood.derivatives(sides, dispersion)
        )
        return cls(slope + curvature * log_mean, curvature)


class Law:
    """A Gaussian law of the unfolded field given all else: two Newton steps from the picture.

    `coefficients` is their mean under it, with the field integrated out.
    """

    def __init__(
        self,
        target: Target,
        picture: Picture,
        offset: Array,
        sd: float,
        reach: float,
        dispersion: float,
    ) -> None:
        design, car = target.design, target.car
        log_mean, spread = picture.log_mean, picture.spread
        for _ in range(2):
            fitted = Parabolas.fitted(target, log_mean, spread, dispersion)
            pull: Array = fitted.linear - fitted.curvature * offset
            weighted = fitted.curvature[:, None] * design
            held = fitted.curvature + picture.stiffness
            self.factor = car.factor(sd, rho_of(reach), held)
            right = np.column_stack([pull + picture.stiffness * picture.unfolded, weighted])
            white = self.factor.forward(right)
            self._pull, self._coupling = white[:, 0], white[:, 1:]
            precision = design.T @ weighted - self._coupling.T @ self._coupling
            self.coefficients = np.linalg.solve(
                precision + np.diag(target.prior_precision),
                design.T @ pull - self._coupling.T @ self._pull,
            )
            field = self.colour(0.0, self.coefficients)
            step: Array = offset + design @ self.coefficients + field - log_mean
            log_mean = log_mean + np.maximum(np.minimum(step, 2), -2)
            spread = (car.degree / sd**2 + held) ** -0.5
        self._times = lambda free: car.times(free, rho_of(reach)) / sd**2 + held * free

    def whiten(self, free: Array, coefficients: Array) -> Array:
        """The standard normal numbers that give this field."""
        return self.factor.forward(self._times(free)) - self._pull + self._coupling @ coefficients

    def colour(self, white: Array | float, coefficients: Array) -> Array:
        """The inverse of `whiten`."""
        return self.factor.backward(white + self._pull - self._coupling @ coefficients)


@dataclass(frozen=True)
class Patches:
    """A split of the graph into patches, each with a bump that is zero along its border.

    No two bumps touch, so each can be added to the field, or not, regardless of the others.
    """

    label: Array
    bump: Array
    own_energy: Array
    shared_energy: Array


class Response:
    """How the field makes up for a change in the rest of the log mean."""

    def __init__(self, target: Target, picture: Picture, sd: float, curvature: Array) -> None:
        self._design, self._curvature = target.design, curvature
        self._factor = target.car.factor(sd, picture.rho, curvature + picture.stiffness)
        self._absorbed = self._factor.solve(curvature[:, None] * target.design)
        weighted = curvature[:, None] * (target.design - self._absorbed)
        precision = target.design.T @ weighted + np.diag(target.prior_precision)
        lower = np.linalg.cholesky((precision + precision.T) / 2)
        # A square root of the coefficients' covariance, with the field integrated out.
        self._root = solve_triangular(lower, np.eye(len(lower)), lower=True).T
        self.directions = [(column, -self._absorbed @ column) for column in self._root.T]

    def to_offset(self, shift: Array) -> tuple[Array, Array]:
        """How far the coefficients and the field follow when `shift` is added to the offset."""
        field = self._factor.solve(self._curvature * shift)
        pull = self._design.T @ (self._curvature * (shift - field))
        coefficients = -self._root @ (self._root.T @ pull)
        return coefficients, -field - self._absorbed @ coefficients


class Proposals:
    """The picture, with patches of every size in several layouts."""

    def __init__(
        self,
        target: Target,
        picture: Picture,
        layouts: int,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self.picture, self._target = picture, target
        self._responses: dict[tuple[int, int], Response] = {}
        self._parabolas: dict[int, Parabolas] = {}
        self.patches = []
        for size in _patch_sizes(target.car.size) * layouts:
            progress.check()
            self.patches.append(self._lay_patches(size, rng))

    def parabolas(self, dispersion: float) -> Parabolas:
        """At about this dispersion."""
        seen = self.picture
        level, near = _rung(dispersion, seen.dispersion)
        if level not in self._parabolas:
            self._parabolas[level] = Parabolas.fitted(
                self._target, seen.log_mean, seen.spread, near
            )
        return self._parabolas[level]

    def response(self, sd: float, dispersion: float) -> Response:
        """At about this sd and dispersion."""
        level, near = _rung(sd, self.picture.sd)
        key = level, _rung(dispersion, self.picture.dispersion)[0]
        response = self._responses.pop(key, None) or Response(
            self._target, self.picture, near, self.parabolas(dispersion).curvature
        )
        car = self._target.car
        if len(self._responses) > max(_RESPONSE_BYTES / (8 * car.size * car.bandwidth), 1):
            del self._responses[next(iter(self._responses))]  # the one longest unused
        self._responses[key] = response
        return response

    def _lay_patches(self, size: int, rng: np.random.Generator) -> Patches:
        car, picture = self._target.car, self.picture
        seeds = rng.choice(car.size, max(car.size // size, 1), replace=False)
        nearest = dijkstra(car.adjacency, indices=seeds, min_only=True, return_predecessors=True)[2]
        label = np.unique(nearest, return_inverse=True)[1]
        rows, columns = car.adjacency.nonzero()
        inside = np.ones(car.size, bool)
        inside[rows[label[rows] < label[columns]]] = False
        # The field's answer to an even push: high where it is free, low where counts hold it.
        held = self.parabolas(picture.dispersion).curvature + picture.stiffness
        factor = car.factor(picture.sd, picture.rho, held + _PINNED * ~inside)
        bump = factor.solve(inside.astype(float)) * inside
        bump *= 2.4 / np.sqrt(np.maximum(np.bincount(label, bump), 1e-300))[label]
        own, shared = car.degree * bump**2, bump * (car.adjacency @ bump)
        return Patches(label, bump, np.bincount(label, own), np.bincount(label, shared))


def _patch_sizes(nodes: int) -> list[int]:
    sizes = [_SMALLEST_PATCH]
    while sizes[-1] * _PATCH_GROWTH < nodes / 2:
        sizes.append(sizes[-1] * _PATCH_GROWTH)
    return sizes


def _rung(value: float, usual: float) -> tuple[int, float]:
    """The nearest rung of a ladder of ratios about the usual value, and the value there."""
    level = 0 if value == usual else round(math.log(value / usual) / _LOG_STEP)
    return level, usual * math.exp(level * _LOG_STEP)
