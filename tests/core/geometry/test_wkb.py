"""Well-known binary, against GDAL's own reader and writer."""

import struct

import numpy as np
import pytest
from osgeo import ogr

from effortmap.core.geometry import wkb

RING = "(0 0 7 8,4 0 7 8,4 3 7 8,0 0 7 8)"
KINDS = {
    "POINT ZM (1 2 7 8)": "point",
    "MULTIPOINT ZM (1 2 7 8,3 4 7 8)": "point",
    "LINESTRING ZM (1 2 7 8,3 4 7 8)": "line",
    f"MULTILINESTRING ZM ({RING},{RING})": "line",
    f"POLYGON ZM ({RING},{RING})": "polygon",
    f"MULTIPOLYGON ZM (({RING}),({RING}))": "polygon",
    f"GEOMETRYCOLLECTION ZM (POLYGON ZM ({RING}))": "polygon",
    f"GEOMETRYCOLLECTION ZM (POINT ZM (1 2 7 8),POLYGON ZM ({RING}))": "mixed",
    **{f"{name} EMPTY": "" for name in ("LINESTRING", "POLYGON", "GEOMETRYCOLLECTION")},
}


@pytest.mark.parametrize("text", KINDS)
@pytest.mark.parametrize("order", [ogr.wkbNDR, ogr.wkbXDR])
def test_every_spelling_reads_as_the_flat_geometry(text, order):
    shape = ogr.CreateGeometryFromWkt(text)
    spellings = [shape.ExportToIsoWkb(order)]
    shape.Set3D(False)
    spellings.append(shape.ExportToIsoWkb(order))
    shape.SetMeasured(False)
    flat = bytes(shape.ExportToIsoWkb(ogr.wkbNDR))
    shape.Set3D(True)
    spellings += [flat, shape.ExportToIsoWkb(order), shape.ExportToWkb(order)]
    for spelling in map(bytes, spellings):
        assert wkb.write_wkb(wkb.read_wkb(spelling)) == flat
        assert wkb.geometry_kind(spelling) == KINDS[text]


def test_the_srid_of_postgis_is_skipped():
    point = struct.pack("<BII3d", 1, 0xA0000001, 4326, 1, 2, 9)
    assert wkb.flat_wkb(wkb.read_wkb(point)) == wkb.point_wkb(np.array([[1.0, 2]]))[0]


def test_a_tin_is_polygons_and_a_curve_is_refused():
    tin = ogr.CreateGeometryFromWkt(f"TIN ZM (({RING}))").ExportToIsoWkb()
    assert wkb.geometry_kind(bytes(tin)) == "polygon"
    arc = ogr.CreateGeometryFromWkt("CIRCULARSTRING (0 0,1 1,2 0)").ExportToIsoWkb()
    with pytest.raises(ValueError, match="curve"):
        wkb.read_wkb(bytes(arc))


def test_points_come_back_as_an_array_unless_one_is_something_else():
    xy = np.array([[1.5, 2], [np.nan, np.nan], [3, 4]])
    first, empty, last = wkb.point_wkb(xy)
    np.testing.assert_array_equal(wkb.point_xy([first, b"", last]), xy)
    assert wkb.point_xy([first, *wkb.line_wkb([xy[::2]])]) is None
    assert wkb.geometry_kind(b"") == "" == wkb.geometry_kind(empty)
