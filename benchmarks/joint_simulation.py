"""Parts of the simulations of Botella et al. (2021), on our own landscape.

Section 2.4: 50 bell-shaped species along elevation. Of the paper's five effort profiles this has
one, that which is even in cells. The effort that follows elevation inside cells too is our own.
Appendix F: the third of its three profiles, which is the failure, and the cure that it proposes.
"""

import sys
from dataclasses import replace

import harness
import numpy as np
from joint_tools import observe, study_of

from effortmap.core.data.model import Z95
from effortmap.core.geometry.cells import Tiling, distinct_cells
from effortmap.core.methods.joint.fit import fit_joint
from effortmap.core.methods.joint.settings import JointSettings
from effortmap.core.progress import Progress
from effortmap.core.simulation.landscape import make_landscape
from effortmap.core.simulation.noise import random_surface
from effortmap.core.simulation.species import VirtualSpecies

CELL_KM = 5
SETTINGS = JointSettings(cell_size=CELL_KM, min_records=50)


def island():
    """Elevation alone, each pixel's cell, and effort that falls by e every 100 m."""
    study = make_landscape(np.random.default_rng(1)).study
    study = replace(study, covariates=study.covariates[:1], values=study.values[:1])
    cell = distinct_cells(Tiling(CELL_KM).cell_of(study.km(study.pixels)))[1]
    patches = random_surface(study.grid.shape, 40, np.random.default_rng(2), 2.5)
    elevation = study.at(study.pixels)[:, 0]
    return study, cell, np.exp(0.5 * patches.ravel()[study.pixels] - elevation / 100)


def cell_means(values, cell):
    return (np.bincount(cell, values) / np.bincount(cell))[cell]


def paper_species(study, rng):
    """Optima, tolerances and numbers of records as in the paper: 1,502 to 5,002, mean 2,206."""
    low, high = np.nanmin(study.values[0]), np.nanmax(study.values[0])
    bells = zip(low + (high - low) * rng.uniform(0.1, 0.9, 50), rng.gamma(3, 50, 50))
    counts = np.round(1502 + 3500 * np.linspace(0, 1, 50) ** 4.13).astype(int)
    return [VirtualSpecies(f"species {i:02}", {0: bell}) for i, bell in enumerate(bells)], counts


def r_squared(truth, estimate):
    """Of two relative surfaces, each scaled to a sum of 1."""
    truth, estimate = truth / truth.sum(), estimate / estimate.sum()
    return 1 - ((truth - estimate) ** 2).sum() / ((truth - truth.mean()) ** 2).sum()


def species_r_squared(model, species, study):
    """Over evenly spaced elevations, as in the paper. A species that was left out scores 0."""
    along = np.linspace(np.nanmin(study.values[0]), np.nanmax(study.values[0]), 1000)[:, None]
    scores = []
    for one in species:
        if one.name not in model.species:
            scores.append(0)
            continue
        log = model.log_density(along, None, [model.species.index(one.name)])[:, 0]
        scores.append(r_squared(np.exp(one.log_density(along)), np.exp(log - log.max())))
    return np.mean(scores)


def coverage(model, species, true_effort, cell):
    """Whether each interval holds the truth: the coefficients, then the cells' effort."""
    truth = {}
    for one in species:
        optimum, tolerance = one.bells[0]
        truth[one.name, "elevation"] = optimum / tolerance**2
        truth[one.name, "elevation^2"] = -0.5 / tolerance**2
    rows = [row for row in model.coefficients() if row.term != "intercept"]
    kept = model.effort.kept
    log = np.log(np.bincount(cell, true_effort) / np.bincount(cell))[kept]
    error = model.effort.log_effort[kept] - (log - log.mean())
    return (
        np.mean([row.lower <= truth[row.species, row.term] <= row.upper for row in rows]),
        np.mean(np.abs(error) <= Z95 * model.effort.log_effort_se[kept]),
    )


def section_2_4(repeats):
    study, cell, smooth = island()
    rows = []
    for label, effort in (
        ("even in cells", cell_means(smooth, cell)),
        ("follows elevation", smooth),
    ):
        found = []
        for seed in range(repeats):
            species, counts = paper_species(study, np.random.default_rng(seed))
            records = observe(study, species, effort, counts, seed)
            model = fit_joint(study, records, SETTINGS, Progress()).model
            estimate = np.exp(model.effort.log_effort[cell])
            kept = np.isfinite(estimate)
            found.append(
                [
                    r_squared(effort[kept], estimate[kept]),
                    r_squared(effort, np.nan_to_num(estimate)),
                    species_r_squared(model, species, study),
                    species_r_squared(model.uncorrected(), species, study),
                    *coverage(model, species, effort, cell),
                ]
            )
        rows.append([label, *(f"{value:.3f}" for value in np.mean(found, axis=0))])
    print(f"{counts.sum():,} records, {CELL_KM} km cells, mean of {repeats} repeats")
    scores = ["R² effort, kept cells", "R² effort, all", "R² species", "R² uncorrected"]
    harness.print_table(["Effort", *scores, "Coverage, coefficients", "Coverage, effort"], rows)


def appendix_f():
    """The paper's square of side 10 is 100 km here, with cells of 10 km."""
    x = np.tile((np.arange(100) + 0.5) / 10 - 5, (100, 1))
    study, effort = study_of(x=x), (9 / (1 + np.exp(5 * x)) + 1).ravel()
    species = [VirtualSpecies(name, {0: (at, 1.6)}) for name, at in (("a", -2.5), ("b", 2.5))]
    with_generalist = [*species, VirtualSpecies("generalist")]
    plain = JointSettings(cell_size=10)
    cases = [
        ("two species", species, plain),
        ("and a generalist, all terms fitted", with_generalist, plain),
        (
            "and a generalist, x dropped",
            with_generalist,
            replace(plain, drop_terms=(("generalist", "x"),)),
        ),
    ]
    rows = [["truth", "-2.50", "1.60", "2.50", "1.60"]]
    for label, present, settings in cases:
        model = fit_joint(
            study, observe(study, present, effort, 200_000), settings, Progress()
        ).model
        niches = model.niches()[:2]
        rows.append([label, *(f"{v:.2f}" for n in niches for v in (n.optimum, n.tolerance))])
    harness.print_table(["Profile 3", "Optimum a", "Tolerance a", "Optimum b", "Tolerance b"], rows)


if __name__ == "__main__":
    section_2_4(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
    appendix_f()
