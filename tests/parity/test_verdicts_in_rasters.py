"""A raster keeps what it shows and its verdict, and passes them on, by either front end."""

from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProject
from qgis_tools import column, run

import effortmap as em
from effortmap.core.io.model_file import load_model, save_model

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")
TEMPORARY = "TEMPORARY_OUTPUT"
DEER = "Island deer"
FINDINGS = (
    em.Finding("clustered", "caution", "Clumped. Set `robust`.", (), "Set `robust`."),
    em.Finding("flat_map", "bad", "Flat deer. Add records.", (DEER,), "Add records."),
)
OUTPUTS = {"DENSITY": "density", "SUITABILITY": "suitability", "DENSITY_SE": "standard error"}


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tags")
    files = em.example_data(folder / "island")
    records = em.read_table(files["records"])[::5]
    em.fit_joint(records, files["elevation"], cell_size=20).save(folder / "fit.effortmap")

    def model_with(*findings):
        verdict = em.Verdict("", findings, ("convergence",), ("People are honest.",))
        path = folder / f"{findings[0].code}.effortmap"
        save_model(replace(load_model(folder / "fit.effortmap"), verdict=verdict), path)
        return path

    return {**files, "model_with": model_with}


@pytest.fixture(scope="module", params=["processing", "saved", "streamed"])
def maps(request, island, tmp_path_factory):
    """Files whose names say nothing."""
    folder = tmp_path_factory.mktemp("maps")
    paths = {name: folder / f"{number}.tif" for number, name in enumerate(OUTPUTS)}
    model, covariates = island["model_with"](*FINDINGS), [island["elevation"]]
    if request.param == "processing":
        run("predict", MODEL=model, COVARIATES=covariates, **paths)
    for name, kind in OUTPUTS.items():
        if request.param == "saved":
            em.load_model(model).predict(covariates, kind=kind).save(paths[name])
        elif request.param == "streamed":
            em.load_model(model).predict_to_file(covariates, paths[name], kind=kind)
    return paths


def test_a_file_holds_its_content_and_its_verdict(maps):
    for name, kind in OUTPUTS.items():
        raster = em.read_raster(maps[name])
        assert (raster.content, raster.verdict.codes) == (kind, ("clustered", "flat_map"))
        assert raster.verdict.findings[1].remedy == "Add records."
        assert gdal.Open(str(maps[name])).GetMetadataItem("EFFORTMAP_LEVEL") == "bad"
    assert len(list(maps["DENSITY"].parent.iterdir())) == 3


def test_density_and_suitability_give_one_range_and_an_error_gives_none(maps):
    other = em.read_raster(maps["DENSITY"]).names[0]
    found = {name: run("threshold", INPUT=path, SPECIES=other) for name, path in maps.items()}
    areas = {name: column(result["RANGES"], "area_km2") for name, result in found.items()}
    assert areas["SUITABILITY"] == pytest.approx(areas["DENSITY"], rel=1e-3)
    assert (found["DENSITY"]["VERDICT"], found["DENSITY"]["FINDINGS"]) == ("caution", "clustered")
    error = found["DENSITY_SE"]
    assert (error["VERDICT"], error["FINDINGS"]) == ("bad", "clustered,wrong_map")
    stated = em.threshold(maps["SUITABILITY"], species=other, scale="density")
    assert "unknown_scale" in stated.verdict.codes


def test_findings_pass_through_ranges_to_richness(maps):
    ranges = run("threshold", INPUT=maps["DENSITY"], OUTPUT=TEMPORARY)["OUTPUT"]
    total = run("richness", INPUT=[ranges], OUTPUT=TEMPORARY)
    assert (total["VERDICT"], total["FINDINGS"]) == ("bad", "clustered,flat_map")
    in_memory = em.threshold(em.read_raster(maps["DENSITY"])).map()
    assert em.richness(in_memory).verdict == em.read_raster(total["OUTPUT"]).verdict
    assert em.richness(in_memory, species=in_memory.names[0]).verdict.codes == ("clustered",)


