"""An A4 print layout of the map that is showing, with legend, scale bar, verdict and credits."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import QRectF, Qt

from ... import __version__
from ...core.findings import BAD, HEADLINES, Verdict
from ...core.geometry.crs import Frame
from ...core.report.page import SIGNS
from ...plugin.compat import qgis_crs, tr, wkt
from ...plugin.layers import captions
from .. import compat
from .layer_group import VIEWS, LayerGroup, unused_name
from .verdict_text import NO_CODE

# No local projection holds more of the globe.
_WIDEST_DEGREES = 120
# In millimetres, on A4 landscape.
_TITLE = QRectF(12, 9, 273, 11)
_SUBTITLE = QRectF(12, 19, 273, 7)
_MAP = QRectF(12, 28, 208, 164)  # with the verdict beneath it
_CREDITS = QRectF(12, 194, 273, 11)
_LEGEND = QRectF(224, 28, 61, 135)
_SCALE_BAR = QRectF(224, 174, 61, 12)
_PAGE = QRectF(12, 12, 273, 186)
# The verdict's type: its size in points, a line's height, and the letters to a millimetre.
_SMALL, _LINE, _LETTERS = 8, 3.4, 0.6
_HEADLINE = 6
_MOST_LINES = 12


def make_layout(result: LayerGroup) -> Any:
    """Add a layout to the project. It draws copies, so that it stays as it is made."""
    project = core.QgsProject.instance()
    shown = result.shown() or [result.layer("density")]
    entries = {entry["id"]: entry for entry, _ in result.entries()}
    main = next((one for one in shown if entries[one.id()]["role"] in VIEWS), shown[0])
    entry = entries[main.id()]
    manager = project.layoutManager()
    layout = core.QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(unused_name(main.name(), {one.name() for one in manager.layouts()}))
    copies = _copies(result, shown, layout.name())
    top = _add_verdict(layout, result.verdict)
    map_item = _add_map(layout, copies, main, _MAP.adjusted(0, 0, 0, top - 2 - _MAP.bottom()))
    _add_legend(layout, map_item, copies, [entries[one.id()]["title"] for one in shown])
    _add_scale_bar(layout, map_item)
    title = result.state["shown"] if entry["by_species"] else main.name()
    _add_label(layout, "title", title, _TITLE, 20, bold=True)
    _add_label(layout, "subtitle", _subtitle(result, entry), _SUBTITLE, 11)
    made = tr("Made with Effortmap {} and QGIS. Coordinate system: {}.")
    credits = f"{result.state['credit']} {made.format(__version__, map_item.crs().description())}"
    _add_label(layout, "credits", credits, _CREDITS, 8)
    manager.addLayout(layout)
    return layout


def _subtitle(result: LayerGroup, entry: dict[str, Any]) -> str:
    text = entry["title"] if entry["by_species"] else ""
    verdict = result.verdict
    # An earlier release's projects hold no codes, so a finding without one may be `uncorrected`.
    is_corrected = captions.is_corrected(verdict) and NO_CODE not in verdict.codes
    if entry["role"] == "density" and is_corrected:
        text = tr("{}, corrected for sampling effort").format(text)
    if verdict.level == BAD:
        text += tr(". The verdict says not to rely on this map.")
    return str(text).lstrip(". ")


def _add_verdict(layout: Any, verdict: Verdict) -> float:
    """Under the map or, if it is long, on further pages. Gives the top of what it takes up."""
    paragraphs = [f"{SIGNS[one.level]} {one.text}" for one in verdict.findings]
    paragraphs += verdict.limits[::-1]
    parts = _paged(paragraphs, _MAP.width(), _MOST_LINES)
    first = parts[0] if parts else []
    if len(parts) > 1:
        _add_pages(layout, paragraphs[len(first) :])
        first = [*first, tr("Continued on the next page.")]
    height = _LINE * sum(_lines(text, _MAP.width()) for text in first)
    box = QRectF(_MAP.left(), _MAP.bottom() - height, _MAP.width(), height)
    _add_label(layout, "findings", "\n".join(first), box, _SMALL)
    headline = f"{SIGNS[verdict.level]} {tr(HEADLINES[verdict.level])}"
    box = QRectF(box.left(), box.top() - _HEADLINE, box.width(), _HEADLINE)
    _add_label(layout, "verdict", headline, box, 11, bold=True)
    return float(box.top())


def _lines(text: str, width: float) -> int:
    return len(textwrap.wrap(text, int(width * _LETTERS)))


def _paged(paragraphs: list[str], width: float, most_lines: float) -> list[list[str]]:
    pages: list[list[str]] = []
    for text in paragraphs:
        if not pages or sum(_lines(one, width) for one in [*pages[-1], text]) > most_lines:
            pages.append([])
        pages[-1].append(text)
    return pages


def _add_pages(layout: Any, paragraphs: list[str]) -> None:
    pages = layout.pageCollection()
    for number, texts in enumerate(_paged(paragraphs, _PAGE.width(), _PAGE.height() / _LINE), 1):
        pages.extendByNewPage()
        box = _PAGE.translated(0, pages.page(number).pos().y())
        _add_label(layout, f"findings {number + 1}", "\n".join(texts), box, _SMALL)


def _copies(result: LayerGroup, layers: list[Any], name: str) -> list[Any]:
    """Kept unticked in the legend, where they can be restyled or removed."""
    project = core.QgsProject.instance()
    copies = [layer.clone() for layer in layers]
    parent = result.group() or project.layerTreeRoot()
    group = parent.addGroup(tr("Layout: {}").format(name))
    group.setItemVisibilityChecked(False)
    group.setExpanded(False)
    result.keep_copies(copies)
    project.addMapLayers(copies, False)
    for copy in copies:
        group.addLayer(copy)
    return copies


def _place(layout: Any, item: Any, name: str, box: Any) -> None:
    layout.addLayoutItem(item)
    item.setId(name)
    item.attemptSetSceneRect(box)


def _true_crs(layer: Any) -> Any:
    """One in which a scale bar holds in every direction, as it does not in degrees."""
    box = layer.extent()
    if layer.crs().isGeographic() and box.width() > _WIDEST_DEGREES:
        return layer.crs()
    corners = [
        (x, y) for x in (box.xMinimum(), box.xMaximum()) for y in (box.yMinimum(), box.yMaximum())
    ]
    middle = (box.center().x(), box.center().y())
    return qgis_crs(Frame.around(np.array([*corners, middle]), wkt(layer.crs())).crs)


def _add_map(layout: Any, layers: list[Any], main: Any, box: Any) -> Any:
    item = core.QgsLayoutItemMap(layout)
    _place(layout, item, "map", box)
    crs = _true_crs(main)
    item.setCrs(crs)
    item.setLayers(layers)
    item.setKeepLayerSet(True)
    transform = core.QgsCoordinateTransform(main.crs(), crs, core.QgsProject.instance())
    item.zoomToExtent(transform.transformBoundingBox(main.extent()).scaled(1.03))
    item.setFrameEnabled(True)
    item.setFrameStrokeWidth(core.QgsLayoutMeasurement(0.2, compat.MILLIMETRES))
    layout.setReferenceMap(item)
    return item


def _add_legend(layout: Any, map_item: Any, layers: list[Any], titles: list[str]) -> None:
    legend = core.QgsLayoutItemLegend(layout)
    legend.setLinkedMap(map_item)
    legend.setAutoUpdateModel(False)
    legend.setWrapString("\n")
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer, title in zip(layers, titles):
        node = root.addLayer(layer)
        node.setCustomProperty("legend/title-label", textwrap.fill(title, 24))
        if isinstance(layer, core.QgsRasterLayer):
            # A raster's first entry gives its band's number, which means nothing to a reader.
            count = len(legend.model().layerLegendNodes(node))
            classes = len(layer.renderer().legendSymbologyItems())
            order = list(range(max(count - classes, 0) if classes else 0, count))
            core.QgsMapLayerLegendUtils.setLegendNodeOrder(node, order)
        legend.model().refreshLayerLegend(node)
    compat.set_legend_size(legend, "Subgroup", 10, bold=True)
    compat.set_legend_size(legend, "SymbolLabel", 9)
    _place(layout, legend, "legend", _LEGEND)


def _add_scale_bar(layout: Any, map_item: Any) -> None:
    bar = core.QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(map_item)
    bar.applyDefaultSettings()
    bar.setUnits(compat.KILOMETRES)
    bar.setUnitLabel(tr("km"))
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setSegmentSizeMode(compat.FIT_WIDTH)
    bar.setMinimumBarWidth(20)
    bar.setMaximumBarWidth(48)
    bar.setHeight(2)
    bar.setLabelBarSpace(1.5)
    text = bar.textFormat()
    text.setSize(9)
    bar.setTextFormat(text)
    _place(layout, bar, "scale bar", _SCALE_BAR)
    bar.refresh()
    bar.resizeToMinimumWidth()


def _add_label(
    layout: Any, name: str, text: str, box: Any, size: float, bold: bool = False
) -> None:
    label = core.QgsLayoutItemLabel(layout)
    label.setText(text.replace("[%", "[ %"))  # or QGIS would run it as an expression
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    compat.set_text_size(label, size, bold)
    _place(layout, label, name, box)
