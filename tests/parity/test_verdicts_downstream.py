"""What is wrong with a model, or with the way it is used, reaches the next tool's verdict."""

from dataclasses import replace

import numpy as np
import pytest
from qgis_tools import run

import effortmap as em
from effortmap.core.io.model_file import load_model, save_model

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")
TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    folder = tmp_path_factory.mktemp("downstream")
    files = em.example_data(folder / "island")
    records = folder / "records.gpkg"
    em.read_table(files["records"])[::5].save(records)
    model = em.fit_joint(records, files["elevation"], cell_size=20)
    model.save(folder / "model.effortmap")
    return {**files, "records": records, "model": folder / "model.effortmap"}


def uses_of(island, model, elevation):
    """Each tool that takes a model, with its parameters."""
    common = {"MODEL": model, "COVARIATES": [elevation]}
    records = island["records"]
    return {
        "predict": {**common, "DENSITY": TEMPORARY},
        "predictpoints": {**common, "POINTS": island["atlas"], "OUTPUT": TEMPORARY},
        "evaluate": {**common, "SURVEYS": island["atlas"]},
        "surveypriorities": {**common, "RECORDS": records, "VISITS": 5, "OUTPUT": TEMPORARY},
    }


TOOLS = ["predict", "predictpoints", "evaluate", "surveypriorities"]


@pytest.mark.parametrize("tool", TOOLS)
def test_a_bad_fit_makes_each_use_of_it_bad(island, tool, tmp_path):
    findings = (em.Finding("flat_map", "bad", "Flat."), em.Finding("clustered", "caution", "So."))
    model = replace(load_model(island["model"]), verdict=em.Verdict("", findings))
    save_model(model, tmp_path / "bad.effortmap")
    results = run(tool, **uses_of(island, tmp_path / "bad.effortmap", island["elevation"])[tool])
    assert results["VERDICT"] == "bad"
    assert results["FINDINGS"].startswith("flat_map,clustered")


@pytest.mark.parametrize("tool", TOOLS)
def test_heights_in_feet_are_extrapolation_and_those_in_metres_are_not(island, tool, tmp_path):
    metres = em.read_raster(island["elevation"])
    feet = tmp_path / "elevation.tif"
    em.Raster(metres.values * 3.28, metres.bounds, metres.crs, "elevation").save(feet)
    assert "extrapolation" in run(tool, **uses_of(island, island["model"], feet)[tool])["FINDINGS"]
    sound = run(tool, **uses_of(island, island["model"], island["elevation"])[tool])
    assert "extrapolation" not in sound["FINDINGS"]


@pytest.mark.parametrize(
    "value, codes", [(0.5, ()), (50, ("trivial_range",)), (0.01, ("trivial_range",))]
)
def test_a_range_of_nothing_or_of_everything_is_doubted(value, codes):
    suitability = em.Raster(np.linspace(0.1, 0.9, 16).reshape(4, 4), (10, 60, 11, 61), 4326, "hare")
    assert em.threshold(suitability, rule="a fixed value", value=value).verdict.codes == codes


@pytest.mark.parametrize("tool", [em.check_design, em.fit_joint])
def test_a_cell_size_in_metres_corrects_nothing(island, tool):
    result = tool(island["records"], island["elevation"], cell_size=10_000)
    assert "uncorrected" in result.verdict.codes
    assert "- uncorrected: There is only one kept cell" in str(result.verdict)
