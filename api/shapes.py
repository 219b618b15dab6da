"""Geometries between the forms that Python libraries use and the flat WKB that core takes."""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.geometry.wkb import (
    COLLECTION,
    LINE,
    MULTILINE,
    MULTIPOINT,
    MULTIPOLYGON,
    POINT,
    POLYGON,
    TYPE_NAMES,
    Geometry,
    flat_wkb,
    is_flat_point,
    point_xy,
    read_wkb,
)

_CODES = {name: code for code, name in TYPE_NAMES.items()}
_MEMBERS = {MULTIPOINT: POINT, MULTILINE: LINE, MULTIPOLYGON: POLYGON}


def points_or_shapes(geometries: Sequence[Any]) -> Array:
    """An array (n, 2) if all are single points, or else an array of WKB, with b"" for none."""
    try:
        shapes = [_as_wkb(geometry) for geometry in geometries]
    except (struct.error, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"A geometry cannot be read ({error}). Give points, lines or polygons without curves, "
            "as well-known binary, as GeoJSON or as Shapely's objects."
        ) from error
    xy = point_xy(shapes)
    return np.fromiter(shapes, object, len(shapes)) if xy is None else xy


def to_geojson(wkb: bytes) -> dict[str, Any] | None:
    """GeoJSON's mapping for a geometry, or None for no bytes."""
    return _mapping(read_wkb(wkb)) if wkb else None


def _as_wkb(geometry: Any) -> bytes:
    if geometry is None:
        return b""
    if not isinstance(geometry, bytes):
        return flat_wkb(_from_mapping(getattr(geometry, "__geo_interface__", geometry)))
    if not geometry or is_flat_point(geometry):
        return geometry
    return flat_wkb(read_wkb(geometry))


def _from_mapping(mapping: Mapping[str, Any]) -> Geometry:
    if not isinstance(mapping, Mapping):
        raise TypeError(f"it is a {type(mapping).__name__}")
    members = mapping.get("coordinates", mapping.get("geometries", ()))
    if not len(members):
        return Geometry(COLLECTION, [])
    code = _CODES[mapping["type"]]
    if code == COLLECTION:
        return Geometry(code, [_from_mapping(member) for member in members])
    return _from_coordinates(code, members)


def _from_coordinates(code: int, coordinates: Any) -> Geometry:
    if code in _MEMBERS:
        return Geometry(code, [_from_coordinates(_MEMBERS[code], part) for part in coordinates])
    runs = {POINT: [[coordinates]], LINE: [coordinates], POLYGON: coordinates}[code]
    return Geometry(code, [np.array(run, float)[:, [0, 1]] for run in runs if len(run)])


def _mapping(geometry: Geometry) -> dict[str, Any]:
    name = TYPE_NAMES[geometry.code]
    if geometry.code == COLLECTION:
        return {"type": name, "geometries": [_mapping(member) for member in geometry.parts]}
    return {"type": name, "coordinates": _coordinates(geometry)}


def _coordinates(geometry: Geometry) -> list[Any]:
    if geometry.code in _MEMBERS:
        return [_coordinates(member) for member in geometry.parts]
    runs = [run.tolist() for run in geometry.parts]
    if geometry.code == POLYGON or not runs:
        return runs
    return list(runs[0][0] if geometry.code == POINT else runs[0])
