"""The lasso path beside glmnet and spatstat, on the Blue Mountains with 27 terms.

    benchmarks/run integrated_path

Each side is timed from its design matrix to its path, at the same penalties. spatstat picks its
own. A gap is how far a point's objective lies above the better of the two, at its worst.
"""

import tempfile
from pathlib import Path

import harness
import numpy as np
from osgeo import ogr

from effortmap.core.data.records import Records
from effortmap.core.io.rasters import open_raster
from effortmap.core.io.study import load_study
from effortmap.core.methods.integrated.design import make_design
from effortmap.core.methods.integrated.fit import combined_loss
from effortmap.core.methods.integrated.penalty_selection import PATH_POLICY
from effortmap.core.methods.integrated.settings import IntegratedSettings
from effortmap.core.methods.integrated.sources import Source
from effortmap.core.numerics.lasso_path import Penalty, follow_path, zeroing_size
from effortmap.core.progress import Progress

# Each peer, with glmnet's threshold and the number of penalties.
PEERS = [
    ("glmnet", 1e-7, 100),
    ("glmnet", 1e-7, 1000),
    ("glmnet", 1e-11, 100),
    ("spatstat", 0, 100),
]


def blue_mountains():
    folder = harness.DATA / "bluemountains"
    rasters = [open_raster(str(path), path.stem)[0] for path in sorted(folder.glob("*.tif"))]
    store = ogr.Open(str(folder / "eucalypt.gpkg"))
    xy = np.array([feature.GetGeometryRef().GetPoint_2D() for feature in store.GetLayer(0)])
    source = Source("eucalypt", Records(xy, "EPSG:28356", np.zeros(len(xy), int), ("eucalypt",)))
    study = load_study(rasters, Progress())
    design = make_design(study, [source], [], IntegratedSettings(products=True), Progress())
    return design, combined_loss(design, Progress())


def our_path(sizes):
    loss = blue_mountains()[1]
    weights = 1.0 * loss.penalised

    def work():
        null = zeroing_size(loss, weights, loss.start)[1]
        path = list(follow_path(loss, Penalty(weights, 0 * weights), sizes, null.x))
        assert all(point.converged for point in path)
        return [point.x.tolist() for point in path]

    return harness.timed(work)


def peer_path(folder, peer, threshold):
    """Its cost, its penalties, and its estimates with the intercept last, as ours are."""
    script = Path(__file__).with_suffix(".R")
    cost = harness.command(["Rscript", str(script), str(folder), peer, str(threshold)])
    cost.seconds, cost.cpu_seconds = map(float, cost.result.split()[-2:])
    path = np.fromfile(folder / "path").reshape(-1, 29)
    return cost, path[:, 0], np.roll(path[:, 1:], -1, axis=1)


def objectives(loss, sizes, path):
    return np.array([loss.slope(x)[0] + s * np.abs(x[:-1]).sum() for s, x in zip(sizes, path)])


def compare(folder, loss, peer, threshold):
    theirs, sizes, expected = peer_path(folder, peer, threshold)
    ours = harness.isolated(our_path, sizes.tolist())
    found = np.array(ours.result)
    above = objectives(loss, sizes, found) - objectives(loss, sizes, expected)
    return [
        f"{peer}, thresh = {threshold:g}" if threshold else peer,
        len(sizes),
        ours.cpu_seconds,
        theirs.cpu_seconds,
        ours.gigabytes,
        theirs.gigabytes,
        float(np.abs(found - expected).max()),
        float(max(above.max(), 0)),
        float(max(-above.min(), 0)),
    ]


def main():
    design, loss = blue_mountains()
    points, rows = design.points, []
    counts = np.bincount(design.sources[0].records.pixel, minlength=design.study.area.size)
    largest = zeroing_size(loss, 1.0 * loss.penalised, loss.start)[0]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.column_stack([points.km, points.weight, counts[points.pixel]]).tofile(folder / "pixels")
        loss.parts[0].loss.columns[1:].T.tofile(folder / "columns")
        for peer, threshold, length in PEERS:
            PATH_POLICY.strengths(largest, length).tofile(folder / "sizes")
            rows.append(compare(folder, loss, peer, threshold))
    header = ["Peer", "Penalties", "Our CPU seconds", "Its CPU seconds", "Our GB", "Its GB"]
    answers = ["Largest difference in a coefficient", "Our gap", "Peer's gap"]
    harness.print_table([*header, *answers], rows)


if __name__ == "__main__":
    main()
