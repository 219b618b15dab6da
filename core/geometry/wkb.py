"""Well-known binary (WKB), the form in which geometries pass between core, QGIS and GDAL.

The reader takes either byte order, and drops heights and measures. The writer gives flat WKB:
two-dimensional and little-endian. No bytes, b"", stand for no geometry.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array

POINT = 1
LINE = 2
POLYGON = 3
MULTIPOINT = 4
MULTILINE = 5
MULTIPOLYGON = 6
COLLECTION = 7
# By code, as GeoJSON and GDAL spell them.
TYPE_NAMES = {
    POINT: "Point",
    LINE: "LineString",
    POLYGON: "Polygon",
    MULTIPOINT: "MultiPoint",
    MULTILINE: "MultiLineString",
    MULTIPOLYGON: "MultiPolygon",
    COLLECTION: "GeometryCollection",
}
# Multicurve, multisurface, polyhedral surface, TIN and triangle are laid out as these are.
_SAME_LAYOUT = {11: MULTILINE, 12: MULTIPOLYGON, 15: MULTIPOLYGON, 16: MULTIPOLYGON, 17: POLYGON}
_KINDS = {POINT: "point", LINE: "line", POLYGON: "polygon"}
_POINT_HEADER = struct.pack("<BI", 1, POINT)
_POINT_LAYOUT = np.dtype([("header", "V5"), ("xy", "<f8", 2)])


class Geometry(NamedTuple):
    """A type's code, and what the geometry is made of.

    The parts of a point or a line are one array (n, 2) of vertices, and those of a polygon are
    its rings, the shell first. The parts of any other type are geometries. An empty one has none.
    """

    code: int
    parts: Sequence[Any]


def read_wkb(wkb: bytes) -> Geometry:
    """Raises ValueError for a curve, and ValueError or struct.error for damaged bytes."""
    return _read(wkb, 0)[0]


def write_wkb(geometry: Geometry) -> bytes:
    """A geometry as well-known binary in two dimensions."""
    code, parts = geometry
    header = struct.pack("<BI", 1, code)
    if code == POINT:
        return header + struct.pack("<dd", *(parts[0][0] if parts else (math.nan, math.nan)))
    if code == LINE and parts:
        return header + _write_vertices(parts[0])
    write_part = _write_vertices if code == POLYGON else write_wkb
    return header + struct.pack("<I", len(parts)) + b"".join(map(write_part, parts))


def simple_parts(geometry: Geometry) -> Iterator[Geometry]:
    """The single points, lines and polygons that a geometry holds, without the empty ones."""
    if geometry.code > POLYGON:
        for part in geometry.parts:
            yield from simple_parts(part)
    elif geometry.parts:
        yield geometry


def geometry_kind(wkb: bytes) -> str:
    """One of "point", "line", "polygon" and "mixed", or "" for an empty geometry."""
    if not wkb:
        return ""
    if is_flat_point(wkb):
        return "" if math.isnan(struct.unpack_from("<d", wkb, 5)[0]) else "point"
    codes = {part.code for part in simple_parts(read_wkb(wkb))}
    if len(codes) > 1:
        return "mixed"
    return _KINDS[codes.pop()] if codes else ""


def is_flat_point(wkb: bytes) -> bool:
    """Whether this is a single point in flat WKB, which needs no parsing."""
    return len(wkb) == _POINT_LAYOUT.itemsize and wkb.startswith(_POINT_HEADER)


def flat_wkb(geometry: Geometry) -> bytes:
    """In the one form that tables hold: rings closed, a lone multipoint a point, b"" if empty."""
    parts = list(simple_parts(geometry))
    if not parts:
        return b""
    if geometry.code == MULTIPOINT and len(parts) == 1:
        return write_wkb(parts[0])
    return write_wkb(with_closed_rings(geometry))


def with_closed_rings(geometry: Geometry) -> Geometry:
    """With the first vertex of each ring repeated at its end, where it is not already."""
    if geometry.code < POLYGON:
        return geometry
    close = _closed if geometry.code == POLYGON else with_closed_rings
    return Geometry(geometry.code, [close(part) for part in geometry.parts])


def point_wkb(xy: Array) -> list[bytes]:
    """Each row of an array (n, 2) as a point."""
    return [struct.pack("<BIdd", 1, POINT, x, y) for x, y in xy.tolist()]


def line_wkb(lines: Iterable[Array]) -> list[bytes]:
    """Each array (n, 2) of vertices as a line."""
    return [write_wkb(Geometry(LINE, [line])) for line in lines]


def point_xy(shapes: Sequence[bytes]) -> Array | None:
    """The coordinates (n, 2) of flat points, NaN for b"". None if any shape is something else."""
    if not all(is_flat_point(shape) for shape in shapes if shape):
        return None
    nowhere = write_wkb(Geometry(POINT, []))
    packed = b"".join(shape or nowhere for shape in shapes)
    return np.frombuffer(packed, _POINT_LAYOUT)["xy"].copy()


def _read(wkb: bytes, offset: int) -> tuple[Geometry, int]:
    """The geometry that starts at `offset`, and where it ends."""
    order = "<" if wkb[offset : offset + 1] == b"\1" else ">"
    (full_code,) = struct.unpack_from(order + "I", wkb, offset + 1)
    code, axes, has_srid = _decode_type(full_code)
    offset += 9 if has_srid else 5
    if code == POINT:
        vertex, offset = _read_vertices(wkb, offset, 1, order, axes)
        return Geometry(POINT, [] if math.isnan(vertex[0, 0]) else [vertex]), offset
    count = 1
    if code != LINE:
        (count,) = struct.unpack_from(order + "I", wkb, offset)
        offset += 4
    parts: list[Any] = []
    for _ in range(count):
        if code > POLYGON:
            member, offset = _read(wkb, offset)
            parts.append(member)
            continue
        (size,) = struct.unpack_from(order + "I", wkb, offset)
        vertices, offset = _read_vertices(wkb, offset + 4, size, order, axes)
        if size:
            parts.append(vertices)
    return Geometry(code, parts), offset


def _decode_type(full_code: int) -> tuple[int, int, bool]:
    """The plain type's code, the numbers in each vertex, and whether an SRID follows."""
    if full_code in TYPE_NAMES:
        return full_code, 2, False
    # ISO adds 1000 for heights, 2000 for measures and 3000 for both. PostGIS sets high bits.
    thousands, code = divmod(full_code & 0xFFFF, 1000)
    code = _SAME_LAYOUT.get(code, code)
    if code not in TYPE_NAMES:
        raise ValueError(f"its type, {code}, is a curve or is unknown")
    axes = 2 + (thousands + 1) // 2 + (full_code >> 31) + (full_code >> 30 & 1)
    return code, axes, bool(full_code >> 29 & 1)


def _read_vertices(wkb: bytes, offset: int, size: int, order: str, axes: int) -> tuple[Array, int]:
    vertices = np.frombuffer(wkb, order + "f8", size * axes, offset).reshape(size, axes)
    return vertices if axes == 2 else vertices[:, :2], offset + vertices.nbytes


def _write_vertices(vertices: Array) -> bytes:
    return struct.pack("<I", len(vertices)) + vertices.astype("<f8", copy=False).tobytes()


def _closed(ring: Array) -> Array:
    return ring if ring[0].tolist() == ring[-1].tolist() else np.concatenate([ring, ring[:1]])
