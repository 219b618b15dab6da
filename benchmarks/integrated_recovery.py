"""Does the integrated model recover a known truth, and does the clustering check keep its level?

benchmarks/run integrated_recovery [sources] [interaction] [clustering]
"""

import sys
import tempfile
from pathlib import Path

import harness
import numpy as np

sys.path.append(str(harness.ROOT / "tests" / "plugin" / "integrated"))

import integrated_truth as truth

from effortmap.core.methods.integrated.clustering import check_clustering
from effortmap.core.methods.integrated.fit import fit_integrated
from effortmap.core.methods.integrated.settings import ClusteringSettings, IntegratedSettings
from effortmap.core.methods.integrated.sources import Source
from effortmap.core.numerics.penalties import LASSO, NO_PENALTY, PENALTIES
from effortmap.core.progress import Progress

REPEATS = 100


def sources():
    """Two biased sources and a survey, through Processing."""
    from integrated_layers import NAMES, recovery, write_rasters

    worlds, table = [truth.make_world(seed) for seed in range(REPEATS)], []
    terms = [[*key, true] for key, true in truth.TRUTH.items()]
    with tempfile.TemporaryDirectory() as name:
        rasters = write_rasters(worlds[0].study, Path(name))
        for index, penalty in enumerate(PENALTIES[:3]):
            found = [recovery(world, rasters, Path(name), index) for world in worlds]
            estimates, covered, errors = (np.mean(column, axis=0) for column in zip(*found))
            table.append([penalty, covered.mean(), covered.min(), *errors])
            terms = [[*row, estimate] for row, estimate in zip(terms, estimates)]
    harness.print_table(["Source", "Term", "Truth", *PENALTIES[:3]], terms)
    harness.print_table(["Penalty", "Coverage", "Of the worst term", "Combined", *NAMES], table)


def _landscape():
    forest = truth.smooth(np.random.default_rng(0), 50, 4)
    return forest, truth.make_study({"forest": forest})


def interaction():
    """Patterns from an area-interaction process, fitted with the interaction and without."""
    (forest, study), true, table = _landscape(), {"forest": 0.3, "interaction": 1.5}, []
    trend = 0.06 * np.exp(true["forest"] * forest)
    rngs = map(np.random.default_rng, range(2 * REPEATS))
    patterns = [truth.interacting(rng, study, trend, true["interaction"], 1) for rng in rngs]
    for radius, penalty in (0, NO_PENALTY), (1, NO_PENALTY), (1, LASSO):
        settings = IntegratedSettings(terms="linear", penalty=penalty)
        own = (Source("records", truth.as_records(km), radius=radius) for km in patterns)
        rows = [row for one in own for row in fit_integrated(study, [one], [], settings).table]
        for term, value in list(true.items())[: radius + 1]:
            found = [(r.estimate, r.lower <= value <= r.upper) for r in rows if r.term == term]
            table.append([radius, penalty, term, value, *np.mean(found, axis=0)])
    harness.print_table(["Radius", "Penalty", "Term", "Truth", "Mean estimate", "Coverage"], table)


def clustering():
    """How often 200 records are called clustered, when a share of them has a second nearby."""
    (forest, study), table = _landscape(), []
    for share in 0, 0.15, 0.5:
        alarms = []
        for seed in range(REPEATS):
            rng = np.random.default_rng(seed)
            km = truth.scatter(rng, study, 0.063 * np.exp(0.7 * forest))[0]
            seconds = truth.in_clumps(rng, study, km[rng.random(len(km)) < share], 1, 0.4)
            records = truth.as_records(np.vstack([km, seconds]))
            model = fit_integrated(
                study, [Source("records", records)], [], IntegratedSettings(path_length=20)
            )
            alarms.append(
                check_clustering(
                    model, {"records": records}, ClusteringSettings(199, seed=seed), Progress()
                ).clustered
            )
        table.append([f"{share:.0%}", np.mean(alarms)])
    harness.print_table(["Records with a second", "Called clustered"], table)


if __name__ == "__main__":
    for part in sources, interaction, clustering:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
