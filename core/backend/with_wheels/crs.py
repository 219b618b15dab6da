"""Coordinate systems through rasterio."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

import numpy as np
import rasterio
from rasterio import warp as warping
from rasterio._err import CPLE_BaseError, CPLE_NotSupportedError
from rasterio.errors import RasterioError

from ...arrays import Array, chunks
from ..protocol import no_route, unknown_crs


@lru_cache(maxsize=64)
def rasterio_crs(crs: str) -> Any:
    """Rasterio's object for a CRS."""
    try:
        # Not from_user_input, which would take a path or a URL from a model file.
        with rasterio.Env():
            is_code = crs.upper().startswith("EPSG:")
            return rasterio.CRS.from_epsg(int(crs[5:])) if is_code else rasterio.CRS.from_wkt(crs)
    except ValueError:
        raise unknown_crs(crs) from None


def wkt(crs: str) -> str:
    return str(rasterio_crs(crs).to_wkt())


def is_geographic(crs: str) -> bool:
    return bool(rasterio_crs(crs).is_geographic)


@lru_cache(maxsize=64)
def same_crs(first: str, second: str) -> bool:
    return bool(rasterio_crs(first) == rasterio_crs(second))


def metres_per_unit(crs: str) -> float:
    return float(rasterio_crs(crs).units_factor[1])


def area_of_use(crs: str) -> tuple[float, float, float, float] | None:
    boxes = re.findall(r"BBOX\[(.*?)\]", rasterio_crs(crs).to_wkt(version="WKT2_2019"))
    if not boxes:
        return None
    south, west, north, east = map(float, boxes[0].split(","))
    return west, south, east, north


def transform(xy: Array, source: str, target: str) -> Array:
    moved = np.full_like(xy, np.nan)
    finite = np.flatnonzero(np.isfinite(xy).all(axis=1))
    with rasterio.Env():
        for part in chunks(len(finite), 100_000):
            rows = finite[part]
            moved[rows] = _transform_points(xy[rows], rasterio_crs(source), rasterio_crs(target))
    return moved


def _transform_points(xy: Array, source: Any, target: Any) -> Array:
    """One bad point can fail a batch: halve it to find which."""
    try:
        return np.column_stack(warping.transform(source, target, *xy.T.tolist()))
    except CPLE_NotSupportedError as error:
        raise no_route() from error
    except (CPLE_BaseError, RasterioError, SystemError):
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack(
            [_transform_points(half, source, target) for half in np.array_split(xy, 2)]
        )
