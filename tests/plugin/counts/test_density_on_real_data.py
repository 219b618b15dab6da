"""Alaska against the published fit, and the example from records to a zone's animals."""

from pathlib import Path

import numpy as np
import pytest
from qgis_tools import bands, column, rows, run, vector
from scipy.spatial import cKDTree

from effortmap.core.geometry.polygons import Polygons
from effortmap.core.io.model_file import load_model
from effortmap.core.io.rasters import open_raster
from effortmap.core.io.study import covered_share

ACCEPTED = {
    ("", "field_sd"): (1.25, 1.42),
    ("fur_seal", "field_sd"): (1.8, 2.25),
    ("fur_seal", "dispersion"): (1.5, 3.3),
    ("sea_lion", "field_sd"): (2.5, 2.95),
    ("sea_lion", "dispersion"): (0.65, 1.05),
}
DRAWS = 140
PRIBILOFS, UNIMAK_PASS, OPEN_GULF = (-170, 56.9), (-165, 54.3), (-145, 56)
KODIAK = (-152.3, 58)


@pytest.fixture(scope="module")
def alaska(data, tmp_path_factory):
    """With fewer draws than the default, which benchmarks/density_validation.py runs."""
    folder = tmp_path_factory.mktemp("alaska")
    cells = f"{data}/alaska/alaska.gpkg|layername=hexagons"
    both = {"CELLS": cells, "DRAWS": DRAWS, "COEFFICIENTS": "memory:"}
    effort = run("fiteffort", COUNT_FIELD="ship_days", MODEL=folder / "effort", **both)
    both |= {"EFFORT_MODEL": effort["MODEL"], "MODEL": folder / "density"}
    return effort, run("fitdensity", COUNT_FIELD=["fur_seal", "sea_lion"], **both)


def test_the_fits_mix_and_land_within_the_accepted_ranges(alaska):
    table = [row for fit in alaska for row in rows(fit["COEFFICIENTS"])]
    found = {(row["species"] or "", row["term"]): row["estimate"] for row in table}
    for key, (low, high) in ACCEPTED.items():
        assert low < found[key] < high, key
    assert found["", "rho"] > 0.999
    for fit in alaska:
        # At this rate, the default 1,000 draws are worth 100.
        assert fit["MIN_ESS"] >= DRAWS / 10
        assert fit["FINDINGS"] in ("", "not_converged")


def test_neighbours_and_zeros(alaska):
    model = load_model(alaska[0]["MODEL"])
    assert (np.bincount(model.cells.links.ravel()) == 6).sum() == 10_395
    assert np.bincount(model.surfaces[0].status) == pytest.approx([6199, 1475, 3750], rel=0.02)


def test_hotspots(alaska):
    cells = load_model(alaska[0]["MODEL"]).cells
    found, as_in_the_paper = (
        run("hotspots", MODEL=alaska[1]["MODEL"], OUTPUT="memory:", **given)
        for given in ({}, {"NEIGHBOURS": 50})
    )
    output = found["OUTPUT"]
    assert found["HOTSPOT_CELLS"] == as_in_the_paper["HOTSPOT_CELLS"]
    assert found["FINDINGS"] in ("", "not_converged")
    fur_seal, sea_lion = column(output, "hotspot").astype(bool).reshape(2, -1)

    def km_to(hotspot, place):
        here = cells.frame.to_km(np.array([place]), "EPSG:4326")
        return np.hypot(*(cells.centres[hotspot] - here).T).min()

    assert km_to(fur_seal, PRIBILOFS) < 12
    assert min(km_to(fur_seal, UNIMAK_PASS), km_to(fur_seal, OPEN_GULF)) > 50
    assert km_to(sea_lion, KODIAK) < 50
    # The grid stops at land, so a coastal cell is near one that lacks a neighbour.
    shore = cKDTree(cells.centres[np.bincount(cells.links.ravel()) < 6])
    coastal = shore.query(cells.centres)[0] < 80
    assert coastal[sea_lion].mean() > 0.85 > 0.5 > coastal.mean()
    assert min(km_to(sea_lion, PRIBILOFS), km_to(sea_lion, OPEN_GULF)) > 100


