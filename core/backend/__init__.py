"""Coordinate systems, rasters, vector files and polygon overlay, from whichever library is there.

No other part of core imports a geospatial library, and this part imports only `core.arrays` and
`core.errors`. Geometries pass in and out as well-known binary, and everything else as arrays.
"""

from __future__ import annotations

from functools import cache
from importlib.util import find_spec

from .protocol import Backend


def has_osgeo() -> bool:
    """Whether GDAL's own bindings are installed, as they are in QGIS."""
    return find_spec("osgeo") is not None


@cache
def backend() -> Backend:
    """GDAL's bindings if they are installed, and only otherwise rasterio, pyogrio and shapely.

    Their wheels bring a second GDAL or GEOS, which can crash a process that has loaded the first.
    """
    if has_osgeo():
        from . import with_gdal

        return with_gdal
    from . import with_wheels

    return with_wheels
