import numpy as np
import pytest
from integrated_layers import as_parameters, by_term, coefficients, recovery, write_rasters
from integrated_truth import SITE_AREA, TRUTH, VISITS, make_world
from qgis.core import (
    NULL,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
)
from qgis_tools import Log, bands, make_layer, project_layer, run

from effortmap.core.io.model_file import load_model

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture(scope="module")
def world():
    return make_world(0)


@pytest.fixture(scope="module")
def rasters(world, tmp_path_factory):
    return write_rasters(world.study, tmp_path_factory.mktemp("rasters"))


@pytest.fixture
def given(world, rasters):
    return {**as_parameters(world, rasters), "PENALTY": 0}


def estimates(table):
    return {key: row["estimate"] for key, row in table.items()}


@pytest.mark.parametrize("penalty", [0, 1])
def test_the_combined_fit_recovers_the_truth_and_beats_each_source(rasters, tmp_path, penalty):
    found = [recovery(make_world(seed), rasters, tmp_path, penalty) for seed in range(12)]
    fitted, covered, errors = (np.array(column) for column in zip(*found))
    assert (np.abs(fitted.mean(axis=0) - list(TRUTH.values())) < 1.2 * fitted.std(axis=0)).all()
    assert covered.mean() >= 0.9
    assert errors[:, 0].mean() < errors[:, 1:].mean(axis=0).min()


def test_outputs_are_styled_and_agree_with_one_another(given, world, rasters, tmp_path):
    names = ("DENSITY", "DENSITY_SE", "UNCORRECTED", "OCCUPANCY", "BIAS", "MODEL", "REPORT")
    given.update(PENALTY=1, CHOOSE_RADIUS=True, **dict.fromkeys(names, TEMPORARY))
    result = run("fitintegrated", load=True, **given)
    density = bands(result["DENSITY"])["lynx"]
    error = bands(result["DENSITY_SE"])["lynx"]
    assert np.mean(np.abs(density - world.density) < 2 * error) > 0.9
    occupancy = bands(result["OCCUPANCY"])["cameras"]
    assert occupancy == pytest.approx(1 - np.exp(-SITE_AREA * density), abs=1e-5)
    assert list(bands(result["BIAS"])) == ["damage", "sightings"]
    for name in "Density", "Occupancy", "Bias":
        assert project_layer(name).renderer().type() == "singlebandpseudocolor"
    with open(result["REPORT"], encoding="utf-8") as file:
        page = file.read()
    assert all(
        text in page for text in ("Coefficient path", "Radius profile", "sandwich", "Renner")
    )
    habitat = [rasters["forest"], rasters["warmth"]]
    again = run(
        "predict", MODEL=result["MODEL"], COVARIATES=habitat, DENSITY=tmp_path / "again.tif"
    )
    assert bands(again["DENSITY"])["lynx"] == pytest.approx(density, rel=1e-5)
    QgsProject.instance().clear()


def test_records_and_covariates_alone_are_enough(data):
    folder = data / "bluemountains"
    covariates = [folder / "FC.tif", folder / "TMP_MAX.tif"]
    result = run("fitintegrated", RECORDS=folder / "eucalypt.gpkg", COVARIATES=covariates)
    assert ("", "FC^2") in by_term(result) and "OCCUPANCY" not in result
    check = run("checkclustering", RECORDS=folder / "eucalypt.gpkg", MODEL=result["MODEL"])
    assert check["CLUSTERED"] is True
    with open(check["REPORT"], encoding="utf-8") as file:
        assert "turn area interaction on" in file.read()


def test_one_row_per_site_gives_the_same_fit(given, world):
    survey, columns = world.survey, {}
    visit = np.arange(len(survey.site)) - np.searchsorted(survey.site, survey.site)
    for name, values in ("seen", survey.detected), ("wind", survey.values[:, 0]):
        wide = np.full((len(survey.sites), VISITS), np.nan)
        wide[survey.site, visit] = values
        columns.update({f"{name}{k + 1}": wide[:, k] for k in range(VISITS)})
    wide = coefficients(
        given,
        SURVEYS=make_layer("Point", survey.sites.xy, name="cameras", **columns),
        SITE_FIELD=None,
        DETECTION_FIELDS=list(columns)[:VISITS],
        VISIT_COVARIATES=list(columns)[: VISITS - 1 : -1],
    )
    assert estimates(wide) == pytest.approx(estimates(coefficients(given)), abs=1e-6)


