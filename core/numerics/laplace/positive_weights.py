"""The posterior of a few positive weights in a Poisson model: too skewed for a Gaussian."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from ...arrays import Array, chunks
from ...progress import Progress

KEPT_ROWS = 200
WIDENING = 1.2  # of the proposal, so that the draws also serve for nearby posteriors
MAX_ROUNDS = 6
ENOUGH_DRAWS = 600  # effective


@dataclass(frozen=True, eq=False)
class Profile:
    """A concave log likelihood that is 0 at `centre`. With d = weights − centre, it is

    slope · d − ½ dᵀ stiffness d − Σ masses · (exp(rows d) − 1 − rows d).
    """

    centre: Array
    slope: Array
    stiffness: Array
    rows: Array
    masses: Array

    def curvature(self) -> Array:
        return self.stiffness + self.spread()

    def spread(self) -> Array:
        return self.rows.T @ (self.rows * self.masses[:, None])

    def values(self, weights: Array) -> Array:
        """At each row of `weights`."""
        moves = weights - self.centre
        values = moves @ self.slope - np.sum(moves @ self.stiffness * moves, axis=1) / 2
        for part in chunks(len(moves), 128):
            shifts = np.minimum(moves[part] @ self.rows.T, 200.0)
            values[part] -= (np.exp(shifts) - 1 - shifts) @ self.masses
        return values

    def gradient(self, weights: Array) -> Array:
        move = weights - self.centre
        excess = np.expm1(np.minimum(self.rows @ move, 200.0))
        return self.slope - self.stiffness @ move - (self.masses * excess) @ self.rows

    def condensed(self) -> Profile:
        """A few hundred rows with the same curvature, and nearly the same higher derivatives."""
        if len(self.masses) <= KEPT_ROWS:
            return self
        spread = self.spread()
        whitened = self.rows @ _power(spread, -0.5)
        leverage = np.einsum("ij,ij->i", whitened, whitened)
        cumulative = np.cumsum(self.masses * leverage)
        if not cumulative[-1] > 0:
            return replace(self, rows=self.rows[:0], masses=self.masses[:0])
        step = cumulative[-1] / KEPT_ROWS
        kept = np.searchsorted(cumulative, (np.arange(KEPT_ROWS) + 0.5) * step)
        return replace(self, rows=self.rows[kept], masses=step / leverage[kept]).stretched(spread)

    def stretched(self, spread: Array) -> Profile:
        """With the rows moved as little as will give them this spread."""
        own = self.spread()
        whiten = _power(own, -0.5)
        change = whiten @ _power(whiten @ spread @ whiten, 0.5) @ _power(own, 0.5)
        return replace(self, rows=self.rows @ change)


@dataclass(frozen=True, eq=False)
class LogNormal:
    """Independent priors: the mean and sd of each weight's logarithm."""

    mean: Array
    sd: Array

    def log_density(self, logs: Array) -> Array:
        scores = (logs - self.mean) / self.sd
        return -np.sum(scores**2 / 2 + np.log(self.sd * np.sqrt(2 * np.pi)), axis=-1)


@dataclass(frozen=True, eq=False)
class WeightedDraws:
    values: Array  # (draws, weights)
    log_ratios: Array  # of the likelihood times the prior, to the proposal

    @cached_property
    def shares(self) -> Array:
        return special.softmax(self.log_ratios)

    def log_integral(self) -> float:
        return float(special.logsumexp(self.log_ratios) - np.log(len(self.values)))

    def mean(self) -> Array:
        return self.shares @ self.values

    def covariance(self) -> Array:
        return _moments(self.values, self.shares)[1]

    def effective_size(self) -> float:
        return float(1 / np.sum(self.shares**2))

    def resampled(self, count: int) -> Array:
        """Draws of equal weight."""
        order = np.argsort(self.values.sum(axis=1))
        positions = (np.arange(count) + 0.5) / count
        return self.values[order[np.searchsorted(np.cumsum(self.shares[order]), positions)]]


def most_probable(profile: Profile, prior: LogNormal) -> Array:
    """The weights whose logarithms have the highest posterior density."""

    def objective(logs: Array) -> tuple[float, Array]:
        weights = np.exp(logs)
        value = profile.values(weights[None])[0] + prior.log_density(logs)
        return -value, (logs - prior.mean) / prior.sd**2 - profile.gradient(weights) * weights

    start = np.log(profile.centre)
    # The profile is an expansion about its centre: don't follow it too far in one go.
    bounds = list(zip(start - 3, start + 1.5))
    return np.exp(optimize.minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds).x)


def sample_weights(
    profile: Profile, prior: LogNormal, seed: int, progress: Progress
) -> WeightedDraws:
    """Adaptive importance sampling, with quasi-random draws from a logistic proposal.

    The proposal lives on a scale that is logarithmic near 0, where the prior rules, and linear
    beyond, where the likelihood does.
    """
    peak = most_probable(profile, prior)
    prior_curvature = np.diag(1 / (peak * prior.sd) ** 2)
    covariance = np.linalg.inv(profile.curvature() + prior_curvature)
    bend = np.maximum(np.sqrt(np.diag(covariance)), peak / 3)
    stretch = 1 / (bend * -np.expm1(-peak / bend))
    centre = np.log(np.expm1(peak / bend))
    spread = covariance * np.outer(stretch, stretch)

    generator = np.random.default_rng(seed)
    for attempt in range(MAX_ROUNDS):
        progress.check()
        power = 10 + min(attempt, 1 + len(peak) // 3, 5)
        free, log_proposal = _logistic(centre, spread, power, generator)
        free = np.maximum(free, -300.0)
        weights = bend * np.logaddexp(0.0, free)
        log_jacobian = np.sum(np.log(bend / weights) - np.logaddexp(0.0, -free), axis=1)
        log_target = profile.values(weights) + prior.log_density(np.log(weights)) + log_jacobian
        draws = WeightedDraws(weights, log_target - log_proposal)
        if attempt and draws.effective_size() > ENOUGH_DRAWS:
            break
        centre, spread = _moments(free, _flattened(draws.log_ratios, 20 * len(peak)))
    return draws


def _logistic(
    centre: Array, spread: Array, power: int, generator: np.random.Generator
) -> tuple[Array, Array]:
    """2 ** power draws, and their log densities."""
    uniform = qmc.Sobol(len(centre), seed=generator).random_base2(power).clip(1e-12, 1 - 1e-12)
    root = np.linalg.cholesky(spread) * WIDENING * np.sqrt(3) / np.pi
    densities = np.log(uniform * (1 - uniform)).sum(axis=1) - np.log(np.diag(root)).sum()
    return centre + special.logit(uniform) @ root.T, densities


def _flattened(log_ratios: Array, enough: int) -> Array:
    """Shares, tempered until enough draws count, so that a poor round cannot collapse the next."""
    for power in 0.7 ** np.arange(40):
        shares = special.softmax(power * log_ratios)
        if 1 / np.sum(shares**2) >= enough:
            break
    return shares


def _moments(values: Array, shares: Array) -> tuple[Array, Array]:
    mean = shares @ values
    return mean, (values - mean).T @ ((values - mean) * shares[:, None])


def _power(matrix: Array, exponent: float) -> Array:
    """A power of a symmetric matrix, leaving out the directions in which it is 0."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > max(1e-12 * values[-1], 0.0)
    return vectors[:, kept] * values[kept] ** exponent @ vectors[:, kept].T
