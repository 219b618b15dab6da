"""The state of a chain, and the Metropolis–Hastings moves on it.

Each move leaves the posterior of `target` as it is, and uses that module's symbols. Fine detail
moves node by node, and broad shapes move as bumps. The field's sd moves both with the field held
(centred) and with the field following (non-centred), since either alone is slow.

A proposal is accepted when its log ratio is above the log of a uniform number, which is minus a
standard exponential one.
"""

from __future__ import annotations

import copy
import math

import numpy as np
from scipy import special

from ...arrays import Array
from ..sparse_factors import NotPositiveDefinite
from .car import MAX_REACH, rho_of
from .proposals import (
    WALK_SCALE,
    LaplaceApproximation,
    Patches,
    QuadraticLikelihood,
    WarmUpSummary,
)
from .target import (
    FAR_PAST_BOUND,
    Target,
    log_jacobian_to_bounded,
    log_prior_of_log_dispersion,
    log_prior_of_log_sd,
    to_bounded,
    to_unbounded,
)

# Over-relaxation: a node's new value leans to the far side of its conditional mean, which speeds
# up diffusion.
_RELAXATION = -0.3
# No jump is made to or from a log variance or log odds past this, where numbers overflow.
_LARGEST_HYPERPARAMETER = 20.0
# The log of the most by which `move_jointly` lengthens its step in each hyperparameter.
_LONGEST_LOG_STEP = np.array([1.0, 0.0, 1.5])


