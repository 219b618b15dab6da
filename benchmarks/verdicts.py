"""How often a badly wrong map is green, and how often a sound one is not.

benchmarks/run verdicts [--pairs N] [--first-seed N] [--processes N] [METHOD ...]

Each pair is one simulated world, fitted clean and then with one fault of random strength.
"""

import argparse
import importlib
import logging
import multiprocessing
import warnings
from collections import defaultdict
from typing import NamedTuple

import harness  # noqa: F401
import numpy as np
from verdict_trials import Outcome

from effortmap import EffortmapError

METHODS = ("mapspecies", "joint", "accessibility", "integrated", "counts")


class Pair(NamedTuple):
    method: str
    seed: int
    fault: str
    strength: float
    clean: Outcome
    faulty: Outcome

    @property
    def is_badly_wrong(self):
        return self.faulty.misplaced > max(2 * self.clean.misplaced, self.clean.misplaced + 0.1)


def run_pair(job):
    method, seed = job
    warnings.simplefilter("ignore")
    logging.disable()
    trials = importlib.import_module(f"verdict_trials.{method}")
    fault = list(trials.FAULTS)[seed % len(trials.FAULTS)]
    strength = float(np.random.default_rng([seed, 1]).uniform())
    clean = outcome_of(trials, seed, "", 0.0)
    return Pair(method, seed, fault, strength, clean, outcome_of(trials, seed, fault, strength))


def outcome_of(trials, seed, fault, strength):
    """A refusal gives no map, so it is neither green nor wrong."""
    try:
        return trials.trial(seed, fault, strength)
    except EffortmapError:
        return Outcome(np.nan, "refused", ())


def describe(outcome):
    return f"{outcome.misplaced:4.0%} {outcome.level} {','.join(outcome.codes)}"


def print_table(heading, groups):
    print(f"\n| {heading} | Pairs | Clean, not green | Badly wrong | Of those, green |")
    print("|---|---|---|---|---|")
    for name, pairs in groups.items():
        alarms = sum(pair.clean.level != "good" for pair in pairs)
        wrong = [pair for pair in pairs if pair.is_badly_wrong]
        missed = sum(pair.faulty.level == "good" for pair in wrong)
        print(
            f"| {name} | {len(pairs)} | {alarms} ({alarms / len(pairs):.0%}) | {len(wrong)} | "
            f"{missed} ({missed / max(len(wrong), 1):.0%}) |"
        )


def grouped(pairs, key):
    groups = defaultdict(list)
    for pair in pairs:
        groups[key(pair)].append(pair)
    return groups


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS)
    parser.add_argument("--pairs", type=int, default=40, help="for each method")
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.pairs)
    jobs = [(method, seed) for method in options.methods for seed in seeds]
    pairs = []
    with multiprocessing.Pool(options.processes) as pool:
        for pair in pool.imap(run_pair, jobs):
            pairs.append(pair)
            print(
                f"{pair.method} {pair.seed}: {describe(pair.clean)} | {pair.fault} "
                f"{pair.strength:.2f}: {describe(pair.faulty)}{' WRONG' * pair.is_badly_wrong}",
                flush=True,
            )
    print_table("Fault", grouped(pairs, lambda pair: f"{pair.method}: {pair.fault}"))
    print_table("Method", {**grouped(pairs, lambda pair: pair.method), "All": pairs})


if __name__ == "__main__":
    main()
