"""Resampling, against values that are known exactly."""

import numpy as np
import pytest
from osgeo import gdal
from raster_files import LEFT, TOP, UTM, write_raster

from effortmap.core.errors import InputError
from effortmap.core.geometry.crs import WGS84, transform
from effortmap.core.geometry.grid import Grid
from effortmap.core.io import rasters
from effortmap.core.io.rasters import open_raster

TARGET = Grid(UTM, LEFT, TOP, 1000, 1000, 40, 30)
DEGREES = (14.5, 0.05, 0, 54.5, 0, -0.04)


def opened(path, **options):
    return open_raster(path, "raster", **options)[0]


def centres(grid, crs):
    xy = grid.coordinates(grid.centres(np.arange(grid.width * grid.height)))
    return transform(xy, grid.crs, crs).T.reshape(2, *grid.shape)


def plane(folder, place, shape, crs=WGS84):
    """A raster that is linear in its own coordinates, and that function."""
    row, column = np.mgrid[: shape[0], : shape[1]] + 0.5
    x = place[0] + column * place[1] + row * place[2]
    y = place[3] + column * place[4] + row * place[5]

    def value(x, y):
        return (3 * (x - place[0]) - 2 * (y - place[3])) / np.hypot(place[1], place[2])

    return opened(write_raster(folder / "plane.tif", value(x, y), crs, place)), value


@pytest.mark.parametrize(
    ("crs", "place", "shape", "within"),
    [
        (WGS84, DEGREES, (30, 30), 0.01),
        (WGS84, (14.5, 0.05, 0, 53.3, 0, 0.04), (30, 30), 0.01),
        (UTM, (LEFT - 7300, 2500, 0, TOP + 4100, 0, -2500), (30, 30), 0.01),
        (UTM, (LEFT, 250, 0, TOP, 0, -250), (120, 160), 0.01),
        # Turning a raster upright takes the nearest pixel, which is up to half of one away.
        (UTM, (LEFT - 30_000, 1600, 1200, TOP, 1200, -1600), (40, 40), 2.6),
    ],
    ids=["degrees", "south up", "shifted", "finer", "rotated"],
)
def test_a_plane_stays_a_plane(tmp_path, crs, place, shape, within):
    raster, value = plane(tmp_path, place, shape, crs)
    assert raster.read(TARGET) == pytest.approx(value(*centres(TARGET, crs)), abs=within)


@pytest.mark.parametrize("categorical", [False, True])
def test_values_do_not_depend_on_the_strip_that_is_read(tmp_path, monkeypatch, categorical):
    # This CRS is turned by 60° here, so a thin strip has a window far larger than itself.
    crs, target = "EPSG:3413", Grid(UTM, LEFT, TOP, 1000, 1000, 60, 6)
    x, y = transform([[LEFT, TOP]], UTM, crs)[0]
    values = np.random.default_rng(1).integers(1, 9, (150, 150)).astype("uint8")
    path = write_raster(tmp_path / "a.tif", values, crs, (x - 9e4, 1200, 0, y + 9e4, 0, -1200))
    raster = opened(path, categorical=categorical)
    whole = raster.read(target)
    assert np.isfinite(whole).all()
    assert np.vstack([raster.read(s) for _, s in target.strips(60)]) == pytest.approx(whole, 1e-6)
    monkeypatch.setattr(rasters, "_BLOCK", 400)
    # Places are right to 0.001 of a pixel, and neighbours differ by at most 7.
    assert raster.read(target) == pytest.approx(whole, abs=0.007)


@pytest.mark.parametrize(
    ("kind", "hole", "band"),
    [
        ("int16", -9999, {"NoDataValue": -9999}),
        ("uint8", 255, {"NoDataValue": 255}),
        ("float32", np.nan, {}),
        ("float32", np.nan, {"NoDataValue": -9999}),
        ("float32", -3.4e38, {}),
        ("float64", np.inf, {}),
    ],
)
def test_no_data_neither_bleeds_nor_is_filled(tmp_path, kind, hole, band):
    values = np.full((30, 30), 7, kind)
    values[11:14, 13:17] = hole
    found = opened(write_raster(tmp_path / "a.tif", values, WGS84, DEGREES, **band)).read(TARGET)
    x, y = centres(TARGET, WGS84)
    column, row = np.floor((x - 14.5) / 0.05), np.floor((54.5 - y) / 0.04)
    in_hole = (row >= 11) & (row < 14) & (column >= 13) & (column < 17)
    assert in_hole.sum() > 100
    assert (np.isnan(found) == in_hole).all()
    assert found[~in_hole] == pytest.approx(7)


@pytest.mark.parametrize("place", [DEGREES, (14.5, 0.05, 0, 53.3, 0, 0.04)])
def test_scale_and_offset_apply_to_values_but_not_to_no_data(tmp_path, place):
    values = np.full((30, 30), 2881, "uint16")
    values[12:18, 12:18] = 0
    band = {"Scale": 0.1, "Offset": -273.15, "NoDataValue": 0}
    found = opened(write_raster(tmp_path / "a.tif", values, WGS84, place, **band)).read(TARGET)
    assert np.isnan(found).any()
    assert found[~np.isnan(found)] == pytest.approx(14.95)


def test_a_mask_band_is_no_data(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.ones((30, 40), "uint8"))
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * (1 - np.eye(30, 40)))
    dataset = None
    assert (np.isnan(opened(path).read(TARGET)) == np.eye(30, 40)).all()


@pytest.mark.parametrize("size", [0.05, 0.003])
def test_classes_are_never_averaged(tmp_path, size):
    values = np.random.default_rng(1).choice([10, 90], (400, 400)).astype("uint8")
    path = write_raster(tmp_path / "a.tif", values, WGS84, (14.5, size, 0, 54.5, 0, -size))
    assert set(opened(path, categorical=True).read(TARGET).ravel()) == {10, 90}


@pytest.mark.parametrize(("code", "cause"), [(0.5, "fractions"), (2.0**24 + 1, "codes past")])
def test_values_that_cannot_be_classes_are_refused(tmp_path, code, cause):
    path = write_raster(tmp_path / "a.tif", np.full((30, 40), code))
    with pytest.raises(InputError, match=cause):
        opened(path, categorical=True).read(TARGET)


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize(
    "target",
    [
        Grid("EPSG:32660", 500_000, 6_000_000, 20_000, 20_000, 25, 10),
        Grid(WGS84, 176.1, 55, 0.2, 0.2, 40, 10),
        Grid(WGS84, -4.1, 55, 0.2, 0.2, 40, 10),
        Grid("EPSG:32631", 100_000, 6_000_000, 20_000, 20_000, 25, 10),
        Grid("EPSG:3413", -2_000_000, 2_000_000, 50_000, 50_000, 80, 80),
    ],
    ids=["UTM 60", "degrees at 180", "degrees at 0", "UTM 31", "pole"],
)
def test_a_world_raster_has_no_seam(tmp_path, west, target):
    def value(x, y):
        return 100 * np.sin(np.radians(x)) * np.cos(np.radians(y)) + y

    grid = Grid(WGS84, west, 90, 0.5, 0.5, 720, 360)
    path = write_raster(tmp_path / "a.tif", value(*centres(grid, WGS84)), WGS84, grid.geotransform)
    within = 0.5 if target.crs == "EPSG:3413" else 0.01
    assert opened(path).read(target) == pytest.approx(value(*centres(target, WGS84)), abs=within)
