"""How a result was made: the settings, the versions, and the command that repeats the run."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping
from typing import Any

import numpy
import scipy
from osgeo import gdal
from qgis.core import Qgis, QgsMapLayer, QgsProcessingUtils

from ... import __version__
from ...core.data.result import Provenance
from .inputs import Parameters

_LAYER_TYPES = ("source", "vector", "raster", "multilayer")


def describe_run(parameters: Parameters, targets: Mapping[str, str]) -> Provenance:
    """Describe a run whose outputs go to `targets`."""
    settings = []
    arguments = []
    caveats: set[str] = set()
    for definition in parameters.algorithm.parameterDefinitions():
        name = definition.name()
        if definition.isDestination():
            if name in targets:
                arguments.append((name, _destination(name, targets[name])))
        elif parameters.given(name):
            values = _values(parameters, definition, caveats)
            arguments += [(name, value) for value in values]
            settings.append((definition.description(), _shown(parameters, definition, values)))
    # Not id(), which asks the provider: that may have been unloaded in mid-run.
    words = [f"qgis_process run effortmap:{parameters.algorithm.name()} --"]
    words += [_quoted(f"{name}={value}") for name, value in arguments]
    versions = {
        "Effortmap": __version__,
        "QGIS": Qgis.version(),
        "GDAL": gdal.__version__,
        "numpy": numpy.__version__,
        "scipy": scipy.__version__,
    }
    return Provenance(
        tuple(settings),
        " ".join(words),
        tuple(sorted(caveats)),
        versions,
        parameters.algorithm.labels(),
    )


def _values(parameters: Parameters, definition: Any, caveats: set[str]) -> list[str]:
    name = definition.name()
    kind = definition.type()
    value = parameters.raw(name)
    items = list(value) if isinstance(value, (list, tuple)) else [value]
    if kind in _LAYER_TYPES:
        return [_source(item, parameters.context, caveats) for item in items]
    if kind == "matrix":
        # qgis_process takes a table only as one text, with commas between the cells.
        cells = [cell for row in parameters.rows(name) for cell in row]
        if any("," in cell for cell in cells):
            caveats.add(f"A cell of {name} holds a comma, which this command cannot pass.")
        return [",".join(cells)] if cells else []
    if kind == "field":
        return [";".join(map(str, items))]
    if kind == "crs":
        return [parameters.get("Crs", name).authid() or parameters.get("Crs", name).toWkt()]
    return [str(item).lower() if isinstance(item, bool) else str(item) for item in items]


def _source(value: Any, context: Any, caveats: set[str]) -> str:
    if getattr(value, "selectedFeaturesOnly", False):
        caveats.add("Only selected features were used: save the selection, and name its file.")
    if hasattr(value, "selectedFeaturesOnly"):
        value = value.source.staticValue()
    layer = value
    if not isinstance(layer, QgsMapLayer):
        layer = QgsProcessingUtils.mapLayerFromString(str(value), context, False)
    if layer is None:
        return str(value)
    if layer.providerType() == "memory":
        caveats.add(f"'{layer.name()}' was a temporary layer: save it, and name its file.")
        return str(layer.name())
    # The public source has no password in it.
    prefix = "" if layer.providerType() in ("ogr", "gdal") else f"{layer.providerType()}://"
    return f"{prefix}{layer.publicSource()}"


def _shown(parameters: Parameters, definition: Any, values: list[str]) -> str:
    if definition.type() == "enum":
        chosen = parameters.get("Enums", definition.name())
        return ", ".join(definition.options()[index] for index in chosen)
    return ", ".join(values)


def _destination(name: str, target: str) -> str:
    """A file for an output. One in a database or in memory gets a name of its own."""
    return target if os.path.isabs(target) or ":" not in target else f"{name.lower()}.gpkg"


def _quoted(word: str) -> str:
    if os.name == "nt":
        return '"' + word.replace('"', '""') + '"'
    return shlex.quote(word)
