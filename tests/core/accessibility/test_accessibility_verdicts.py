"""Ordinary trouble with one species gives the right map, or a finding that says why not."""

import re

import numpy as np
import one_species_world as square
import pytest

import effortmap as em

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")

WORLD = square.make_world(0)
DENSITY = WORLD.density()
BY_ROAD = np.exp(-((WORLD.road_km / 4) ** 2) / 2)
BY_TOWN = np.exp(-((WORLD.town_km / 25) ** 2) / 2)
ROADS = square.raster(WORLD.road_km, "roads")
POPULATION = np.floor(3000 * BY_TOWN**4)
QUICK = {"distance": ROADS, "form": "half-normal", "mesh_size": 12}


def records(rate, count=400):
    return square.draw(rate, count, np.random.default_rng(0))


def fit(places, covariates=None, **settings):
    covariates = covariates or WORLD.covariates()
    return em.fit_accessibility(square.table(places), covariates, **QUICK | settings)


def misplaced(model, name="density"):
    return square.misplaced(DENSITY, model.map(name).values[0])


def finding(model, code):
    return next(one for one in model.verdict.findings if one.code == code)


def report_text(model, tmp_path):
    model.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    return re.sub(r"<style>.*?</style>|<code>.*?</code>|<[^>]*>", " ", page, flags=re.S)


@pytest.fixture(scope="module")
def near_town():
    return records(DENSITY * BY_ROAD * BY_TOWN)


@pytest.fixture(scope="module")
def with_population(near_town):
    return fit(near_town, bias_covariates=square.raster(POPULATION, "population"))


def test_sound_records_are_green():
    model = fit(records(DENSITY * BY_ROAD))
    assert model.verdict.level == "good" and misplaced(model) < 0.06
    assert "neither seeks nor avoids" in model.verdict.assumptions[-1]


def test_a_town_that_is_not_given_is_a_finding(near_town):
    model = fit(near_town)
    assert misplaced(model) > 0.2
    assert "bias_covariates" in finding(model, "uneven_effort").remedy


def test_a_town_that_is_given_is_taken_out(near_town):
    model = fit(near_town, roads=square.table([WORLD.town], "town"))
    assert misplaced(model) < 0.08 and "uneven_effort" not in model.verdict.codes


def test_a_skewed_raster_of_effort_with_zeros_is_taken_out(with_population):
    assert np.mean(POPULATION == 0) > 0.2
    assert misplaced(with_population) < 0.09 and misplaced(with_population, "uncorrected") > 0.3
    assert "uneven_effort" not in with_population.verdict.codes


def test_the_effort_map_holds_the_raster_and_the_density_does_not(with_population):
    share, density = (with_population.map(name).values[0] for name in ("thinning", "density"))
    assert square.misplaced(BY_ROAD * BY_TOWN, share) < 0.1 and 0.9 < share.max() <= 1
    assert np.sum(share * density) == pytest.approx(400, rel=0.05)
    curve = with_population.table("bias curve")
    assert curve["value"][0] == 0 and curve["upper"][0] < curve["lower"][-1] / 3


def test_a_saved_model_predicts_without_its_effort_and_refits_with_it(
    with_population, near_town, tmp_path
):
    with_population.save(tmp_path / "model.effortmap")
    model = em.load_model(tmp_path / "model.effortmap")
    predicted = model.predict(WORLD.covariates()).values
    np.testing.assert_allclose(predicted, with_population.map("density").values, rtol=1e-4)
    assert "bias:population:step" in model.table("coefficients")["term"]
    given = {"records": square.table(near_town), "distance": ROADS, "folds": 2}
    with pytest.raises(em.EffortmapError, match="needs 'population'"):
        em.evaluate(model, WORLD.covariates(), **given)
    rasters = [square.raster(POPULATION, "population"), *WORLD.covariates()]
    scores = em.evaluate(model, rasters, effort=with_population.map("thinning"), **given)
    assert scores.auc > max(0.65, scores.auc_uncorrected)


