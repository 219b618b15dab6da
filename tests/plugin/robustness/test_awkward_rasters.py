"""Awkward rasters from the field, in a fit and in prediction, by Processing and by the API."""

import logging
import warnings
from typing import NamedTuple

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsMeshLayer, QgsProcessingException
from qgis_tools import Log, rows, run
from scipy.stats import spearmanr
from small_world import World, surfaces, write_raster

import effortmap as em
from effortmap.core.io.rasters import open_raster


class Mapped(NamedTuple):
    path: str
    codes: list
    said: str

    def on(self, grid=None):
        return np.array([band.read(grid or band.grid) for band in open_raster(self.path, "map")])


def by_processing(records, covariates, classes, model):
    log, later = Log(), Log()
    given = {"COVARIATES": covariates, "DENSITY": "TEMPORARY_OUTPUT", "MODEL": model}
    settings = {"SPECIES_FIELD": "species", "CATEGORICAL": classes, "SPATIAL": False}
    fit = run("mapspecies", log, RECORDS=records, **settings, **given)
    forget_verdict(model)
    for result, said in ((fit, log), (run("predict", later, **given), later)):
        yield Mapped(result["DENSITY"], result["FINDINGS"].split(","), said.text)


def forget_verdict(path):
    """So that prediction must find the fault for itself."""
    model = em.load_model(path)
    object.__setattr__(model._fitted, "verdict", None)
    model.save(path)


@pytest.fixture(params=["processing", "api"])
def mapped(request, data, tmp_path, caplog):
    """The outcomes of a fit, and of a prediction on the same rasters."""
    folder = data / "field" / "maps"
    model = tmp_path / "a.effortmap"

    def saved(raster, name):
        raster.save(tmp_path / name)
        return str(tmp_path / name)

    def by_api(records, covariates, classes):
        fit = em.map_species(records, covariates, categorical=classes, spatial=False)
        yield Mapped(saved(fit.map(), "fit.tif"), fit.verdict.codes, caplog.text + str(fit.verdict))
        fit.save(model)
        forget_verdict(model)
        caplog.clear()
        again = em.load_model(model).predict(covariates)
        yield Mapped(
            saved(again, "again.tif"), again.verdict.codes, caplog.text + str(again.verdict)
        )

    def fit_and_predict(records, *rasters, classes=()):
        paths = [folder / name for name in rasters]
        points = tmp_path / "records.gpkg"
        em.read_table(folder / records).save(points)
        if request.param == "processing":
            return list(by_processing(points, paths, [folder / name for name in classes], model))
        with warnings.catch_warnings(), caplog.at_level(logging.INFO, "effortmap"):
            warnings.simplefilter("ignore", em.EffortmapWarning)
            return list(by_api(points, paths, [(folder / name).stem for name in classes]))

    return fit_and_predict


@pytest.mark.parametrize(
    "name", ["corine_signed_byte.tif", "forest_sea_1e20.tif", "forest_sea_netcdf_fill.tif"]
)
def test_the_sea_is_no_data(mapped, name):
    classes = [name] * name.startswith("corine")
    for result in mapped("land_records.csv", "elevation.tif", name, classes=classes):
        assert np.isfinite(result.on()).sum(axis=(1, 2)).tolist() == [4480] * 6
        assert np.nanmean(result.on(), axis=(1, 2)) == pytest.approx(1, abs=0.01)
        assert "fill_value" not in result.codes
        assert classes or "taken as no data" in result.said


def test_255_in_a_percentage_is_warned_of(mapped):
    for result in mapped("land_records.csv", "elevation.tif", "forest_sea_255.tif"):
        assert "fill_value" in result.codes
        assert "'forest_sea_255' holds the value 255 in 1,920 pixels" in result.said


@pytest.mark.parametrize(
    ("rasters", "note"),
    [
        (["two_variables.nc"], "'elev', 'forest'"),
        (["one_variable.nc", "forest.tif"], "taken as WGS 84"),
        (["tile_west.tif", "forest.tif", "tile_east.tif"], "merged as 'tile'"),
    ],
)
def test_netcdf_and_tiles_give_the_true_map(mapped, data, rasters, note):
    truth = open_raster(str(data / "field" / "maps" / "truth.tif"), "truth")
    fit, again = mapped("control.csv", *rasters)
    assert note in fit.said and note in again.said
    assert again.on() == pytest.approx(fit.on(), rel=1e-3, nan_ok=True)
    grid = truth[0].grid
    truth.sort(key=lambda band: band.covariate.name)
    for found, true in zip(fit.on(grid), truth):
        known = np.isfinite(found)
        assert known.mean() > 0.95
        assert spearmanr(found[known], true.read(grid)[known])[0] > 0.9


def test_a_netcdf_that_qgis_opened_as_a_mesh(data):
    folder = data / "field" / "maps"
    mesh = QgsMeshLayer(str(folder / "two_variables.nc"), "climate", "mdal")
    given = {"RECORDS": folder / "control.csv", "SPECIES_FIELD": "species", "COVARIATES": [mesh]}
    result = run("fitjoint", **given, COEFFICIENTS="TEMPORARY_OUTPUT")
    assert {"climate_elev", "climate_forest"} <= {r["term"] for r in rows(result["COEFFICIENTS"])}


@pytest.mark.parametrize("south_up", [False, True])
def test_signed_bytes_keep_their_sign(tmp_path, south_up):
    path = str(tmp_path / "a.tif")
    file = gdal.GetDriverByName("GTiff").Create(path, 4, 1, 1, options=["PIXELTYPE=SIGNEDBYTE"])
    file.SetGeoTransform((0, 1, 0, 50, 0, 1 if south_up else -1))
    file.GetRasterBand(1).WriteRaster(0, 0, 4, 1, np.array([-99, -5, 0, 100], "int8").tobytes())
    file.GetRasterBand(1).SetNoDataValue(-99)
    file = None
    np.testing.assert_equal(em.read_raster(path, crs=4326).values, [[[np.nan, -5, 0, 100]]])


def test_the_user_may_say_that_named_values_are_a_quantity(tmp_path):
    world = World.make(tmp_path)
    steps = np.digitize(surfaces()[1], [750, 820, 900]).astype("uint8")
    names = ["dry", "moist", "wet", "sodden"]
    wetness = write_raster(tmp_path / "wetness.tif", steps, CategoryNames=names)
    given = {**world.inputs("fitintegrated"), "COVARIATES": [wetness]}

    def terms(**more):
        result = run("fitintegrated", **given, **more, COEFFICIENTS="TEMPORARY_OUTPUT")
        return {row["term"] for row in rows(result["COEFFICIENTS"])}

    assert "wetness" not in terms()
    assert "wetness" in terms(CONTINUOUS=[wetness])
    with pytest.raises(QgsProcessingException, match="Choose one"):
        terms(CONTINUOUS=[wetness], CATEGORICAL=[wetness])
    records = em.Table({}, world.xy, 32633)
    with pytest.warns(em.EffortmapWarning, match="bias"):
        model = em.fit_integrated(records, wetness, continuous="wetness", penalty="none")
    assert "wetness" in model.table()["term"]
