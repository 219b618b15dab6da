"""Predicting 20 species on 25 million pixels, beside GDAL copying a raster of that size."""

import tempfile
from pathlib import Path

import harness
import numpy as np
from joint_inputs import CELL_KM, make_inputs
from osgeo import gdal

from effortmap.core.io.geotiff import write_geotiff
from effortmap.core.io.model_file import load_model, save_model
from effortmap.core.methods.joint.fit import fit_joint
from effortmap.core.methods.joint.model import JointModel
from effortmap.core.methods.joint.settings import JointSettings
from effortmap.core.progress import Progress

SIDE, SPECIES = 5000, 20


def prepare(folder):
    folder, (study, records) = Path(folder), make_inputs("third")
    records = study.locate(records.of_species(np.arange(50) < SPECIES), Progress())
    model = fit_joint(study, records, JointSettings(cell_size=3 * CELL_KM), Progress()).model
    save_model(JointModel(**vars(model)), folder / "model.effortmap")
    for covariate, image in zip(study.covariates, study.values):
        patch = image[:150]
        large = np.tile(patch, -(-SIDE // np.array(patch.shape)))[:SIDE, :SIDE]
        write_geotiff(
            folder / f"{covariate.name}.tif", study.grid.window(0, 0, SIDE, SIDE), {"": large}
        )
    return harness.timed(bool)


def predict(folder):
    from qgis_tools import run, start

    start()
    folder = Path(folder)
    inputs = {"MODEL": folder / "model.effortmap", "COVARIATES": sorted(folder.glob("covariate*"))}
    return harness.timed(lambda: bool(run("predict", **inputs, DENSITY=folder / "density.tif")))


def largest_error(folder):
    """Of the last row, against the model itself."""

    def last_row(path):
        return gdal.Open(str(path)).ReadAsArray(0, SIDE - 1, SIDE, 1).squeeze()

    values = np.column_stack([last_row(path) for path in sorted(folder.glob("covariate*.tif"))])
    log = load_model(folder / "model.effortmap").log_density(values, None, range(SPECIES))
    return np.abs(last_row(folder / "density.tif") / np.exp(log.T) - 1).max()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        harness.isolated(prepare, name)
        ours = harness.isolated(predict, name)
        copy = harness.command(
            ["gdal_translate", "-q", str(folder / "density.tif"), str(folder / "copy.tif")]
        )
        rows = [
            [label, c.seconds, c.cpu_seconds, c.gigabytes]
            for label, c in (("predict", ours), ("gdal_translate", copy))
        ]
        harness.print_table(["", "Seconds", "CPU seconds", "GB"], rows)
        print(f"Largest relative error in the last row: {largest_error(folder):.1e}")
