"""Effective samples per CPU second on Alaska, against the paper's batch random walk.

    benchmarks/run density_sampler [ship_days|fur_seal|sea_lion] [iterations]

The baseline runs the paper's 2.5 million iterations unless told otherwise. It is favoured twice:
it starts from our posterior draws, with no burn-in or tuning charged to it, and chains that have
barely moved still score an effective sample size of about 2, so a short run flatters it.
Its dispersion comes out lower than ours: it takes each change of effort for noise in the counts.
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
from density_inputs import read
from harness import isolated, print_table, timed
from scipy.special import expit

from effortmap.core.io.model_file import load_model, save_model
from effortmap.core.methods.counts.fit import fit_density, fit_effort
from effortmap.core.methods.counts.settings import DensitySettings, EffortSettings
from effortmap.core.numerics.mcmc.car import CarField
from effortmap.core.numerics.mcmc.convergence import diagnose
from effortmap.core.numerics.mcmc.count_likelihood import CountLikelihood
from effortmap.core.numerics.mcmc.sampler import NODES_EXCUSED
from effortmap.core.progress import Progress

EFFORT = "ship_days"
BOUND = EffortSettings.bound
RHOS = expit(np.arange(-40, 41) / 5)
# As in the authors' code, the other parameters move once for so many moves of the field.
FIELD_MOVES = 50
TUNING_ROUNDS, ACCEPTANCE = 100, 0.3


class BatchWalk:
    """Section 2.3 of Ver Hoef et al. (2021), with flat priors. Observed cells come first."""

    def __init__(self, model, offsets, draw):
        surface, self.rng = model.surfaces[0], np.random.default_rng(draw)
        order, seen = np.argsort(np.isnan(surface.counts)), np.isfinite(surface.counts).sum()
        self.order, self.seen = order, slice(0, seen)
        self.car = CarField(model.cells.adjacency(True)[order][:, order], Progress())
        self.logdets = [self.car.factor(1, rho, 0).logdet() for rho in RHOS]
        self.counts = CountLikelihood(surface.counts[order][:seen])
        self.offsets = offsets[:, order[:seen]]
        self.blocks = {"observed": self.seen, "missing": slice(seen, None)}
        self.steps = {"observed": 0.05, "missing": 0.07, "level": 0.05, "k": 0.1, "sd": 0.02}
        posterior = surface.posterior
        start = {name: values[draw] for name, values in posterior.hyperparameters.items()}
        self.level, self.sd = posterior.coefficients[draw, 0], start["field_sd"]
        self.k, self.rho = start.get("dispersion", math.inf), np.abs(RHOS - start["rho"]).argmin()
        self.field = (
            (posterior.log_rate[draw, order] - self.level).clip(-BOUND, BOUND).astype(float)
        )
        self.tuning = True

    def accept(self, gain, step=None):
        accepted = gain > -self.rng.standard_exponential()
        if self.tuning and step:
            self.steps[step] *= math.exp(0.05 * (accepted - ACCEPTANCE))
        return accepted

    def fit(self, field, level, k):
        return self.counts.terms(self.offset + level + field[self.seen], k).sum()

    def energy(self, field, rho):
        return field @ self.car.times(field, RHOS[rho]) / 2

    def move_field(self):
        fit, energy = self.fit(self.field, self.level, self.k), self.energy(self.field, self.rho)
        for _ in range(FIELD_MOVES):
            for name, block in self.blocks.items():
                field = self.field.copy()
                part = field[block]
                part += self.steps[name] * (self.rng.random(len(part)) - 0.5)
                part[:] = 2 * part.clip(-BOUND, BOUND) - part
                new_fit = self.fit(field, self.level, self.k) if name == "observed" else fit
                new_energy = self.energy(field, self.rho)
                if self.accept(new_fit - fit - (new_energy - energy) / self.sd**2, name):
                    self.field, fit, energy = field, new_fit, new_energy
        return fit, energy

    def round(self):
        self.offset = self.offsets[self.rng.integers(len(self.offsets))].astype(float)
        fit, energy = self.move_field()
        jump = {name: step * self.rng.standard_normal() for name, step in self.steps.items()}
        moved = self.fit(self.field, self.level + jump["level"], self.k)
        if self.accept(moved - fit, "level"):
            self.level, fit = self.level + jump["level"], moved
        if self.k < math.inf:
            k = self.k * math.exp(jump["k"])
            gain = self.counts.constant(k) - self.counts.constant(self.k) - fit
            self.k = k if self.accept(gain + self.fit(self.field, self.level, k), "k") else self.k
        sd = self.sd * math.exp(jump["sd"])
        if self.accept(energy * (self.sd**-2 - sd**-2) - self.car.size * jump["sd"], "sd"):
            self.sd = sd
        rho = self.rho + self.rng.choice([-3, -2, -1, 1, 2, 3])
        if 0 <= rho < len(RHOS):
            gain = (self.logdets[rho] - self.logdets[self.rho]) / 2
            if self.accept(gain - (self.energy(self.field, rho) - energy) / self.sd**2):
                self.rho = rho

    def run(self, rounds, keep=500):
        """Each row has the sd, the dispersion, the intercept, then every cell's log rate."""
        self.tuning, rows = False, []
        for done in range(rounds):
            self.round()
            if done % max(rounds // keep, 1) == 0:
                rows.append(
                    np.r_[self.sd, self.k, self.level, self.field + self.level].astype("f4")
                )
        return rows


def ours(field, folder):
    polygons, counts = read()
    if field == EFFORT:
        cost = timed(lambda: fit_effort(polygons, counts[field], EffortSettings(), Progress()))
    else:
        effort = load_model(Path(folder) / EFFORT)
        cost = timed(
            lambda: fit_density(
                polygons, {field: counts[field]}, effort, DensitySettings(), Progress()
            )
        )
    model = cost.result
    save_model(model, Path(folder) / field)
    draws = model.surfaces[0].posterior.hyperparameters
    cost.result = [
        model.min_ess,
        draws["field_sd"].mean(),
        np.mean(draws.get("dispersion", np.inf)),
    ]
    return cost


def baseline(field, folder, iterations):
    model = load_model(Path(folder) / field)
    offsets = np.zeros((1, len(model.cells)))
    if field != EFFORT:
        offsets = load_model(Path(folder) / EFFORT).surfaces[0].posterior.log_rate
    walks = [BatchWalk(model, offsets, draw) for draw in (250, 750)]
    for walk in walks * TUNING_ROUNDS:
        walk.round()
    cost = timed(lambda: np.array([walk.run(iterations // FIELD_MOVES // 2) for walk in walks]))
    draws = cost.result
    checks = diagnose(draws[:, :, [0, 2] if field == EFFORT else [0, 1, 2]]).ess
    ess = min(checks.min(), np.quantile(diagnose(draws[:, :, 3:]).ess, NODES_EXCUSED))
    cost.result = [float(value) for value in (ess, draws[..., 0].mean(), draws[..., 1].mean())]
    return cost


def main(field="fur_seal", iterations=2_500_000):
    with tempfile.TemporaryDirectory() as folder:
        costs = [isolated(ours, name, folder) for name in dict.fromkeys([EFFORT, field])][-1:]
        costs.append(isolated(baseline, field, folder, int(iterations)))
    rates = [cost.result[0] / cost.cpu_seconds for cost in costs]
    print_table(
        [field, "CPU seconds", "GB", "ESS per CPU second", "ESS", "Field sd", "Dispersion"],
        [
            [name, cost.cpu_seconds, cost.gigabytes, rate, *cost.result]
            for name, cost, rate in zip(("Effortmap", "Batch random walk"), costs, rates)
        ],
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
