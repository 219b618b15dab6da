"""The algorithms that use a saved model or its maps, on the example."""

import numpy as np
import pytest
from joint_tools import bells, hills, observe
from qgis.core import QgsProcessingException
from qgis_tools import Log, bands, column, make_raster, rows, run
from sklearn.metrics import roc_auc_score

from effortmap.core.assess.priorities import _cell_means, _Design, survey_priorities
from effortmap.core.methods.joint.fit import fit_joint
from effortmap.core.methods.joint.settings import JointSettings
from effortmap.core.progress import Progress

PLACE = {"crs": "EPSG:32627", "left": 420_000, "top": 5_400_000, "size": 500}
NEW = "TEMPORARY_OUTPUT"


@pytest.fixture(scope="module")
def fitted(example):
    inputs = {"RECORDS": example["RECORDS"], "SPECIES_FIELD": "species", "CELL_SIZE": 5}
    return run("fitjoint", **inputs, COVARIATES=example["COVARIATES"], MODEL=NEW, DENSITY=NEW)


@pytest.fixture
def model(example, fitted):
    return {"MODEL": fitted["MODEL"], "COVARIATES": example["COVARIATES"]}


def test_a_warmer_future_is_matched_by_name_flagged_by_mess_and_can_be_clamped(
    example, fitted, tmp_path
):
    now = bands(example["TEMPERATURE"])["temperature"]
    rasters = [example[name] for name in ("ELEVATION", "RAINFALL", "LAND_COVER")]
    found, log = {}, Log()
    for rise, clamp in ((4, False), (30, True), (40, True)):
        future = make_raster(tmp_path / f"temperature_{rise}.tif", now + rise, **PLACE)
        inputs = {"MODEL": fitted["MODEL"], "COVARIATES": [future, *rasters], "CLAMP": clamp}
        found[rise] = run("predict", log, **inputs, SPECIES="frost pipit, Sun skink")
    assert "'temperature_4' is used as the model's 'temperature'" in log.text
    assert any("outside the range" in warning for warning in log.warnings)
    density = bands(found[4]["DENSITY"])
    assert (
        list(density) == ["Frost pipit", "Sun skink"] and np.nanmean(density["Frost pipit"]) < 0.6
    )
    mess, least = bands(found[4]["MESS"]).values()
    novel = now + 4 > np.nanmax(now)
    assert (mess[novel] < 0).all() and np.median(least[novel]) == 2
    np.testing.assert_array_equal(*(bands(found[r]["DENSITY"])["Sun skink"] for r in (30, 40)))
    suited = bands(found[4]["SUITABILITY"])["Sun skink"]
    assert 0 <= np.nanmin(suited) < np.nanmax(suited) <= 1


def test_a_missing_covariate_or_species_is_named(model):
    with pytest.raises(QgsProcessingException, match="needs 'land_cover'"):
        run("predict", **{**model, "COVARIATES": model["COVARIATES"][:3]})
    with pytest.raises(QgsProcessingException, match=r"no species 'Dodo'.*Banded tit"):
        run("predict", **model, SPECIES="Dodo")


def test_points_get_the_value_of_their_pixel(example, fitted, model):
    layer = run("predictpoints", **model, POINTS=example["DEER_SURVEYS"])["OUTPUT"]
    xy = np.array([[*feature.geometry().asPoint()] for feature in layer.getFeatures()])
    pixel_column, row = ((xy - [PLACE["left"], PLACE["top"]]) / [500, -500]).astype(int).T
    expected = bands(fitted["DENSITY"])["Island deer"][row, pixel_column]
    np.testing.assert_allclose(column(layer, "Island deer"), expected, rtol=1e-5)
    np.testing.assert_array_equal(column(layer, "seen2"), column(example["DEER_SURVEYS"], "seen2"))


def test_surveys_show_what_the_correction_bought(example, model, tmp_path):
    found = run(
        "evaluate", **model, SURVEYS=example["ATLAS"], SCORES=NEW, REPORT=tmp_path / "r.html"
    )
    assert found["AUC"] > found["AUC_UNCORRECTED"]
    points = run("predictpoints", **model, POINTS=example["ATLAS"], SPECIES="Fell hare")["OUTPUT"]
    expected = roc_auc_score(
        column(points, "Fell hare"), column(points, points.fields().names()[-1])
    )
    hare = next(row for row in rows(found["SCORES"]) if row["species"] == "Fell hare")
    assert (
        hare["auc"] == pytest.approx(expected) and hare["deviance"] < hare["deviance_uncorrected"]
    )
    assert "The correction changed AUC by +" in (tmp_path / "r.html").read_text()


def test_blocks_set_records_against_those_of_other_species(example, model, tmp_path):
    records = {"RECORDS": example["RECORDS"], "SPECIES_FIELD": "species"}
    found = run("evaluate", **model, **records, FOLDS=3, SCORES=NEW, REPORT=tmp_path / "r.html")
    assert found["AUC"] > found["AUC_UNCORRECTED"] > 0.5
    assert (
        column(found["SCORES"], "presences") + column(found["SCORES"], "others") == 30_000
    ).all()
    assert "carry the same bias" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("method", ["fitaccessibility", "fitintegrated"])
