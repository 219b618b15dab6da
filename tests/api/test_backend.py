"""One suite for both adaptors: it runs here on GDAL's bindings, and in a clean venv on rasterio."""

from dataclasses import replace

import numpy as np
import pytest

from effortmap.core.backend import backend
from effortmap.core.errors import InputError, OutputError
from effortmap.core.geometry import crs
from effortmap.core.geometry.cells import Tiling
from effortmap.core.geometry.grid import Grid
from effortmap.core.geometry.neighbours import touching
from effortmap.core.geometry.polygons import Polygons
from effortmap.core.geometry.tracing import trace_regions
from effortmap.core.io.geotiff import write_geotiff
from effortmap.core.io.rasters import open_raster
from effortmap.core.io.study import covered_share
from effortmap.core.progress import Progress

UTM = "EPSG:32633"
GRID = Grid(UTM, 500_000, 6_000_000, 1000, 1000, 40, 30)
RAMP = np.add.outer(100.0 * np.arange(30), np.arange(40))


def read(path, grid=None, **options):
    (raster,) = open_raster(str(path), "raster", **options)
    return raster.read(grid or raster.grid)


def virtual(folder, band="", placed=GRID.geotransform, system=UTM):
    """RAMP, seen through a VRT, in which any property of a file can be written out."""
    write_geotiff(folder / "ramp.tif", GRID, {"": RAMP})
    place = f"<GeoTransform>{', '.join(map(str, placed))}</GeoTransform>" if placed else ""
    (folder / "view.vrt").write_text(
        f'<VRTDataset rasterXSize="40" rasterYSize="30"><SRS>{system}</SRS>{place}'
        f'<VRTRasterBand dataType="Int16" band="1">{band}<SimpleSource>'
        '<SourceFilename relativeToVRT="1">ramp.tif</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    return folder / "view.vrt"


def box(west, south, east, north):
    return np.array([[west, south], [east, south], [east, north], [west, north], [west, south]])


def shape(*rings):
    polygon = [(np.array(ring, float), index > 0) for index, ring in enumerate(rings)]
    return next(backend().shapes(Polygons.from_rings([polygon]).wkb()))


def test_longitude_comes_first_and_a_bad_point_spoils_no_other():
    places = np.array([[15, 0], [15, 95], [np.nan, 0], [15, 45]])
    moved = crs.transform(places, crs.WGS84, UTM)
    # The meridian's arc to 45° is 4,984,944.378 m.
    expected = [[5e5, 0], [np.nan] * 2, [np.nan] * 2, [5e5, 4_984_944.378 * 0.9996]]
    np.testing.assert_allclose(moved, expected, atol=0.01)


def test_what_a_crs_says_of_itself():
    assert crs.is_geographic(crs.WGS84) and not crs.is_geographic(UTM)
    assert crs.same_crs(UTM, backend().wkt(UTM)) and not crs.same_crs(UTM, "EPSG:32634")
    assert crs.same_crs(crs.WGS84, backend().wkt(crs.WGS84))
    assert backend().metres_per_unit("EPSG:2263") == pytest.approx(1200 / 3937)
    assert backend().area_of_use(UTM) == (12, 0, 18, 84)
    frame = crs.Frame.around(np.array([[179.0, 60], [-177, 62]]), crs.WGS84)
    np.testing.assert_allclose(frame.to_km(np.array([[-179, 61]]), crs.WGS84), 0, atol=1e-6)
    assert backend().area_of_use(frame.crs) is None


@pytest.mark.parametrize("text", ["EPSG:1", "EPSG:x", "nonsense", "/etc/crs.prj"])
def test_an_unknown_crs_is_refused(text):
    with pytest.raises(InputError, match="not a known CRS"):
        crs.is_geographic(text)


def test_a_local_crs_has_no_route_to_the_earth():
    with pytest.raises(InputError, match="cannot be converted"):
        crs.transform(np.zeros((3, 2)), 'LOCAL_CS["site",UNIT["metre",1]]', UTM)


def test_a_written_raster_comes_back_with_its_names_and_gaps(tmp_path):
    gappy = np.where(RAMP % 7 == 0, np.nan, RAMP)
    write_geotiff(tmp_path / "två.tif", GRID, {"älg": gappy, "b": RAMP})
    first, second = open_raster(str(tmp_path / "två.tif"), "map")
    assert (first.covariate.name, second.covariate.name) == ("map_älg", "map_b")
    assert replace(first.grid, crs=UTM) == GRID and crs.same_crs(first.grid.crs, UTM)
    np.testing.assert_array_equal(first.read(GRID), gappy)
    np.testing.assert_array_equal(second.read(GRID.window(38, 1, 3, 1)), [[138, 139, np.nan]])


def test_class_names_come_from_a_list_or_an_attribute_table(tmp_path):
    write_geotiff(tmp_path / "cover.tif", GRID, {"": RAMP % 3}, {1: "fen & <bog>", 3: "hed å"})
    (listed,) = open_raster(str(tmp_path / "cover.tif"), "cover")
    assert listed.covariate.labels == {"1": "fen & <bog>", "3": "hed å"}
    fields = "".join(
        f'<FieldDefn index="{i}"><Name>{n}</Name><Type>{t}</Type><Usage>0</Usage></FieldDefn>'
        for i, (n, t) in enumerate([("Count", 0), ("Value", 0), ("Class", 2)])
    )
    rows = '<Row index="0"><F>9</F><F>5</F><F>wood</F></Row>'
    rows += '<Row index="1"><F>9</F><F>6</F><F/></Row>'
    table = f"<GDALRasterAttributeTable>{fields}{rows}</GDALRasterAttributeTable>"
    path = virtual(tmp_path, table)
    write_geotiff(tmp_path / "ramp.tif", GRID, {"": 5 + RAMP % 2})
    (tabled,) = open_raster(str(path), "cover")
    assert tabled.covariate.categorical and tabled.covariate.labels == {"5": "wood"}


def test_no_data_is_masked_before_values_are_scaled(tmp_path):
    band = "<NoDataValue>2</NoDataValue><Offset>-1</Offset><Scale>0.5</Scale>"
    np.testing.assert_array_equal(read(virtual(tmp_path, band))[0, :4], [-1, -0.5, np.nan, 0.5])


def test_mirrored_and_rotated_rasters_are_stood_upright(tmp_path):
    mirrored = virtual(tmp_path, placed=(500_000, 1000, 0, 5_970_000, 0, 1000))
    np.testing.assert_array_equal(read(mirrored, GRID), RAMP[::-1])
    band = "<NoDataValue>2</NoDataValue><Offset>-1</Offset><Scale>0.5</Scale>"
    scaled = virtual(tmp_path, band, (500_000, 1000, 0, 5_970_000, 0, 1000))
    np.testing.assert_array_equal(read(scaled)[-1, :4], [-1, -0.5, np.nan, 0.5])
    turned = virtual(tmp_path, placed=(500_000, 0, 1000, 6_000_000, -1000, 0))
    np.testing.assert_array_equal(read(turned), RAMP.T)
    slanted = read(virtual(tmp_path, placed=(500_000, 800, 600, 6_000_000, 600, -800)))
    assert np.isnan(slanted[0, 0]) and np.isfinite(slanted).sum() == pytest.approx(1200, abs=25)


def test_resampling_follows_a_plane_and_never_averages_classes(tmp_path):
    path, degrees = virtual(tmp_path), Grid(crs.WGS84, 15.05, 54.1, 0.005, 0.003, 90, 60)
    centres = degrees.coordinates(degrees.centres(np.arange(90 * 60)))
    column, row = GRID.positions(centres, crs.WGS84).T
    plane = 100 * (row - 0.5) + column - 0.5
    np.testing.assert_allclose(read(path, degrees).ravel(), plane, atol=0.15)
    nearest = read(path, degrees, categorical=True).ravel()
    np.testing.assert_array_equal(nearest, 100 * np.floor(row) + np.floor(column))
    coarse = replace(GRID, dx=5000, dy=5000, width=8, height=6)
    np.testing.assert_allclose(read(path, coarse), RAMP.reshape(6, 5, 8, 5).mean(axis=(1, 3)))
    write_geotiff(tmp_path / "classes.tif", GRID, {"": np.where(RAMP % 5 == 2, 9.0, 1.0)})
    assert (read(tmp_path / "classes.tif", coarse, categorical=True) == 1).all()


def test_files_that_cannot_be_used_say_so(tmp_path):
    (tmp_path / "text.tif").write_text("not a raster")
    for name in ("text.tif", "missing.tif"):
        with pytest.raises(InputError, match="cannot be opened"):
            read(tmp_path / name)
    for lacking in ({"placed": ()}, {"system": ""}):
        with pytest.raises(InputError, match="no CRS, or no place"):
            read(virtual(tmp_path, **lacking))
    np.testing.assert_array_equal(read(virtual(tmp_path, system=""), crs=UTM), RAMP)
    whole = (tmp_path / "ramp.tif").read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match="cannot be"):
        read(tmp_path / "cut.tif")
    with pytest.raises(OutputError, match="cannot be written"):
        write_geotiff(tmp_path / "no folder" / "map.tif", GRID, {"": RAMP})


