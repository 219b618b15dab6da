"""How a result's layers look when they are turned to another species."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from osgeo import gdal
from qgis import core
from qgis.PyQt.QtGui import QColor

from ...core.arrays import Array
from ...core.methods.accessibility import maps
from ...core.report import palette
from ...core.report.accessibility import surface_look
from ...plugin import compat
from ...plugin.compat import tr
from ...plugin.layers import styles
from ..compat import show_band


class _LogRatios(palette.Scale):
    """Classes of logs, labelled with the ratios that they stand for."""

    def labels(self) -> list[str]:
        return palette.Scale(tuple(map(math.exp, self.breaks)), self.unit).labels()


_CHANGE = _LogRatios(tuple(map(math.log, (0.1, 0.2, 0.5, 0.8, 1.25, 2, 5, 10))), "× uncorrected")
_SAMPLE_SIDE = 200
_FOLD = palette.Scale((1.5, 2, 3, 5, 10, 30), "× the median")
_CELL_TITLES = {
    "density": "Animals per visit",
    "uncorrected": "Animals counted",
    "uncertainty": "Upper 95% limit",
}


def species_of(layer: Any) -> list[str]:
    """The names of a raster's bands, or the species of a layer of cells."""
    if isinstance(layer, core.QgsRasterLayer):
        dataset = gdal.Open(layer.source())
        return [dataset.GetRasterBand(b + 1).GetDescription() for b in range(dataset.RasterCount)]
    return list(dict.fromkeys(_column(layer, "species")))


def apart(layer: Any) -> dict[str, Any]:
    """A layer for each band, or for each group of cells, by name."""
    if isinstance(layer, core.QgsRasterLayer):
        parts = {name: layer.clone() for name in species_of(layer)}
        for band, part in enumerate(parts.values(), 1):
            show_band(part, band)
        return parts
    groups = set(_column(layer, "group")) if "group" in layer.fields().names() else set()
    if len(groups) < 2:
        return {"": layer}
    parts = {group: layer.clone() for group in sorted(groups)}
    for group, part in parts.items():
        _keep_only(part, "group", group)
    return parts


def _keep_only(layer: Any, field: str, value: str) -> None:
    quoted = value.replace("'", "''")
    layer.setSubsetString(f"\"{field}\" = '{quoted}'")


def title(layer: Any, role: str) -> str:
    """The name of a layer of cells, which shows other quantities than a raster in its role."""
    return "" if isinstance(layer, core.QgsRasterLayer) else _CELL_TITLES.get(role, "")


def completed(layers: Mapping[str, Any]) -> dict[str, Any]:
    """With the views that a layer of cells holds in its fields, as layers of their own."""
    layers = dict(layers)
    if not isinstance(layers["density"], core.QgsRasterLayer):
        layers.update({role: layers["density"].clone() for role in ("uncorrected", "uncertainty")})
    if "zones" in layers:
        _label_zones(layers["zones"])
    return layers


def rescale(layer: Any, band: int, role: str) -> None:
    """New classes for a band in real units. One relative to its own average keeps the old."""
    if role == "difference":
        styles.raster(*_change_look(_sample(layer, band)), band)(layer)
        return
    labels = [label for label, _ in layer.renderer().legendSymbologyItems()]
    if layer.bandCount() == 1 or not any(label.endswith("per km²") for label in labels):
        return
    surface = maps.SD if role == "uncertainty" else maps.DENSITY
    styles.raster(*surface_look(surface, _sample(layer, band)), band)(layer)


def _sample(layer: Any, band: int) -> Array:
    dataset = gdal.Open(layer.source())
    size = min(layer.width(), _SAMPLE_SIDE), min(layer.height(), _SAMPLE_SIDE)
    source = dataset.GetRasterBand(band)
    sample = source.ReadAsArray(buf_xsize=size[0], buf_ysize=size[1])
    return np.asarray(sample[sample != source.GetNoDataValue()])


def _change_look(logs: Array) -> tuple[palette.Scale, Sequence[str]]:
    """A raster of effort can lift the whole map past the usual classes."""
    if np.mean(logs > _CHANGE.breaks[-1]) < 0.3:
        return _CHANGE, palette.DIVERGING
    ratios = palette.log_scale(np.exp(logs)).breaks
    return _LogRatios(tuple(map(math.log, ratios)), _CHANGE.unit), palette.DIVERGING[2:]


def show_cells_of(layer: Any, species: str, role: str) -> None:
    """Filter a layer of cells to one species, and give it that species' legend."""
    _keep_only(layer, "species", species)
    if role == "density":
        styles.graduated("median", _scale(layer, "median", "per visit"))(layer)
    elif role == "uncorrected":
        scale = _scale(layer, "count", "animals")
        styles.graduated("count", scale, empty="not visited")(layer)
    elif role == "uncertainty":
        styles.graduated('"upper" / "median"', _FOLD, palette.UNCERTAINTY)(layer)
    elif role == "patches":
        styles.cased_outline("#e8590c")(layer)
    else:
        _without_species_rules(layer)


def _without_species_rules(layer: Any) -> None:
    """The filter now picks the species, so one species' classes serve for all."""
    renderer = layer.renderer()
    if renderer.type() == "RuleRenderer" and renderer.rootRule().children()[0].children():
        root = core.QgsRuleBasedRenderer.Rule(None)
        for rule in renderer.rootRule().children()[0].children():
            root.appendChild(rule.clone())
        layer.setRenderer(core.QgsRuleBasedRenderer(root))


def _column(layer: Any, field: str) -> list[Any]:
    request = core.QgsFeatureRequest().setSubsetOfAttributes([field], layer.fields())
    return [compat.plain(feature[field]) for feature in layer.getFeatures(request)]


def _scale(layer: Any, field: str, unit: str) -> palette.Scale:
    return palette.log_scale(np.array(_column(layer, field), float), tr(unit))


def _label_zones(layer: Any) -> None:
    settings = core.QgsPalLayerSettings()
    text = core.QgsTextFormat()
    halo = core.QgsTextBufferSettings()
    median, lower, upper = (f'format_number("{name}", 0)' for name in ("median", "lower", "upper"))
    settings.fieldName = f"{median} || '\\n(' || {lower} || '–' || {upper} || ')'"
    settings.isExpression = True
    halo.setEnabled(True)
    halo.setColor(QColor("white"))
    text.setBuffer(halo)
    text.setSize(9)
    settings.setFormat(text)
    layer.setLabeling(core.QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
    styles.cased_outline("#222222")(layer)
