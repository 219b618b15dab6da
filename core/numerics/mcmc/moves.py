"""The state of a chain, and the Metropolis moves on it. Each leaves the posterior as it is.

Fine detail moves node by node, broad shapes move as bumps, and the field's sd moves both with the
field held (centred) and with the field following (non-centred), since either alone is slow.
"""

from __future__ import annotations

import copy
import math

import numpy as np
from scipy import special

from ...arrays import Array
from ..sparse_factors import NotPositiveDefinite
from .car import MAX_REACH, rho_of
from .proposals import Law, Parabolas, Patches, Picture
from .target import (
    FAR,
    Target,
    fold,
    log_fold_slope,
    log_prior_of_log_dispersion,
    log_prior_of_log_sd,
    unfold,
)

# A node's new value leans to the far side of its conditional mean, which speeds up diffusion.
_RELAXATION = -0.3
# No jump is made to or from a log variance or log odds past this, where numbers overflow.
_WILD = 20.0
# The log of the longest step of `carry` in each hyperparameter, in its own spreads.
_LONGEST = np.array([1.0, 0.0, 1.5])


class State:
    """Where a chain is. Moves that take a `step` say whether they were accepted."""

    def __init__(self, target: Target, offset: Array, rng: np.random.Generator) -> None:
        """Start at random, so that chains can disagree."""
        self.target, self.rng = target, rng
        self.sd = math.exp(rng.uniform(-0.7, 0.7))
        self.reach = rng.uniform(2, MAX_REACH - 1)
        self.dispersion = math.exp(rng.uniform(-1, 2)) if target.overdispersed else math.inf
        counts = target.likelihood
        rate = counts.counts.sum() / (counts.observed * np.exp(offset)).sum()
        coefficients = np.zeros(target.design.shape[1])
        coefficients[0] = math.log(rate) - rng.uniform(0, 2)
        self.place(offset, coefficients, np.zeros(target.car.size))

    @property
    def hyperparameters(self) -> Array:
        """ρ's reach, the log of a node's own variance, and the log odds of its two sources.

        Counts fix the sum of the field's roughness and the dispersion's noise far better than
        either part, so these coordinates straighten that ridge. Their Jacobian is constant.
        """
        rough, noise = self.sd**2 / self.target.usual_degree, 1 / self.dispersion
        odds = [math.log(rough / noise)] if noise else []
        return np.array([self.reach, math.log(rough + noise), *odds])

    def place(self, offset: Array, coefficients: Array, field: Array) -> None:
        """Set the parts of the log mean."""
        self.offset, self.coefficients, self.field = offset, coefficients, field
        self.base = offset + self.target.design @ coefficients
        self.fit = self._terms(self.base + field)

    def sweep(self, parabolas: Parabolas, walk: bool = False) -> None:
        """Update every node, one colour at a time, from its parabola or by a random walk."""
        target, weight = self.target, self.sd**-2
        own = target.car.degree * weight
        precision = own + parabolas.curvature
        linear: Array = parabolas.linear - parabolas.curvature * self.base
        noise = self.rng.standard_normal(len(own)) / np.sqrt(precision)
        slack = np.log(1 - self.rng.random(len(own)))
        for part, rows in target.colours:
            old = self.field[part]
            pull = rows @ self.field * (rho_of(self.reach) * weight)
            if walk:
                new = old + 2.4 * noise[part]
                gain = (new - old) * (pull - 0.5 * own[part] * (new + old))
            else:
                mean = (pull + linear[part]) / precision[part]
                spread = math.sqrt(1 - _RELAXATION**2)
                new = mean + _RELAXATION * (old - mean) + spread * noise[part]
                gain = (old - new) * (linear[part] - 0.5 * parabolas.curvature[part] * (new + old))
            fit = self._terms(self.base[part] + new, part)
            accepted = (fit - self.fit[part] + gain > slack[part]) & (np.abs(new) < target.bound)
            np.putmask(old, accepted, new)
            np.putmask(self.fit[part], accepted, fit)

    def add_bumps(self, patches: Patches, size: float) -> None:
        """Raise or lower each patch."""
        rho, count = rho_of(self.reach), len(patches.own_energy)
        amount = self.rng.standard_normal(count) * size * math.exp(-self.rng.random())
        change = amount[patches.label] * patches.bump
        field = self.field + change
        fit = self._terms(self.base + field)
        gain = fit - self.fit - change * self.target.car.times(self.field, rho) / self.sd**2
        gain[np.abs(field) >= self.target.bound] = -np.inf
        energy = amount**2 * (patches.own_energy - rho * patches.shared_energy)
        total = np.bincount(patches.label, gain) - energy / (2 * self.sd**2)
        accepted = (total > -self.rng.standard_exponential(count))[patches.label]
        np.putmask(self.field, accepted, field)
        np.putmask(self.fit, accepted, fit)

    def trade_level(self) -> None:
        """Move a constant from the field to the intercept, which the counts cannot notice."""
        target, prior = self.target, self.target.prior_precision[0]
        weight = math.exp(-self.reach) / self.sd**2
        precision = weight * target.car.degree.sum() + prior
        mean = (
            weight * (target.car.degree @ self.field) - prior * self.coefficients[0]
        ) / precision
        room = np.array([self.field.max() - target.bound, self.field.min() + target.bound])
        low, high = special.ndtr((room - mean) * math.sqrt(precision))
        amount = mean + special.ndtri(self.rng.uniform(low, high)) / math.sqrt(precision)
        if room[0] < amount < room[1]:  # it can round out of range, far in a tail
            self.coefficients[0] += amount
            self.base += amount
            self.field -= amount

    def move_sd_and_rho(self, step: float) -> bool:
        """With the field held: ρ with the sd that suits it, then the sd across its mode."""
        car = self.target.car
        own = float((car.degree * self.field) @ self.field)
        shared = float((car.adjacency @ self.field) @ self.field)

        def log_density(sd: float, energy: float) -> float:
            return log_prior_of_log_sd(sd) - car.size * math.log(sd) - energy / (2 * sd**2)

        energy = own - rho_of(self.reach) * shared
        reach, accepted = self.reach + step * self.rng.standard_normal(), False
        if 0 < reach < MAX_REACH:
            new_energy = own - rho_of(reach) * shared
            sd = self.sd * math.sqrt(new_energy / energy)
            gain = log_density(sd, new_energy) - log_density(self.sd, energy)
            if accepted := self._accept(gain + (car.logdet(reach) - car.logdet(self.reach)) / 2):
                self.sd, self.reach, energy = sd, reach, new_energy
        sd = energy / car.size / self.sd
        if self._accept(log_density(sd, energy) - log_density(self.sd, energy)):
            self.sd = sd
        return accepted

    def move_dispersion(self, step: float) -> bool:
        """A random walk on its log."""
        counts, old = self.target.likelihood, self.dispersion
        new = old * math.exp(step * self.rng.standard_normal())
        fit = counts.terms(self.base + self.field, new)
        gain = (fit - self.fit).sum() + counts.constant(new) - counts.constant(old)
        gain += log_prior_of_log_dispersion(new) - log_prior_of_log_dispersion(old)
        if accepted := self._accept(gain):
            self.dispersion, self.fit = new, fit
        return accepted

    def shift(self, direction: tuple[Array, Array], step: float) -> bool:
        """Move the coefficients, with the field making up for them where the bound lets it."""
        amount = step * self.rng.standard_normal()
        free = unfold(self.field, self.target.bound) + amount * direction[1]
        return self._jump(copy.copy(self), self.coefficients + amount * direction[0], free, 0.0)

    def stretch(self, picture: Picture, step: float) -> bool:
        """Scale the sd, and with it every departure from the posterior mean."""
        log_scale = step * self.rng.standard_normal()
        scale = math.exp(log_scale)
        free = picture.unfolded + scale * (unfold(self.field, self.target.bound) - picture.unfolded)
        coefficients = picture.coefficients + scale * (self.coefficients - picture.coefficients)
        log_jacobian = (len(free) + len(coefficients)) * log_scale
        return self._jump(self._with_sd(self.sd * scale), coefficients, free, log_jacobian)

    def rescale(self, step: float) -> bool:
        """Scale the sd and the whole field, which is what mixes when counts say little."""
        log_scale = step * self.rng.standard_normal()
        free = unfold(self.field, self.target.bound) * math.exp(log_scale)
        new = self._with_sd(self.sd * math.exp(log_scale))
        return self._jump(new, self.coefficients, free, len(free) * log_scale)

    def carry(self, picture: Picture, step: float) -> bool:
        """Move all the hyperparameters at once, and the field to the same place in its new law.

        Under a Gaussian law, the field is a mean plus a Cholesky factor's transform of white noise.
        That noise is held. It costs four factorisations, but nothing else travels far along the
        ridge where a rougher field and a larger dispersion explain the same counts.
        """
        here = self.hyperparameters
        # Now and then a far longer step, since a warm-up may have seen only one end of the ridge.
        lengths = step * np.exp(self.rng.uniform(-1, _LONGEST[: len(here)]))
        moved = here + picture.root @ (lengths * self.rng.standard_normal(len(here)))
        if not 0 < moved[0] < MAX_REACH or np.abs([here, moved]).max() > _WILD:
            return False
        new = copy.copy(self)
        new.sd, new.reach, new.dispersion = self.target.natural(moved)
        try:
            old_law, new_law = (
                Law(self.target, picture, self.offset, state.sd, state.reach, state.dispersion)
                for state in (self, new)
            )
        except (NotPositiveDefinite, np.linalg.LinAlgError):
            return False  # as the way back would be
        coefficients: Array = self.coefficients + new_law.coefficients - old_law.coefficients
        white = old_law.whiten(unfold(self.field, self.target.bound), self.coefficients)
        log_jacobian = (old_law.factor.logdet() - new_law.factor.logdet()) / 2
        return self._jump(new, coefficients, new_law.colour(white, coefficients), log_jacobian)

    def _with_sd(self, sd: float) -> State:
        new = copy.copy(self)
        new.sd = sd
        return new

    def _jump(self, new: State, coefficients: Array, free: Array, log_jacobian: float) -> bool:
        """Accept or refuse a move that was made on the unfolded field."""
        if not np.abs(free).max() < self.target.bound + FAR:
            return False
        new.place(self.offset, coefficients, fold(free, self.target.bound))
        if accepted := self._accept(new._log_density() - self._log_density() + log_jacobian):
            vars(self).update(vars(new))
        return accepted

    def _log_density(self) -> float:
        """Of the unfolded field, the coefficients and `hyperparameters`."""
        target, field = self.target, self.field
        energy = field @ target.car.times(field, rho_of(self.reach)) / self.sd**2
        squares = energy + target.prior_precision @ self.coefficients**2
        total = self.fit.sum() + (target.car.logdet(self.reach) - squares) / 2
        total += log_prior_of_log_sd(self.sd) - len(field) * math.log(self.sd)
        if target.overdispersed:
            total += target.likelihood.constant(self.dispersion)
            total += log_prior_of_log_dispersion(self.dispersion)
        return float(total + log_fold_slope(field, target.bound))

    def _terms(self, log_mean: Array, part: slice = slice(None)) -> Array:
        return self.target.likelihood.terms(log_mean, self.dispersion, part)

    def _accept(self, log_ratio: float) -> bool:
        return bool(log_ratio > -self.rng.standard_exponential())
