"""Awkward inputs give the right value, or a refusal, by both routes."""

import shutil

import numpy as np
import pytest
from both_routes import assert_same, assert_same_map
from osgeo import gdal
from parity_world import box, multipolygon, place, polygon, save
from qgis.core import QgsProcessingException, QgsRasterLayer
from tiny_world import RECORDS_EACH, SPECIES

import effortmap as em

BOW_TIE = polygon((0, 0), (16, 16), (16, 0), (0, 16))
# Each is an invalid polygon, and the valid one that covers the same ground.
REPAIRS = {
    "crosses itself": (
        BOW_TIE,
        multipolygon(polygon((0, 0), (8, 8), (0, 16)), polygon((16, 0), (8, 8), (16, 16))),
    ),
    "parts overlap": (multipolygon(box(0, 0, 10, 16), box(6, 0, 14, 16)), box(0, 0, 14, 16)),
}
LINEAR = {"terms": "linear"}


@pytest.fixture
def joint(files):
    records = {"records": files["records"], "species_field": "species"}
    return {**records, "covariates": [files["height"]], "cell_size": 8, **LINEAR}


@pytest.fixture
def integrated(files):
    records = {"records": files["larks"], "species_field": "species"}
    return {**records, "covariates": [files["height"]], "penalty": "none", **LINEAR}


@pytest.fixture
def survey(files):
    detections = ["seen1", "seen2", "seen3"]
    return {"surveys": files["surveys"], "detection_fields": detections, "site_area": 1}


@pytest.fixture
def namesake(files, tmp_path):
    """The distance to the road, in a file that is named as the heights are."""
    return shutil.copy(files["road_distance"], str(tmp_path / "height.tif"))


def estimates(outcome, term):
    table = outcome.tables["coefficients"]
    return table["estimate"][table["term"] == term].astype(float)


def assert_same_fit(outcomes, expected):
    for outcome in outcomes:
        assert_same_map(outcome.maps["density"], expected.maps["density"])


def test_two_rasters_of_one_name_are_refused(routes, files, joint, integrated, survey, namesake):
    calls = [
        ("fitintegrated", {**integrated, **survey, "bias_covariates": [namesake]}),
        ("fitintegrated", {**integrated, "bias_covariates": [namesake]}),
        ("fitjoint", {**joint, "covariates": [files["height"], namesake]}),
        (
            "fitaccessibility",
            {"records": files["larks"], "covariates": [files["height"]], "distance": [namesake]},
        ),
    ]
    for tool, arguments in calls:
        assert all("'height' is duplicated" in text for text in routes.refusals(tool, **arguments))


def test_named_apart_the_bias_raster_is_the_one_fitted(routes, files, integrated, survey, namesake):
    given = {**integrated, **survey}
    right = routes.api("fitintegrated", **given, bias_covariates=[files["road_distance"]])
    layer = QgsRasterLayer(namesake, "road")
    for outcome in (
        routes.qgis("fitintegrated", **given, bias_covariates=[layer]),
        routes.api("fitintegrated", **given, bias_covariates={"road": namesake}),
    ):
        assert estimates(outcome, "road") == pytest.approx(estimates(right, "road_distance"))
        assert estimates(outcome, "road") < 0
        assert estimates(outcome, "height") == pytest.approx(SPECIES["Lark"][0] / 100, abs=0.003)


def test_two_sources_of_one_name_are_refused(routes, files, integrated, tmp_path):
    other = shutil.copy(files["larks"], str(tmp_path))
    messages = routes.refusals("fitintegrated", **integrated, more_records=[other])
    assert all("named 'larks'" in text for text in messages)


def test_clustering_is_checked_on_the_fitted_species_alone(routes, files, integrated):
    of_all = {**integrated, "records": files["records"], "species": "Lark"}
    for fit in routes.both("fitintegrated", **of_all, bias_covariates=[files["road_distance"]]):
        check = {"model": fit.model, "simulations": 39}
        right = routes.api("checkclustering", records=files["larks"], **check)
        for outcome in routes.both("checkclustering", records=files["records"], **check):
            assert outcome.values == right.values
            assert not outcome.values["clustered"]


def test_with_no_species_field_qgis_pools_and_python_fits_each(routes, files):
    given = {"records": files["birds"], "covariates": [files["height"]], "mesh_size": 8}
    given.update(LINEAR, form="half-normal", distance=[files["road_distance"]])
    pooled = routes.qgis("fitaccessibility", **given)
    assert len(pooled.maps["density"].names) == 1
    assert any("species" in text and "birds" in text for text in pooled.warnings)
    assert_same(pooled, routes.api("fitaccessibility", **given, species_field=""))

    each = routes.api("fitaccessibility", **given)
    assert each.maps["density"].names == ("Lark", "Rail")
    assert np.sign(estimates(each, "height")).tolist() == [1, -1]
    assert_same(routes.qgis("fitaccessibility", **given, species_field="species"), each)


