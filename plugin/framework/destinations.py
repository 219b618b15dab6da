"""Where each output waits until the run has succeeded, and what it may not overwrite."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsDataSourceUri, QgsMapLayer, QgsProcessingUtils, QgsProviderRegistry

from ...core.errors import OutputError
from ...core.io.package_layers import layer_names
from ...core.io.staging import Staging
from .inputs import Parameters

_IN_PACKAGE = re.compile(r"(.+\.gpkg)\|layername=(.+)", re.IGNORECASE)
_FILE_TYPES = ("file", "source", "vector", "raster", "multilayer")


def as_layer_source(target: str) -> str:
    """The dialog's "Save to GeoPackage" as `file|layername=name`. Other targets are unchanged."""
    uri = QgsDataSourceUri(target[4:] if target.startswith("ogr:") else "")
    if not uri.database().lower().endswith(".gpkg"):
        return target
    return f"{uri.database()}|layername={uri.table() or Path(uri.database()).stem}"


def stage(target: str, parameters: Parameters, staging: Staging) -> Path:
    """The file to write for now."""
    if in_package := _IN_PACKAGE.fullmatch(target):
        return staging.layer_path(Path(in_package[1]), in_package[2])
    if os.path.isfile(target):
        _require_replaceable(Path(target), parameters)
    return staging.path(Path(target))


def _require_replaceable(path: Path, parameters: Parameters) -> None:
    if any(os.path.isfile(other) and path.samefile(other) for other in _input_files(parameters)):
        raise OutputError(f"'{path}' is an input, and would be lost. Choose another output file.")
    if path.suffix.lower() == ".gpkg" and len(names := layer_names(path)) > 1:
        raise OutputError(
            f"'{path}' holds {len(names)} layers, which would all be lost. Choose another file, "
            f"or add a layer to it with 'Save to GeoPackage' ({path.name}|layername=name)."
        )


def _input_files(parameters: Parameters) -> Iterator[str]:
    for definition in parameters.algorithm.parameterDefinitions():
        if definition.type() in _FILE_TYPES and parameters.given(definition.name()):
            value = parameters.raw(definition.name())
            for item in value if isinstance(value, (list, tuple)) else [value]:
                yield _file_of(item, parameters.context)


def _file_of(value: Any, context: Any) -> str:
    if hasattr(value, "selectedFeaturesOnly"):
        value = value.source.staticValue()
    if not isinstance(value, QgsMapLayer):
        value = QgsProcessingUtils.mapLayerFromString(str(value), context, False) or str(value)
    if isinstance(value, str):
        return value.partition("|")[0]
    parts = QgsProviderRegistry.instance().decodeUri(value.providerType(), value.source())
    return str(parts.get("path") or "")
