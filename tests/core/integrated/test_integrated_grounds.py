"""Each source is integrated over its own ground, found from the data or given."""

from dataclasses import replace

import numpy as np
import one_species_world as square
import pytest
from integrated_cases import WORLD, by_roads, fit, slope, source, survey
from one_species_world import EAST, NORTH

import effortmap as em
from effortmap.api.layers import as_layer
from effortmap.core.data.model import Training
from effortmap.core.io.layers import read_records
from effortmap.core.io.model_file import load_model
from effortmap.core.progress import Progress

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")

NORTHERN = NORTH > 60
COUNTY = (np.abs(EAST - 50) < 18) & (np.abs(NORTH - 55) < 18)
PATCHES = (np.hypot(EAST - 25, NORTH - 75) < 18) | (np.hypot(EAST - 72, NORTH - 55) < 16)


def ground(model, name="club"):
    return np.isfinite(model.map("bias")[name])


def north_as_polygon(**columns):
    corners = square.CORNER + 1000 * np.array([[0, 60], [100, 60], [100, 100], [0, 100], [0, 60]])
    shape = {"type": "Polygon", "coordinates": [corners.tolist()]}
    return em.Table(columns, [shape], square.CRS, "counties")


@pytest.fixture(scope="module")
def national_and_club():
    return [source("national", by_roads()), source("club", by_roads() * NORTHERN)]


@pytest.fixture(scope="module")
def found(national_and_club):
    return fit(national_and_club)


def test_a_northern_club_leaves_the_slope_alone(national_and_club, found):
    assert slope(found) == pytest.approx(0.6, abs=0.1)
    assert found.verdict.level == "good"
    assert any("'club' is fitted on its own ground" in note for note in found.notes)
    assert ground(found, "national").all()
    uncut = fit(national_and_club, find_grounds=False)
    assert slope(uncut) < 0.2 and "uneven_effort" in uncut.verdict.codes


@pytest.mark.parametrize(
    ("inside", "national", "club"),
    [(COUNTY, 400, 400), (PATCHES, 400, 400), (NORTHERN, 50, 1500), (NORTHERN, 400, 40)],
    ids=["county", "two patches", "small national", "small club"],
)
def test_a_ground_of_any_shape_is_found(inside, national, club):
    rate = WORLD.density() * by_roads()
    model = fit(
        [source("national", by_roads(), national), source("club", by_roads() * inside, club)]
    )
    assert rate[ground(model) ^ inside].sum() < 0.25 * rate[inside].sum()
    assert ground(model, "national").all()
    assert slope(model) == pytest.approx(0.6, abs=0.15)


def test_a_clubs_stray_records_do_not_stretch_its_ground():
    model = fit([source("national", by_roads()), source("club", by_roads() * (NORTHERN + 0.005))])
    assert 0 < ground(model)[NORTH < 50].mean() < 0.03
    assert not any("Left out" in note for note in model.notes)


def test_a_ground_of_one_pixel_needs_no_bias():
    reserve = source("club", (EAST == 50.5) & (NORTH == 20.5), 60)
    distances = [square.raster(WORLD.road_km, "road"), square.raster(WORLD.town_km, "town")]
    model = fit([source("national", by_roads()), reserve], bias_covariates=distances)
    assert ground(model).sum() == 1 and "uncorrected" not in model.verdict.codes
    assert slope(model) == pytest.approx(0.6, abs=0.15)


def test_surveys_can_show_that_the_species_lives_beyond_every_source():
    names = ("club", "society")
    model = fit([source(name, by_roads() * NORTHERN) for name in names], surveys=survey())
    assert [ground(model, name).mean() for name in names] == pytest.approx([0.4, 0.4], abs=0.06)
    assert slope(model) == pytest.approx(0.6, abs=0.2)


@pytest.mark.parametrize(
    ("effort", "count", "bias"),
    [(by_roads(0.7), 400, None), (by_roads(0.7), 400, ()), (by_roads(), 12, None)],
    ids=["roads", "roads with no raster", "few records"],
)
def test_a_source_that_is_only_patchy_is_not_cut(effort, count, bias):
    club = em.Source(source("club", effort, count), bias=bias)
    assert ground(fit([source("national", by_roads()), club])).all()


@pytest.mark.parametrize("names", [["national"], ["national", "club"]])
def test_a_border_that_all_sources_share_is_a_finding(names):
    model = fit([source(name, by_roads() * NORTHERN) for name in names])
    assert "coverage" in model.verdict.codes
    assert all(ground(model, name).all() for name in names)


def test_ground_where_nobody_has_a_record_still_counts():
    west, east = (by_roads() * NORTHERN * side for side in (EAST < 50, EAST > 50))
    model = fit([source("west", west), source("east", east)])
    assert "coverage" in model.verdict.codes
    assert ground(model, "west")[NORTH < 40].all()


def test_polygons_are_taken_as_the_ground(national_and_club):
    named = fit(national_and_club, grounds=north_as_polygon(code=[7], owner=["Club"]))
    assert (ground(named) == NORTHERN).all() and ground(named, "national").all()
    assert slope(named) == pytest.approx(0.6, abs=0.1)
    national, club = national_and_club
    assert slope(fit([national, em.Source(club, ground=north_as_polygon())])) == slope(named)


def test_one_source_on_its_polygons_is_fitted_as_in_that_study_area(national_and_club):
    club = national_and_club[1]
    on_ground = fit(club, grounds=north_as_polygon(), penalty="none")
    in_area = fit(club, study_area=north_as_polygon(), penalty="none")
    ratio = on_ground.map("density").values[0, :40] / in_area.map("density").values[0]
    assert ratio == pytest.approx(ratio.mean(), rel=1e-4)


def test_wrong_polygons_are_named(national_and_club):
    model = fit(national_and_club, grounds=north_as_polygon(owner=["national"]))
    assert "outside_ground" in model.verdict.codes
    with pytest.raises(em.InputError, match="says whose ground"):
        fit(national_and_club, grounds=north_as_polygon(owner=["another"]))
    with pytest.raises(em.InputError, match="No record of 'club' lies on its ground"):
        fit(source("club", by_roads() * ~NORTHERN), grounds=north_as_polygon())


def test_a_saved_model_keeps_the_ground_for_its_refits(tmp_path):
    places = [source(n, by_roads() * g).geometry for n, g in (("all", 1), ("club", NORTHERN))]
    records = em.Table({"from": np.repeat(["all", "club"], 400)}, np.vstack(places), square.CRS)
    model = fit(records, source_field="from")
    model.save(tmp_path / "model")
    saved = load_model(tmp_path / "model")
    study = model._result.study
    from_layer = read_records(as_layer(records), "", Progress(), ["from"])
    located = study.locate(replace(from_layer, species_names=saved.species), Progress())
    assert saved.refit(Training(study, located), Progress()).estimate == pytest.approx(
        saved.estimate
    )
    # As in a fold that holds out the whole of the club's ground.
    assert len(saved.refit(Training(study, located.take(np.arange(400))), Progress()).sources) == 1


def test_a_ground_is_not_taken_for_clustering(national_and_club, found):
    assert not em.check_clustering(found, national_and_club, simulations=39).clustered


def test_the_report_says_what_ground_was_used(found, tmp_path):
    found.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("% of the area, found", "Ground: each source", "Residuals of club", "own ground"):
        assert words in page
