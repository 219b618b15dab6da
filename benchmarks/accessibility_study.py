"""The seven scenarios of Sicacha-Parada et al. (2021) on Hedmark: bias, RMSE and coverage.

    benchmarks/run accessibility_study RESULTS.jsonl [--patterns 100] [--tables]

Each pattern adds a line to the results, so a run that was stopped carries on where it was.
"""

import argparse
import json
from dataclasses import astuple, replace
from pathlib import Path

import harness
import numpy as np
from accessibility_patterns import Truth, thinned

from effortmap.core.data.model import Z95
from effortmap.core.io.rasters import open_raster
from effortmap.core.io.study import load_study
from effortmap.core.methods.accessibility.distance_rasters import KILOMETRES, split_distances
from effortmap.core.methods.accessibility.posterior import fit_form
from effortmap.core.methods.accessibility.quadrature import discretise
from effortmap.core.methods.accessibility.settings import AccessibilitySettings
from effortmap.core.methods.accessibility.thinning import FORMS
from effortmap.core.progress import Progress

TRUTH = {"intercept": -4.25, "habitat": 0.82, "range": 34.0, "field sd": 0.7**0.5}
# ζ, and the km beyond which the thinning gets no worse.
SCENARIOS = ((0, np.inf), (1, np.inf), (8, np.inf), (16, np.inf), (1, 0.5), (8, 0.5), (16, 0.5))
# The paper's priors. Triangles of a fifth of the true range keep 2,100 fits affordable.
SETTINGS = AccessibilitySettings(terms="linear", mesh_size=6.8, prior_range=15.0)
# Bias, RMSE and coverage of the habitat effect in the paper's tables 2 to 5, for each form.
PAPER = (
    ((0.109, 0.223, 76), (0.089, 0.223, 76), (0.082, 0.213, 79)),
    ((0.310, 0.352, 43), (0.168, 0.258, 73), (0.169, 0.258, 72)),
    ((0.463, 0.494, 19), (0.179, 0.276, 81), (0.182, 0.278, 79)),
    ((0.503, 0.534, 16), (0.161, 0.271, 81), (0.164, 0.272, 81)),
    ((0.132, 0.235, 72), (0.117, 0.229, 76), (0.097, 0.221, 77)),
    ((0.265, 0.321, 53), (0.207, 0.284, 66), (0.132, 0.245, 81)),
    ((0.391, 0.428, 36), (0.247, 0.315, 63), (0.145, 0.258, 82)),
)


def hedmark(folder):
    """The layout and the truth. Temperature keeps its own 2 km pixels on the roads' 400 m grid."""
    names = ("temperature", "road_distance_km")
    rasters = [open_raster(str(folder / f"{name}.tif"), name)[0] for name in names]
    study, access = split_distances(load_study(rasters, Progress()), 1, KILOMETRES, Progress())
    own = rasters[0].grid
    centres = study.grid.coordinates(study.grid.centres(study.pixels))
    blocks = rasters[0].read(own).ravel()[own.pixel_of(centres, study.grid.crs)]
    study = replace(study, values=study.paint(blocks)[None])
    return discretise(study, access, SETTINGS, Progress()), Truth(study, *TRUTH.values())


def replicate(layout, truth, seed, scenarios=None, forms=FORMS[1:]):
    """One pattern, thinned in each scenario and fitted with each form."""
    generator = np.random.default_rng(seed)
    _, pixel, km = truth.draw(generator)
    chance = generator.random(len(pixel))
    rows = []
    for scenario in scenarios or range(len(SCENARIOS)):
        zeta, level = SCENARIOS[scenario]

        def share(distances, zeta=zeta, level=level):
            return np.exp(-zeta * np.minimum(distances[:, 0], level) ** 2 / 2)

        pattern = thinned(layout, pixel, km, chance, share)
        kept = len(pattern.distances) / len(pixel)
        for form in forms:
            fit = fit_form(layout, pattern, form, seed, Progress())
            row = {"scenario": scenario, "form": form, "kept": kept}
            rows.append({**row, "evidence": fit.criteria.log_evidence, **_posteriors(fit)})
    return rows


def _posteriors(fit):
    """The mean, sd and 95% interval of each parameter."""
    sds = np.sqrt(np.diag(fit.covariance.coefficients))
    found = [(m, sd, m - Z95 * sd, m + Z95 * sd) for m, sd in zip(fit.effects, sds)]
    for mean, sd, lower, _, upper in map(astuple, (fit.range_km, fit.field_sd)):
        found.append((mean, sd, lower, upper))
    return dict(zip(TRUTH, found))


def select(rows, scenario, form):
    return [row for row in rows if (row["scenario"], row["form"]) == (scenario, form)]


def score(rows, parameter):
    """Bias, RMSE and coverage in percent. As in the paper, the RMSE is over the posterior."""
    mean, sd, lower, upper = np.array([row[parameter] for row in rows]).T
    true = TRUTH[parameter]
    covered = (lower <= true) & (true <= upper)
    return (mean - true).mean(), np.hypot(mean - true, sd).mean(), 100 * covered.mean()


def print_tables(rows):
    print(f"{len(select(rows, 0, 'none'))} patterns. The habitat effect (the paper's):\n")
    habitat, others = [], []
    for scenario, paper in enumerate(PAPER):
        groups = [select(rows, scenario, form) for form in FORMS[1:]]
        best = np.argmax([[row["evidence"] for row in group] for group in groups], axis=0)
        removed = 1 - np.mean([row["kept"] for row in groups[0]])
        for index, (form, group) in enumerate(zip(FORMS[1:], groups)):
            pairs = zip(score(group, "habitat"), paper[index], ("{:.2f}", "{:.2f}", "{:.0f}%"))
            cells = [
                f"{style.format(own)} ({style.format(theirs)})" for own, theirs, style in pairs
            ]
            habitat.append(
                [scenario, f"{removed:.0%}", form, *cells, f"{np.mean(best == index):.0%}"]
            )
            scores = [score(group, name) for name in TRUTH if name != "habitat"]
            others.append([scenario, form, *("{:.2f}, {:.2f}, {:.0f}%".format(*s) for s in scores)])
    harness.print_table(
        ["Scenario", "Removed", "Form", "Bias", "RMSE", "Coverage", "Chosen"], habitat
    )
    print("Bias, RMSE and coverage of the other parameters:\n")
    harness.print_table(["Scenario", "Form", "Intercept", "Range", "Field sd"], others)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", type=Path)
    parser.add_argument("--patterns", type=int, default=100)
    parser.add_argument("--tables", action="store_true", help="fit nothing: tabulate what is there")
    options = parser.parse_args()
    lines = options.results.read_text().splitlines() if options.results.exists() else []
    done = dict(map(json.loads, lines))
    waiting = [seed for seed in range(options.patterns) if seed not in done]
    if waiting and not options.tables:
        layout, truth = hedmark(harness.DATA / "hedmark")
        for seed in waiting:
            done[seed] = replicate(layout, truth, seed)
            with options.results.open("a") as file:
                file.write(json.dumps([seed, done[seed]]) + "\n")
    print_tables([row for seed in sorted(done) for row in done[seed]])


if __name__ == "__main__":
    main()