def test_a_boundary_covers_its_area_and_no_pixel_that_it_only_borders():
    rings = [(box(2, -9.5, 12, -3), False), (box(4, -6, 6, -4), True)]
    polygons = Polygons.from_rings([[(r * 1000 + [5e5, 6e6], h) for r, h in rings]], UTM)
    expected = np.zeros(GRID.shape)
    expected[3:9, 2:12], expected[9, 2:12], expected[4:6, 4:6] = 1, 0.5, 0
    np.testing.assert_array_equal(covered_share(GRID, polygons), expected)


def test_traced_regions_keep_their_holes():
    image = np.ones((4, 5), np.int32)
    image[1, 1:3], image[:, 4] = 2, 0
    traced = trace_regions(image, (10, 2, 0, 20, 0, 2))
    assert traced.areas().tolist() == [56, 8] and traced.centroids()[1].tolist() == [14, 23]


def test_shared_areas_are_exact():
    ring, area = shape(box(0, 0, 4, 4), box(1, 1, 3, 3)), backend().shared_area
    diamond = shape([[2, -1], [-1, 2], [2, 5], [5, 2], [2, -1]])
    assert area(ring, diamond) == pytest.approx(10) == area(diamond, ring)
    assert area(ring, ring) == pytest.approx(12)
    assert area(ring, shape(box(4, 0, 5, 4))) == 0 == area(ring, shape(box(0, 7, 4, 9)))
    corner = shape(box(0, 0, 2, 2))
    assert area(backend().common_part(ring, diamond), corner) == pytest.approx(2.5)
    near = backend().part_near(diamond, np.array([-0.1, -0.1]), np.array([2.1, 2.1]))
    assert area(near, corner) == pytest.approx(3.5)
    assert backend().part_near(diamond, np.array([8, 8]), np.array([9, 9])) is None


