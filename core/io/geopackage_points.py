"""Reading a GeoPackage's points in bulk, many times faster than QGIS hands them over."""

from __future__ import annotations

from collections.abc import Sequence

from ..arrays import Array
from ..backend import has_osgeo
from ..progress import Progress


def read_points(
    path: str, table: str, fields: Sequence[str], progress: Progress
) -> tuple[Array, dict[str, Array]] | None:
    """Coordinates (n, 2) and fields, or None if the layer must be read in the ordinary way.

    Only a GeoPackage of flat points is read in bulk, and only its texts, numbers and dates.
    """
    if not has_osgeo():
        return None
    from ..backend.with_gdal import geopackage_points

    return geopackage_points.read_points(path, table, fields, progress.check)
