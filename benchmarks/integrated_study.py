"""Repeat the simulation study of Renner et al. (2019), and tabulate the maps' errors.

benchmarks/run integrated_study RESULTS.jsonl           run or resume, then tabulate
benchmarks/run integrated_study RESULTS.jsonl --table   tabulate what is there
benchmarks/run integrated_study --time                  time one repeat
"""

import argparse
import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import harness
import numpy as np
from integrated_patterns import HABITAT, RADIUS, RECIPES, simulate
from integrated_truth import map_error

from effortmap.core.errors import FitError
from effortmap.core.methods.integrated.fit import fit_integrated
from effortmap.core.methods.integrated.maps import density_map
from effortmap.core.methods.integrated.settings import IntegratedSettings
from effortmap.core.numerics.penalties import ADAPTIVE_LASSO, LASSO, NO_PENALTY
from effortmap.core.progress import Progress

SIZES, STRENGTHS = (25, 100, 400), (0, 0.5, 1)
MODELS = list(product((0, RADIUS), (NO_PENALTY, LASSO, ADAPTIVE_LASSO)))
NAMES = [f"{'Interaction' if radius else 'Poisson'}, {penalty}" for radius, penalty in MODELS]


def one_repeat(repeat, size, strength, recipe, penalties):
    """Each model's error, its slope on the first variable, and its mean log η."""
    study, density, sources, survey = simulate(repeat, size, strength, recipe)
    results = []
    for radius, penalty in MODELS:
        settings = IntegratedSettings(HABITAT, penalty=penalty, path_length=penalties)
        settings = replace(settings, bias_shape="linear", find_grounds=False)  # as in the paper
        try:
            own = [replace(source, radius=radius) for source in sources]
            model = fit_integrated(study, own, [survey], settings)
        except FitError:
            results.append([np.nan] * 3)
            continue
        etas = [row.estimate for row in model.table if row.term == "interaction"] or [0]
        error = map_error(density_map(model, study, Progress()), density)
        results.append([error, model.estimate[1], float(np.mean(etas))])
    return results


def read(path):
    lines = path.read_text().splitlines(keepends=True) if path.exists() else []
    # A run that was stopped may have left half a line.
    return {
        tuple(key): value for key, value in (json.loads(s) for s in lines if s.endswith("]]]\n"))
    }


def run(path, repeats, recipe, penalties):
    done = read(path)
    for key in product(range(repeats), SIZES, STRENGTHS, [recipe], [penalties]):
        if key not in done:
            line = json.dumps([key, one_repeat(*key)])
            with path.open("a") as file:
                file.write(f"\n{line}\n")


def tabulate(path, repeats, recipe, penalties):
    done = {key: value for key, value in read(path).items() if key[0] < repeats}
    errors, contrasts = [], []
    for scenario in product(SIZES, STRENGTHS):
        found = np.array(
            [v for key, v in done.items() if key[1:] == (*scenario, recipe, penalties)]
        )
        if len(found) < 2:
            continue
        whole = found[np.isfinite(found).all(axis=(1, 2))]
        error, label = whole[..., 0], [scenario[0], str(scenario[1])]
        errors.append([*label, f"{len(whole)} of {len(found)}", *error.mean(axis=0)])
        ratios = [ratio(error[:, a], error[:, b]) for a, b in ((3, 0), (1, 0), (2, 0))]
        contrasts.append(
            [*label, *ratios, *whole[:, [0, 3], 1].mean(axis=0), whole[:, 3, 2].mean()]
        )
    print("Mean integrated squared error, with both maps scaled to a mean of 1\n")
    harness.print_table(["Records", "Clustering", "Repeats", *NAMES], errors)
    print("Ratios to the unpenalised Poisson fit (geometric mean, 95% interval); true slope 0.6\n")
    header = [
        "Interaction",
        "Lasso",
        "Adaptive lasso",
        "Slope, Poisson",
        "Slope, interaction",
        "log η",
    ]
    harness.print_table(["Records", "Clustering", *header], contrasts)


def ratio(errors, baseline):
    logs = np.log(errors / baseline)
    margin = 1.96 * logs.std(ddof=1) / np.sqrt(len(logs))
    return "{:.2f} ({:.2f}–{:.2f})".format(*np.exp(logs.mean() + np.array([0, -margin, margin])))


def timed_repeat(size):
    return harness.timed(lambda: one_repeat(0, size, 1, "paper", 1000))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("results", nargs="?", type=Path)
    parser.add_argument("--repeats", type=int, default=50)
    parser.add_argument("--penalties", type=int, default=200)
    parser.add_argument("--recipe", choices=RECIPES, default="paper")
    parser.add_argument("--table", action="store_true")
    parser.add_argument("--time", action="store_true")
    given = parser.parse_args()
    if given.time or given.results is None:
        costs = [harness.isolated(timed_repeat, size) for size in SIZES]
        rows = [[n, c.seconds, c.cpu_seconds, c.gigabytes] for n, c in zip(SIZES, costs)]
        print("One repeat: six models, paths of 1,000 penalties.\n")
        harness.print_table(["Records", "Seconds", "CPU seconds", "GB"], rows)
        return
    if not given.table:
        run(given.results, given.repeats, given.recipe, given.penalties)
    tabulate(given.results, given.repeats, given.recipe, given.penalties)


if __name__ == "__main__":
    main()
