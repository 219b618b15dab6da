"""`distance`."""

import numpy as np
import pytest
from osgeo import gdal
from qgis import core
from qgis_tools import Log, bands, make_layer, run

# On the central meridian of UTM 33, where a metre of the map is 1 / 0.9996 on the ground.
SQUARE = "POLYGON((495000 6000000, 505000 6000000, 505000 6010000, 495000 6010000, 495000 6000000))"


def distances(tmp_path, features, area=None, log=None, **settings):
    """The raster's values and its pixels' centres, where it has any, and its CRS."""
    path = tmp_path / "distance.tif"
    area = area or make_layer("Polygon", [SQUARE])
    run("distance", log, INPUT=features, STUDY_AREA=area, OUTPUT=path, **settings)
    image, dataset = bands(path)["distance_km"], gdal.Open(str(path))
    left, dx, _, top, _, dy = dataset.GetGeoTransform()
    rows, columns = np.nonzero(np.isfinite(image))
    centres = np.column_stack([left + (columns + 0.5) * dx, top + (rows + 0.5) * dy])
    return image[rows, columns], centres, core.QgsCoordinateReferenceSystem(dataset.GetProjection())


@pytest.mark.parametrize(
    ("kind", "shapes"),
    [
        ("Point", ["POINT(497100 6003000)", "POINT(520000 6020000)"]),
        ("MultiPoint", ["MULTIPOINT((497100 6003000), (503000 6009000))"]),
        ("LineStringZ", ["LINESTRING Z(480000 5990000 5, 503000 6004000 9, 501000 6030000 1)"]),
        ("CircularString", ["CIRCULARSTRING(496000 6005000, 500000 6009000, 504000 6005000)"]),
        (
            "MultiLineString",
            ["MULTILINESTRING((496000 6001000, 497000 6001000), (503000 6008000, 504000 6009000))"],
        ),
        (
            "Polygon",
            [
                "POLYGON((496000 6001000, 503000 6001000, 503000 6008000, 496000 6008000, 496000 "
                "6001000), (498000 6003000, 501000 6003000, 501000 6006000, 498000 6003000))",
                "POLYGON((502000 6007000, 504500 6007000, 502000 6009500, 502000 6007000))",
            ],
        ),
    ],
)
def test_distances_match_geos(tmp_path, kind, shapes):
    found, centres, _ = distances(tmp_path, make_layer(kind, shapes), PIXEL_SIZE=0.5)
    geometries = [core.QgsGeometry.fromWkt(shape) for shape in shapes]
    points = (core.QgsGeometry.fromPointXY(core.QgsPointXY(*xy)) for xy in centres)
    expected = [min(g.distance(point) for g in geometries) / 999.6 for point in points]
    assert len(found) == 400
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("crs", "corners", "place"),
    [
        ("EPSG:4326", (10, 69, 11, 69.5), (10.2, 69.1)),
        ("EPSG:4326", (10, 60, 11, 60.5), (25, 41)),
        ("EPSG:4326", (179.2, -17, 179.9, -16.5), (-179.5, -16)),
        ("EPSG:3857", (1_000_000, 9_000_000, 1_100_000, 9_100_000), (11, 61)),
        ("EPSG:2263", (900_000, 150_000, 1_050_000, 270_000), (-74.5, 41)),
    ],
)
def test_distances_are_geodesic_in_any_crs_and_from_afar(tmp_path, crs, corners, place):
    area = make_layer("Polygon", [core.QgsRectangle(*corners).asWktPolygon()], crs)
    town = make_layer("Point", np.array([place], dtype=float), "EPSG:4326")
    found, centres, own_crs = distances(tmp_path, town, area, PIXEL_SIZE=5)
    ruler, context = core.QgsDistanceArea(), core.QgsCoordinateTransformContext()
    ruler.setSourceCrs(town.crs(), context)
    ruler.setEllipsoid("WGS84")
    to_degrees = core.QgsCoordinateTransform(own_crs, town.crs(), context).transform
    metres = [ruler.measureLine(to_degrees(*xy), core.QgsPointXY(*place)) for xy in centres]
    np.testing.assert_allclose(found, np.array(metres) / 1000, rtol=1e-4, atol=2e-3)


def test_a_layer_wholly_outside_is_measured_and_pointed_out(tmp_path):
    log, road = Log(), make_layer("LineString", ["LINESTRING(400000 5900000, 400000 6100000)", ""])
    found, _, _ = distances(tmp_path, road, log=log, PIXEL_SIZE=1)
    assert found.min() == pytest.approx(95.5, abs=0.1)
    assert "the nearest is 95.5 km" in log.warnings[0] and "Left out 1 features" in log.text


@pytest.mark.parametrize(
    ("shapes", "size", "message"),
    [
        ([], 1, "is empty"),
        ([""], 1, "no feature with a geometry"),
        (["POINT(500000 6005000)"], 100, "in kilometres"),
        (["POINT(500000 6005000)"], 1e-4, "larger pixel size"),
    ],
)
def test_bad_input_is_named(tmp_path, shapes, size, message):
    with pytest.raises(core.QgsProcessingException, match=message):
        distances(tmp_path, make_layer("Point", shapes), PIXEL_SIZE=size)
    assert not list(tmp_path.iterdir())
