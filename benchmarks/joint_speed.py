"""The joint fit at the size of Botella et al. (2021), a third of it and ten times it.

Each runs in a process of its own, and the first two beside glmnet (Debian's r-cran-glmnet).
Arguments choose among third, paper and tenfold.
"""

import sys
import tempfile
from pathlib import Path

import harness
import numpy as np
from joint_inputs import CELL_KM, SIZES, make_inputs, write_inputs

from effortmap.core.methods.joint.fit import fit_joint
from effortmap.core.methods.joint.settings import JointSettings
from effortmap.core.progress import Progress

SETTINGS = JointSettings(cell_size=CELL_KM, min_records=1)
GLMNET_TASKS = {"single": "glmnet, one fit with no penalty", "path": "glmnet, a path of penalties"}


def core_fit(size, folder=None):
    """From records in memory to estimates and standard errors."""
    study, records = make_inputs(size)
    cost = harness.timed(
        lambda: fit_joint(
            study, study.locate(records, Progress()), SETTINGS, Progress(), maps=False
        )
    )
    fit, cost.result = cost.result, None
    assert (len(fit.model.species), fit.design.kept.sum()) == SIZES[size][:2]
    assert len(fit.design.points) == 15 * SIZES[size][1]
    if folder:
        export(fit, Path(folder))
    return cost


def export(fit, folder):
    """The same quadrature and standardised terms for R, and our answer."""
    design, points, tally = fit.design, fit.design.points, fit.design.tally
    point_of = np.zeros(points.pixel.max() + 1, int)
    point_of[points.pixel] = np.arange(len(points))
    files = {
        "cell": (points.cell + 1).astype(np.int32),
        "area": points.weight,
        "terms": design.terms.matrix(design.values),
        "record_point": np.repeat(point_of[tally.pixel] + 1, tally.count).astype(np.int32),
        "record_species": np.repeat(tally.species + 1, tally.count).astype(np.int32),
        "ours": fit.model.estimate[:, 1:],
        "errors": np.linalg.norm(fit.model.root, axis=2)[:, 1:],
    }
    for name, array in files.items():
        array.tofile(folder / name)


def through_processing(folder, outputs):
    from qgis_tools import run, start

    start()
    folder = Path(folder)
    inputs = {
        "RECORDS": folder / "records.gpkg",
        "COVARIATES": sorted(folder.glob("covariate*.tif")),
    }
    inputs.update(SPECIES_FIELD="species", CELL_SIZE=CELL_KM, MIN_RECORDS=1)
    files = {name: folder / file for name, file in outputs.items()}
    return harness.timed(lambda: bool(run("fitjoint", **inputs, **files)))


def glmnet(folder, kind):
    """Its cost, without building the design, and its gap to our slopes in standard errors."""
    cost = harness.command(
        ["Rscript", str(Path(__file__).with_name("joint_glmnet.R")), str(folder), kind]
    )
    seconds, cpu_seconds, penalties = cost.result.split()
    theirs, ours, errors = (np.fromfile(folder / name) for name in ("slopes", "ours", "errors"))
    gap = np.abs(theirs - ours) / errors
    cost.seconds = float(seconds)
    cost.cpu_seconds = float(cpu_seconds)
    return (
        cost,
        f"{penalties} penalties; slopes differ by {np.median(gap):.2f} se, at most {gap.max():.2f}",
    )


def compare(size, folder):
    rows = [["core fit, with standard errors", harness.isolated(core_fit, size, str(folder)), ""]]
    if size != "tenfold":
        write_inputs(size, folder)
        tables = {"EFFORT": "effort.gpkg", "COEFFICIENTS": "coefficients.gpkg"}
        layers = {**tables, "DENSITY": "density.tif", "MODEL": "model.effortmap"}
        every = {**layers, "DENSITY_SE": "se.tif", "UNCORRECTED": "naive.tif", "REPORT": "r.html"}
        runs = {"effort and coefficients": tables, "with density and model": layers, "all": every}
        for label, outputs in runs.items():
            rows.append(
                [
                    f"Processing, {label}",
                    harness.isolated(through_processing, str(folder), outputs),
                    "",
                ]
            )
        if "--alone" not in sys.argv:
            rows += [[label, *glmnet(folder, kind)] for kind, label in GLMNET_TASKS.items()]
    harness.print_table(
        [size, "Seconds", "CPU seconds", "GB", "Answer"],
        [[label, c.seconds, c.cpu_seconds, c.gigabytes, note] for label, c, note in rows],
    )


if __name__ == "__main__":
    for size in [word for word in sys.argv[1:] if word in SIZES] or SIZES:
        with tempfile.TemporaryDirectory() as folder:
            compare(size, Path(folder))
