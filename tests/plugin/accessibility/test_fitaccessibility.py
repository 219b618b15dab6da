"""`fitaccessibility` as a user runs it, on a scene whose truth is known."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import access_scene as scene
import numpy as np
import pytest
from qgis import core
from qgis_tools import Log, bands, column, make_layer, project_layer, rows, run

from effortmap.core.errors import FitError
from effortmap.core.io.model_file import load_model
from effortmap.core.methods.accessibility import fit as fitting
from effortmap.core.parallel import use_executor

NONE, HALF_NORMAL, SPLINE = 1, 2, 3
TABLES = dict.fromkeys(["COEFFICIENTS", "COMPARISON"], "memory:")


@pytest.fixture(scope="module")
def given(qgis_app, tmp_path_factory):
    habitat = scene.raster(tmp_path_factory.mktemp("scene") / "habitat.tif", scene.HABITAT)
    records = scene.points(scene.sightings())
    return {"RECORDS": records, "COVARIATES": [habitat], "TERMS": 1, "MESH_SIZE": 2}


@pytest.fixture(scope="module")
def fitted(given):
    return run("fitaccessibility", **given, ROADS=scene.roads())


def terms(results, species="deer"):
    return {row["term"]: row for row in rows(results["COEFFICIENTS"]) if row["species"] == species}


def image(results, name):
    return bands(results[name])["deer"]


def test_the_true_form_is_chosen_and_the_truth_is_recovered(fitted):
    comparison = rows(fitted["COMPARISON"])
    assert [(row["form"], row["chosen"]) for row in comparison] == [
        ("none", False),
        ("half-normal", True),
        ("spline", False),
    ]
    found = terms(fitted)
    assert list(found) == ["intercept", "habitat", "zeta", "range_km", "field_sd"]
    for term, true in {"intercept": 1.2, "habitat": scene.EFFECT, "zeta": scene.ZETA}.items():
        assert true / 2 < found[term]["lower"] < true < found[term]["upper"]


def test_the_map_is_right_where_the_uncorrected_one_is_not(fitted):
    true = np.exp(scene.LOG_DENSITY + scene.EFFECT * scene.HABITAT)
    remote = scene.to_road(scene.EAST) > 1.5
    assert np.abs(np.log(image(fitted, "DENSITY") / true)).mean() < 0.25
    assert np.median((image(fitted, "UNCORRECTED") / true)[remote]) < 0.2
    covered = (image(fitted, "DENSITY_LOWER") < true) & (true < image(fitted, "DENSITY_UPPER"))
    assert covered.mean() > 0.9


def test_the_maps_agree_with_one_another(fitted):
    density, found = image(fitted, "DENSITY"), terms(fitted)
    habitat = found["intercept"]["estimate"] + found["habitat"]["estimate"] * scene.HABITAT
    np.testing.assert_allclose(np.log(density), habitat + image(fitted, "FIELD"), atol=1e-4)
    change = np.log(density / image(fitted, "UNCORRECTED"))
    np.testing.assert_allclose(image(fitted, "DIFFERENCE"), change, atol=1e-4)
    sd = np.log(image(fitted, "DENSITY_UPPER") / density) / 1.959964
    lognormal = density * np.sqrt(np.exp(2 * sd**2) - np.exp(sd**2))
    np.testing.assert_allclose(image(fitted, "DENSITY_SD"), lognormal, rtol=1e-3)
    plain = load_model(fitted["MODEL"]).uncorrected()
    km = np.column_stack([490 + scene.EAST.ravel(), 6020 - scene.SOUTH.ravel()])
    plain_sd = plain.log_density_se(scene.HABITAT.reshape(-1, 1), km, [0]).reshape(sd.shape)
    np.testing.assert_allclose(image(fitted, "SD_DIFFERENCE"), sd - plain_sd, atol=1e-4)


def test_the_thinning_is_mapped_and_tabulated(fitted):
    zeta, curve = terms(fitted)["zeta"]["estimate"], fitted["THINNING_CURVE"]
    east = (np.arange(4000) + 0.5) / 200
    averages = np.exp(-zeta * scene.to_road(east) ** 2 / 2).reshape(40, -1).mean(axis=1)
    np.testing.assert_allclose(image(fitted, "THINNING")[7], averages, atol=0.01)
    km, median = column(curve, "km"), column(curve, "median")
    np.testing.assert_allclose(median, np.exp(-zeta * km**2 / 2), atol=0.005)
    assert (column(curve, "lower") <= median).all() and (median <= column(curve, "upper")).all()
    assert np.abs(column(curve, "binned_ratio") - median).mean() < 0.08


def test_the_mesh_reaches_past_the_boundary(fitted):
    mesh = core.QgsGeometry.unaryUnion([f.geometry() for f in fitted["TRIANGLES"].getFeatures()])
    assert mesh.contains(next(scene.boundary().getFeatures()).geometry().buffer(4000, 8))


def test_the_report_gives_the_verdict_and_the_priors(fitted):
    with open(fitted["REPORT"], encoding="utf-8") as file:
        page = file.read()
    assert "clear evidence of access bias" in page and page.count("<img") == 4
    assert "but it may be effort" in page and "Does the fit match the records?" in page
    assert "P(range &lt; 2 km) = 0.05" in page and "triangles of 2 km" in page


def test_the_only_finding_is_the_land_that_yields_no_records(fitted):
    assert np.mean(scene.by_road(scene.EAST.reshape(-1, 1)) < 0.05) > 0.5
    assert (fitted["VERDICT"], fitted["FINDINGS"]) == ("caution", "coverage")


def test_predict_gives_the_same_map(fitted, given):
    predicted = run("predict", MODEL=fitted["MODEL"], COVARIATES=given["COVARIATES"])
    np.testing.assert_allclose(image(predicted, "DENSITY"), image(fitted, "DENSITY"), rtol=1e-4)


def test_without_roads_it_is_a_plain_fit_with_styled_layers(given, fitted):
    wanted = {"DENSITY": "TEMPORARY_OUTPUT", "THINNING_CURVE": "memory:", **TABLES}
    results = run("fitaccessibility", load=True, **given, **wanted)
    np.testing.assert_allclose(image(results, "DENSITY"), image(fitted, "UNCORRECTED"), rtol=1e-3)
    assert [row["form"] for row in rows(project_layer("Comparison of forms"))] == ["none"]
    assert project_layer("Density").renderer().type() == "singlebandpseudocolor"


def test_roads_that_do_not_matter_are_not_corrected_for(given):
    records = scene.points(scene.sightings(lambda km: 0.4))
    results = run("fitaccessibility", **given | {"RECORDS": records}, ROADS=scene.roads())
    assert [row["form"] for row in rows(results["COMPARISON"]) if row["chosen"]] == ["none"]
    assert (image(results, "THINNING") == 1).all() and not image(results, "DIFFERENCE").any()
    assert (results["VERDICT"], results["FINDINGS"]) == ("good", "")


def test_a_road_and_a_town_thin_at_once(given):
    def share(km):
        return scene.by_road(km) * np.exp(-0.02 * ((km - scene.TOWN) ** 2).sum(axis=1) / 2)

    both = {"ROADS": scene.roads(), "OTHER_FEATURES": [scene.points([scene.TOWN], "town")]}
    records = {"RECORDS": scene.points(scene.sightings(share))}
    found = terms(run("fitaccessibility", **given | records, **both, FORM=HALF_NORMAL, **TABLES))
    for term, true in {"zeta:roads": scene.ZETA, "zeta:town": 0.02}.items():
        assert true / 5 < found[term]["lower"] < true < found[term]["upper"] < 2 * true


def test_metres_are_noticed_and_can_be_declared(given, tmp_path):
    km = scene.to_road((np.mgrid[:80, :80][1] + 0.5) / 4)
    paths = [scene.raster(tmp_path / f"{unit}.tif", km * unit) for unit in (1, 1000)]
    settings = {**given, "FORM": HALF_NORMAL, **TABLES}
    zetas = []
    for unit, message in enumerate(["looks like kilometres", "looks like metres"]):
        with pytest.raises(core.QgsProcessingException, match=f"{message}.*Set 'Unit of"):
            run("fitaccessibility", **settings, DISTANCE=paths[unit], DISTANCE_UNIT=1 - unit)
        results = run("fitaccessibility", **settings, DISTANCE=paths[unit], DISTANCE_UNIT=unit)
        zetas.append(terms(results)["zeta"]["estimate"])
    assert zetas[0] == pytest.approx(zetas[1], rel=1e-3) == pytest.approx(scene.ZETA, rel=0.2)


def test_each_species_gets_its_own_fit_on_any_executor(given, fitted):
    groups = {"deer": scene.sightings(), "hare": scene.sightings(seed=1, effect=-0.5)}
    groups["elk"] = groups["deer"][:4]
    names = np.repeat(list(groups), [len(km) for km in groups.values()])
    records = {"RECORDS": scene.points(np.vstack(list(groups.values())), species=names)}
    log, wanted = Log(), {"DENSITY": "TEMPORARY_OUTPUT", **TABLES}
    settings = {"SPECIES_FIELD": "species", "ROADS": scene.roads(), "FORM": HALF_NORMAL}
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
    with pool, use_executor(pool):
        results = run("fitaccessibility", log, **given | records, **settings, **wanted)
    assert list(bands(results["DENSITY"])) == ["deer", "hare"]
    assert "Left out 1 species" in log.text and "(elk)" in log.text
    assert terms(results, "hare")["habitat"]["upper"] < 0
    np.testing.assert_allclose(image(results, "DENSITY"), image(fitted, "DENSITY"), rtol=1e-6)


def test_one_failed_form_does_not_cost_the_others(given, monkeypatch):
    def fragile(layout, pattern, form, *rest, fit_form=fitting.fit_form):
        if form != "none":
            raise FitError("It broke.")
        return fit_form(layout, pattern, form, *rest)

    monkeypatch.setattr(fitting, "fit_form", fragile)
    log = Log()
    results = run("fitaccessibility", log, **given, ROADS=scene.roads())
    assert len(rows(results["COMPARISON"])) == 1 and "'spline' failed" in log.text
    with pytest.raises(core.QgsProcessingException, match="It broke"):
        run("fitaccessibility", **given, ROADS=scene.roads(), FORM=SPLINE)


def test_stacked_records_cannot_drive_the_field_between_the_quadrature_points(given):
    km = np.vstack([scene.sightings()[::5], np.tile([0.02, 0.02], (200, 1))])
    results = run("fitaccessibility", **given | {"RECORDS": scene.points(km)}, KEEP_STACKED=True)
    assert terms(results)["field_sd"]["upper"] < 6
    assert np.sum(image(results, "DENSITY")) / 4 == pytest.approx(len(km), rel=0.3)


def test_a_map_that_rests_on_one_cluster_is_called_vague(given):
    log, km = Log(), np.random.default_rng(0).normal(10, 0.5, (100, 2))
    run("fitaccessibility", log, **given | {"RECORDS": scene.points(km)}, **TABLES)
    assert "the map is vague" in log.text


def test_clusters_finer_than_the_mesh_are_warned_of(given):
    log, generator = Log(), np.random.default_rng(0)
    km = np.repeat(generator.uniform(1, 19, (60, 2)), 8, axis=0) + generator.normal(
        0, 0.1, (480, 2)
    )
    run("fitaccessibility", log, **given | {"RECORDS": scene.points(km)}, **TABLES)
    assert "triangles of 2 km cannot follow" in log.text


def test_repeat_visits_are_warned_of(given):
    log, records = Log(), scene.points(np.repeat(scene.sightings()[::4], 3, axis=0))
    run("fitaccessibility", log, **given | {"RECORDS": records}, **TABLES)
    assert "Repeats count as independent" in log.warnings[0]


def test_doubtful_records_and_covariates_are_warned_of(given, tmp_path):
    km = scene.sightings()[::12]
    records = scene.points(np.vstack([km, np.tile(km[0], (12, 1))]))
    remoteness = scene.raster(tmp_path / "remoteness.tif", scene.to_road(scene.EAST))
    classes = scene.raster(tmp_path / "cover.tif", scene.to_road(scene.EAST) > 3)
    log, changes = Log(), {"RECORDS": records, "COVARIATES": [remoteness], "CATEGORICAL": [classes]}
    changes |= {"ROADS": scene.roads(), "FORM": HALF_NORMAL, "KEEP_STACKED": True}
    results = run("fitaccessibility", log, **given | changes, **TABLES)
    assert {"stacked", "collinear", "empty_class", "coverage"} <= {*results["FINDINGS"].split(",")}
    for words in ("a few spots", "follows the distance", "no record lies in", "so remote"):
        assert any(words in warning for warning in log.warnings), words


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda: {"ROADS": make_layer("LineString", [], name="roads")}, "'roads' is empty"),
        (lambda: {"ROADS": scene.roads(shift_km=300)}, "far from the records"),
        (lambda: {"ROADS": scene.boundary()}, "the same all over"),
        (lambda: {"RECORDS": scene.points(scene.sightings()[:6])}, "Too few records"),
        (lambda: {"RECORDS": scene.points([[3, 3]] * 50)}, "different places"),
        (lambda: {"MESH_SIZE": 0.01}, "too large for memory.*Set 'Mesh size .km.' to 0.19"),
        (lambda: {"MESH_SIZE": 2000}, "in kilometres"),
        (lambda: {"PRIOR_RANGE": 15_000}, "in kilometres"),
        (lambda: {"PRIOR_PROBABILITY": 1}, "between 0 and 1"),
        (lambda: {"PRIOR_SD": 0}, "above 0"),
        (lambda: {"FORM": SPLINE}, "needs a distance"),
    ],
)
def test_bad_input_is_refused_before_any_fit(given, monkeypatch, changes, message):
    monkeypatch.setattr(fitting, "fit_form", lambda *_: pytest.fail("a fit was started"))
    with pytest.raises(core.QgsProcessingException, match=message):
        run("fitaccessibility", **given | changes())


@pytest.mark.parametrize("percent", [8, 30, 85])
def test_cancelling_leaves_nothing(given, tmp_path, percent):
    outputs = {"DENSITY": tmp_path / "density.tif", "MODEL": tmp_path / "fit.effortmap"}
    with pytest.raises(core.QgsProcessingException, match="Cancelled"):
        run(
            "fitaccessibility",
            Log(cancel_at=percent),
            **given,
            ROADS=scene.roads(),
            FORM=NONE,
            **outputs,
        )
    assert not list(tmp_path.iterdir())


def test_pooled_species_and_snapped_records_are_warned_of(given):
    km = scene.sightings()[::8]
    km[:, 0] = scene.ROADS[1]
    records = scene.points(km, species=np.resize(["deer", "fox"], len(km)))
    log, changes = Log(), {"RECORDS": records, "ROADS": scene.roads(), "MESH_SIZE": 5}
    run("fitaccessibility", log, **given | changes, FORM=NONE, **TABLES)
    assert "holds several names" in log.warnings[0]
    assert "Every record lies on 'roads'" in log.text