def test_effort_may_peak_at_middling_values_and_needs_no_distance(tmp_path):
    minutes = 1.5 * WORLD.town_km
    places = records(DENSITY * np.exp(-(((minutes - 40) / 20) ** 2) / 2), 800)
    model = fit(places, distance=None, form="none", bias_covariates=square.raster(minutes, "time"))
    curve = model.table("bias curve")
    assert 25 < curve["value"][np.argmax(curve["median"])] < 55
    assert misplaced(model) < 0.08 and "uncorrected" not in model.verdict.codes
    assert "Recording effort varied with &#x27;time&#x27;" in report_text(model, tmp_path)


def test_recording_that_levels_off_gives_the_right_slope():
    nearness = -square.standardised(WORLD.road_km)
    shelter = square.standardised(0.7 * nearness + 0.71 * WORLD.forest)
    assert np.corrcoef(shelter.ravel(), WORLD.road_km.ravel())[0, 1] < -0.65
    places = records(np.exp(-0.4 * shelter) * (0.05 + np.exp(-(WORLD.road_km**2) / 2)))
    model = fit(places, [square.raster(shelter, "shelter")], form="best of all")
    assert model.table("coefficients")["standardised"][1] == pytest.approx(-0.4, abs=0.12)


def test_with_no_measure_of_effort_nothing_is_called_corrected(tmp_path):
    model = fit(records(DENSITY * BY_ROAD), distance=None, form="best of all")
    assert "uncorrected" in model.verdict.codes
    assert not re.search("[^n]correct(ed|ion)", report_text(model, tmp_path), re.I)


def test_a_download_that_stops_at_a_border_is_a_finding():
    model = fit(records(DENSITY * BY_ROAD * (square.NORTH > 60)))
    texts = " ".join(one.text for one in model.verdict.findings if one.code == "coverage")
    assert "border" in texts and "range" in texts


def test_a_feeder_does_not_move_the_slopes():
    model = fit(np.vstack([records(DENSITY * BY_ROAD, 250), np.tile([30.2, 90.3], (150, 1))]))
    assert misplaced(model) < 0.1 and "stacked" in model.verdict.codes


@pytest.mark.parametrize("name", ["forest", "warmth"])
def test_a_hump_fitted_as_a_line_is_a_misfit_along_its_covariate(name):
    """The field cannot follow a hump in the patchy forest. It hides one in the smooth warmth."""
    model = fit(records(np.exp(-0.6 * getattr(WORLD, name) ** 2) * BY_ROAD), terms="linear")
    misfits = [one for one in model.verdict.findings if one.code == "misfit"]
    assert len(misfits) == 1 and f"along '{name}'" in misfits[0].cause
    assert "linear and quadratic" in misfits[0].remedy


def test_a_form_that_cannot_level_off_is_a_misfit_along_the_distance():
    model = fit(records(DENSITY * (0.05 + np.exp(-(WORLD.road_km**2) / 2))))
    assert "along 'roads (km)'" in finding(model, "misfit").cause


def test_few_records_make_a_vague_map():
    assert "chance alone" in finding(fit(records(DENSITY * BY_ROAD, 50)), "vague_map").cause


def test_population_given_as_a_distance_points_to_its_own_input(near_town):
    model = fit(near_town, distance=square.raster(POPULATION + 50, "population"), form="none")
    assert "bias_covariates" in finding(model, "not_a_distance").remedy


def test_land_that_a_raster_of_effort_leaves_blank_is_a_finding(near_town):
    holed = square.raster(np.where(POPULATION > 10, POPULATION, np.nan), "population")
    model = fit(near_town, distance=None, form="none", bias_covariates=holed)
    assert f"{np.mean(POPULATION <= 10):.0%} of the area" in finding(model, "effort_gaps").cause


def test_a_raster_cannot_be_both_habitat_and_effort_nor_be_constant(near_town):
    habitat = WORLD.covariates()
    with pytest.raises(em.EffortmapError, match="keep one"):
        fit(near_town, habitat, bias_covariates=habitat[1])
    with pytest.raises(em.EffortmapError, match="says nothing about effort"):
        fit(near_town, bias_covariates=square.raster(0 * POPULATION, "population"))
