"""Every difference between the supported versions of QGIS's widgets and layouts."""

from __future__ import annotations

from typing import Any

from qgis import core, gui

from ..plugin.compat import VERSION

MILLIMETRES, KILOMETRES = (
    (core.Qgis.LayoutUnit.Millimeters, core.Qgis.DistanceUnit.Kilometers)
    if VERSION >= 33000
    else (
        core.QgsUnitTypes.LayoutUnit.LayoutMillimeters,
        core.QgsUnitTypes.DistanceUnit.DistanceKilometers,
    )
)
FIT_WIDTH = (
    core.Qgis.ScaleBarSegmentSizeMode.FitWidth
    if hasattr(core.Qgis, "ScaleBarSegmentSizeMode")
    else core.QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth
)


def offer_only(combo: Any, *kinds: str) -> None:
    """Limit a list of layers to kinds such as "PointLayer" and "NoGeometry"."""
    if VERSION >= 33400:
        known = core.Qgis.LayerFilter
        combined = core.Qgis.LayerFilters
    else:
        known = core.QgsMapLayerProxyModel.Filter
        combined = core.QgsMapLayerProxyModel.Filters
    filters = getattr(known, kinds[0])
    for kind in kinds[1:]:
        filters |= getattr(known, kind)
    combo.setFilters(combined(filters))


def legend_part(name: str) -> Any:
    """A part of a legend, such as "Subgroup" or "SymbolLabel"."""
    return getattr(getattr(core.Qgis, "LegendComponent", None) or core.QgsLegendStyle.Style, name)


def set_text_size(label: Any, size: float, bold: bool = False) -> None:
    """Set the font of a layout's label."""
    font = core.QgsTextFormat().font()
    font.setBold(bold)
    if VERSION >= 32400:
        style = label.textFormat()
        style.setFont(font)
        style.setSize(size)
        label.setTextFormat(style)
    else:
        font.setPointSizeF(size)
        label.setFont(font)


def set_legend_size(legend: Any, part: str, size: float, bold: bool = False) -> None:
    """Set the font of a part of a layout's legend."""
    font = core.QgsTextFormat().font()
    font.setBold(bold)
    font.setPointSizeF(size)
    if VERSION >= 33000:
        legend.rstyle(legend_part(part)).setTextFormat(core.QgsTextFormat.fromQFont(font))
    else:
        legend.setStyleFont(legend_part(part), font)


def show_band(layer: Any, band: int) -> None:
    """Draw another band of a raster, in the same colours."""
    renderer = layer.renderer().clone()
    for method in ("setInputBand", "setBand", "setGrayBand"):
        if hasattr(renderer, method):
            getattr(renderer, method)(band)
            break
    layer.setRenderer(renderer)


def add_to_history(algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
    """List a run in Processing's history, from where it can be repeated."""
    command = algorithm.asPythonCommand(parameters, context)
    if VERSION >= 32400:
        entry = {
            "python_command": command,
            "algorithm_id": algorithm.id(),
            "parameters": algorithm.asMap(parameters, context),
        }
        gui.QgsGui.historyProviderRegistry().addEntry("processing", entry)
    else:
        from processing.core.ProcessingLog import ProcessingLog

        ProcessingLog.addToLog(command)