def test_with_no_species_field_qgis_pools_and_python_refuses(routes, files):
    given = {"records": files["birds"], "covariates": [files["height"]], "penalty": "none"}
    pooled = routes.qgis("fitintegrated", **given)
    assert any("species" in text and "birds" in text for text in pooled.warnings)
    with pytest.raises(em.InputError, match="several species"):
        routes.api("fitintegrated", **given)

    asked_to_pool = routes.api("fitintegrated", **given, species_field="")
    assert asked_to_pool.codes == pooled.codes
    assert estimates(asked_to_pool, "height") == pytest.approx(estimates(pooled, "height"))
    messages = routes.refusals("fitintegrated", **given, species_field="species")
    assert all("several species" in text for text in messages)


@pytest.mark.parametrize("fault", REPAIRS)
def test_an_invalid_study_area_is_repaired(routes, joint, tmp_path, fault):
    invalid, valid = REPAIRS[fault]
    # Moved off the pixels' centres, which an edge would leave to rounding.
    paths = [save(tmp_path / f"{n}.gpkg", [nudged(one)]) for n, one in enumerate((invalid, valid))]
    outcomes = routes.both("fitjoint", **joint, study_area=paths[0])
    right = routes.api("fitjoint", **joint, study_area=paths[1])
    assert_same_fit(outcomes, right)
    assert len(outcomes[0].warnings) == len(right.warnings) + 1


def nudged(shape):
    return {**shape, "coordinates": np.add(shape["coordinates"], [130, 0]).tolist()}


@pytest.fixture(scope="module")
def density_model(routes, files):
    cells = files["cells"]
    brief = {"draws": 20, "extensions": 0}
    effort = routes.api("fiteffort", cells=cells, **brief).model
    return routes.api(
        "fitdensity", cells=cells, count_fields="Lark", effort_model=effort, **brief
    ).model


@pytest.mark.parametrize(("fault", "km2"), [("crosses itself", 128), ("parts overlap", 224)])
def test_an_invalid_zone_counts_its_ground_once(routes, density_model, tmp_path, fault, km2):
    zones = save(tmp_path / "zones.gpkg", [*REPAIRS[fault], None])
    given = {"model": density_model, "zones": zones, "total": 1000, "total_se": 0}
    for outcome in routes.both("abundance", **given):
        table = outcome.tables["zones"]
        assert table["area_km2"].tolist() == pytest.approx([km2, km2], rel=0.002)
        assert table["mean"][0] == pytest.approx(table["mean"][1], rel=1e-4)


@pytest.mark.parametrize("zero", [{"cell_size": 0}, {"cell_size": 0, "cell_shape": "hexagons"}])
def test_a_cell_size_of_0_is_chosen_from_the_data(routes, joint, zero):
    unset = routes.api("fitjoint", **{**joint, **zero, "cell_size": None})
    assert_same_fit(routes.both("fitjoint", **{**joint, **zero}), unset)


def test_a_penalty_of_strength_0_is_no_penalty(routes, joint):
    plain = routes.api("fitjoint", **joint)
    for outcome in routes.both("fitjoint", **joint, penalty="ridge", penalty_strength=0):
        assert estimates(outcome, "height") == pytest.approx(estimates(plain, "height"), rel=1e-4)


def test_a_weight_of_0_leaves_a_source_out(routes, files, integrated):
    both = {"more_records": [files["atlas"]], "sources": ["atlas", "", "", "0"]}
    in_qgis = routes.qgis("fitintegrated", **integrated, **both)
    sources = [files["larks"], em.Source(files["atlas"], weight=0)]
    in_python = routes.api("fitintegrated", **{**integrated, "records": sources})
    assert_same(in_qgis, in_python)
    assert_same_fit([in_qgis], routes.api("fitintegrated", **integrated))


def test_a_row_of_the_table_of_sources_is_a_source_object(routes, files, integrated, survey):
    bias = [files["road_distance"], files["wet"]]
    rows = ["larks", "road_distance", "0.3", "2", "atlas", "none", "", "", "surveys", "", "", "0.5"]
    in_qgis = routes.qgis(
        "fitintegrated",
        **integrated,
        **survey,
        more_records=[files["atlas"]],
        bias_covariates=bias[:1],
        detection_covariates=bias[1:],
        sources=rows,
    )
    sources = [
        em.Source(files["larks"], bias="road_distance", interaction_radius=0.3, weight=2),
        em.Source(files["atlas"], bias=()),
    ]
    given = {**integrated, **survey, "records": sources, "bias_covariates": bias}
    assert_same(in_qgis, routes.api("fitintegrated", **given, bias="wet", weight=0.5))


