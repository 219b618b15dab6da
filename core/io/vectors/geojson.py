"""The two faults of a GeoJSON file that GDAL passes over in silence."""

from __future__ import annotations

import json
import re
from pathlib import Path

from ...errors import InputError

SUFFIXES = (".geojson", ".json")
_NAMED_CODE = re.compile(rb'"crs"\s*:\s*\{[^}]*?EPSG\D+(\d+)')
_GEOMETRY_KEY = re.compile(rb'"geometry"\s*:')
_FEATURE_TYPE = re.compile(rb'"type"\s*:\s*"Feature"')


def named_crs(text: bytes) -> str:
    """The "EPSG:n" that the file names, or "". GDAL takes a code that it lacks for WGS 84."""
    match = _NAMED_CODE.search(text)
    return f"EPSG:{int(match[1])}" if match else ""


def require_typed_features(text: bytes, path: Path) -> None:
    """Refuse features that lack their "type". GDAL drops them, or their properties."""
    # Counting is enough for most files, and takes a fraction of the memory that parsing does.
    if len(_GEOMETRY_KEY.findall(text)) <= len(_FEATURE_TYPE.findall(text)):
        return
    try:
        content = json.loads(text)
        features = content["features"] if content["type"] == "FeatureCollection" else []
        is_typed = all("type" in feature for feature in features)
    except (ValueError, LookupError, TypeError):
        return  # it is another kind of JSON, or damaged, and GDAL will say which
    if not is_typed:
        raise InputError(
            f"""Some features of '{path}' lack "type": "Feature". Add it to each, or give """
            "read_table() what json.load() makes of the file, and its crs."
        )
