"""One Markov chain for the posterior of `target`: its start, its warm-up and its schedule."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...progress import Progress
from .car import rho_of
from .moves import State
from .proposals import Proposals, WarmUpSummary
from .target import Target, to_bounded, to_unbounded

# The cycles in each stage of the warm-up.
WARM_UP = (20, 60, 200, 400)
# Layouts of each size of patch for the kept draws, so that no node is always on a border.
_LAYOUTS = 4
_LAST_TUNING = 200
_SETTLING_SWEEPS = 3
# A joint move that costs more cycles than this is kept for runs that have failed without it.
_CHEAP_JOINT_MOVE = 12
# The usual aims for a random walk's rate of acceptance, in one dimension and in several.
_ACCEPTANCE = 0.44
_JOINT_ACCEPTANCE = 0.25


class _Statistics(NamedTuple):
    """What a `WarmUpSummary` needs the means of: at one state, or summed over several."""

    log_mean: Array
    log_mean_squared: Array
    hyperparameters: Array
    hyperparameter_products: Array
    bound_curvature: Array
    unbounded_field: Array
    coefficients: Array

    def plus(self, other: _Statistics) -> _Statistics:
        return _Statistics(*(a + b for a, b in zip(self, other)))


class Chain:
    """Arrays are (nodes,), in the target's order. Proposals adapt only inside `warm_up`."""

    def __init__(
        self, target: Target, offset: Array, rng: np.random.Generator, progress: Progress
    ) -> None:
        self.state = State(target, offset, rng)
        self._steps = {"rho": 1.0, "about mean": 0.05, "about zero": 0.05, "dispersion": 0.2}
        self._cycles = 0
        self._tuning = False
        self._joint_period = _joint_move_period(target)
        self._moves_jointly = self._joint_period <= _CHEAP_JOINT_MOVE
        self._start_near_mode(progress)
        summary = _summarise(target, self._statistics(), 1)
        self._proposals = Proposals(target, summary, 1, rng, progress)

    def warm_up(self, stages: tuple[int, ...], progress: Progress) -> None:
        """Run so many cycles in each stage, and reshape the proposals from its second half."""
        state = self.state
        self._tuning = True
        for stage, length in enumerate(stages):
            sums = self._statistics()
            for cycle in range(length):
                progress.step((sum(stages[:stage]) + cycle) / sum(stages))
                self.cycle()
                latest = self._statistics()
                sums = latest if cycle <= length // 2 else sums.plus(latest)
            summary = _summarise(state.target, sums, length - length // 2)
            layouts = _LAYOUTS if stage == len(stages) - 1 else 1
            self._proposals = Proposals(state.target, summary, layouts, state.rng, progress)
        for _ in range(_LAST_TUNING):
            progress.check()
            self.cycle()
        self._tuning = False

    def use_every_move(self) -> None:
        """Use the joint move too, however costly."""
        self._moves_jointly = True

    def change_offset(self, offset: Array) -> None:
        """Take another offset, and go most of the way to the posterior that it gives.

        The counts have no say in the offset, so this is no Metropolis move, and the chain must run
        on before a draw is kept. The field settles first, with the hyperparameters held:
        otherwise they would take the jolt for noise in the counts.
        """
        state = self.state
        bound = state.target.bound
        response = self._proposals.response(state.sd, state.dispersion)
        coefficient_change, field_change = response.to_offset(offset - state.offset)
        field = to_bounded(to_unbounded(state.field, bound) + field_change, bound)
        state.set_log_mean(offset, state.coefficients + coefficient_change, field)
        for sweep in range(_SETTLING_SWEEPS):
            state.move_nodes(self._proposals.quadratic(state.dispersion), walk=sweep == 1)

    def cycle(self) -> None:
        """One round of moves. The costly ones take turns."""
        state = self.state
        proposals = self._proposals
        summary = proposals.summary
        turn = self._cycles
        self._cycles += 1
        # The walk frees any node that has strayed to where the quadratic likelihood is poor.
        state.move_nodes(proposals.quadratic(state.dispersion), walk=turn % 8 == 7)
        self._try("rho", state.move_sd_and_rho)
        patches = proposals.patches[turn % len(proposals.patches)]
        state.move_patches(patches, min(state.sd / summary.sd, 1))
        state.move_level()
        if state.target.overdispersed:
            self._try("dispersion", state.move_dispersion)
        if turn % 2 == 0:
            self._try("about mean", partial(state.scale_about_mean, summary))
        if turn % 4 == 1:
            self._try("about zero", state.scale_about_zero)
        if self._moves_jointly and turn % self._joint_period == 0:
            self._try("joint", partial(state.move_jointly, summary), _JOINT_ACCEPTANCE)
        for index in range(turn % 4, len(state.coefficients), 4):
            direction = proposals.response(state.sd, state.dispersion).directions[index]
            self._try(f"coefficient {index}", partial(state.move_coefficients, direction))

    def _try(self, name: str, move: Callable[[float], bool], aim: float = _ACCEPTANCE) -> None:
        """Make a move. While tuning, nudge its step towards the rate of acceptance `aim`."""
        accepted = move(self._steps.setdefault(name, 1.0))
        if self._tuning:
            self._steps[name] *= math.exp(0.1 * (accepted - aim))

    def _start_near_mode(self, progress: Progress) -> None:
        """Damped Newton steps on the field, at the random starting hyperparameters."""
        state = self.state
        car = state.target.car
        rho = rho_of(state.reach)
        limit = 0.95 * state.target.bound
        for _ in range(10):
            progress.check()
            log_mean = state.fixed_part + state.field
            slope, curvature = state.target.likelihood.derivatives(log_mean, state.dispersion)
            slope -= car.times(state.field, rho) / state.sd**2
            step = car.factor(state.sd, rho, curvature).solve(slope)
            field = np.clip(state.field + np.clip(step, -1, 1), -limit, limit)
            state.set_log_mean(state.offset, state.coefficients, field)
        # A field with no roughness at all would send its sd to zero at the first move.
        precision = car.degree / state.sd**2 + curvature
        noise = state.rng.standard_normal(len(field)) / np.sqrt(precision)
        state.set_log_mean(state.offset, state.coefficients, np.clip(field + noise, -limit, limit))

    def _statistics(self) -> _Statistics:
        state = self.state
        target = state.target
        log_mean = state.fixed_part + state.field
        hyperparameters = state.hyperparameters
        _, curvature = target.likelihood.derivatives(log_mean, state.dispersion)
        precision = target.car.degree / state.sd**2 + curvature
        # A node at the bound is held twice as tightly, and one a few sds inside hardly more.
        gap = target.bound - np.abs(state.field)
        return _Statistics(
            log_mean=log_mean,
            log_mean_squared=log_mean**2,
            hyperparameters=hyperparameters,
            hyperparameter_products=np.outer(hyperparameters, hyperparameters),
            bound_curvature=precision * np.exp(-0.5 * precision * gap**2),
            unbounded_field=to_unbounded(state.field, target.bound),
            coefficients=state.coefficients.copy(),
        )


def _summarise(target: Target, sums: _Statistics, count: int) -> WarmUpSummary:
    """Means and spreads from the sums over `count` states."""
    means = _Statistics(*(total / count for total in sums))
    centre = means.hyperparameters
    covariance = means.hyperparameter_products - np.outer(centre, centre)
    sd, reach, dispersion = target.natural(centre)
    return WarmUpSummary(
        log_mean=means.log_mean,
        log_mean_sd=np.sqrt(np.maximum(means.log_mean_squared - means.log_mean**2, 0)),
        bound_curvature=means.bound_curvature,
        unbounded_field=means.unbounded_field,
        coefficients=means.coefficients,
        sd=sd,
        rho=rho_of(reach),
        dispersion=dispersion,
        # The floor keeps a parameter that has not yet moved from being frozen.
        hyperparameter_root=np.linalg.cholesky(covariance + 1e-3 * np.eye(len(centre))),
    )


def _joint_move_period(target: Target) -> int:
    """So many cycles cost about as much as one `State.move_jointly`.

    The costs are a formula, not a timing, so that the draws do not depend on the clock.
    """
    car = target.car
    joint_microseconds = 1200 + car.size * (1.2 + car.bandwidth**2 / 3000)
    cycle_microseconds = 400 + car.size / 6
    return math.ceil(joint_microseconds / cycle_microseconds)
