"""Polygon overlay and repair through shapely."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import shapely
from shapely.errors import GEOSException

from ...arrays import Array


def shapes(polygons: Iterable[bytes]) -> Iterator[Any]:
    for wkb in polygons:
        shape = shapely.from_wkb(wkb)
        # The buffer joins the halves of a polygon that was cut at the antimeridian.
        yield shape.buffer(0) if shapely.get_num_geometries(shape) > 1 else shape


def shape_wkb(shape: Any) -> bytes:
    return bytes(shapely.to_wkb(shape, byte_order=1))


def is_valid(polygon: bytes) -> bool:
    return bool(shapely.from_wkb(polygon).is_valid)


def valid_union(polygons: Sequence[bytes]) -> bytes:
    parts = [
        part for wkb in polygons for part in _polygons(shapely.make_valid(shapely.from_wkb(wkb)))
    ]
    return shape_wkb(shapely.union_all(parts)) if parts else b""


def _polygons(shape: Any) -> Iterator[Any]:
    if shape.geom_type == "Polygon" and not shape.is_empty:
        yield shape
    for member in getattr(shape, "geoms", ()):
        yield from _polygons(member)


def grown(shape: Any, margin: float) -> Any:
    return shape.buffer(margin, quad_segs=1)


def shared_area(first: Any, second: Any) -> float:
    return float(_intersection(first, second).area)


def common_part(first: Any, second: Any) -> Any:
    # The buffer drops any stray lines that the cut leaves.
    return _intersection(first, second).buffer(0)


def part_near(shape: Any, low: Array, high: Array) -> Any:
    piece = _intersection(shape, shapely.box(*low, *high))
    if piece.is_empty:
        return None
    # The cut can leave stray lines. The whole shape then serves, only more slowly.
    return shape if piece.geom_type == "GeometryCollection" else piece


def _intersection(first: Any, second: Any) -> Any:
    """Projecting a valid polygon can make it cross itself by a hair, which GEOS refuses."""
    try:
        return first.intersection(second)
    except GEOSException:
        return shapely.make_valid(first).intersection(shapely.make_valid(second))
