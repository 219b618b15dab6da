"""Draws from a count regression with a bounded CAR field, run for longer until the chains agree.

`target` states the model. An uncertain offset o is cut from the counts y: they may not revise it.
The draws are then from equation 5 of Ver Hoef et al. (2021),

    p(parameters | y) = ∫ p(parameters | y, o) p(o) do.

No Metropolis kernel has that as its target, so it is sampled by nesting. Each kept draw has an
offset of its own, and the chain runs under that offset for `spacing` cycles before it is taken.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Array
from ...parallel import spread
from ...progress import Progress
from .car import rho_of
from .chain import WARM_UP, Chain
from .convergence import Diagnostics, diagnose
from .target import FieldRegression, Target

ENOUGH_ESS = 100
HIGHEST_RHAT = 1.05
# This share of nodes may fall short: among thousands, some always do by chance.
NODES_EXCUSED = 0.01
# A value this near the bound counts as pressing on it.
NEAR_BOUND = 0.5
_WARM_UP_SHARE = 0.15
# On fewer nodes than this, chains are quicker in turn than on threads.
NODES_FOR_THREADS = 8000


@dataclass(frozen=True)
class Sampling:
    """`draws` are shared among the chains. A run that has not converged is done again, twice as
    long, up to `extensions` times. `spacing` is the cycles to a draw, or 0 for the usual."""

    chains: int
    draws: int
    extensions: int
    seed: int
    spacing: int = 0


@dataclass(frozen=True)
class Posterior:
    """Draws are in rows, chain after chain. `log_rate` is the log mean without the offset."""

    log_rate: Array  # (draws, nodes)
    coefficients: Array  # (draws, coefficients)
    hyperparameters: Mapping[str, Array]  # (draws,) of field_sd, rho and any dispersion
    near_bound: Array  # (nodes,): the share of draws in which the field presses on the bound
    chains: int
    spacing: int
    extensions: int
    parameter_checks: Diagnostics  # the hyperparameters, then the coefficients
    node_checks: Diagnostics

    @property
    def min_ess(self) -> float:
        """The least effective sample size of any parameter, and of 99% of nodes."""
        nodes = np.quantile(self.node_checks.ess, NODES_EXCUSED, method="lower")
        return float(min(self.parameter_checks.ess.min(), nodes))

    @property
    def max_rhat(self) -> float:
        """The highest R-hat of any parameter, and of 99% of nodes."""
        nodes = np.quantile(self.node_checks.rhat, 1 - NODES_EXCUSED, method="higher")
        return float(max(self.parameter_checks.rhat.max(), nodes))

    @property
    def converged(self) -> bool:
        """Whether the draws can be trusted to describe the posterior."""
        return self.min_ess >= ENOUGH_ESS and self.max_rhat <= HIGHEST_RHAT


@dataclass(frozen=True)
class _Run:
    """One chain's draws, with the nodes in the caller's order."""

    chain: Chain
    log_rate: Array  # (draws, nodes)
    parameters: Array  # (draws, 3 + coefficients): the sd, ρ and the dispersion come first
    near_bound: Array  # (nodes,)


def sample_field(regression: FieldRegression, sampling: Sampling, progress: Progress) -> Posterior:
    """Draw from the regression's posterior. Check `converged` on the result before trusting it.

    Each chain has a seed of its own, so the draws are the same on threads, on a cluster or in turn.
    """
    target = Target(regression, progress)
    draws = sampling.draws // sampling.chains * sampling.chains
    spacing = sampling.spacing or (16 if regression.overdispersed or _is_cut(regression) else 8)
    # Each draw's row of offsets. They stay in order, so that any poor mixing of theirs shows here.
    rows = np.arange(draws) * len(regression.offsets) // draws
    seeds = np.random.SeedSequence(sampling.seed).spawn(sampling.chains)
    starts: list[Chain | np.random.SeedSequence] = list(seeds)
    for extension in range(sampling.extensions + 1):
        # The bar cannot know whether there will be another round: each takes most of what is left.
        stage = progress.part(1 - 0.3**extension, 1 - 0.3 ** (extension + 1))
        work = partial(_run_chain, target, regression.offsets, spacing)
        jobs = list(zip(starts, np.split(rows, sampling.chains)))
        runs = list(spread(work, jobs, stage, target.car.size >= NODES_FOR_THREADS))
        posterior = _gather(runs, target, spacing, extension, progress)
        # No amount of running makes a few draws worth a hundred.
        if posterior.converged or sampling.draws < 1.5 * ENOUGH_ESS:
            break
        starts = [run.chain for run in runs]
        spacing *= 2
    return posterior


def _is_cut(regression: FieldRegression) -> bool:
    return len(regression.offsets) > 1


def _run_chain(
    target: Target,
    offsets: Array,
    spacing: int,
    job: tuple[Chain | np.random.SeedSequence, Array],
    progress: Progress,
) -> _Run:
    """Warm up a new chain from a seed, or retune an old one, then draw once for each row."""
    chain, rows = job

    def offset(row: int) -> Array:
        return offsets[row][target.order].astype(float)

    stages = WARM_UP[-1:] if isinstance(chain, Chain) else WARM_UP
    if isinstance(chain, Chain):
        chain.use_every_move()
    else:
        chain = Chain(target, offset(rows[-1]), np.random.default_rng(chain), progress)
    chain.warm_up(stages, progress.part(0, _WARM_UP_SHARE))
    state = chain.state
    drawing = progress.part(_WARM_UP_SHARE, 1)
    log_rate = np.empty((len(rows), target.car.size), np.float32)
    parameters = []
    near_bound = np.zeros(target.car.size)
    for draw, row in enumerate(rows):
        if row != rows[draw - 1]:
            chain.change_offset(offset(row))
        for _ in range(spacing):
            drawing.check()
            chain.cycle()
        drawing.step((draw + 1) / len(rows))
        log_rate[draw] = (target.design @ state.coefficients + state.field)[target.rank]
        parameters.append([state.sd, rho_of(state.reach), state.dispersion, *state.coefficients])
        near_bound += np.abs(state.field) > target.bound - NEAR_BOUND
    return _Run(chain, log_rate, np.array(parameters), near_bound[target.rank] / len(rows))


def _gather(
    runs: list[_Run], target: Target, spacing: int, extensions: int, progress: Progress
) -> Posterior:
    """Pool the chains' draws, and diagnose them."""
    names = ["field_sd", "rho", "dispersion"]
    log_rate = np.stack([run.log_rate for run in runs])
    parameters = np.stack([run.parameters for run in runs])
    if not target.overdispersed:
        parameters = np.delete(parameters, names.index("dispersion"), axis=2)
        names.remove("dispersion")
    pooled = np.concatenate(parameters)
    return Posterior(
        log_rate=log_rate.reshape(len(pooled), -1),
        coefficients=pooled[:, len(names) :],
        hyperparameters=dict(zip(names, pooled.T)),
        near_bound=np.mean([run.near_bound for run in runs], axis=0),
        chains=len(runs),
        spacing=spacing,
        extensions=extensions,
        parameter_checks=diagnose(parameters),
        node_checks=diagnose(log_rate, progress),
    )
