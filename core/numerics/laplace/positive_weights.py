"""The posterior of a few positive weights in a Poisson model, by importance sampling.

The weights w enter the log rate linearly and have log-normal priors, as the ζ of Sicacha-Parada et
al. (2021, equations 3 to 5) do. Near zero their posterior is too skewed for a Gaussian. So draws
w_j come from a proposal q, and count in proportion to likelihood(w_j) prior(w_j) / q(w_j).
"""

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

        slope · d − ½ dᵀ quadratic d − Σ expected · (exp(rows d) − 1 − rows d).

    The sum is a Poisson likelihood less its tangent: it has a row for each quadrature point, with
    the derivatives of the log rate there, and the count that is expected there at the centre.
    """

    centre: Array  # (weights,)
    slope: Array  # (weights,)
    quadratic: Array  # (weights, weights)
    rows: Array  # (points, weights)
    expected: Array  # (points,)

    def curvature(self) -> Array:
        """Minus the Hessian (weights, weights) at the centre."""
        return self.quadratic + self.poisson_curvature()

    def poisson_curvature(self) -> Array:
        """The part of `curvature` that comes from the sum."""
        return self.rows.T @ (self.rows * self.expected[:, None])

    def values(self, weights: Array) -> Array:
        """The log likelihood (draws,) at weights (draws, weights)."""
        moves = weights - self.centre
        values = moves @ self.slope - np.sum(moves @ self.quadratic * moves, axis=1) / 2
        for part in chunks(len(moves), 128):
            shifts = np.minimum(moves[part] @ self.rows.T, 200.0)
            values[part] -= (np.exp(shifts) - 1 - shifts) @ self.expected
        return values

    def gradient(self, weights: Array) -> Array:
        """The gradient at one vector of weights."""
        move = weights - self.centre
        excess = np.expm1(np.minimum(self.rows @ move, 200.0))
        return self.slope - self.quadratic @ move - (self.expected * excess) @ self.rows

    def condensed(self) -> Profile:
        """A few hundred rows with the same curvature, and nearly the same higher derivatives.

        They are a systematic sample, in proportion to each row's leverage on the curvature.
        """
        if len(self.expected) <= KEPT_ROWS:
            return self
        curvature = self.poisson_curvature()
        whitened = self.rows @ _power(curvature, -0.5)
        leverage = np.einsum("ij,ij->i", whitened, whitened)
        cumulative = np.cumsum(self.expected * leverage)
        if not cumulative[-1] > 0:
            return replace(self, rows=self.rows[:0], expected=self.expected[:0])
        step = cumulative[-1] / KEPT_ROWS
        kept = np.searchsorted(cumulative, (np.arange(KEPT_ROWS) + 0.5) * step)
        sample = replace(self, rows=self.rows[kept], expected=step / leverage[kept])
        return sample.with_poisson_curvature(curvature)

    def with_poisson_curvature(self, wanted: Array) -> Profile:
        """With the rows moved as little as will give them this `poisson_curvature`."""
        current = self.poisson_curvature()
        whiten = _power(current, -0.5)
        change = whiten @ _power(whiten @ wanted @ whiten, 0.5) @ _power(current, 0.5)
        return replace(self, rows=self.rows @ change)


@dataclass(frozen=True, eq=False)
class LogNormal:
    """Independent priors: the mean and sd of each weight's logarithm."""

    mean: Array  # (weights,)
    sd: Array  # (weights,)

    def log_density(self, logs: Array) -> Array:
        """The log density of the weights' logarithms (..., weights)."""
        scores = (logs - self.mean) / self.sd
        return -np.sum(scores**2 / 2 + np.log(self.sd * np.sqrt(2 * np.pi)), axis=-1)