def test_a_layer_for_each_source_gives_the_same_fit_and_can_be_checked(given, world, tmp_path):
    first, second = (make_layer("Point", s.records.xy, name=s.name) for s in world.sources)
    layers, model = {"RECORDS": first, "MORE_RECORDS": [second]}, tmp_path / "m.effortmap"
    apart = coefficients(given, **layers, SOURCE_FIELD=None, MODEL=model)
    assert estimates(apart) == pytest.approx(estimates(coefficients(given)), abs=1e-6)
    log = Log()
    assert (
        run("checkclustering", log, **layers, MODEL=model, SIMULATIONS=99, REPORT="")["CLUSTERED"]
        is False
    )
    assert "'damage' shows no clustering" in log.text and not log.warnings


def test_single_visits_fix_detection_at_one(given, world):
    found = np.bincount(world.survey.site, world.survey.detected) > 0
    layer, log = make_layer("Point", world.survey.sites.xy, name="cameras", seen=found), Log()
    table = coefficients(given, log, SURVEYS=layer, SITE_FIELD=None, VISIT_COVARIATES=None)
    assert not any("detection" in source for source, _ in table) and ("", "intercept") in table
    assert "density is at least what the map says" in log.text


def test_site_area_sets_only_the_scale(given):
    usual, larger = (estimates(coefficients(given, SITE_AREA=area)) for area in (2, 20))
    usual["", "intercept"] -= np.log(10)
    assert larger == pytest.approx(usual, abs=1e-5)


def test_each_source_takes_its_own_settings(given, rasters, tmp_path):
    table = ["Sightings", "road; forest", "1,5", "", "damage", "none", "", "0.5"]
    more = {"DETECTION_COVARIATES": [rasters["road"]], "DETECTION_LINK": 1, "PRODUCTS": True}
    found = coefficients(given, SOURCES=table, MODEL=tmp_path / "m.effortmap", **more)
    model = load_model(tmp_path / "m.effortmap")
    own = [(s.name, s.bias.names, s.radius, s.weight) for s in model.sources]
    assert own == [("damage", (), 0, 0.5), ("sightings", ("road", "forest"), 1.5, 1)]
    assert model.surveys[0].link == "complementary log-log"
    assert {("cameras (detection)", "road"), ("", "warmth*forest")} <= set(found)


@pytest.mark.parametrize("table", [[NULL], "damage,,,1"])
def test_the_table_is_read_as_the_dialog_and_the_command_line_pass_it(given, table):
    assert ("damage", "road") in coefficients(given, SOURCES=table)


def test_one_species_is_picked_from_many(given, world):
    xy = world.sources[0].records.xy
    layer = make_layer("Point", xy, species=np.where(np.arange(len(xy)) % 3, "Lynx", "Wolf"))
    given = {"RECORDS": layer, "COVARIATES": given["COVARIATES"], "PENALTY": 0}
    log = Log()
    coefficients(given, log)
    assert "several names" in log.warnings[0]
    with pytest.raises(QgsProcessingException, match="Set 'Species' to one of: Lynx, Wolf"):
        coefficients(given, SPECIES_FIELD="species")
    table = coefficients(given, log, SPECIES_FIELD="species", SPECIES="wolf")
    assert table["", "forest"]["species"] == "Wolf" and "of another species" in log.text


