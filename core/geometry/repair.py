"""Making polygons valid, so that their areas and overlaps mean what they seem to."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..backend import backend
from ..errors import InputError
from .polygons import Polygons
from .wkb import (
    COLLECTION,
    MULTIPOLYGON,
    POLYGON,
    Geometry,
    read_wkb,
    simple_parts,
    with_closed_rings,
    write_wkb,
)

_BEYOND_REPAIR = "A polygon is invalid, and cannot be repaired. Draw it again, or remove it."


def repair_polygons(
    shapes: Sequence[bytes], in_degrees: bool, check: Callable[[], None]
) -> tuple[list[bytes], list[int]]:
    """Valid polygons, one for each shape, and the positions of the shapes that were invalid.

    Shapes are flat WKB, or b"" for none. Each comes back as a polygon or a multipolygon, or as
    b"" if it has no area. `check` is called for each, and may raise to stop the work.
    """
    valid = []
    repaired = []
    for position, shape in enumerate(shapes):
        check()
        with backend().errors(InputError, _BEYOND_REPAIR):
            polygon, was_invalid = _repair(shape, in_degrees)
        valid.append(polygon)
        if was_invalid:
            repaired.append(position)
    return valid, repaired


def dissolve(polygons: Polygons) -> Polygons:
    """The ground that any of the polygons covers, as one polygon."""
    parts = [part for shape in polygons.wkb() for part in simple_parts(read_wkb(shape))]
    with backend().errors(InputError, _BEYOND_REPAIR):
        union = backend().valid_union(list(map(write_wkb, parts)))
    if not union:
        raise InputError(f"No polygon of {polygons.label} has an area. Choose another layer.")
    return Polygons.from_wkb([union], polygons.crs, polygons.label)


def _repair(shape: bytes, in_degrees: bool) -> tuple[bytes, bool]:
    """The valid form of one shape, and whether it was invalid."""
    if not shape:
        return b"", False
    geometry = read_wkb(shape)
    parts = list(simple_parts(geometry))
    if not any(part.code == POLYGON for part in parts):
        return b"", False
    polygons, is_whole = _readable_polygons(parts)
    if not polygons:
        return b"", True
    flat = write_wkb(polygons[0] if geometry.code == POLYGON else Geometry(MULTIPOLYGON, polygons))
    # A ring that jumps at the antimeridian is judged on the globe too, and is repaired there.
    may_jump = in_degrees and np.ptp(np.concatenate([p.parts[0][:, 0] for p in polygons])) > 270
    if backend().is_valid(flat) and (not may_jump or backend().is_valid(*_unwrapped([flat]))):
        return flat, not is_whole
    # The members of a collection may overlap. The parts of a multipolygon are judged together.
    pieces = list(map(write_wkb, polygons)) if geometry.code == COLLECTION else [flat]
    return backend().valid_union(_unwrapped(pieces) if may_jump else pieces), True


def _unwrapped(shapes: Sequence[bytes]) -> list[bytes]:
    return list(Polygons.from_wkb(shapes).unwrapped().wkb())


def _readable_polygons(parts: Sequence[Geometry]) -> tuple[list[Geometry], bool]:
    """The polygons without what GEOS refuses to read, and whether nothing had to go.

    What goes is any point or line, any vertex that is not a number, and any ring that is too short.
    """
    polygons = []
    is_whole = True
    for part in parts:
        rings = [ring[np.isfinite(ring).all(axis=1)] for ring in part.parts]
        if part.code != POLYGON or len(rings[0]) < 3:
            is_whole = False
            continue
        closed = with_closed_rings(Geometry(POLYGON, [ring for ring in rings if len(ring)]))
        kept = [ring for ring in closed.parts if len(ring) > 3]
        is_whole &= len(kept) == len(rings) and sum(map(len, rings)) == sum(map(len, part.parts))
        if len(closed.parts[0]) > 3:
            polygons.append(Geometry(POLYGON, kept))
    return polygons, is_whole