class State:
    """Where a chain is. Moves that take a `step` size say whether they were accepted.

    The parameters are `field` (nodes,), `coefficients`, `sd`, `reach` and `dispersion`. Kept up to
    date beside them are `fixed_part`, which is offset + Xβ, and each node's `log_likelihood`.
    """

    def __init__(self, target: Target, offset: Array, rng: np.random.Generator) -> None:
        """Start at random, so that chains can disagree."""
        self.target = target
        self.rng = rng
        self.sd = math.exp(rng.uniform(-0.7, 0.7))
        self.reach = rng.uniform(2, MAX_REACH - 1)
        self.dispersion = math.exp(rng.uniform(-1, 2)) if target.overdispersed else math.inf
        likelihood = target.likelihood
        rate = likelihood.counts.sum() / (likelihood.observed * np.exp(offset)).sum()
        coefficients = np.zeros(target.design.shape[1])
        coefficients[0] = math.log(rate) - rng.uniform(0, 2)
        self.set_log_mean(offset, coefficients, np.zeros(target.car.size))

    @property
    def hyperparameters(self) -> Array:
        """ρ's reach, log(v + 1/k) and, if the dispersion k is finite, the log odds log(v k).

        v is the field's variance at a typical node given its neighbours, and 1/k is the negative
        binomial's extra variance on the log scale. Counts fix their sum far better than either
        part, so these coordinates straighten that ridge. Their Jacobian is constant.
        """
        field_variance = self.sd**2 / self.target.mean_degree
        count_variance = 1 / self.dispersion
        log_odds = [math.log(field_variance / count_variance)] if count_variance else []
        return np.array([self.reach, math.log(field_variance + count_variance), *log_odds])

    def set_log_mean(self, offset: Array, coefficients: Array, field: Array) -> None:
        """Set the parts of η, and what depends on them."""
        self.offset = offset
        self.coefficients = coefficients
        self.field = field
        self.fixed_part = offset + self.target.design @ coefficients
        self.log_likelihood = self._terms(self.fixed_part + field)

    def move_nodes(self, quadratic: QuadraticLikelihood, walk: bool = False) -> None:
        """Update every node, all those of one colour at once, since they are not neighbours.

        A node is proposed from its full conditional under the `quadratic` likelihood, so only that
        approximation's error enters the ratio. With `walk`, it takes a random-walk step instead.
        """
        target = self.target
        inverse_variance = self.sd**-2
        prior_precision = target.car.degree * inverse_variance
        precision = prior_precision + quadratic.curvature
        linear: Array = quadratic.linear - quadratic.curvature * self.fixed_part
        noise = self.rng.standard_normal(len(precision)) / np.sqrt(precision)
        log_uniform = np.log(1 - self.rng.random(len(precision)))
        for nodes, adjacency in target.colours:
            old = self.field[nodes]  # a view
            prior_linear = adjacency @ self.field * (rho_of(self.reach) * inverse_variance)
            # `rest` is the part of the log ratio that is not the exact likelihood's.
            if walk:
                new = old + WALK_SCALE * noise[nodes]
                rest = (new - old) * (prior_linear - 0.5 * prior_precision[nodes] * (new + old))
            else:
                mean = (prior_linear + linear[nodes]) / precision[nodes]
                noise_share = math.sqrt(1 - _RELAXATION**2)
                new = mean + _RELAXATION * (old - mean) + noise_share * noise[nodes]
                curvature = quadratic.curvature[nodes]
                rest = (old - new) * (linear[nodes] - 0.5 * curvature * (new + old))
            log_likelihood = self._terms(self.fixed_part[nodes] + new, nodes)
            log_ratio = log_likelihood - self.log_likelihood[nodes] + rest
            accepted = (log_ratio > log_uniform[nodes]) & (np.abs(new) < target.bound)
            np.putmask(old, accepted, new)
            np.putmask(self.log_likelihood[nodes], accepted, log_likelihood)

    def move_patches(self, patches: Patches, size: float) -> None:
        """Add a random multiple of its bump to each patch. Each is accepted by itself."""
        rho = rho_of(self.reach)
        count = len(patches.degree_energy)
        amount = self.rng.standard_normal(count) * size * math.exp(-self.rng.random())
        change = amount[patches.label] * patches.bump
        field = self.field + change
        log_likelihood = self._terms(self.fixed_part + field)
        # For a change c to the field z, the log prior falls by cᵀQz + ½ cᵀQc.
        cross_term = change * self.target.car.times(self.field, rho) / self.sd**2
        by_node = log_likelihood - self.log_likelihood - cross_term
        by_node[np.abs(field) >= self.target.bound] = -np.inf
        energy = amount**2 * (patches.degree_energy - rho * patches.adjacency_energy)
        log_ratio = np.bincount(patches.label, by_node) - energy / (2 * self.sd**2)
        accepted = (log_ratio > -self.rng.standard_exponential(count))[patches.label]
        np.putmask(self.field, accepted, field)
        np.putmask(self.log_likelihood, accepted, log_likelihood)

    def move_level(self) -> None:
        """Move a constant from the field to the intercept, which leaves η as it is.

        This is a Gibbs step: under the two priors the amount is normal, truncated by the bound.
        """
        target = self.target
        intercept_precision = target.prior_precision[0]
        # Q 1 is this, which is (1 − ρ) / σ², times each node's degree.
        weight = math.exp(-self.reach) / self.sd**2
        precision = weight * target.car.degree.sum() + intercept_precision
        from_field = weight * (target.car.degree @ self.field)
        mean = (from_field - intercept_precision * self.coefficients[0]) / precision
        limits = np.array([self.field.max() - target.bound, self.field.min() + target.bound])
        low, high = special.ndtr((limits - mean) * math.sqrt(precision))
        amount = mean + special.ndtri(self.rng.uniform(low, high)) / math.sqrt(precision)
        if limits[0] < amount < limits[1]:  # it can round out of range, far in a tail
            self.coefficients[0] += amount
            self.fixed_part += amount
            self.field -= amount

    def move_sd_and_rho(self, step: float) -> bool:
        """Two centred moves, for which the field z matters only by its energy zᵀ(D − ρA)z.

        First ρ takes a random-walk step, and σ follows so that energy / σ² is held. Then log σ is
        reflected about the value at which σ² = energy / nodes. It answers for the first move.
        """
        car = self.target.car
        degree_energy = float((car.degree * self.field) @ self.field)
        adjacency_energy = float((car.adjacency @ self.field) @ self.field)

        def log_density(sd: float, energy: float) -> float:
            return log_prior_of_log_sd(sd) - car.size * math.log(sd) - energy / (2 * sd**2)

        energy = degree_energy - rho_of(self.reach) * adjacency_energy
        reach = self.reach + step * self.rng.standard_normal()
        accepted = False
        if 0 < reach < MAX_REACH:
            new_energy = degree_energy - rho_of(reach) * adjacency_energy
            sd = self.sd * math.sqrt(new_energy / energy)
            log_ratio = log_density(sd, new_energy) - log_density(self.sd, energy)
            log_ratio += (car.logdet(reach) - car.logdet(self.reach)) / 2
            if accepted := self._accept(log_ratio):
                self.sd = sd
                self.reach = reach
                energy = new_energy
        reflected = energy / car.size / self.sd
        if self._accept(log_density(reflected, energy) - log_density(self.sd, energy)):
            self.sd = reflected
        return accepted

    def move_dispersion(self, step: float) -> bool:
        """A random-walk step in log k."""
        likelihood = self.target.likelihood
        old = self.dispersion
        new = old * math.exp(step * self.rng.standard_normal())
        log_likelihood = likelihood.terms(self.fixed_part + self.field, new)
        change = (log_likelihood - self.log_likelihood).sum()
        log_ratio = change + likelihood.constant(new) - likelihood.constant(old)
        log_ratio += log_prior_of_log_dispersion(new) - log_prior_of_log_dispersion(old)
        if accepted := self._accept(log_ratio):
            self.dispersion = new
            self.log_likelihood = log_likelihood
        return accepted

    def move_coefficients(self, direction: tuple[Array, Array], step: float) -> bool:
        """A random-walk step along one of `LinearResponse.directions`, with the field following."""
        of_coefficients, of_field = direction
        amount = step * self.rng.standard_normal()
        coefficients = self.coefficients + amount * of_coefficients
        unbounded = self._unbounded_field() + amount * of_field
        return self._jump(copy.copy(self), coefficients, unbounded, 0.0)

    def scale_about_mean(self, summary: WarmUpSummary, step: float) -> bool:
        """Scale the sd, and with it every departure from the warm-up's posterior mean."""
        log_scale = step * self.rng.standard_normal()
        scale = math.exp(log_scale)
        mean_field = summary.unbounded_field
        unbounded = mean_field + scale * (self._unbounded_field() - mean_field)
        coefficients = summary.coefficients + scale * (self.coefficients - summary.coefficients)
        log_jacobian = (len(unbounded) + len(coefficients)) * log_scale
        return self._jump(self._with_sd(self.sd * scale), coefficients, unbounded, log_jacobian)

    def scale_about_zero(self, step: float) -> bool:
        """Scale the sd and the whole field: the non-centred move, for counts that say little."""
        log_scale = step * self.rng.standard_normal()
        unbounded = self._unbounded_field() * math.exp(log_scale)
        new = self._with_sd(self.sd * math.exp(log_scale))
        return self._jump(new, self.coefficients, unbounded, len(unbounded) * log_scale)

    def move_jointly(self, summary: WarmUpSummary, step: float) -> bool:
        """Move all the hyperparameters at once, holding the whitened field.

        The field is whitened by the Laplace approximation at the old hyperparameters, and rebuilt
        by that at the new. It costs four factorisations, but nothing else travels far along the
        ridge where a rougher field and a larger dispersion explain the same counts.
        """
        here = self.hyperparameters
        # Now and then a far longer step, since a warm-up may have seen only one end of the ridge.
        lengths = step * np.exp(self.rng.uniform(-1, _LONGEST_LOG_STEP[: len(here)]))
        there = here + summary.hyperparameter_root @ (lengths * self.rng.standard_normal(len(here)))
        if not 0 < there[0] < MAX_REACH or np.abs([here, there]).max() > _LARGEST_HYPERPARAMETER:
            return False
        new = copy.copy(self)
        new.sd, new.reach, new.dispersion = self.target.natural(there)
        try:
            before = self._laplace_approximation(summary)
            after = new._laplace_approximation(summary)
        except (NotPositiveDefinite, np.linalg.LinAlgError):
            return False  # as the reverse move would be refused
        coefficients: Array = self.coefficients + after.coefficients - before.coefficients
        white = before.whiten(self._unbounded_field(), self.coefficients)
        log_jacobian = (before.factor.logdet() - after.factor.logdet()) / 2
        return self._jump(new, coefficients, after.unwhiten(white, coefficients), log_jacobian)

    def _laplace_approximation(self, summary: WarmUpSummary) -> LaplaceApproximation:
        return LaplaceApproximation(
            self.target, summary, self.offset, self.sd, self.reach, self.dispersion
        )

    def _unbounded_field(self) -> Array:
        return to_unbounded(self.field, self.target.bound)

    def _with_sd(self, sd: float) -> State:
        new = copy.copy(self)
        new.sd = sd
        return new

    def _jump(self, new: State, coefficients: Array, unbounded: Array, log_jacobian: float) -> bool:
        """Accept or refuse a move made on the unbounded scale. `new` has its hyperparameters."""
        if not np.abs(unbounded).max() < self.target.bound + FAR_PAST_BOUND:
            return False
        new.set_log_mean(self.offset, coefficients, to_bounded(unbounded, self.target.bound))
        if accepted := self._accept(new._log_posterior() - self._log_posterior() + log_jacobian):
            vars(self).update(vars(new))
        return accepted

    def _log_posterior(self) -> float:
        """The log density of the unbounded field, the coefficients and `hyperparameters`."""
        target = self.target
        field = self.field
        energy = field @ target.car.times(field, rho_of(self.reach)) / self.sd**2
        squares = energy + target.prior_precision @ self.coefficients**2
        total = self.log_likelihood.sum() + (target.car.logdet(self.reach) - squares) / 2
        total += log_prior_of_log_sd(self.sd) - len(field) * math.log(self.sd)
        if target.overdispersed:
            total += target.likelihood.constant(self.dispersion)
            total += log_prior_of_log_dispersion(self.dispersion)
        return float(total + log_jacobian_to_bounded(field, target.bound))

    def _terms(self, log_mean: Array, nodes: slice = slice(None)) -> Array:
        return self.target.likelihood.terms(log_mean, self.dispersion, nodes)

    def _accept(self, log_ratio: float) -> bool:
        return bool(log_ratio > -self.rng.standard_exponential())