@pytest.mark.parametrize(
    ("species", "total", "trial"),
    [("fur_seal", 620_660, [29_800, 37_000, 47_200]), ("sea_lion", 54_267, [2060, 2560, 3190])],
)
def test_abundance_in_the_subregion(alaska, data, species, total, trial):
    zones = f"{data}/alaska/alaska.gpkg|layername=subregion"
    inputs = {"MODEL": alaska[1]["MODEL"], "SPECIES": species, "TOTAL": total, "ZONES": zones}
    (zone,) = rows(run("abundance", OUTPUT="memory:", **inputs)["OUTPUT"])
    assert [zone["lower"], zone["median"], zone["upper"]] == pytest.approx(trial, rel=0.1)
    assert zone["name"] == "Density Extent Area"


def test_gotalands_automatic_cells_pass_their_own_checks(data):
    records = run("importrecords", INPUT=data / "gotaland/bumblebees.csv", OUTPUT="memory:")
    fields = {f"{name.upper()}_FIELD": name for name in ("species", "observer", "date")}
    inputs = {"RECORDS": records["OUTPUT"], "OUTPUT": "memory:", **fields}
    cells = run("counthexagons", STUDY_AREA=data / "gotaland/boundary.gpkg", **inputs)
    effort = run("fiteffort", CELLS=cells["OUTPUT"], COUNT_FIELD="visits", DRAWS=20)
    assert (cells["VERDICT"], effort["FINDINGS"]) == ("good", "not_converged")
    # The hull takes in the Baltic and the great lakes.
    assert run("counthexagons", **inputs)["FINDINGS"] == "coverage"


def test_the_example_from_records_to_a_zones_animals(example, tmp_path):
    fields = {f"{name.upper()}_FIELD": name for name in ("species", "observer", "date", "count")}
    places = {name: example[name] for name in ("RECORDS", "STUDY_AREA")}
    cells = run("counthexagons", CELL_SIZE=8, OUTPUT=tmp_path / "cells.gpkg", **fields, **places)
    both = {"CELLS": cells["OUTPUT"], "DRAWS": 300}
    species = "Dusk owlet"
    truth = bands(example["TRUE_DENSITY"])[species]
    effort = run("fiteffort", COUNT_FIELD="visits", MODEL=tmp_path / "effort", **both)
    both |= {"EFFORT_MODEL": effort["MODEL"], "MODEL": tmp_path / "density"}
    density = run("fitdensity", COUNT_FIELD=species, REPORT=tmp_path / "density.html", **both)
    assert density["CONVERGED"]
    hotspots = run("hotspots", MODEL=density["MODEL"], NEIGHBOURS=7)
    assert hotspots["HOTSPOT_CELLS"] == column(hotspots["PATCHES"], "cells").sum() > 0
    places = {"ZONES": example["RESERVES"], "STUDY_AREA": example["STUDY_AREA"]}
    result = run("abundance", MODEL=density["MODEL"], TOTAL=10_000, **places)
    reserves = rows(result["OUTPUT"])
    assert column(result["PER_CELL"], "mean").sum() == pytest.approx(10_000)
    assert reserves[0]["name"] in Path(result["REPORT"]).read_text(encoding="utf-8")
    grid = open_raster(example["TRUE_DENSITY"], "truth")[0].grid
    for reserve, feature in zip(reserves, vector(example["RESERVES"]).getFeatures()):
        shape = Polygons.from_wkb([bytes(feature.geometry().asWkb())], grid.crs)
        animals = 10_000 * np.nansum(truth * covered_share(grid, shape)) / np.nansum(truth)
        assert reserve["lower"] < animals < reserve["upper"]