def test_a_cell_size_with_a_fraction_keeps_it_among_whole_ones(joint):
    scores = em.choose_cell_size(**{**joint, "cell_size": 5.5}, cell_sizes=[4, 8], folds=2)
    assert sorted(scores["size"]) == [4, 5.5, 8]


def test_50_folds(routes, joint):
    for outcome in routes.both("choosecellsize", **joint, cell_sizes=[4], folds=50):
        assert outcome.settings.folds == 50
        assert outcome.values["cell_size"] in (4, 8)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("records.shp", {}),
        ("degrees.geojson", {"dstSRS": "EPSG:4326"}),
        ("north_first.gpkg", {"dstSRS": "EPSG:3035"}),
        ("heights.fgb", {"dim": "XYZ"}),
        ("multipoints.gpkg", {"geometryType": "PROMOTE_TO_MULTI"}),
    ],
)
def test_the_form_of_the_files_changes_nothing(routes, files, joint, tmp_path, name, options):
    copies = {"records": str(tmp_path / name), "study_area": str(tmp_path / f"area_{name}")}
    gdal.VectorTranslate(copies["records"], files["records"], **options)
    gdal.VectorTranslate(copies["study_area"], files["part"], **options)
    right = routes.api("fitjoint", **joint, study_area=files["part"])
    for outcome in routes.both("fitjoint", **{**joint, **copies}):
        assert estimates(outcome, "height") == pytest.approx(estimates(right, "height"))


def test_rows_with_no_geometry_are_counted(routes, files, joint, tmp_path):
    records = em.read_table(files["records"])
    places = records.geometry.copy()
    places[:5] = np.nan
    given = {
        "records": save(tmp_path / "gaps.gpkg", places, **records.columns),
        "study_area": save(tmp_path / "area.gpkg", [box(0, 0, 16, 16), None]),
    }
    for outcome in routes.both("fitjoint", **{**joint, **given}):
        assert outcome.tables["effort"]["records"].sum() == len(SPECIES) * RECORDS_EACH - 5
        assert any("5 records" in note for note in outcome.notes)


def test_a_row_of_several_points_is_refused(routes, joint, tmp_path):
    pair = {"type": "MultiPoint", "coordinates": [place(3, 3), place(4, 4)]}
    records = save(tmp_path / "pairs.gpkg", [pair], species=["Lark"])
    messages = routes.refusals("fitjoint", **{**joint, "records": records})
    assert all("is a record" in text for text in messages)


def test_an_empty_text_is_no_input(routes, files, joint, integrated):
    plain = routes.api("fitjoint", **joint)
    assert_same_fit(routes.both("fitjoint", **joint, study_area="", mesh="", categorical=""), plain)
    plain = routes.api("fitintegrated", **integrated)
    blanks = {"bias_covariates": "", "surveys": ""}
    assert_same_fit(routes.both("fitintegrated", **integrated, **blanks), plain)
    routes.both("accessbias", records=files["larks"], roads="", distance=files["road_distance"])
    routes.both("importrecords", path=files["download"], checklists="", crs="", keep="")
    routes.both("threshold", maps=files["height"], records="", surveys="")


def test_python_takes_numpy_s_numbers(routes, files, joint):
    plain = {**joint, "min_records": 5, "robust": True}
    numpy_s = {**joint, "cell_size": np.int64(8), "min_records": np.int32(5), "robust": np.True_}
    assert_same(routes.qgis("fitjoint", **plain), routes.api("fitjoint", **numpy_s))
    assert len(em.import_records(files["download"], swap_coordinates=np.False_).records) == 600


@pytest.mark.parametrize("setting", [{"cell_size": np.float64(8)}, {"robust": np.True_}])
def test_processing_takes_numpy_s_numbers(routes, joint, setting):
    routes.both("fitjoint", **{**joint, **setting})


def test_python_does_not_take_the_text_false_for_true(routes, joint):
    assert not routes.qgis("fitjoint", **joint, robust="false").settings.robust
    assert not routes.api("fitjoint", **joint, robust="false").settings.robust
    assert routes.api("fitjoint", **joint, robust="Yes").settings.robust
    with pytest.raises(em.InputError, match="`robust` must be True or False"):
        routes.api("fitjoint", **joint, robust="maybe")


def test_a_text_that_is_no_number_is_not_taken_for_unset(routes, joint):
    with pytest.raises(QgsProcessingException, match=r"must be a number such as 8\.5, not '8,5'"):
        routes.qgis("fitjoint", **{**joint, "cell_size": "8,5"})
    with pytest.raises(em.InputError, match="cell_size must be a number"):
        routes.api("fitjoint", **{**joint, "cell_size": "8,5"})
