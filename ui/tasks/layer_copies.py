"""Private copies of layers for background work, so that the user may remove or edit their own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
)

from ...plugin.compat import tr


@dataclass(frozen=True)
class Part:
    """A vector layer's selected features, or those with one of `values` in `field`, or both."""

    layer: Any
    selected: bool = False
    field: str = ""
    values: Sequence[Any] = ()

    def test(self) -> str:
        """The filter, in words that both QGIS and GDAL understand."""
        listed = ", ".join(map(QgsExpression.quotedValue, self.values))
        return f"{QgsExpression.quotedColumnRef(self.field)} IN ({listed})" if self.field else ""


def private_context() -> Any:
    """A Processing context that cannot reach the project's layers."""
    context = QgsProcessingContext()
    context.setTransformContext(QgsProject.instance().transformContext())
    return context


def private_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """The same parameters, with a copy in place of each layer."""
    return {name: private(value) for name, value in values.items()}


def private(value: Any) -> Any:
    """A copy of a layer, of a part of one or of a list of them. Anything else is left as it is."""
    if isinstance(value, list):
        return [private(item) for item in value]
    if isinstance(value, QgsRasterLayer):
        return _raster(value)
    if isinstance(value, QgsMapLayer):
        return _vector(Part(value))
    return _vector(value) if isinstance(value, Part) else value


def _raster(layer: Any) -> Any:
    copy = layer.clone()
    original = layer.dataProvider()
    other = copy.dataProvider()
    for band in range(1, layer.bandCount() + 1):
        other.setUserNoDataValue(band, original.userNoDataValues(band))
        other.setUseSourceNoDataValue(band, original.useSourceNoDataValue(band))
    return copy


def _vector(part: Part) -> Any:
    """Opened again where that gives the same features, since a report can then name the file."""
    layer = part.layer
    stored = layer.providerType() not in ("memory", "virtual") and not layer.isModified()
    plain = len(layer.fields()) == len(layer.dataProvider().fields())
    if stored and plain and not part.selected:
        copy = layer.clone()
        if not part.field:
            return copy
        # Providers disagree on how a quote or a backslash is escaped.
        simple = not any(mark in str(value) for value in part.values for mark in "'\\\t\n")
        if simple and not copy.subsetString() and copy.setSubsetString(part.test()):
            return copy
    request = QgsFeatureRequest()
    if part.selected:
        request.setFilterFids(layer.selectedFeatureIds())
    copy = layer.materialize(request)
    if part.field:
        copy = copy.materialize(QgsFeatureRequest().setFilterExpression(part.test()))
    copy.setName(tr("{} (selection)").format(layer.name()) if part.selected else layer.name())
    return copy


def for_dialog(values: Mapping[str, Any]) -> dict[str, Any]:
    """The same parameters as a Processing dialog takes them, which is from the project."""

    def listed(value: Any) -> Any:
        if isinstance(value, list):
            return [listed(item) for item in value]
        if isinstance(value, Part) and not value.field:
            return QgsProcessingFeatureSourceDefinition(value.layer.id(), value.selected)
        layer = value
        if isinstance(value, Part):
            layer = _vector(value)
            layer.setName(f"{layer.name()} ({', '.join(map(str, value.values))})")
        if isinstance(layer, QgsMapLayer):
            return QgsProject.instance().addMapLayer(layer).id() if _is_loose(layer) else layer.id()
        return value

    return {name: listed(value) for name, value in values.items()}


def _is_loose(layer: Any) -> bool:
    return QgsProject.instance().mapLayer(layer.id()) is None
