"""Clicking the map: the effort at a place, and the species likeliest to be recorded there."""

from __future__ import annotations

from html import escape
from typing import Any

import numpy as np
from qgis import core, gui
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ...core.assess.record_shares import record_shares
from ...core.data.model import Model
from ...core.report.palette import figure
from ...plugin import compat
from ...plugin.compat import tr
from ..widgets import link, paragraph
from .layer_group import LayerGroup


class Identify(QWidget):
    """While it is in sight, a click on the map fills it in."""

    species_chosen = pyqtSignal(str)

    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self._canvas = canvas
        self._result: LayerGroup | None = None
        self._model: Model | None = None
        self._marker: Any = None
        self._earlier_tool: Any = None
        self.tool = gui.QgsMapToolEmitPoint(canvas)
        self.tool.canvasClicked.connect(self.look_at)
        self.summary = paragraph()
        self.summary.setTextFormat(Qt.TextFormat.RichText)
        self.summary.linkActivated.connect(self._look_at_centre)
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setAccessibleName(tr("The likeliest species here"))
        self.table.setColumnCount(3)
        self.table.header().setStretchLastSection(False)
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.table.itemActivated.connect(self._choose)
        self.table.itemClicked.connect(self._choose)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.summary)
        layout.addWidget(self.table, 1)

    def set_result(self, result: LayerGroup | None, model: Model | None) -> None:
        """Clear the table, and answer later clicks from this result."""
        self._result = result
        self._model = model
        self._unmark()
        self.table.clear()
        unit = "" if model is None else tr(model.unit)
        several = result is not None and len(result.state["species"]) > 1
        first = tr("Likeliest species") if several else tr("Species")
        self.table.setHeaderLabels([first, tr("Share"), unit])
        self.table.setColumnHidden(1, not several)
        self.table.headerItem().setToolTip(1, tr("Of the records to be expected here."))
        centre = link(self.summary, tr("its centre"))
        self.summary.setText(tr("Click a place on the map, or look at {}.").format(centre))

    def showEvent(self, event: Any) -> None:
        if self._canvas.mapTool() is not self.tool:
            self._earlier_tool = self._canvas.mapTool()
            self._canvas.setMapTool(self.tool)

    def hideEvent(self, event: Any) -> None:
        self.close_down()

    def close_down(self) -> None:
        """Give the map its earlier tool back."""
        self._unmark()
        if self._canvas.mapTool() is self.tool:
            self._canvas.unsetMapTool(self.tool)
            if self._earlier_tool is not None and not sip.isdeleted(self._earlier_tool):
                self._canvas.setMapTool(self._earlier_tool)

    def look_at(self, point: Any, *_: object) -> None:
        """Fill in for a point in the canvas's CRS."""
        result = self._result
        model = self._model
        if result is None or model is None or result.layer("density") is None:
            return
        self._mark(point)
        self.table.clear()
        species = result.state["species"]
        density = np.array(self._densities(result.layer("density"), point, species), float)
        if np.isnan(density).any():
            self.summary.setText(tr("That place is outside the mapped area."))
            return
        self.summary.setText(self._effort(result, point))
        shares = record_shares(model.as_surface(), density[:, None])[:, 0]
        for index in sorted(range(len(species)), key=lambda i: -shares[i]):
            share = f"{shares[index]:.0%}" if shares[index] >= 0.005 else "<1%"
            item = QTreeWidgetItem([species[index], share, figure(density[index], 2)])
            for column in (1, 2):
                item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)
            self.table.addTopLevelItem(item)

    def _look_at_centre(self) -> None:
        self.look_at(self._canvas.center())

    def _choose(self, item: Any) -> None:
        self.species_chosen.emit(item.text(0))

    def _densities(self, layer: Any, point: Any, species: list[str]) -> list[Any]:
        if isinstance(layer, core.QgsRasterLayer):
            return [self._pixel(layer, point, band + 1) for band in range(len(species))]
        whole = layer.clone()
        whole.setSubsetString("")
        medians = {cell["species"]: cell["median"] for cell in self._cells(whole, point)}
        return [compat.plain(medians.get(name)) for name in species]

    def _effort(self, result: LayerGroup, point: Any) -> str:
        lines: list[str] = []
        for entry, layer in result.entries():
            if entry["role"] == "effort":
                lines += map(_cell_effort, self._cells(layer, point))
            elif entry["role"] == "thinning":
                band = result.state["species"].index(result.state["shown"]) + 1
                share = self._pixel(layer, point, band)
                lines.append(tr("<b>{:.0%}</b> of that at the best roadside").format(share))
            elif entry["role"] == "bias":
                bias = figure(self._pixel(layer, point, entry["band"]), 2)
                source = escape(entry["label"].partition(":")[2])
                lines.append(
                    tr("<b>{}</b> × average").format(bias) + f" ({source.strip()})" * bool(source)
                )
        return tr("Effort here: {}").format("; ".join(lines) or tr("not estimated"))

    def _pixel(self, layer: Any, point: Any, band: int) -> float:
        place = self._canvas.mapSettings().mapToLayerCoordinates(layer, point)
        return float(layer.dataProvider().sample(place, band)[0])

    def _cells(self, layer: Any, point: Any) -> list[Any]:
        place = self._canvas.mapSettings().mapToLayerCoordinates(layer, point)
        shape = core.QgsGeometry.fromPointXY(place)
        near = layer.getFeatures(core.QgsFeatureRequest(core.QgsRectangle(place, place)))
        return [feature for feature in near if feature.geometry().intersects(shape)]

    def _mark(self, point: Any) -> None:
        self._unmark()
        self._marker = gui.QgsVertexMarker(self._canvas)
        self._marker.setIconType(gui.QgsVertexMarker.IconType.ICON_CIRCLE)
        self._marker.setColor(QColor("#e8590c"))
        self._marker.setFillColor(QColor("white"))
        self._marker.setPenWidth(3)
        self._marker.setIconSize(12)
        self._marker.setCenter(point)

    def _unmark(self) -> None:
        if self._marker is not None:
            self._canvas.scene().removeItem(self._marker)
        self._marker = None


def _cell_effort(cell: Any) -> str:
    row = dict(zip(cell.fields().names(), map(compat.plain, cell.attributes())))
    value, unit = (row["effort"], "× typical") if "effort" in row else (row["median"], "visits")
    group = f" ({escape(row['group'])})" if row.get("group") else ""
    if value is None:
        return tr("too few records to tell") + group
    text = f"<b>{figure(value, 2)}</b> {tr(unit)}{group}"
    if row.get("lower") is not None:
        text += f" ({figure(row['lower'], 2)}–{figure(row['upper'], 2)})"
    return text
