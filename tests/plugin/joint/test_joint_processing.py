"""The joint model's algorithms, by id, on the example and on real records."""

import re

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from qgis_tools import Log, bands, column, make_layer, make_raster, project_layer, rows, run, vector

SMALL = {"CELL_SIZE": 10, "COEFFICIENTS": "TEMPORARY_OUTPUT"}


@pytest.fixture(scope="module")
def island(example):
    return {
        "RECORDS": example["RECORDS"],
        "SPECIES_FIELD": "species",
        "COVARIATES": example["COVARIATES"],
    }


@pytest.fixture(scope="module")
def fitted(island, tmp_path_factory):
    folder = tmp_path_factory.mktemp("joint")
    files = {"DENSITY": "d.tif", "DENSITY_SE": "se.tif", "UNCORRECTED": "u.tif", "EFFORT": "e.gpkg"}
    files.update(MODEL="m.effortmap", COEFFICIENTS="c.gpkg", NICHES="n.gpkg")
    return run("fitjoint", **island, **{k: folder / name for k, name in files.items()})


def test_the_example_is_the_same_for_a_seed_and_holds_what_the_methods_need(example, tmp_path):
    again = run("exampledata", FOLDER=tmp_path, LOAD=False)
    assert rows(again["DEER_RECORDS"]) == rows(example["DEER_RECORDS"])
    assert {"species", "date", "observer", "count", "source"} <= rows(example["DEER_RECORDS"])[
        0
    ].keys()
    assert len(bands(example["TRUE_DENSITY"])) == 12
    visits = column(example["DEER_SURVEYS"], "seen3")
    assert 0.05 < np.nanmean(visits) < 0.6 and np.isnan(visits).any()


def test_the_correction_brings_the_maps_nearer_the_truth(example, fitted):
    truth, density, naive = map(
        bands, (example["TRUE_DENSITY"], fitted["DENSITY"], fitted["UNCORRECTED"])
    )
    assert list(density) == list(truth)
    for name, image in density.items():
        assert np.array_equal(np.isnan(image), np.isnan(truth[name]))
        assert np.nanmean(image) == pytest.approx(1, abs=1e-3)
    errors = [
        np.nanmean([np.abs(m[name] - truth[name]) for name in truth]) for m in (density, naive)
    ]
    assert errors[0] < 0.6 * errors[1]


def test_results_arrive_named_and_styled(island, tmp_path):
    run("fitjoint", load=True, **island, **SMALL, EFFORT="memory:", DENSITY=tmp_path / "d.tif")
    assert project_layer("Effort").renderer().type() == "graduatedSymbol"
    assert project_layer("Density (d)").renderer().type() == "singlebandpseudocolor"


def test_tables_have_the_fixed_fields(fitted):
    table = rows(fitted["COEFFICIENTS"])
    fixed = ["species", "source", "term", "estimate", "std_error", "lower", "upper", "standardised"]
    assert list(table[0])[1:] == fixed
    assert [row["term"] for row in table[:3]] == ["intercept", "elevation", "elevation^2"]
    assert np.log(column(fitted["EFFORT"], "effort")).mean() == pytest.approx(0, abs=1e-6)
    niches = {(row["species"], row["covariate"]): row for row in rows(fitted["NICHES"])}
    assert niches["Mist thrush", "rainfall"]["optimum"] == pytest.approx(1250, rel=0.05)


def test_predict_on_the_same_rasters_gives_the_fit_s_own_maps(example, fitted):
    found = run("predict", MODEL=fitted["MODEL"], COVARIATES=example["COVARIATES"][::-1])
    for name in ("DENSITY", "DENSITY_SE"):
        np.testing.assert_allclose(
            *(list(bands(r[name]).values()) for r in (found, fitted)), rtol=1e-5
        )


@pytest.mark.parametrize("shape", [0, 1, 2])
def test_a_designed_mesh_gives_the_fit_of_its_size_and_keeps_its_shapes(example, island, shape):
    area, log = example["STUDY_AREA"], Log()
    mesh = run(
        "designmesh", log, RECORDS=island["RECORDS"], STUDY_AREA=area, CELL_SIZE=7, SHAPE=shape
    )
    cells = rows(mesh["OUTPUT"])
    assert sum(cell["records"] for cell in cells) == 30_000
    assert all(cell["kept"] is (cell["records"] >= 30) for cell in cells)
    assert f"{mesh['RECORDS_KEPT']:.0%} of the records and {mesh['AREA_KEPT']:.0%} of" in log.text
    assert all(feature.geometry().isGeosValid() for feature in mesh["OUTPUT"].getFeatures())
    own = run("fitjoint", **island, MESH=mesh["OUTPUT"], EFFORT="TEMPORARY_OUTPUT")["EFFORT"]
    ours = run("fitjoint", **island, CELL_SIZE=7, SHAPE=shape, EFFORT="TEMPORARY_OUTPUT")["EFFORT"]
    shapes = [
        [f.geometry().asWkt() for f in layer.getFeatures()] for layer in (own, mesh["OUTPUT"])
    ]
    assert shapes[0] == shapes[1]
    efforts = [np.sort(e[~np.isnan(e)]) for e in (column(own, "effort"), column(ours, "effort"))]
    np.testing.assert_allclose(*efforts, rtol=0.02)


