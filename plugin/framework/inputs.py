"""An algorithm's parameter values, as core's workflows take them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ...core.data import inputs, settings
from ...core.data.model import Model
from ...core.data.records import as_text
from ...core.data.settings import Declaration, split_names
from ...core.errors import InputError
from ...core.io.model_file import load_model
from ...core.io.rasters import RasterBand
from ...core.progress import Progress
from .. import compat
from ..layers.rasters import looks_like_classes, open_layer, variable_file
from ..layers.text_files import TextFileLayer, is_unopened_text, open_text_file, text_table_behind
from ..layers.vectors import QgisLayer
from .parameters import parameter_name


@dataclass(frozen=True)
class Parameters:
    """The values of one run. Each method takes a parameter's name in Processing."""

    algorithm: Any
    values: dict[str, Any]
    context: Any
    progress: Progress

    def read(self, declarations: Mapping[str, Declaration]) -> dict[str, Any]:
        """Each declared value by core's name for it. What is left unset takes its default."""
        values = {}
        for name, declaration in declarations.items():
            parameter = parameter_name(name, declaration)
            read = _READERS[type(declaration)]
            is_given = self.given(parameter)
            values[name] = read(self, parameter, declaration) if is_given else declaration.default
        return values

    def get(self, kind: str, name: str) -> Any:
        """Whatever QGIS's `parameterAs<kind>` gives."""
        values = self.values
        if isinstance(values.get(name), np.generic):  # which QGIS would read as unset
            values = {**values, name: values[name].item()}
        return getattr(self.algorithm, f"parameterAs{kind}")(values, name, self.context)

    def raw(self, name: str) -> Any:
        """The value as it was passed, or its default, with any expression worked out."""
        definition = self.algorithm.parameterDefinition(name)
        value = compat.plain(self.values.get(name))
        if isinstance(value, QgsProperty):
            value = compat.plain(value.value(self.context.expressionContext())[0])
        return compat.plain(definition.defaultValue()) if value is None else value

    def given(self, name: str) -> bool:
        """Whether the algorithm has this parameter, and it has a value."""
        if self.algorithm.parameterDefinition(name) is None:
            return False
        items = self.items(name)
        return any(item is not None and not (isinstance(item, str) and not item) for item in items)

    def items(self, name: str) -> list[Any]:
        """The values as they were passed. A lone one may stand for a list of one."""
        value = self.raw(name)
        return list(value) if isinstance(value, (list, tuple)) else [value]

    def rows(self, name: str) -> tuple[tuple[str, ...], ...]:
        """The rows of a table of settings that are not empty, as text."""
        headers = self.algorithm.parameterDefinition(name).headers()
        # Scripts may give a list for each row, where QGIS gives one flat list.
        given = [c if isinstance(c, (list, tuple)) else [c] for c in self.get("Matrix", name)]
        cells = [as_text(compat.plain(cell)) for part in given for cell in part]
        if any(cells) and len(cells) % len(headers):
            raise InputError(
                f"Each row of {name} needs {len(headers)} values: {', '.join(headers)}."
            )
        rows = (tuple(cells[i : i + len(headers)]) for i in range(0, len(cells), len(headers)))
        return tuple(row for row in rows if any(row))

    def layer_list(self, name: str, what: str) -> list[Any]:
        """The layers of a parameter. One that does not open, which QGIS would skip, is refused."""
        is_single = self.algorithm.parameterDefinition(name).type() == "raster"
        layers = [self.get("RasterLayer", name)] if is_single else self.get("LayerList", name)
        for path in (item for item in self.items(name) if isinstance(item, str)):
            if not QgsProcessingUtils.mapLayerFromString(path, self.context):
                raise InputError(f"The {what} '{path}' cannot be opened. Check its path.")
        return list(layers)


def _number(parameters: Parameters, name: str, number: settings.Number) -> float:
    given = parameters.raw(name)
    if isinstance(given, str) and not _is_number(given):  # which QGIS would read as unset
        raise InputError(f"'{number.label}' must be a number such as 8.5, not '{given}'.")
    # Not as an integer, which QGIS would turn into 0 past 32 bits.
    value = float(parameters.get("Double", name))
    return round(value) if number.whole and math.isfinite(value) else value


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _numbers(parameters: Parameters, name: str, _: settings.Numbers) -> tuple[float, ...]:
    """Read numbers from a dialog's text, or from a script's list."""
    words = re.findall(r"[^\s,;\[\]()'\"]+", str(parameters.raw(name)))
    for word in words:
        if not re.fullmatch(r"\d*\.?\d+\.?", word) or not float(word.rstrip(".")) > 0:
            raise InputError(f"'{word}' is not a cell size. List sizes in km, as in 2.5, 5, 10.")
    return tuple(float(word.rstrip(".")) for word in words)


def _choice(parameters: Parameters, name: str, choice: settings.Choice) -> Any:
    return choice.options[int(parameters.get("Enum", name))]


def _choices(parameters: Parameters, name: str, choices: settings.Choices) -> tuple[str, ...]:
    return tuple(choices.options[index] for index in parameters.get("Enums", name))


def _names(parameters: Parameters, name: str, names: settings.Names) -> tuple[str, ...]:
    if isinstance(parameters.raw(name), (list, tuple)):
        return tuple(map(as_text, parameters.raw(name)))
    text = str(parameters.get("String", name))
    return (text,) if names.keep_whole else tuple(split_names(text))


