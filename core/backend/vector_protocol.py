"""What both backends are given, and give back, when they read and write vector files."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ..arrays import Array

Warn = Callable[[str], None]

# GDAL's configuration while a file is read.
READ_CONFIGURATION = {
    "OGR_GEOJSON_DATE_AS_STRING": "YES",
    # Left to guess, GDAL takes the header of a sheet of text for a row.
    "OGR_XLSX_HEADERS": "FORCE",
    "OGR_ODS_HEADERS": "FORCE",
    "GML_EXPOSE_GML_ID": "NO",
    # Reading a file must not use the network. The first name is that of GDAL before 3.10.
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_DOWNLOAD_SCHEMA": "NO",
}
# And while a workbook is read as the importer needs it: every row, with every cell as text.
TEXT_CONFIGURATION = {
    **READ_CONFIGURATION,
    **{f"OGR_{driver}_HEADERS": "DISABLE" for driver in ("ODS", "XLS")},
    **{f"OGR_{driver}_FIELD_TYPES": "STRING" for driver in ("ODS", "XLS")},
}


class StoredField(NamedTuple):
    """A field as it was read. Its cells are Python values, with None for an empty one.

    `kind` is "date" for dates and times (as text, in any of GDAL's spellings), "json" for text
    that holds JSON, "boolean", or else "".
    """

    name: str
    kind: str
    cells: list[Any]


class StoredRows(NamedTuple):
    """Some rows of a layer. Shapes are WKB with straight edges, or b"" for none."""

    driver: str
    crs: str  # "EPSG:n", WKT or ""
    shapes: list[bytes]
    fields: list[StoredField]


class NewField(NamedTuple):
    """Values of bool, int32, int64, float64, datetime64[D] or str objects, and which are empty."""

    name: str
    values: Array
    is_empty: Array


class NewLayer(NamedTuple):
    """A layer to write. `geometry_type` is as GeoJSON spells it, "Unknown", or "" for none."""

    driver: str
    name: str
    file_options: Mapping[str, str]  # GDAL's dataset creation options
    options: Mapping[str, str]  # GDAL's layer creation options
    geometry_type: str
    crs: str
    shapes: Sequence[bytes]
    fields: Sequence[NewField]


def decoded(text: bytes, warn: Warn) -> str:
    """Text from a file that does not state its encoding."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        warn("Its text is not UTF-8, and is taken as Latin-1. Check the accented letters.")
        return text.decode("latin-1")


def quoted(name: str) -> str:
    """A table's or a field's name, safe to put in SQL."""
    return '"' + name.replace('"', '""') + '"'
