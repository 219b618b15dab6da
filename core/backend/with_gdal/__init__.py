"""The backend on GDAL's own bindings. `protocol.py` says what each function does."""

from osgeo import gdal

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

VERSIONS: dict[str, str] = {"GDAL": gdal.__version__}