@dataclass(frozen=True, eq=False)
class WeightedDraws:
    """An importance sample."""

    values: Array  # (draws, weights)
    log_ratios: Array  # (draws,): of the likelihood times the prior, to the proposal

    @cached_property
    def shares(self) -> Array:
        """The importance weights (draws,), which add up to 1."""
        return special.softmax(self.log_ratios)

    def log_integral(self) -> float:
        """log ∫ likelihood × prior."""
        return float(special.logsumexp(self.log_ratios) - np.log(len(self.values)))

    def mean(self) -> Array:
        """The posterior mean (weights,)."""
        return self.shares @ self.values

    def covariance(self) -> Array:
        """The posterior covariance (weights, weights)."""
        return _moments(self.values, self.shares)[1]

    def effective_size(self) -> float:
        """How many independent draws would be as precise."""
        return float(1 / np.sum(self.shares**2))

    def resampled(self, count: int) -> Array:
        """Draws (count, weights) that count equally, by systematic resampling."""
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

    The proposal is for u, where w = bend · log(1 + eᵘ). That scale is logarithmic near 0, where the
    prior rules, and linear beyond `bend`, where the likelihood does. It starts from the Laplace
    approximation, and each round takes the mean and covariance of the last.
    """
    peak = most_probable(profile, prior)
    prior_curvature = np.diag(1 / (peak * prior.sd) ** 2)
    peak_covariance = np.linalg.inv(profile.curvature() + prior_curvature)
    bend = np.maximum(np.sqrt(np.diag(peak_covariance)), peak / 3)
    derivative = 1 / (bend * -np.expm1(-peak / bend))  # du/dw at the peak
    centre = np.log(np.expm1(peak / bend))
    covariance = peak_covariance * np.outer(derivative, derivative)

    generator = np.random.default_rng(seed)
    for attempt in range(MAX_ROUNDS):
        progress.check()
        power = 10 + min(attempt, 1 + len(peak) // 3, 5)
        unbounded, log_proposal = _logistic_draws(centre, covariance, power, generator)
        unbounded = np.maximum(unbounded, -300.0)
        weights = bend * np.logaddexp(0.0, unbounded)
        log_jacobian = np.sum(np.log(bend / weights) - np.logaddexp(0.0, -unbounded), axis=1)
        log_target = profile.values(weights) + prior.log_density(np.log(weights)) + log_jacobian
        draws = WeightedDraws(weights, log_target - log_proposal)
        if attempt and draws.effective_size() > ENOUGH_DRAWS:
            break
        centre, covariance = _moments(unbounded, _tempered_shares(draws.log_ratios, 20 * len(peak)))
    return draws


def _logistic_draws(
    centre: Array, covariance: Array, power: int, generator: np.random.Generator
) -> tuple[Array, Array]:
    """2 ** power draws (draws, weights) from a widened logistic, and their log densities."""
    uniform = qmc.Sobol(len(centre), seed=generator).random_base2(power).clip(1e-12, 1 - 1e-12)
    root = np.linalg.cholesky(covariance) * WIDENING * np.sqrt(3) / np.pi
    log_densities = np.log(uniform * (1 - uniform)).sum(axis=1) - np.log(np.diag(root)).sum()
    return centre + special.logit(uniform) @ root.T, log_densities


def _tempered_shares(log_ratios: Array, enough: int) -> Array:
    """Shares, tempered until enough draws count, so that a poor round cannot collapse the next."""
    for power in 0.7 ** np.arange(40):
        shares = special.softmax(power * log_ratios)
        if 1 / np.sum(shares**2) >= enough:
            break
    return shares


def _moments(values: Array, shares: Array) -> tuple[Array, Array]:
    """The weighted mean and covariance of the rows."""
    mean = shares @ values
    return mean, (values - mean).T @ ((values - mean) * shares[:, None])


def _power(matrix: Array, exponent: float) -> Array:
    """A power of a symmetric matrix, leaving out the directions in which it is 0."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > max(1e-12 * values[-1], 0.0)
    return vectors[:, kept] * values[kept] ** exponent @ vectors[:, kept].T
