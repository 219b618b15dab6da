import datetime

import numpy as np
import pytest
from qgis.core import QgsDistanceArea, QgsProcessingException, QgsProject
from qgis_tools import Log, column, make_layer, rows, run, vector

HOME, AWAY = (500_000, 6_000_000), (530_000, 6_020_000)
RECORDS = [
    (HOME, "seal", "Ann", "2020-05-01T09:00:00", 3),
    (HOME, "Seal", "ann ", "2020-05-01 17:30", 4),
    (HOME, "otter", "Ann", "2020-05-01", np.nan),
    (HOME, "otter", "Ann", "2020-05-02", 2),
    ((500_001, 6_000_000), "seal", "Bo", "2020-05-02", 10),
    (HOME, "seal", "Bo", "2020-05-03", 1),
    (AWAY, "otter", "Bo", "2020-05-02", 0),
]
ALL_FIELDS = {"OBSERVER_FIELD": "who", "DATE_FIELD": "day", "COUNT_FIELD": "n"}
SQUARE = "POLYGON((490000 5990000, 510000 5990000, 510000 6010000, 490000 6010000, 490000 5990000))"


def count(records=RECORDS, log=None, crs="EPSG:32633", **parameters):
    xy, species, who, day, n = map(np.array, zip(*records))
    layer = make_layer("Point", xy.astype(float), crs, species=species, who=who, day=day, n=n)
    parameters = {"CELL_SIZE": 5, "OUTPUT": "memory:", **parameters}
    return run("counthexagons", log, RECORDS=layer, SPECIES_FIELD="species", **parameters)["OUTPUT"]


def filled(layer):
    counts = [dict(list(row.items())[:-2]) for row in rows(layer)]  # the last two hold the verdict
    return [row for row in counts if any(value is not None for value in row.values())]


def test_visits_and_sums_with_nothing_left_empty():
    log = Log()
    layer = count(log=log, **ALL_FIELDS)
    assert filled(layer) == [
        {"visits": 4, "otter": 3, "seal": 18},
        {"visits": 1, "otter": None, "seal": None},
    ]
    assert layer.featureCount() > 5
    assert "1 records have no count" in log.text


@pytest.mark.parametrize(
    ("fields", "visits", "said"),
    [
        ({"DATE_FIELD": "day"}, 3, "each different day"),
        ({"OBSERVER_FIELD": "who"}, 2, "each different observer"),
        ({}, 2, "each different spot"),
    ],
)
def test_what_stands_in_for_a_visit_is_said(fields, visits, said):
    log = Log()
    assert filled(count(log=log, **fields))[0] == {"visits": visits, "otter": 2, "seal": 4}
    assert said in log.text


def test_a_field_of_real_dates():
    dated = [(*r[:3], np.datetime64(datetime.date.fromisoformat(r[3][:10])), r[4]) for r in RECORDS]
    assert filled(count(dated, **ALL_FIELDS))[0]["visits"] == 4


def test_a_spreadsheets_times_of_day_are_warned_of():
    for fraction, warned in (0.25, True), (0.0, False):
        log = Log()
        count([(*r[:3], 43952 + fraction, r[4]) for r in RECORDS], log, **ALL_FIELDS)
        assert ("numbers with fractions" in log.text) == warned


def test_the_study_area_is_covered_and_records_outside_it_are_counted():
    log = Log()
    layer = count(log=log, STUDY_AREA=make_layer("Polygon", [SQUARE]))
    assert 400 < layer.featureCount() * 25 * 3**0.5 / 2 < 800
    assert "Left out 1 records: outside the study area" in log.text


def test_hexagons_have_one_true_area_across_the_antimeridian():
    places = [(178, 52), (-178, 55), (179.9, 60), (-179.9, 52)]
    layer = vector(count([(xy, *RECORDS[0][1:]) for xy in places], crs="EPSG:4326", CELL_SIZE=50))
    measure = QgsDistanceArea()
    measure.setSourceCrs(layer.crs(), QgsProject.instance().transformContext())
    measure.setEllipsoid("WGS84")
    areas = [measure.measureArea(feature.geometry()) / 1e6 for feature in layer.getFeatures()]
    assert len(areas) < 150
    assert areas == pytest.approx([50**2 * 3**0.5 / 2] * len(areas), rel=0.002)
    assert np.nansum(column(layer, "seal")) == 4


def test_one_record_with_no_size_given():
    assert filled(count(RECORDS[:1], CELL_SIZE=None)) == [{"visits": 1, "seal": 1}]


def test_a_species_called_visits_does_not_replace_them():
    named = [(HOME, "visits", *RECORDS[0][2:])]
    assert filled(count(named, **ALL_FIELDS)) == [{"visits": 1, "visits_2": 3}]


def test_a_width_of_zero_is_unset_and_the_chosen_width_is_stated():
    log = Log()
    assert count(log=log, CELL_SIZE=0).featureCount() == count(CELL_SIZE=None).featureCount()
    assert "The hexagons are " in log.text


@pytest.mark.parametrize(
    ("number", "parameters", "message"),
    [
        (-1, {}, "negative count"),
        (1.5, {}, "fractional count"),
        ("many", {}, "must hold numbers"),
        (1, {"CELL_SIZE": -1}, "Incorrect parameter value for CELL_SIZE"),
        (1, {"CELL_SIZE": 0.001}, "kilometres"),
    ],
)
def test_bad_input(number, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        count([(*record[:4], number) for record in RECORDS], **ALL_FIELDS, **parameters)
