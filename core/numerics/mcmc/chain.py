"""One Markov chain for a count regression with a CAR field: its warm-up and its schedule."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...arrays import Array
from ...progress import Progress
from .car import rho_of
from .moves import State
from .proposals import Picture, Proposals
from .target import Target, fold, unfold

WARM_UP = (20, 60, 200, 400)
_LAYOUTS = 4
_LAST_TUNING = 200
_SETTLING_SWEEPS = 3
# A move that costs more cycles than this is kept for runs that have failed without it.
_CHEAP_CARRY = 12


class Chain:
    """Nodes are in the target's order. Proposals adapt only inside `warm_up`."""

    def __init__(
        self, target: Target, offset: Array, rng: np.random.Generator, progress: Progress
    ) -> None:
        self.state = State(target, offset, rng)
        self._steps = {"rho": 1.0, "stretch": 0.05, "rescale": 0.05, "dispersion": 0.2}
        self._cycles, self._tuning = 0, False
        self._carry_period = _carry_period(target)
        self._carrying = self._carry_period <= _CHEAP_CARRY
        self._climb(progress)
        self._proposals = Proposals(target, _picture(target, self._glance(), 1), 1, rng, progress)

    def warm_up(self, stages: tuple[int, ...], progress: Progress) -> None:
        """Run so many cycles at each stage, and picture the posterior from its second half."""
        state, self._tuning = self.state, True
        for stage, length in enumerate(stages):
            sums = self._glance()
            for cycle in range(length):
                progress.step((sum(stages[:stage]) + cycle) / sum(stages))
                self.cycle()
                seen = self._glance()
                sums = seen if cycle <= length // 2 else [a + b for a, b in zip(sums, seen)]
            picture = _picture(state.target, sums, length - length // 2)
            layouts = _LAYOUTS if stage == len(stages) - 1 else 1
            self._proposals = Proposals(state.target, picture, layouts, state.rng, progress)
        for _ in range(_LAST_TUNING):
            progress.check()
            self.cycle()
        self._tuning = False

    def try_harder(self) -> None:
        """Use every move, however costly."""
        self._carrying = True

    def change_offset(self, offset: Array) -> None:
        """Take another offset, and go most of the way to the posterior that it gives.

        The counts have no say in the offset, so this is no Metropolis move, and the chain must run
        on before a draw is kept. The field settles first, with the hyperparameters held:
        otherwise they would take the jolt for noise in the counts.
        """
        state, bound = self.state, self.state.target.bound
        response = self._proposals.response(state.sd, state.dispersion)
        coefficients, field = response.to_offset(offset - state.offset)
        field = fold(unfold(state.field, bound) + field, bound)
        state.place(offset, state.coefficients + coefficients, field)
        for sweep in range(_SETTLING_SWEEPS):
            state.sweep(self._proposals.parabolas(state.dispersion), walk=sweep == 1)

    def cycle(self) -> None:
        """One round of moves. The costly ones take turns."""
        state, proposals = self.state, self._proposals
        picture, turn = proposals.picture, self._cycles
        self._cycles += 1
        # The walk frees any node that has strayed to where the picture is poor.
        state.sweep(proposals.parabolas(state.dispersion), walk=turn % 8 == 7)
        self._try("rho", state.move_sd_and_rho)
        patches = proposals.patches[turn % len(proposals.patches)]
        state.add_bumps(patches, min(state.sd / picture.sd, 1))
        state.trade_level()
        if state.target.overdispersed:
            self._try("dispersion", state.move_dispersion)
        if turn % 2 == 0:
            self._try("stretch", partial(state.stretch, picture))
        if turn % 4 == 1:
            self._try("rescale", state.rescale)
        if self._carrying and turn % self._carry_period == 0:
            self._try("carry", partial(state.carry, picture))
        for index in range(turn % 4, len(state.coefficients), 4):
            direction = proposals.response(state.sd, state.dispersion).directions[index]
            self._try(f"coefficient {index}", partial(state.shift, direction))

    def _try(self, name: str, move: Callable[[float], bool]) -> None:
        accepted = move(self._steps.setdefault(name, 1.0))
        if self._tuning:
            # The best rate of acceptance is lower for a move in several dimensions.
            self._steps[name] *= math.exp(0.1 * (accepted - (0.25 if name == "carry" else 0.44)))

    def _climb(self, progress: Progress) -> None:
        """Damped Newton steps on the field, to start near the counts."""
        state, target = self.state, self.state.target
        rho, limit = rho_of(state.reach), 0.95 * target.bound
        for _ in range(10):
            progress.check()
            slope, curve = target.likelihood.derivatives(state.base + state.field, state.dispersion)
            slope -= target.car.times(state.field, rho) / state.sd**2
            step = target.car.factor(state.sd, rho, curve).solve(slope)
            field = np.clip(state.field + np.clip(step, -1, 1), -limit, limit)
            state.place(state.offset, state.coefficients, field)
        # A field with no roughness at all would send its sd to zero at the first move.
        noise = state.rng.standard_normal(len(field)) / np.sqrt(
            target.car.degree / state.sd**2 + curve
        )
        state.place(state.offset, state.coefficients, np.clip(field + noise, -limit, limit))

    def _glance(self) -> list[Array]:
        """What `_picture` needs the means of."""
        state, target = self.state, self.state.target
        log_mean, hyper = state.base + state.field, state.hyperparameters
        curvature = target.likelihood.derivatives(log_mean, state.dispersion)[1]
        precision = target.car.degree / state.sd**2 + curvature
        stiffness = precision * np.exp(-0.5 * precision * (target.bound - np.abs(state.field)) ** 2)
        free = unfold(state.field, target.bound)
        moments = [log_mean, log_mean**2, hyper, np.outer(hyper, hyper)]
        return [*moments, stiffness, free, state.coefficients.copy()]


def _picture(target: Target, sums: list[Array], count: int) -> Picture:
    log_mean, squares, hyper, products, stiffness, free, coefficients = (s / count for s in sums)
    spread = np.sqrt(np.maximum(squares - log_mean**2, 0))
    # The floor keeps a parameter that has not yet moved from being frozen.
    root = np.linalg.cholesky(products - np.outer(hyper, hyper) + 1e-3 * np.eye(len(hyper)))
    sd, reach, dispersion = target.natural(hyper)
    rho = rho_of(reach)
    return Picture(log_mean, spread, stiffness, free, coefficients, sd, rho, dispersion, root)


def _carry_period(target: Target) -> int:
    """So many cycles cost about as much as one `State.carry`. The figures are microseconds."""
    size, band = target.car.size, target.car.bandwidth
    return math.ceil((1200 + size * (1.2 + band**2 / 3000)) / (400 + size / 6))
