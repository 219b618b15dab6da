"""Polygon overlay and repair through OGR."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from osgeo import ogr

from ...arrays import Array
from .failures import quiet


def shapes(polygons: Iterable[bytes]) -> Iterator[Any]:
    for wkb in polygons:
        shape = ogr.CreateGeometryFromWkb(wkb)
        # The buffer joins the halves of a polygon that was cut at the antimeridian.
        yield shape.Buffer(0) if shape.GetGeometryCount() > 1 else shape


def shape_wkb(shape: Any) -> bytes:
    return bytes(shape.ExportToWkb(ogr.wkbNDR))


def is_valid(polygon: bytes) -> bool:
    with quiet():
        return bool(ogr.CreateGeometryFromWkb(polygon).IsValid())


def valid_union(polygons: Sequence[bytes]) -> bytes:
    parts = ogr.Geometry(ogr.wkbMultiPolygon)
    for wkb in polygons:
        _add_polygons(ogr.CreateGeometryFromWkb(wkb).MakeValid(), parts)
    return b"" if parts.IsEmpty() else shape_wkb(parts.UnionCascaded())


def _add_polygons(shape: Any, parts: Any) -> None:
    if shape.GetGeometryType() == ogr.wkbPolygon:
        parts.AddGeometry(shape)
    else:
        for index in range(shape.GetGeometryCount()):
            _add_polygons(shape.GetGeometryRef(index), parts)


def grown(shape: Any, margin: float) -> Any:
    return shape.Buffer(margin, 1)


def shared_area(first: Any, second: Any) -> float:
    common = _intersection(first, second)
    return float(common.Area()) if common.GetDimension() == 2 else 0.0


def common_part(first: Any, second: Any) -> Any:
    # The buffer drops any stray lines that the cut leaves.
    return _intersection(first, second).Buffer(0)


def part_near(shape: Any, low: Array, high: Array) -> Any:
    west, south = low.tolist()
    east, north = high.tolist()
    ring = ogr.Geometry(ogr.wkbLinearRing)
    for x, y in (west, south), (east, south), (east, north), (west, north), (west, south):
        ring.AddPoint_2D(x, y)
    box = ogr.Geometry(ogr.wkbPolygon)
    box.AddGeometry(ring)
    piece = _intersection(shape, box)
    if piece.IsEmpty():
        return None
    # The cut can leave stray lines. The whole shape then serves, only more slowly.
    return shape if piece.GetGeometryType() == ogr.wkbGeometryCollection else piece


def _intersection(first: Any, second: Any) -> Any:
    """Projecting a valid polygon can make it cross itself by a hair, which GEOS refuses."""
    with quiet():
        try:
            common = first.Intersection(second)
        except RuntimeError:
            common = None
        return first.MakeValid().Intersection(second.MakeValid()) if common is None else common
