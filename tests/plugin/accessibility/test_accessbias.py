"""`accessbias`."""

import access_scene as scene
import numpy as np
import pytest
from qgis.core import QgsProcessingException
from qgis_tools import Log, run
from scipy import stats


def test_roads_give_the_exact_statistic(tmp_path):
    km, report = scene.sightings(), tmp_path / "report.html"
    given = {"RECORDS": scene.points(km), "ROADS": scene.roads(), "STUDY_AREA": scene.boundary()}
    found = run("accessbias", **given, REPORT=report)
    everywhere = scene.to_road(np.linspace(0, scene.SIDE, 100_000))
    expected = stats.ks_2samp(scene.to_road(km[:, 0]), everywhere).statistic
    assert found["KS_STATISTIC"] == pytest.approx(expected, abs=0.003)
    assert found["P_VALUE"] < 1e-20
    assert found["FINDINGS"] == "access_bias"
    page = report.read_text(encoding="utf-8")
    assert "strongly biased" in page and "<img" in page and "The binned ratio" in page


def test_even_records_pass_and_a_missing_study_area_is_stated():
    log, km = Log(), scene.sightings(lambda km: 0.2, effect=0)
    assert (
        run("accessbias", log, RECORDS=scene.points(km), ROADS=scene.roads(), REPORT=None)[
            "P_VALUE"
        ]
        > 0.01
    )
    assert "outline of the records" in log.warnings[0]


def test_hedmark(data):
    folder, log = data / "hedmark", Log()
    found = run(
        "accessbias", log, RECORDS=folder / "moose.gpkg", DISTANCE=folder / "road_distance_km.tif"
    )
    assert found["P_VALUE"] < 2.2e-16 and "of the 472 records" in log.text


def test_one_distance_and_enough_records_are_needed(tmp_path):
    records = scene.points(scene.sightings()[:3])
    distance = scene.raster(tmp_path / "distance.tif", scene.to_road(scene.EAST))
    for given, message in [
        ({}, "one of the two"),
        ({"ROADS": scene.roads(), "DISTANCE": distance}, "one of the two"),
        ({"DISTANCE": distance}, "Too few records"),
    ]:
        with pytest.raises(QgsProcessingException, match=message):
            run("accessbias", RECORDS=records, **given)