def _crs(parameters: Parameters, name: str, _: settings.Crs) -> str:
    value = parameters.raw(name)
    if hasattr(value, "isValid") and not value.isValid():
        return ""  # how the dialog says none
    crs = parameters.get("Crs", name)
    if not crs.isValid():
        raise InputError(f"'{value}' is not a known CRS. Give one such as EPSG:3006.")
    return str(crs.authid()) if crs.authid().startswith("EPSG:") else compat.wkt(crs)


def _fields(parameters: Parameters, name: str, _: inputs.Fields) -> tuple[str, ...]:
    return tuple(parameters.get("Strings" if compat.VERSION >= 33200 else "Fields", name))


def _model(parameters: Parameters, name: str, _: inputs.SavedModel) -> Model:
    return load_model(Path(parameters.get("File", name)))


def _vector(parameters: Parameters, name: str, _: inputs.Vector) -> QgisLayer:
    if is_unopened_text(parameters.raw(name), parameters.context):
        return open_text_file(Path(parameters.raw(name)))
    source = parameters.get("Source", name)
    if source is None:
        raise InputError(parameters.algorithm.invalidSourceError(parameters.values, name))
    layer, is_whole = _layer_behind(parameters.raw(name), parameters.context)
    path, table = _file_behind(layer)
    title = source.sourceName() or name
    # QGIS names a layer that it opened from a path after the file, even one of many in it.
    title = table if table and title == Path(path).stem else title
    if is_whole and (text := text_table_behind(layer)):
        return TextFileLayer(source, title, table=text)
    return QgisLayer(source, title, (path, table) if is_whole and path else None)


def _layer_behind(value: Any, context: Any) -> tuple[Any, bool]:
    """A vector layer or None, and whether no selection, filter or edit stands between."""
    is_filtered = any(getattr(value, n, "") for n in ("selectedFeaturesOnly", "filterExpression"))
    is_narrowed = is_filtered or getattr(value, "featureLimit", -1) >= 0
    if hasattr(value, "selectedFeaturesOnly"):
        value = value.source.valueAsString(context.expressionContext())[0]
    layer = QgsProcessingUtils.mapLayerFromString(value, context) if type(value) is str else value
    if not isinstance(layer, QgsVectorLayer):
        return None, False
    return layer, not (is_narrowed or layer.subsetString() or layer.isEditable())


def _file_behind(layer: Any) -> tuple[str, str]:
    """The path of a layer that GDAL reads, and its table there."""
    if layer is None or layer.providerType() != "ogr":
        return "", ""
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    return parts["path"], compat.plain(parts.get("layerName")) or ""


def _vectors(parameters: Parameters, name: str, _: inputs.Vectors) -> tuple[QgisLayer, ...]:
    layers = parameters.layer_list(name, "layer")
    usable = [layer for layer in layers if hasattr(layer, "getFeatures") and layer.isValid()]
    if len(usable) < len(parameters.items(name)):
        raise InputError(f"A layer in {name} is not a vector layer that opens. Remove it.")
    sources = (QgsProcessingFeatureSource(layer, parameters.context) for layer in usable)
    return tuple(QgisLayer(source, layer.name()) for source, layer in zip(sources, usable))


def _rasters(parameters: Parameters, name: str, _: inputs.Rasters) -> tuple[RasterBand, ...]:
    """A layer that is listed as classes is opened so in every role, with its legend's labels."""
    has_classes = parameters.algorithm.parameterDefinition("CATEGORICAL") is not None
    classes, quantities = (
        {layer.source() for layer in _raster_layers(parameters, listing)}
        for listing in ("CATEGORICAL", "CONTINUOUS")
    )
    rasters: list[RasterBand] = []
    for layer in _raster_layers(parameters, name):
        bands = open_layer(layer, layer.source() in classes, parameters.context)
        is_unsaid = not bands[0].covariate.categorical and layer.source() not in quantities
        if name == "COVARIATES" and has_classes and is_unsaid and looks_like_classes(layer):
            parameters.progress.warn(
                f"'{layer.name()}' is drawn as classes but used as a quantity.",
                remedy="If its numbers are codes, list it under `categorical`. If they are "
                "amounts, list it under `continuous`.",
                code="classes_as_quantity",
            )
        rasters += bands
    return tuple(rasters)


def _raster_layers(parameters: Parameters, name: str) -> list[Any]:
    layers: list[Any] = []
    for item in parameters.items(name) if parameters.given(name) else ():
        file = variable_file(item, parameters.context)
        alone = replace(parameters, values={name: item})
        layers += [file] if file else _usable(alone.layer_list(name, "raster"), name)
    return layers


def _usable(layers: list[Any], name: str) -> list[Any]:
    for layer in layers:
        if not (hasattr(layer, "bandCount") and layer.isValid()):
            what = "A layer" if layer is None else f"The layer '{layer.name()}'"
            raise InputError(f"{what} in {name} is not a raster that can be read. Remove it.")
    return layers


def _as(kind: str) -> Callable[[Parameters, str, Any], Any]:
    return lambda parameters, name, _: parameters.get(kind, name)


_READERS: dict[type, Callable[[Parameters, str, Any], Any]] = {
    settings.Number: _number,
    settings.Numbers: _numbers,
    settings.Choice: _choice,
    settings.Choices: _choices,
    settings.Flag: _as("Boolean"),
    settings.Text: _as("String"),
    settings.Names: _names,
    settings.Rows: lambda parameters, name, _: parameters.rows(name),
    settings.Crs: _crs,
    inputs.Vector: _vector,
    inputs.Vectors: _vectors,
    inputs.Field: _as("String"),
    inputs.Fields: _fields,
    inputs.Rasters: _rasters,
    inputs.Classes: _rasters,
    inputs.File: _as("File"),
    inputs.SavedModel: _model,
}
