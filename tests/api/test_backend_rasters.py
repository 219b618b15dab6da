"""Signed bytes, NetCDF, attribute tables and tags, read alike by either backend."""

import numpy as np
import pytest
from scipy.io import netcdf_file

from effortmap.core.errors import InputError
from effortmap.core.findings import Finding, Verdict
from effortmap.core.geometry.grid import Grid
from effortmap.core.io.geotiff import write_geotiff
from effortmap.core.io.map_tags import MapTag, read_tag, write_tag
from effortmap.core.io.rasters import open_raster

GRID = Grid("EPSG:32633", 500_000, 6_000_000, 1000, 1000, 40, 30)
SLOPE = np.add.outer(np.arange(30), 2 * np.arange(40))
PATCHES = np.kron(np.random.default_rng(1).permutation(48).reshape(6, 8), np.ones((5, 5)))


def opened(folder, values, band, kind="Int16", dy=-1000):
    write_geotiff(folder / "values.tif", GRID, {"": values.astype(float)})
    source = '<SourceFilename relativeToVRT="1">values.tif</SourceFilename>'
    (folder / "a.vrt").write_text(
        '<VRTDataset rasterXSize="40" rasterYSize="30"><SRS>EPSG:32633</SRS>'
        f"<GeoTransform>500000, 1000, 0, 6000000, 0, {dy}</GeoTransform>"
        f'<VRTRasterBand dataType="{kind}" band="1">{band}'
        f"<SimpleSource>{source}</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    return open_raster(str(folder / "a.vrt"), "a")[0]


def table(values, text, usage=0, kind="thematic"):
    fields = "".join(
        f'<FieldDefn index="{i}"><Name>{n}</Name><Type>{t}</Type><Usage>{u}</Usage></FieldDefn>'
        for i, (n, t, u) in enumerate([("Value", 0, 5), ("Text", 2, usage)])
    )
    rows = "".join(
        f'<Row index="{i}"><F>{value}</F><F>{text(value)}</F></Row>'
        for i, value in enumerate(np.unique(values).astype(int))
    )
    return f'<GDALRasterAttributeTable tableType="{kind}">{fields}{rows}</GDALRasterAttributeTable>'


def word(value):
    return "abcdefghijklm"[value // 13] + "abcdefghijklm"[value % 13]


@pytest.mark.parametrize(
    ("values", "band", "is_classes"),
    [
        (SLOPE, table(SLOPE, word, kind="athematic"), False),
        (SLOPE, table(SLOPE, lambda v: "low" if v < 50 else "high"), False),
        (SLOPE, table(SLOPE, lambda v: f"{v}% tree cover", usage=2), False),
        (SLOPE, table(np.array([0]), lambda v: "sea"), False),
        (SLOPE % 9, table(SLOPE % 9, lambda v: "months"), False),
        (SLOPE, table(SLOPE, word, usage=2), True),
        (PATCHES, table(PATCHES, word), True),
        (PATCHES, table(PATCHES, lambda v: ("clay", "sand", "peat")[v % 3]), True),
    ],
    ids=["flag", "zones", "percent", "one row", "unit", "names", "words", "groups of soils"],
)
def test_a_text_column_makes_classes_only_if_it_names_them(tmp_path, values, band, is_classes):
    raster = opened(tmp_path, values, band)
    assert raster.covariate.categorical == is_classes
    assert bool(raster.why_not_classes) != is_classes
    assert raster.as_classes().covariate.labels


def test_bytes_that_have_lost_their_sign_keep_their_no_data(tmp_path):
    values = np.where(SLOPE < 20, 128, SLOPE)
    raster = opened(tmp_path, values, "<NoDataValue>-128</NoDataValue>", "Byte")
    assert (np.isnan(raster.read(GRID)) == (SLOPE < 20)).all()


def test_a_tag_is_kept_inside_the_file(tmp_path):
    finding = Finding("coverage", "bad", 'Älg & <"hare">. Look.', ("älg",), "Look.")
    tag = MapTag("density", ("älg",), Verdict("So.", (finding,), ("all",), ("None.",)))
    write_geotiff(tmp_path / "a.tif", GRID, {"älg": SLOPE.astype(float)})
    write_tag(tmp_path / "a.tif", tag)
    assert [path.name for path in tmp_path.iterdir()] == ["a.tif"]
    (raster,) = open_raster(str(tmp_path / "a.tif"), "a")
    assert read_tag(raster) == tag and (raster.read(GRID) == SLOPE).all()


def netcdf(path, names, units=("degrees_north", "degrees_east"), axes=("lat", "lon")):
    with netcdf_file(path, "w") as file:
        for axis, unit, start, size in zip(axes, units, (55.05, 13.05), SLOPE.shape):
            file.createDimension(axis, size)
            variable = file.createVariable(axis, "d", (axis,))
            variable[:] = start + 0.1 * np.arange(size)
            variable.units = unit
        for number, name in enumerate(names):
            file.createVariable(name, "f", axes)[:] = SLOPE + number
    return str(path)


def test_each_variable_of_a_netcdf_in_plain_degrees_is_a_raster(tmp_path):
    rasters = open_raster(netcdf(tmp_path / "a.nc", ["tas", "pr"]), "a")
    assert [raster.covariate.name for raster in rasters] == ["a_tas", "a_pr"]
    assert "taken as WGS 84" in rasters[0].notes[1]
    assert rasters[0].identity != rasters[1].identity
    place = Grid("EPSG:4326", 13, 58, 0.1, 0.1, 40, 30)
    assert (rasters[1].read(place) == SLOPE[::-1] + 1).all()


def test_a_netcdf_in_other_units_is_not_taken_for_degrees(tmp_path):
    with pytest.raises(InputError, match="has no CRS"):
        open_raster(netcdf(tmp_path / "a.nc", ["tas"], ("km", "km"), ("y", "x")), "a")
