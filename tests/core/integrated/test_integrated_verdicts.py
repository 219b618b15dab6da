"""Ordinary faults in one species' data give the right map, or a finding."""

import numpy as np
import one_species_world as square
import pytest
from integrated_cases import WORLD, by_roads, fit, slope, source, survey
from one_species_world import EAST, NORTH

import effortmap as em
from effortmap.core.methods.integrated.regions import Cells, regional_misfit
from effortmap.core.simulation.noise import random_surface

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")

TOWN = 0.1 + np.exp(-WORLD.town_km / 12)
STEP = WORLD.density() * np.exp(1.2 * np.tanh(4 * WORLD.forest))


def report(model, folder):
    model.report(folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def bends(model):
    return [term for term in model.table("coefficients")["term"] if term.startswith("road>")]


def in_clumps(name):
    centres = source(name, by_roads(), 80).geometry
    places = np.repeat(centres, 5, axis=0) + np.random.default_rng(0).normal(0, 300, (400, 2))
    return em.Table({}, places, square.CRS, name)


def test_sound_data_are_green_and_fitted_as_if_bias_could_not_curve():
    data = {"records": [source(name, by_roads()) for name in "ab"], "surveys": survey()}
    model = fit(**data)
    assert model.verdict.level == "good" and model.verdict.assumptions
    assert {"whether bias curves", "whether the sources agree"} <= set(model.verdict.checked)
    plain = fit(**data, bias_shape="linear", find_grounds=False)
    assert (model.map("density").values == plain.map("density").values).all()
    assert bends(fit(**data, bias_shape="curved"))


def test_clumps_are_neither_a_bend_nor_uneven_effort():
    for name in "abcd":
        model = fit(in_clumps(name))
        assert not bends(model) and "uneven_effort" not in model.verdict.codes


def test_a_feeder_leaves_the_slope_alone():
    places = source("a", by_roads()).geometry
    places[:150] = square.CORNER + np.array([40_000, 90_000])
    records = em.Table({}, places, square.CRS, "a")
    model = fit(records)
    assert slope(model) == pytest.approx(0.6, abs=0.15)
    assert [(f.code, f.species) for f in model.verdict.findings] == [("stacked", model.species)]
    assert em.check_clustering(model, records, simulations=19).verdict.codes == ("stacked",)


def test_bias_that_levels_off_leaves_the_slope_alone():
    near = square.standardised(-np.minimum(WORLD.road_km, 4))
    noise = random_surface(near.shape, 12, np.random.default_rng(2))
    farms = square.standardised(0.85 * near + 0.5 * noise)
    assert np.corrcoef(farms.ravel(), WORLD.road_km.ravel())[0, 1] == pytest.approx(-0.7, abs=0.1)
    effort = 0.05 + np.exp(-(WORLD.road_km**2) / 2)
    records = source("a", effort, 1000, np.exp(-0.4 * farms + 0.5 * WORLD.forest))
    covariates = [square.raster(farms, "farms"), square.raster(WORLD.forest, "forest")]
    curved = fit(records, covariates)
    assert slope(curved, farms) == pytest.approx(-0.4, abs=0.12)
    assert curved.verdict.level == "good"
    assert square.misplaced(effort, curved.map("bias").values[0]) < 0.07
    straight = fit(records, covariates, bias_shape="linear")
    assert slope(straight, farms) > -0.15 and straight.verdict.level != "good"


def test_a_town_is_a_finding_until_its_raster_is_given():
    records = source("a", by_roads() * TOWN)
    assert fit(records).verdict.codes == ("uneven_effort",)
    distances = [square.raster(WORLD.road_km, "road"), square.raster(WORLD.town_km, "town")]
    model = fit(records, bias_covariates=distances)
    assert model.verdict.level == "good"
    assert square.misplaced(WORLD.density(), model.map("density").values[0]) < 0.08


def test_a_keen_recorders_home_is_a_finding():
    home = np.exp(-(np.hypot(EAST - 30, NORTH - 80) ** 2) / 32)
    assert "uneven_effort" in fit(source("a", by_roads() + 20 * home)).verdict.codes


def test_uneven_effort_is_only_noted_where_other_data_bear_the_map_out():
    model = fit([source("a", by_roads(), 3000), source("b", by_roads() * TOWN)])
    assert model.verdict.level == "good"
    assert any("'b' lie elsewhere" in note for note in model.notes)


def test_a_small_source_with_the_same_pattern_bears_nothing_out():
    stripes = np.exp(0.6 * np.sin(EAST / 6))
    model = fit([source("a", by_roads() * stripes, 1000), source("b", by_roads() * stripes, 130)])
    assert "uneven_effort" in model.verdict.codes


def test_a_source_that_seeks_a_habitat_is_a_finding_until_that_is_its_bias():
    plain, seeking = source("a", by_roads()), source("b", by_roads() * np.exp(0.7 * WORLD.forest))
    texts = [f.text for f in fit([plain, seeking]).verdict.findings if f.code == "uneven_effort"]
    assert any("disagree on the response to 'forest'" in text for text in texts)
    rasters = [square.raster(WORLD.road_km, "road"), square.raster(WORLD.forest, "seeking")]
    mended = fit([em.Source(plain, bias="road"), seeking], bias_covariates=rasters)
    assert mended.verdict.level == "good"


def test_a_response_of_the_wrong_shape_is_a_finding_until_it_may_bend():
    records = source("b", by_roads(), 800, STEP)
    (finding,) = (f for f in fit(records).verdict.findings if f.code == "misfit")
    assert "'forest' has the wrong shape" in finding.text
    assert fit(records, terms="flexible").verdict.level == "good"


def test_surveys_show_that_the_species_itself_follows_the_roads():
    density = 4 * WORLD.density() * by_roads(4)
    model = fit(source("a", by_roads(), 400, density), surveys=survey(density=density))
    assert any(f.code == "misfit" and "follows 'road'" in f.text for f in model.verdict.findings)


def test_single_visits_give_a_density_of_at_least(tmp_path):
    model = fit(source("a", by_roads()), surveys=survey(visits=1, detection=0.4))
    assert model.map("density").values.mean() < 0.5 * 0.5 * WORLD.density().mean()
    assert model.verdict.codes == ("imperfect_detection",) and model.verdict.level == "caution"
    assert "at least" in model.verdict.findings[0].cause
    page = report(model, tmp_path)
    assert "Density, at least" in page and "density is at least that estimated" in page


def test_without_a_bias_raster_nothing_is_called_corrected(tmp_path):
    model = fit(source("a", by_roads()), bias_covariates=None)
    assert "uncorrected" in model.verdict.codes
    page = report(model, tmp_path).replace("uncorrected", "")
    assert "corrected" not in page and "free of" not in page
    assert "no terms for sampling bias" in page


def test_a_few_records_give_a_vague_map():
    assert "vague_map" in fit(source("a", by_roads(), 30)).verdict.codes


def test_the_regional_test_keeps_its_level_and_measures_a_field():
    rng = np.random.default_rng(0)
    squares = np.argwhere(np.ones((12, 12)))
    expected = 6 * np.exp(-squares[:, 0] / 6)
    columns = np.column_stack([expected, expected * squares[:, 0]])

    def misfit(rate):
        return regional_misfit([Cells(squares, rng.poisson(rate), expected, expected, columns)])

    chances = np.array([misfit(expected).chance for _ in range(400)])
    assert np.mean(chances < 0.1) == pytest.approx(0.1, abs=0.04)
    # A trend along a covariate is the fit's own business.
    assert misfit(expected * (1.5 - squares[:, 0] / 8)).chance > 0.01
    waves = misfit(expected * (1 + 0.5 * np.sin(squares[:, 1] / 1.5)))
    assert waves.chance < 0.001 and 0.1 < waves.share < 0.25