def test_shared_areas_of_ragged_shapes_match_a_count_of_points():
    random, angles = np.random.default_rng(1), np.linspace(0, 2 * np.pi, 40, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    stars = [Polygons.from_corners((circle * random.uniform(0.3, 1, (40, 1)))[None]) for _ in "abc"]
    points = np.stack(np.meshgrid(*[np.linspace(-1, 1, 501)] * 2), -1).reshape(-1, 2)
    inside = np.array([star.locate(points) == 0 for star in stars])
    a, b, c = (next(backend().shapes(star.wkb())) for star in stars)
    found = backend().shared_area(a, b), backend().shared_area(backend().common_part(a, b), c)
    counted = inside[:2].all(axis=0).sum(), inside.all(axis=0).sum()
    np.testing.assert_allclose(found, np.array(counted) * 0.004**2, rtol=0.003)


@pytest.mark.parametrize("hexagons, links", [(False, 24), (True, 33)])
def test_cells_touch_along_edges_despite_rounding_but_not_at_corners(hexagons, links):
    cells = Tiling(1.0, hexagons).polygons(np.indices((4, 4)).reshape(2, -1).T)
    moved = np.random.default_rng(2).uniform(-5e-4, 5e-4, (16, 2)).repeat(cells.ring_sizes, axis=0)
    assert len(touching(replace(cells, xy=cells.xy + moved), Progress())) == links