def test_one_species_models_are_scored_both_ways(example, method):
    habitat, roads, records = (
        [example["ELEVATION"]],
        example["ROAD_DISTANCE"],
        example["DEER_RECORDS"],
    )
    own, again = {"DISTANCE": [roads], "FORM": 2, "MESH_SIZE": 20}, {"DISTANCE": [roads]}
    if method == "fitintegrated":
        own, again = (
            {"BIAS_COVARIATES": [roads], "SOURCE_FIELD": "source"},
            {"COVARIATES": [*habitat, roads]},
        )
    inputs = {"MODEL": run(method, RECORDS=records, COVARIATES=habitat, **own, MODEL=NEW)["MODEL"]}
    inputs["COVARIATES"] = habitat
    surveyed = run("evaluate", **inputs, SURVEYS=example["ATLAS"], PRESENCE_FIELD="Island deer")
    assert surveyed["AUC"] > surveyed["AUC_UNCORRECTED"]
    held_out = run(
        "evaluate", **{**inputs, **again}, RECORDS=records, EFFORT=example["TRUE_EFFORT"], FOLDS=2
    )
    assert min(held_out["AUC"], held_out["AUC_UNCORRECTED"]) > 0.5


def test_ranges_hold_their_share_and_add_up_to_richness(example, fitted):
    found = run("threshold", INPUT=fitted["DENSITY"])
    density, inside = bands(fitted["DENSITY"]), bands(found["OUTPUT"])
    for row in rows(found["RANGES"]):
        own = inside[row["species"]]
        assert np.nanmean(density[row["species"]] * own) == pytest.approx(0.9, abs=0.002)
        assert row["area_km2"] == pytest.approx(np.nansum(own) / 4, rel=0.002)
    richness = bands(run("richness", INPUT=[found["OUTPUT"]])["OUTPUT"])["richness"]
    np.testing.assert_array_equal(richness, sum(inside.values()))
    with pytest.raises(QgsProcessingException, match="values above 1"):
        run("richness", INPUT=[found["OUTPUT"], fitted["DENSITY"]])
    smooth = bands(run("richness", INPUT=[fitted["DENSITY"]])["OUTPUT"])["richness"]
    assert np.corrcoef(smooth[richness >= 0], richness[richness >= 0])[0, 1] > 0.5

    records = {"RECORDS": example["DEER_RECORDS"], "SPECIES_FIELD": "species"}
    lowest = rows(run("threshold", INPUT=fitted["DENSITY"], RULE=1, **records)["RANGES"])
    at_records = run(
        "predictpoints",
        MODEL=fitted["MODEL"],
        COVARIATES=example["COVARIATES"],
        POINTS=records["RECORDS"],
    )
    assert [row["species"] for row in lowest] == ["Island deer"]
    assert lowest[0]["threshold"] == pytest.approx(
        column(at_records["OUTPUT"], "Island deer").min()
    )
    by_survey = rows(
        run("threshold", INPUT=fitted["DENSITY"], RULE=2, SURVEYS=example["ATLAS"])["RANGES"]
    )
    assert len(by_survey) == 12


def test_priorities_are_ranked_and_unsearched_places_hold_no_record(example, model):
    found = run("surveypriorities", **model, RECORDS=example["RECORDS"], CELL_SIZE=2, VISITS=10)
    rank, value, records = (column(found["OUTPUT"], name) for name in ("rank", "value", "records"))
    assert rank.tolist() == list(range(1, len(rank) + 1)) and records.sum() == 30_000
    assert value[:10].min() > np.median(value)
    empty = {f.geometry().asWkt() for f in found["OUTPUT"].getFeatures() if f["records"] == 0}
    places = list(found["UNSEARCHED"].getFeatures())
    assert places and all(f.geometry().asWkt() in empty and f["suitability"] >= 0.5 for f in places)


def test_the_value_of_visits_is_the_variance_that_a_full_update_removes():
    study = hills()
    records = observe(study, bells(), 1, 150)
    model = fit_joint(study, records, JointSettings(cell_size=15), Progress()).model
    plan = survey_priorities(model, study, records, 1, 5, 20, Progress())
    cell = np.argsort(np.lexsort(plan.tiling.cell_of(study.km(study.pixels)).T))
    means = _cell_means(model, study, study.pixels, np.ones(900), cell, Progress())
    design, chosen = _Design(model, *means, 20, Progress()), np.argsort(plan.rank)[:5]
    left = 0
    for species in range(4):
        rows_ = (design.columns - design.centre[species])[:, 1:]
        added = (rows_[chosen].T * design.information[species, chosen]) @ rows_[chosen]
        updated = np.linalg.inv(np.linalg.inv(model.covariance(species)[1:, 1:]) + added)
        left += design.population[species] @ ((rows_ @ updated) * rows_).sum(axis=1)
    assert plan.value[chosen].sum() == pytest.approx(100 * (1 - left / design.error), rel=1e-3)