def test_checkdesign_reports_a_design_that_fitjoint_refuses(island, tmp_path):
    rng = np.random.default_rng(0)
    steps = np.kron(rng.normal(size=(13, 17)), np.ones((20, 20)))
    soil = make_raster(tmp_path / "soil.tif", steps, "EPSG:32627", 420_000, 5_400_000, 500)
    inputs = {**island, "COVARIATES": [*island["COVARIATES"], soil], "CELL_SIZE": 5}
    found = run("checkdesign", **inputs, REPORT=tmp_path / "check.html")
    assert found["IDENTIFIABLE"] is False and found["CONDITION_NUMBER"] > 1e6
    assert "Do not rely on this" in (tmp_path / "check.html").read_text()
    with pytest.raises(QgsProcessingException, match=r"not identifiable.*'soil'.*would pass"):
        run("fitjoint", **inputs, DENSITY=tmp_path / "out" / "density.tif")
    assert not list((tmp_path / "out").glob("*"))
    passing = {**inputs, "CELL_SIZE": found["SUGGESTED_CELL_SIZE"], "REPORT": None}
    assert run("checkdesign", **passing)["IDENTIFIABLE"] is True


def test_choosecellsize_picks_among_the_sizes_given(island, tmp_path):
    found = run(
        "choosecellsize", **island, CELL_SIZES="10, 40", FOLDS=2, REPORT=tmp_path / "r.html"
    )
    assert found["CELL_SIZE"] == 10
    assert "Cells of 10 km predict" in (tmp_path / "r.html").read_text()
    with pytest.raises(QgsProcessingException, match="'ten' is not a cell size"):
        run("choosecellsize", **island, CELL_SIZES="5, ten")


def test_simulated_niches_are_recovered_when_effort_ignores_the_covariates(example):
    habitat = [example["ELEVATION"], example["RAINFALL"]]
    made = run("simulate", COVARIATES=habitat, SPECIES_COUNT=5, RECORD_COUNT=30_000, BIAS=0)
    assert vector(made["RECORDS"]).featureCount() == 30_000
    inputs = {"RECORDS": made["RECORDS"], "SPECIES_FIELD": "species", "COVARIATES": habitat}
    density = bands(run("fitjoint", **inputs, DENSITY="TEMPORARY_OUTPUT")["DENSITY"])
    for name, truth in bands(made["TRUE_DENSITY"]).items():
        assert np.nanmean(np.abs(density[name] - truth)) < 0.12


def _bad_inputs(tmp_path, island):
    place = {"crs": "EPSG:32627", "left": 420_000, "top": 5_400_000, "size": 500}
    height = bands(island["COVARIATES"][0])["elevation"]
    flat = make_raster(tmp_path / "flat.tif", np.full(height.shape, 7), **place)
    feet = make_raster(tmp_path / "feet.tif", height * 3.28, **place)
    far = make_raster(tmp_path / "far.tif", height)
    spot, name = np.array([[5e5, 5.33e6]]), ["a"]
    return {
        "'lost' has no CRS.*Layer Properties": {
            "RECORDS": make_layer("Point", spot, "", "lost", species=name)
        },
        "'none' is empty": {"RECORDS": make_layer("Point", spot[:0], name="none", species=name)},
        "no overlap between .*records.* and the rasters": {"COVARIATES": [far]},
        "'flat' is constant.*Remove": {"COVARIATES": [*island["COVARIATES"], flat]},
        "'elevation' and 'feet' duplicate": {"COVARIATES": [*island["COVARIATES"], feet]},
        "no field 'kind'.*Choose one of": {"SPECIES_FIELD": "kind"},
        "No cell holds 100000 records": {"MIN_RECORDS": 100_000},
    }


def test_bad_input_is_named_with_its_remedy_and_leaves_nothing(island, tmp_path):
    for message, change in _bad_inputs(tmp_path, island).items():
        with pytest.raises(QgsProcessingException, match=message) as caught:
            run("fitjoint", **{**island, **SMALL, **change}, MODEL=tmp_path / "out" / "m.effortmap")
        assert "Traceback" not in str(caught.value)
        assert not list((tmp_path / "out").glob("*"))


@pytest.mark.parametrize("percent", [10, 40, 70])
def test_cancelling_writes_nothing(island, tmp_path, percent):
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("fitjoint", Log(percent), **island, **SMALL, DENSITY=tmp_path / "d.tif")
    assert not list(tmp_path.iterdir())


def test_gotaland_runs_as_it_is(data, tmp_path):
    folder, log = data / "gotaland", Log()
    found = run(
        "fitjoint",
        log,
        RECORDS=folder / "bumblebees.csv",
        SPECIES_FIELD="species",
        COVARIATES=sorted(folder.glob("*.tif")),
        STUDY_AREA=folder / "boundary.gpkg",
        DENSITY=tmp_path / "density.tif",
        REPORT=tmp_path / "report.html",
    )
    page = (tmp_path / "report.html").read_text()
    used = int(re.search(r"mapped from ([\d,]+) records", page)[1].replace(",", ""))
    left_out = re.findall(r"Left out ([\d,]+) records", log.text)
    assert used + sum(int(count.replace(",", "")) for count in left_out) == 9993
    assert (
        page.index("verdict caution") < page.index("Where people looked") < page.index("left out")
    )
    assert "Bombus magnus" in page and "Bombus magnus" not in bands(found["DENSITY"])
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    # The great yellow bumblebee has left the south, and the buff-tailed is at home there.
    maps = bands(found["DENSITY"])
    north, south = (
        np.nanmean(np.array_split(maps["Bombus distinguendus"] - maps["Bombus terrestris"], 3)[i])
        for i in (0, 2)
    )
    assert north > 0 > south