def test_a_fit_feeds_the_check_in_the_modeller(given):
    value, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm("both")
    QgsProject.instance().addMapLayers([given["RECORDS"], given["SURVEYS"]])
    given.update(RECORDS=given["RECORDS"].id(), SURVEYS=given["SURVEYS"].id())
    steps = {
        "fitintegrated": given,
        "checkclustering": {"RECORDS": given["RECORDS"], "SIMULATIONS": 99},
    }
    for name, settings in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"effortmap:{name}")
        child.setChildId(name)
        for key, setting in settings.items():
            child.addParameterSources(key, [value.fromStaticValue(setting)])
        if name == "checkclustering":
            child.addParameterSources("MODEL", [value.fromChildOutput("fitintegrated", "MODEL")])
        model.addChildAlgorithm(child)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    results, succeeded = model.run({}, context, Log())
    assert succeeded and results["CHILD_RESULTS"]["checkclustering"]["CLUSTERED"] is False
    QgsProject.instance().clear()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"SOURCES": ["tracks", "", "", ""]}, "'tracks' .* has no records"),
        ({"SOURCES": ["damage", "rail", "", ""]}, "bias covariates 'rail'"),
        ({"SOURCES": ["damage", "", "wide", ""]}, "'wide' .* must be a number"),
        ({"SOURCES": ["cameras", "", "2", ""]}, "has no radius"),
        ({"SOURCES": ["damage", "", "", ""] * 2}, "'Table of sources' has two rows"),
        ({"INTERACTION_RADIUS": 2000}, "wider than the study area"),
        ({"DETECTION_FIELDS": ["wind"]}, "must be 0 .* 1"),
        ({"DETECTION_FIELDS": None}, "need 'Surveys: detection fields'"),
        ({"SURVEYS": None}, "no layer of surveys"),
        ({"SITE_AREA": 0}, "area above 0"),
    ],
)
def test_bad_settings_get_a_clear_error(given, changes, message):
    with pytest.raises(QgsProcessingException, match=message):
        coefficients(given, **changes)


def test_empty_sources_and_surveys_get_a_clear_error(given, world):
    xy = world.survey.sites.xy
    blank = make_layer("Point", xy, name="cameras", seen=np.zeros(len(xy), int))
    with pytest.raises(QgsProcessingException, match="'cameras' has no detections"):
        coefficients(given, SURVEYS=blank, SITE_FIELD=None, VISIT_COVARIATES=None)
    with pytest.raises(QgsProcessingException, match="No point of the source 'far'"):
        coefficients(given, MORE_RECORDS=[make_layer("Point", xy + 90_000, name="far")])
    with pytest.raises(QgsProcessingException, match="'none' is empty"):
        coefficients(given, MORE_RECORDS=[make_layer("Point", xy[:0], name="none")])


@pytest.mark.parametrize("percent", [20, 50, 75])
def test_cancelling_writes_nothing(given, tmp_path, percent):
    files = {"DENSITY": tmp_path / "d.tif", "MODEL": tmp_path / "m.effortmap"}
    given.update(PENALTY=1, CHOOSE_RADIUS=percent < 50)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("fitintegrated", Log(cancel_at=percent), **given, **files)
    assert not list(tmp_path.iterdir())


def test_a_survey_of_several_species_gives_only_its_own_rows(given, world):
    survey, xy = world.survey, world.sources[0].records.xy
    seen = survey.detected.astype(int)
    names = np.r_[np.where(seen, "Lynx", ""), ["fox"] * len(seen)]
    places = np.tile(survey.sites.xy[survey.site], (2, 1))
    both = make_layer("Point", places, name="cameras", seen=np.r_[seen, 1 - seen], species=names)
    given.update(SOURCE_FIELD="", SOURCES=None, SITE_FIELD="", VISIT_COVARIATES=None)
    given["RECORDS"] = make_layer("Point", xy, name="sightings", species=["lynx"] * len(xy))
    alone, log = estimates(coefficients(given)), Log()
    picked = coefficients(given, log, SURVEYS=both, SPECIES_FIELD="species")
    assert estimates(picked) == pytest.approx(alone)
    assert f"Left out {len(seen):,} survey rows: of another species" in log.text
    log = Log()
    with pytest.raises(QgsProcessingException, match="every site"):
        coefficients(given, log, SURVEYS=both)
    assert "'species' of 'cameras' holds several names" in log.text


def test_a_site_area_in_square_metres_is_warned_of(given):
    log = Log()
    coefficients(given, log, SITE_AREA=10_000)
    assert any("m² or hectares" in warning for warning in log.warnings)


def test_sound_data_raise_no_finding_and_a_source_without_bias_does(given):
    given["COEFFICIENTS"] = TEMPORARY
    sound = run("fitintegrated", **given)
    assert (sound["VERDICT"], sound["FINDINGS"]) == ("good", "")
    given.update(SOURCES=["damage", "none", "", ""], SITE_AREA=None)
    doubtful = run("fitintegrated", **given)
    assert (doubtful["VERDICT"], doubtful["FINDINGS"]) == ("caution", "site_area,uncorrected")


def test_the_table_of_sources_may_be_a_list_of_rows(given):
    nested = [given["SOURCES"][start : start + 4] for start in (0, 4, 8)]
    assert estimates(coefficients(given, SOURCES=nested)) == estimates(coefficients(given))
