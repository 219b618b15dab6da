"""All three forms on Hedmark: time and memory beside mgcv, and whether the answers agree.

    benchmarks/run accessibility_speed [--basis 300] [--peers gam bam] [--limit 300]

mgcv gets the same pixels, and the range that Effortmap found, so it need not search for one. Its
time is that of its three fits alone. gam needs several gigabytes, and is stopped at the limit, so
its times are then lower bounds. bam, mgcv's fitter for large data, fits the same models.
"""

import argparse
import tempfile
from pathlib import Path

import harness
import numpy as np
from accessibility_patterns import moose

from effortmap.core.io.rasters import open_raster
from effortmap.core.io.study import load_study
from effortmap.core.methods.accessibility.distance_rasters import KILOMETRES, split_distances
from effortmap.core.methods.accessibility.fit import fit_accessibility
from effortmap.core.methods.accessibility.settings import AccessibilitySettings
from effortmap.core.progress import Progress

HEDMARK = harness.DATA / "hedmark"
COVARIATES = ("ruggedness", "insolation")


def through_processing():
    """From the files to every output, the report included."""
    import qgis_tools

    def work():
        qgis_tools.run(
            "fitaccessibility",
            RECORDS=HEDMARK / "moose.gpkg",
            COVARIATES=[HEDMARK / f"{name}.tif" for name in COVARIATES],
            DISTANCE=HEDMARK / "road_distance_km.tif",
            TERMS=1,
        )

    qgis_tools.start()
    return harness.timed(work)


def fit_alone(folder):
    """Also leaves in the folder the pixels for mgcv, and the answers to compare with."""
    names = (*COVARIATES, "road_distance_km")
    rasters = [open_raster(str(HEDMARK / f"{name}.tif"), name)[0] for name in names]
    study, access = split_distances(load_study(rasters, Progress()), 1, KILOMETRES, Progress())
    records = moose(HEDMARK / "moose.gpkg")
    settings = AccessibilitySettings(terms="linear")
    cost = harness.timed(lambda: fit_accessibility(study, records, access, settings, Progress()))
    cost.result = _export(cost.result, Path(folder))
    return cost


def _export(result, folder):
    layout, ground = result.discretisation, result.discretisation.quadrature
    pixel = ground.coarse.pixel
    counts = np.bincount(result.records.pixel, minlength=layout.study.area.size)[pixel]
    terms = layout.terms.matrix(layout.study.at(pixel))
    table = np.column_stack([counts, ground.weight, ground.coarse.km, ground.distances, terms])
    header = ",".join(["count", "area", "x", "y", "distance", *COVARIATES])
    np.savetxt(folder / "pixels.csv", table, "%.8g", ",", header=header, comments="")
    answers = {}
    for form, fit in result.alternatives[0].items():
        # mgcv gives the mode, which is nearer to the posterior mean density than to the median.
        log_mean = layout.cells.values(fit.latent) + layout.cells.variances(fit.covariance) / 2
        np.save(folder / f"{form}.npy", log_mean[layout.cell])
        zeta = fit.parameters().get("zeta")
        answers[form] = {
            "ruggedness": [fit.effects[1], fit.covariance.coefficients[1, 1] ** 0.5],
            "zeta": zeta and [zeta.median, zeta.sd],
            "range": fit.range_km.median,
        }
    return answers


def agreement(peer, answers, folder):
    for form, own in answers.items():
        if not (folder / f"{form}.bin").exists():
            continue
        found = np.fromfile(folder / f"{form}.bin")
        (folder / f"{form}.bin").unlink()
        (ruggedness, zeta, degrees), theirs = found[:3], found[3:]
        ours = np.load(folder / f"{form}.npy")
        yield [
            peer,
            form,
            "{:.2f} ± {:.2f}; {:.2f}".format(*own["ruggedness"], ruggedness),
            "{:.2f} ± {:.2f}; {:.2f}".format(*own["zeta"], zeta) if own["zeta"] else "",
            np.corrcoef(ours, theirs)[0, 1],
            np.exp(np.median(theirs - ours)),
            degrees,
        ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--basis", type=int, default=300, help="the size of mgcv's smooth")
    parser.add_argument("--peers", nargs="*", default=["gam", "bam"], choices=["gam", "bam"])
    parser.add_argument("--limit", type=float, default=300, help="seconds allowed to each peer")
    options = parser.parse_args()
    script, agreed = Path(__file__).with_name("accessibility_mgcv.R"), []
    with tempfile.TemporaryDirectory() as folder:
        own = harness.isolated(fit_alone, folder)
        costs = {
            "Effortmap, the fits": own,
            "Effortmap, all outputs": harness.isolated(through_processing),
        }
        for peer in options.peers:
            words = [script, folder, peer, options.basis, own.result["spline"]["range"]]
            cost = harness.command(["Rscript", *map(str, words), str(options.limit)])
            cost.seconds, cost.cpu_seconds, finished = map(float, cost.result.split())
            costs[f"mgcv {peer}" + ("" if finished else ", stopped unfinished")] = cost
            agreed += agreement(peer, own.result, Path(folder))
    harness.print_table(
        ["Three forms on Hedmark", "Seconds", "CPU seconds", "GB"],
        [[name, c.seconds, c.cpu_seconds, c.gigabytes] for name, c in costs.items()],
    )
    header = ["Peer", "Form", "Ruggedness: ours; theirs", "ζ: ours; theirs"]
    harness.print_table(
        [*header, "Correlation of log maps", "Their map over ours", "Their df"], agreed
    )


if __name__ == "__main__":
    main()
