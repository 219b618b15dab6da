"""The driver that writes each kind of file, and what that format can hold."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...backend import backend
from ...errors import OutputError

USE_GEOPACKAGE = "Save it as a GeoPackage (.gpkg), which holds any table."


@dataclass(frozen=True)
class Format:
    """A way to write a vector file."""

    driver: str
    options: Mapping[str, str] = field(default_factory=dict)  # GDAL's layer creation options
    has_geometry: bool = True
    has_dates: bool = False  # without them, dates are written as ISO text
    has_layers: bool = False
    mixes_geometry: bool = True  # whether one layer may hold several types
    name_bytes: int | None = None  # the longest name of a column
    # The columns that the format adds itself, by the option that renames each.
    added_columns: Mapping[str, str] = field(default_factory=dict)
    file_options: Mapping[str, str] = field(default_factory=dict)  # dataset creation options


GEOPACKAGE = Format(
    "GPKG", has_dates=True, has_layers=True, added_columns={"FID": "fid", "GEOMETRY_NAME": "geom"}
)
_SHAPEFILE = Format(
    "ESRI Shapefile", {"ENCODING": "UTF-8"}, has_dates=True, mixes_geometry=False, name_bytes=10
)
_FORMATS = {
    ".gpkg": GEOPACKAGE,
    ".shp": _SHAPEFILE,
    ".zip": _SHAPEFILE,
    ".shz": _SHAPEFILE,
    ".dbf": Format("ESRI Shapefile", _SHAPEFILE.options, False, has_dates=True, name_bytes=10),
    ".geojson": Format("GeoJSON"),
    ".json": Format("GeoJSON"),
    ".geojsonl": Format("GeoJSONSeq"),
    # Its spatial index would reorder the rows, and refuse those without geometry.
    ".fgb": Format("FlatGeobuf", {"SPATIAL_INDEX": "NO"}),
    ".gml": Format("GML", has_layers=True),
    # Not every GDAL has this driver. Its other one for KML reads back no columns.
    ".kml": Format("LIBKML", has_layers=True),
    ".kmz": Format("LIBKML", has_layers=True),
    ".gpx": Format("GPX", file_options={"GPX_USE_EXTENSIONS": "YES"}),
    ".xlsx": Format("XLSX", has_geometry=False, has_dates=True, has_layers=True),
    ".ods": Format("ODS", has_geometry=False, has_dates=True, has_layers=True),
    ".sqlite": Format(
        "SQLite",
        {"LAUNDER": "NO"},
        has_dates=True,
        has_layers=True,
        added_columns={"FID": "ogc_fid", "GEOMETRY_NAME": "geometry"},
    ),
    ".gdb": Format(
        "OpenFileGDB",
        has_layers=True,
        mixes_geometry=False,
        added_columns={"FID": "OBJECTID", "GEOMETRY_NAME": "SHAPE"},
    ),
}


def format_of(path: Path) -> Format:
    """The format that a file's suffix stands for. A .zip file is a zipped shapefile."""
    suffix = path.suffix.lower()
    if suffix in _FORMATS and backend().has_vector_driver(_FORMATS[suffix].driver):
        return _FORMATS[suffix]
    driver = backend().vector_driver_for(suffix) if suffix else ""
    if driver in ("", "CSV"):
        raise OutputError(
            f"'{path.name}' does not end as a vector file that this GDAL writes. End it in .gpkg, "
            ".csv, .shp, .geojson, .fgb or .xlsx, for example."
        )
    return Format(driver)