def test_a_finding_follows_its_species_under_another_name(island, tmp_path):
    model = em.load_model(island["model_with"](*FINDINGS))
    model.predict(island["elevation"], species=DEER).save(tmp_path / "a.tif")
    ranges = em.threshold(em.read_raster(tmp_path / "a.tif")).map()
    assert ranges.names == ("a",) and em.richness(ranges).verdict.level == "bad"


def test_the_verdict_on_each_tile_of_a_map_counts(island):
    clean, flat = (em.load_model(island["model_with"](finding)) for finding in FINDINGS)
    tiles = [model.predict(island["elevation"], species=DEER) for model in (clean, flat)]
    west, south, east, north = tiles[0].bounds
    width = tiles[0].values.shape[2]
    seam = west + (east - west) * (width // 2) / width
    parts = np.split(tiles[0].values, [width // 2], axis=2)
    for tile, part, (left, right) in zip(tiles, parts, [(west, seam), (seam, east)]):
        tile.values, tile.bounds = part, (left, south, right, north)
    assert em.threshold(tiles).verdict.codes == ("clustered", "flat_map")


def test_a_tag_decides_where_values_would_mislead(island, tmp_path):
    model = em.load_model(island["model_with"](*FINDINGS))
    density = model.predict(island["elevation"])
    whole = em.richness(density).values
    density.values /= 1000
    assert em.richness(density).values == pytest.approx(whole, abs=1e-3, nan_ok=True)
    similarity = model.predict(island["elevation"], kind="similarity")
    assert (
        "wrong_map"
        in em.threshold(
            similarity, records=island["deer_records"], species="similarity", species_field=""
        ).verdict.codes
    )


def test_a_covariate_of_ours_and_a_damaged_tag(island, tmp_path):
    path = tmp_path / "prey.tif"
    model = em.load_model(island["model_with"](*FINDINGS))
    model.predict_to_file(island["elevation"], path, species=DEER)
    records = em.read_table(island["records"])[::10]
    assert "flat_map" in em.fit_joint(records, path, cell_size=20).verdict.codes
    gdal.Open(str(path), gdal.GA_Update).SetMetadataItem("EFFORTMAP_VERDICT", "{")
    assert em.threshold(path).verdict.codes == ("unreadable_verdict",)


def loaded(algorithm, **parameters):
    project = QgsProject.instance()
    project.removeAllMapLayers()
    run(algorithm, load=True, **parameters)
    return {layer.name(): layer for layer in project.mapLayers().values()}


def test_every_loaded_layer_has_the_verdict_in_its_metadata(maps):
    layers = loaded("threshold", INPUT=maps["DENSITY"], OUTPUT=TEMPORARY, RANGES=TEMPORARY)
    assert len(layers) == 2
    for metadata in (layer.metadata() for layer in layers.values()):
        for text in ("Do not rely on this", "Flat deer. Add records.", "convergence", "honest"):
            assert text in metadata.abstract()
        assert "`" not in metadata.abstract()
        assert metadata.keywords("effortmap:findings") == ["clustered", "flat_map"]


def test_a_density_that_misses_animals_says_at_least(island):
    model = island["model_with"](em.Finding("imperfect_detection", "caution", "Missed."))
    wanted = dict.fromkeys(["DENSITY", "DENSITY_SE"], TEMPORARY)
    layers = loaded("predict", MODEL=model, COVARIATES=[island["elevation"]], **wanted)
    assert layers.keys() == {"Density (at least)", "Standard error of density"}
    for name, layer in layers.items():
        labels = [label for label, _ in layer.renderer().legendSymbologyItems()]
        assert {label.startswith("at least") for label in labels} == {"at least" in name}


def test_an_uncorrected_map_is_not_described_as_corrected(island):
    given = {"RECORDS": island["records"], "SPECIES_FIELD": "species", "CELL_SIZE": 10_000}
    layers = loaded("fitjoint", **given, COVARIATES=[island["elevation"]], DENSITY=TEMPORARY)
    abstract = layers["Density"].metadata().abstract()
    assert "(uncorrected)" in abstract and "species, corrected" not in abstract
