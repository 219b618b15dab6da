"""The exceptions of rasterio, pyogrio and shapely, as ours."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from pyogrio.errors import DataLayerError, DataSourceError
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from shapely.errors import GEOSException

from ...errors import EffortmapError


@contextmanager
def errors(error: type[EffortmapError], message: str) -> Iterator[None]:
    try:
        yield
    except (RasterioError, CPLE_BaseError) as failure:
        raise error(f"{message} (GDAL says: {failure.__cause__ or failure})") from failure
    except (DataSourceError, DataLayerError) as failure:
        raise error(f"{message} (GDAL says: {failure})") from failure
    except GEOSException as failure:
        raise error(f"{message} (GEOS says: {failure})") from failure
