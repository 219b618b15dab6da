"""The backend on the wheels that pip installs: rasterio, pyogrio and shapely.

It is never loaded in QGIS. `protocol.py` says what each function does.
"""

import pyogrio
import rasterio
import shapely

from .crs import area_of_use, is_geographic, metres_per_unit, same_crs, transform, wkt
from .failures import errors
from .overlay import (
    common_part,
    grown,
    is_valid,
    part_near,
    shape_wkb,
    shapes,
    shared_area,
    valid_union,
)
from .rasters import burner, create_geotiff, open_raster, raster_variables, tag_raster, trace, warp
from .vectors import has_vector_driver, read_vector, vector_driver_for, vector_layers, write_vector

VERSIONS: dict[str, str] = {
    "rasterio": rasterio.__version__,
    "GDAL": rasterio.__gdal_version__,
    "pyogrio": pyogrio.__version__,
    "shapely": shapely.__version__,
}
