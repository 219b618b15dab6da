"""Live mesh design: a slider, the cells on the canvas, and a verdict."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import QgsGeometry
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QLabel, QSlider, QVBoxLayout, QWidget

from ...core.assess.mesh_preview import MeshPreview, preview_mesh
from ...core.data.settings import declarations
from ...core.findings import BAD
from ...core.methods.joint.quadrature import CellQuadrature
from ...core.methods.joint.settings import MeshSettings
from ...core.progress import Progress
from ...core.workflows.fit_joint import FIT_JOINT
from ...core.workflows.shared.joint_inputs import read_joint_inputs
from ...plugin import compat
from ...plugin.compat import tr
from ...plugin.framework.inputs import Parameters
from ...plugin.layers.vectors import from_wkb
from ..questions.plans import species_obstacle, species_steps
from ..tasks.layer_copies import private_context, private_values
from ..tasks.runs import algorithm
from ..tasks.worker import Worker
from ..widgets import WAITING, Banner, row
from .form import Form

_MESH_INPUTS = ("CELL_SIZE", "SHAPE", "MIN_RECORDS")
_STEPS = 100
# The fill and the outline of kept cells, then of dropped ones.
_COLOURS = (("#402aa394", "#0f5c53"), ("#b8bdbdbd", "#777777"))


class _Data:
    """The records and rasters, which are read for the first mesh and kept for the rest."""

    def __init__(self, values: dict[str, Any]) -> None:
        self._algorithm = algorithm("fitjoint").create()
        self._context = private_context()
        self._values = private_values(values)
        self._read: Any = None

    def preview(self, mesh: dict[str, Any], progress: Progress) -> tuple[MeshPreview, list[Any]]:
        """Runs off the main thread. Also gives the kept and the dropped cells as geometries."""
        if self._read is None:
            values = self._parameters(self._values, progress).read(FIT_JOINT.declarations)
            inputs, settings = FIT_JOINT.split(FIT_JOINT.prepared(values, progress))
            area, records = read_joint_inputs(inputs, progress)
            self._read = CellQuadrature(area.study), records, settings
        quadrature, records, settings = self._read
        declared = {name: FIT_JOINT.declarations[name] for name in declarations(MeshSettings)}
        settings = replace(settings, **self._parameters(mesh, progress).read(declared))
        preview = preview_mesh(quadrature, records, settings, progress)
        parts = (preview.cells.take(marked) for marked in (preview.kept, ~preview.kept))
        return preview, [QgsGeometry.collectGeometry([*map(from_wkb, p.wkb())]) for p in parts]

    def _parameters(self, values: dict[str, Any], progress: Progress) -> Parameters:
        return Parameters(self._algorithm, values, self._context, progress)


class MeshDesigner(QWidget):
    """Works only while it is in sight."""

    judged = pyqtSignal()

    def __init__(self, form: Form, canvas: Any) -> None:
        super().__init__()
        self._form = form
        self._canvas = canvas
        self.shown: MeshPreview | None = None
        self.bands: list[Any] = []
        self._data: _Data | None = None
        self._choices: dict[str, Any] = {}
        self._is_stale = False
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, _STEPS)
        self.slider.setAccessibleName(tr("Cell size"))
        self.slider.valueChanged.connect(self._slid)
        self.verdict = Banner()
        # Or the settings below would jump about as the words change.
        self.verdict.setMinimumHeight(self.fontMetrics().height() * 9)
        self.verdict.setAlignment(Qt.AlignmentFlag.AlignTop)
        key = QLabel(
            f'<span style="color:#2aa394">■</span> {tr("kept")} &nbsp; '
            f'<span style="color:#a0a0a0">■</span> {tr("dropped: too few records")}'
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in (row(QLabel(tr("small")), self.slider, QLabel(tr("large"))), self.verdict, key):
            layout.addWidget(part)
        self.worker = Worker(self)
        self.worker.done.connect(self._drawn)
        self.worker.failed.connect(self._failed)
        form.changed.connect(self._update)
        canvas.destinationCrsChanged.connect(self._start_again)

    def obstacle(self) -> str:
        """Why the fit would be refused, if the verdict is of the present choices."""
        current = not self.worker.busy and self._choices == self._form.saved()
        if current and self.verdict.level == BAD and self.shown is not None:
            return tr("This mesh cannot be fitted. See its verdict on the Design page.")
        return ""

    def showEvent(self, event: Any) -> None:
        self._start_again()

    def hideEvent(self, event: Any) -> None:
        self.worker.cancel()
        self._data = None
        self._erase()

    def close_down(self) -> None:
        """Stop, and leave nothing on the canvas."""
        self.worker.close()
        self._erase()

    def _start_again(self) -> None:
        if self.isVisible():
            self._data = None
            self._choices = {}
            self._update()

    def _update(self) -> None:
        choices = self._form.saved()
        if not self.isVisible() or choices == self._choices:
            return
        if any(choices[n] != self._choices.get(n) for n in choices if n not in _MESH_INPUTS):
            self.worker.cancel()
            self._data = self.shown = None
            self._erase()
        self._choices = choices
        self.slider.setEnabled(self.shown is not None)
        # In mid-drag, the mesh in hand is finished and drawn before the next is begun.
        self._is_stale = self.worker.busy
        if not self.worker.busy:
            self._request()

    def _request(self) -> None:
        values = self._form.values()
        self._is_stale = False
        if obstacle := species_obstacle(values):
            self.verdict.say(WAITING, tr("No mesh yet"), obstacle)
            return
        inputs = species_steps(values)[0].inputs()
        if self._data is None:
            self.verdict.say(WAITING, tr("Reading the records and rasters…"))
            self._data = _Data(inputs)
        mesh = {name: inputs.get(name) for name in _MESH_INPUTS}
        self.worker.start(partial(self._data.preview, mesh))

    def _slid(self, place: int) -> None:
        if self.shown is not None:
            low, high = self._sizes
            size = float(f"{low * (high / low) ** (place / _STEPS):.2g}")
            self._slid_to = size
            self._form.fields["CELL_SIZE"].restore(size)

    def _drawn(self, answer: tuple[MeshPreview, list[Any]]) -> None:
        preview, geometries = answer
        if self.shown is None:
            self._sizes = preview.sizes
            self._slid_to = 0.0
        self.shown = preview
        self._erase()
        for geometry, (fill, outline) in zip(geometries, _COLOURS):
            band = QgsRubberBand(self._canvas, compat.geometry_kind("Polygon"))
            band.setFillColor(QColor(fill))
            band.setStrokeColor(QColor(outline))
            band.setToGeometry(geometry, compat.qgis_crs(preview.cells.crs))
            self.bands.append(band)
        headline = tr("{:g} km: {}").format(preview.size, tr(preview.headline))
        detail = algorithm("fitjoint").worded(preview.detail)
        self.verdict.say(preview.level, headline, detail)
        self.slider.setEnabled(True)
        if not self._is_stale and preview.size != self._slid_to:
            low, high = self._sizes
            self.slider.blockSignals(True)
            self.slider.setValue(
                round(_STEPS * math.log(preview.size / low) / math.log(high / low))
            )
            self.slider.blockSignals(False)
        self._carry_on()

    def _failed(self, message: str) -> None:
        self._erase()
        self.verdict.say(BAD, tr("No mesh can be drawn"), message)
        self._carry_on()

    def _carry_on(self) -> None:
        if self._is_stale:
            self._request()
        self.judged.emit()

    def _erase(self) -> None:
        while self.bands:
            self._canvas.scene().removeItem(self.bands.pop())
