"""Repair and union of polygons. It runs here on OGR, and in a clean venv on shapely."""

from dataclasses import replace

import numpy as np
import pytest

from effortmap.core.backend import backend, has_osgeo
from effortmap.core.errors import Cancelled
from effortmap.core.geometry import wkb
from effortmap.core.geometry.cells import Tiling
from effortmap.core.geometry.crs import Frame
from effortmap.core.geometry.polygons import Polygons
from effortmap.core.geometry.repair import dissolve, repair_polygons
from effortmap.core.methods.counts.hotspots import patch_outlines
from effortmap.core.methods.counts.quadrature import make_cells
from effortmap.core.progress import Progress


@pytest.fixture(autouse=True, params=[False, True] if has_osgeo() else [None])
def _exceptions(request, capfd):
    """Another plugin may have turned GDAL's exceptions on. Either way nothing may be printed."""
    modules = []
    if request.param:
        from osgeo import gdal, ogr

        modules = [module for module in (gdal, ogr) if not module.GetUseExceptions()]
    for module in modules:
        module.UseExceptions()
    yield
    for module in reversed(modules):
        module.DontUseExceptions()
    assert capfd.readouterr().err == ""


def polygon(*rings):
    return wkb.Geometry(wkb.POLYGON, [np.array(ring, float) for ring in rings])


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def repaired(geometry, in_degrees=False):
    (shape,), positions = repair_polygons([wkb.write_wkb(geometry)], in_degrees, lambda: None)
    assert not shape or backend().is_valid(shape)
    return (Polygons.from_wkb([shape]).areas()[0] if shape else None), bool(positions)


BOW_TIE = polygon([[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]])
LINE = wkb.Geometry(wkb.LINE, [np.array([[0.0, 0], [9, 9]])])
SQUARE = polygon(box(0, 0, 2, 2))
# Each with its area afterwards, and whether it counts as repaired.
CASES = {
    "valid": (polygon(box(0, 0, 4, 4), box(1, 1, 2, 2)), 15, False),
    "not closed": (polygon(box(0, 0, 2, 2)[:-1]), 4, False),
    "bow tie": (BOW_TIE, 2, True),
    "spike": (polygon([[0, 0], [2, 0], [5, 0], [2, 0], [2, 2], [0, 2], [0, 0]]), 4, True),
    "collapsed": (polygon([[0, 0], [1, 1], [2, 2], [0, 0]]), None, True),
    "two vertices": (polygon([[0, 0], [1, 1], [0, 0]]), None, True),
    "short hole": (polygon(box(0, 0, 2, 2), [[1, 1]]), 4, True),
    "not a number": (polygon([[0, 0], [2, 0], [np.nan, 1], [2, 2], [0, 2], [0, 0]]), 4, True),
    "shared edge": (wkb.Geometry(wkb.MULTIPOLYGON, [SQUARE, polygon(box(2, 0, 3, 2))]), 6, True),
    "overlap": (wkb.Geometry(wkb.COLLECTION, [SQUARE, polygon(box(1, 0, 3, 2))]), 6, True),
    "stray line": (wkb.Geometry(wkb.COLLECTION, [SQUARE, LINE]), 4, True),
    "line": (LINE, None, False),
    "empty": (polygon(), None, False),
}


@pytest.mark.parametrize("case", CASES)
def test_a_polygon_keeps_the_ground_that_it_encloses(case):
    geometry, area, was_invalid = CASES[case]
    assert repaired(geometry) == (area, was_invalid)


def test_shapes_keep_their_positions_and_valid_ones_their_bytes():
    shapes = [wkb.write_wkb(SQUARE), b"", wkb.write_wkb(BOW_TIE)]
    valid, positions = repair_polygons(shapes, False, lambda: None)
    assert valid[:2] == shapes[:2] and len(valid) == 3 and positions == [2]


def test_repair_can_be_cancelled():
    def cancel():
        raise Cancelled

    with pytest.raises(Cancelled):
        repair_polygons([wkb.write_wkb(SQUARE)], False, cancel)


def test_a_ring_across_the_antimeridian_stays_on_its_own_side_of_the_world():
    ring = [[178, 0], [-178, 0], [-179, 2], [-178, 4], [178, 4], [179, 2], [178, 0]]
    hole = box(-179.75, 1, -179.25, 2)
    assert repaired(polygon(ring, hole), in_degrees=True) == (11.5, True)
    ring = [[178, 0], [-178, 1], [-179, 3], [-177, 2], [178, 4], [178, 0]]
    assert repaired(polygon(ring), in_degrees=True)[0] < 20 < repaired(polygon(ring))[0]


def test_dissolving_counts_shared_ground_once():
    boxes = [box(0, 0, 2, 2), box(1, 1, 3, 3), box(0, 0, 2, 2), box(7, 7, 8, 8)]
    polygons = Polygons.from_wkb([wkb.write_wkb(polygon(b)) for b in boxes], "EPSG:3006", "zones")
    union = dissolve(polygons)
    assert (union.areas().tolist(), union.crs, union.label) == ([8], "EPSG:3006", "zones")


def test_a_patch_has_one_outline_despite_hairline_gaps():
    squares = Tiling(1.0).polygons(np.mgrid[500:504, 6000:6003].reshape(2, -1).T)
    moved = np.random.default_rng(2).uniform(-1e-5, 1e-5, (12, 2)).repeat(5, axis=0)
    placed = replace(squares, xy=squares.xy + moved).from_frame(Frame("EPSG:32633", 0.001))
    patch = np.array([0, 0, -1, 0, -1, -1, -1, 1, 1, -1, -1, -1])
    outlines = patch_outlines(make_cells(placed, Progress()), patch, Progress())
    assert outlines.areas() / 1e6 == pytest.approx([3, 2], rel=1e-4)
    assert len(outlines.ring_sizes) == 2
