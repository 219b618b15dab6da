"""`mapspecies` and `fitfromfields`."""

import csv

import numpy as np
import pytest
from joint_tools import bells, hills, observe
from qgis.core import QgsProcessingException
from qgis_tools import Log, bands, column, make_raster, rows, run

from effortmap.core.simulation.species import VirtualSpecies


def test_mapspecies_beats_no_correction_on_the_example(example, tmp_path):
    inputs = {"SPECIES_FIELD": "species", "COVARIATES": example["COVARIATES"]}
    maps = dict.fromkeys(
        ["DENSITY", "UNCORRECTED", "EFFORT", "MODEL", "IMPORTANCE", "STANDING"], "TEMPORARY_OUTPUT"
    )
    found = run("mapspecies", RECORDS=example["RECORDS"], **inputs, **maps)
    truth, density, naive = map(
        bands, (example["TRUE_DENSITY"], found["DENSITY"], found["UNCORRECTED"])
    )
    errors = [
        np.nanmean([np.abs(m[name] - truth[name]) for name in truth]) for m in (density, naive)
    ]
    assert errors[0] < errors[1] / 3
    doubted = [row["species"] for row in rows(found["STANDING"]) if row["level"] != "good"]
    assert found["VERDICT"] == "good" and set(doubted) <= {"Banded tit"}
    assert (column(found["STANDING"], "auc") > 0.5).all()
    assert np.nanmean(density["Bog lark"]) == pytest.approx(1, abs=1e-3)
    assert column(found["EFFORT"], "records").sum() == 30_000
    shares = {(r["species"], r["covariate"]): r["importance"] for r in rows(found["IMPORTANCE"])}
    assert shares["Shore bunting", "elevation"] > 80 and shares["Mist thrush", "rainfall"] > 60
    again = run(
        "predict", MODEL=found["MODEL"], COVARIATES=inputs["COVARIATES"], DENSITY=tmp_path / "d.tif"
    )
    np.testing.assert_allclose(bands(again["DENSITY"])["Bog lark"], density["Bog lark"], rtol=1e-5)
    with pytest.raises(QgsProcessingException, match=r"one species alone.*species for access'"):
        run("mapspecies", RECORDS=example["DEER_RECORDS"], **inputs)


def test_mapspecies_runs_on_gotaland(data, tmp_path):
    folder = data / "gotaland"
    found = run(
        "mapspecies",
        RECORDS=folder / "bumblebees.csv",
        SPECIES_FIELD="species",
        COVARIATES=sorted(folder.glob("*.tif")),
        STUDY_AREA=folder / "boundary.gpkg",
        DENSITY=tmp_path / "d.tif",
    )
    maps = bands(found["DENSITY"])
    assert len(maps) == 25
    # The common carder bee lives everywhere, whereas its records follow the towns.
    assert np.nanstd(maps["Bombus pascuorum"]) < 0.5 < np.nanstd(maps["Bombus distinguendus"])


def write_swd(path, names, km, values, soil):
    with open(path, "w", newline="") as file:
        table = [[n, *place, *row, s] for n, place, row, s in zip(names, km * 1000, values, soil)]
        csv.writer(file).writerows([["species", "x", "y", "height", "wet", "soil"], *table])
    return path


def test_samples_with_data_files_open_as_they_are(tmp_path):
    study, log = hills(40, cover=True), Log()
    species = [*bells(4), VirtualSpecies("peat lover", {}, {2: {3: 2.0}})]
    records, soils = observe(study, species, 1, 300), np.array(["", "clay", "sand", "peat"])
    values, ground = records.values.copy(), study.at(study.pixels)
    values[:7, 0] = -9999
    names = np.array(records.species_names)[records.species]
    soil = soils[ground[:, 2].astype(int)]
    samples = write_swd(tmp_path / "s.csv", names, records.km, values[:, :2], soil[records.pixel])
    background = write_swd(
        tmp_path / "b.csv", ["bg"] * 1600, study.km(study.pixels), ground[:, :2], soil
    )
    fields = {"COVARIATE_FIELDS": ["height", "wet"], "CATEGORICAL_FIELDS": ["soil"]}
    model = run(
        "fitfromfields",
        log,
        RECORDS=samples,
        SPECIES_FIELD="species",
        BACKGROUND=background,
        **fields,
    )
    assert "Left out 7 records: 'height' has no value" in log.text and "a plane" in log.text
    assert "soil=peat" in {row["term"] for row in rows(model["COEFFICIENTS"])}

    soil[0], ground[1, 1] = "loam", -9999
    points = write_swd(
        tmp_path / "p.csv", ["site"] * 1600, study.km(study.pixels), ground[:, :2], soil
    )
    found = run("predictpoints", log, MODEL=model["MODEL"], POINTS=points)["OUTPUT"]
    density = column(found, "peat lover")
    assert found.fields().names()[:6] == ["species", "x", "y", "height", "wet", "soil"]
    assert np.flatnonzero(np.isnan(density)).tolist() == [1]
    assert "1 points hold a class of 'soil' that the fit never saw" in log.text
    assert np.nanmean(density[soil == "peat"]) > 3 * np.nanmean(density[soil == "sand"])
    scores = run(
        "evaluate",
        MODEL=model["MODEL"],
        RECORDS=samples,
        SPECIES_FIELD="species",
        BACKGROUND=background,
        FOLDS=2,
    )
    assert scores["AUC"] > 0.55
    rasters = [
        make_raster(tmp_path / f"{n}.tif", v) for n, v in zip(("height", "wet"), study.values)
    ]
    numbers = {**fields, "CATEGORICAL_FIELDS": None, "SPECIES_FIELD": "species"}
    plane = run("fitfromfields", RECORDS=samples, BACKGROUND=background, **numbers)["MODEL"]
    mapped = run("predict", log, MODEL=plane, COVARIATES=rasters, DENSITY=tmp_path / "d.tif")
    at_points = column(run("predictpoints", MODEL=plane, POINTS=background)["OUTPUT"], "species 00")
    np.testing.assert_allclose(bands(mapped["DENSITY"])["species 00"].ravel(), at_points, rtol=1e-4)

    with pytest.raises(QgsProcessingException, match=r"'soil' .* must hold numbers.*classes"):
        run(
            "fitfromfields",
            RECORDS=samples,
            SPECIES_FIELD="species",
            BACKGROUND=background,
            COVARIATE_FIELDS=["soil"],
        )
