"""Coordinate systems through OSR."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import osr

from ...arrays import Array, chunks
from ..protocol import no_route, unknown_crs
from .failures import quiet


def spatial_reference(crs: str) -> Any:
    """GDAL's object for a CRS."""
    reference = osr.SpatialReference()
    try:
        # Not SetFromUserInput, which would take a path or a URL from a model file.
        if crs.upper().startswith("EPSG:"):
            failed = reference.ImportFromEPSG(int(crs[5:]))
        else:
            failed = reference.ImportFromWkt(crs)
    except (RuntimeError, ValueError):
        failed = True
    if failed:
        raise unknown_crs(crs)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def wkt(crs: str) -> str:
    return str(spatial_reference(crs).ExportToWkt())


def is_geographic(crs: str) -> bool:
    return bool(spatial_reference(crs).IsGeographic())


def same_crs(first: str, second: str) -> bool:
    return bool(spatial_reference(first).IsSame(spatial_reference(second)))


def metres_per_unit(crs: str) -> float:
    return float(spatial_reference(crs).GetLinearUnits())


def area_of_use(crs: str) -> tuple[float, float, float, float] | None:
    use = spatial_reference(crs).GetAreaOfUse()
    if use is None or abs(use.west_lon_degree) > 180:  # PROJ says -1000 for unknown
        return None
    return use.west_lon_degree, use.south_lat_degree, use.east_lon_degree, use.north_lat_degree


def transform(xy: Array, source: str, target: str) -> Array:
    moved = np.empty_like(xy)
    try:
        with quiet():
            route = osr.CoordinateTransformation(*map(spatial_reference, (source, target)))
            for part in chunks(len(xy), 100_000):
                moved[part] = _transform_points(route, xy[part])
    except (RuntimeError, TypeError) as error:
        raise no_route() from error
    return moved


def _transform_points(route: Any, xy: Array) -> Array:
    """With its exceptions on, GDAL fails a batch for one bad point: halve it to find which."""
    try:
        return np.array(route.TransformPoints(xy.tolist()))[:, :2]
    except RuntimeError:
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        return np.concatenate([_transform_points(route, half) for half in np.array_split(xy, 2)])
