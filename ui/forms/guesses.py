"""Likely inputs, from the names and kinds of the project's layers and fields."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ...core.io.importer.columns import guess_column
from ...plugin import compat
from ...plugin.layers.rasters import looks_like_classes

_ROLES = {
    "SPECIES_FIELD": "species",
    "DATE_FIELD": "date",
    "OBSERVER_FIELD": "observer",
    "COUNT_FIELD": "count",
}
_FIELD_NAMES = {
    "SOURCE_FIELD": r"source|dataset(name|key)?",
    "DETECTION_FIELDS": r"(seen|detected|detection|det|present|y|visit)[._ ]?\d*",
}
_LAYER_NAMES = {
    "STUDY_AREA": r"study|boundary|outline|\baoi\b",
    "ROADS": r"road|highway|street|track",
    "SURVEYS": r"survey|camera|transect",
}
# Rasters that say where people go are no description of the habitat.
_ACCESS = re.compile(
    r"(road|town|city|path|trail).*dist|dist.*(road|town|city|path|trail)|access"
    r"|population|travel.?time|visitors"
)
_DRAWING = re.compile(r"hillshade|basemap|^true_")


def fields(parameter: str, names: Sequence[str]) -> list[str]:
    """The fields that a parameter probably wants."""
    if parameter in _ROLES:
        return list(filter(None, [guess_column(names, _ROLES[parameter])]))
    if "record_kind" in names:  # the importer's `dataset` may be empty, or name hundreds
        names = [name for name in names if name != "dataset"]
    pattern = _FIELD_NAMES.get(parameter)
    return [name for name in names if pattern and re.fullmatch(pattern, name.lower())]


def layer(parameter: str, layers: Sequence[Any]) -> Any:
    """The vector layer that a parameter probably wants, or None."""
    if parameter == "RECORDS":
        named = [
            one
            for one in layers
            if fields("SPECIES_FIELD", one.fields().names())
            and "reason" not in one.fields().names()
        ]
        return max(named, key=lambda one: one.featureCount(), default=None)
    if parameter == "ROADS":
        layers = [one for one in layers if one.geometryType() == compat.geometry_kind("Line")]
    pattern = _LAYER_NAMES.get(parameter)
    return next((one for one in layers if pattern and re.search(pattern, one.name().lower())), None)


def rasters(parameter: str, layers: Sequence[Any]) -> list[Any]:
    """The rasters that a parameter probably wants."""
    data = [one for one in layers if not _is_picture(one)]
    access = [one for one in data if _ACCESS.search(one.name().lower())]
    habitat = [one for one in data if one not in access]
    classes = [one for one in habitat if looks_like_classes(one)]
    return {"COVARIATES": habitat, "BIAS_COVARIATES": access, "CATEGORICAL": classes}.get(
        parameter, []
    )


def _is_picture(layer: Any) -> bool:
    coloured = layer.bandCount() in (3, 4) and layer.dataProvider().dataTypeSize(1) == 1
    return coloured or bool(_DRAWING.search(layer.name().lower()))
