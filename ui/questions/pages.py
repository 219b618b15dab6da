"""One question's four pages: data, design, fit and results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QPlainTextEdit, QTabWidget, QVBoxLayout, QWidget

from ...plugin.compat import tr
from .. import store
from ..forms.form import Form
from ..forms.mesh_designer import MeshDesigner
from ..messages import open_dialog
from ..results.page import ResultsPage
from ..tasks import folders
from ..tasks.layer_copies import for_dialog
from ..tasks.runs import Step
from ..widgets import button, column, heading, paragraph, primary, row, scrolling
from .definitions import Question, Section
from .plans import MESH

DATA, DESIGN, FIT, RESULTS = range(4)
# What the tools that follow a fit are filled in with, where they take it.
_PASSED_ON = ("RECORDS", "SPECIES_FIELD", "COVARIATES", "STUDY_AREA", "ROADS", "ZONES", "TOTAL")


class Workflow(QWidget):
    """Asks the panel to import and to run, and keeps its choices in the project."""

    left = pyqtSignal()
    file_given = pyqtSignal(str)
    run_asked = pyqtSignal()

    def __init__(self, question: Question, iface: Any) -> None:
        super().__init__()
        self.question = question
        self._is_busy = False
        self.form = Form(question, iface.mapCanvas(), self)
        has_mesh = any("mesh" in section.inputs.split() for section in question.design)
        self.mesh = MeshDesigner(self.form, iface.mapCanvas()) if has_mesh else None
        self.results = ResultsPage(question, iface)
        tip = tr("Back to the questions")
        self.back = button("", self.left.emit, "/mActionArrowLeft.svg", tip)
        self.back.setAccessibleName(tip)
        self.back.setFlat(True)
        header = row(self.back, heading(tr(question.title), 1.15))
        header.layout().setStretch(1, 1)
        self.pages = QTabWidget()
        self.pages.tabBar().setExpanding(True)
        self.pages.setDocumentMode(True)
        self.pages.addTab(self._data_page(), tr("1 Data"))
        self.pages.addTab(self._page(self._sections(question.design)), tr("2 Design"))
        self.pages.addTab(self._fit_page(), tr("3 Fit"))
        self.pages.addTab(scrolling(self.results), tr("4 Results"))
        self.reason = paragraph()
        self.next = button(tr("Next"), self._turn_page)
        self.run = primary(tr("Make the map"), self.run_asked.emit)
        self._footer = column(self.reason, row(self.next, None, self.run))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        for part in (header, self.pages, self._footer):
            layout.addWidget(part)
        self.pages.currentChanged.connect(self._update)
        self.results.tool_asked.connect(self._open_tool)
        self.results.refreshed.connect(self._update)
        self.form.changed.connect(self._update)
        self.form.edited.connect(self.save)
        if self.mesh is not None:
            self.mesh.judged.connect(self._update)
        self.form.restore(store.read("choices").get(question.key, {}))

    def _sections(self, sections: Sequence[Section]) -> list[QWidget]:
        return [self.form.section(section, {"mesh": self.mesh}) for section in sections]

    def _page(self, parts: Sequence[QWidget]) -> QWidget:
        return scrolling(column(*parts, None, margin=6))

    def _data_page(self) -> QWidget:
        self.download = QgsFileWidget()
        self.download.setDialogTitle(tr("A download or a spreadsheet of records"))
        self.download.setFilter(
            f"{tr('Records')} ({' '.join('*' + end for end in folders.RECORD_FILES)});;"
            f"{tr('All files')} (*)"
        )
        self.download.lineEdit().setPlaceholderText(tr("Drop a GBIF zip or a CSV here"))
        self.download.lineEdit().setAccessibleName(tr("A download to import"))
        self.download.setToolTip(tr("From GBIF, iNaturalist or eBird, or your own spreadsheet."))
        self.download.fileChanged.connect(self._file_changed)
        sections = self._sections(self.question.data)
        sections[0].layout().insertRow(1, self.download)
        return self._page(sections)

    def _fit_page(self) -> QWidget:
        self.folder = QgsFileWidget()
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.folder.setFilePath(store.read("folder"))
        self.folder.lineEdit().setPlaceholderText(str(folders.default()))
        self.folder.lineEdit().setAccessibleName(tr("Save results in"))
        self.folder.setToolTip(tr("Each run gets a folder of its own in here."))
        self.folder.fileChanged.connect(self._folder_changed)
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self.log.setTabChangesFocus(True)
        self.log.setAccessibleName(tr("Log"))
        self.log.setPlaceholderText(tr("What the run finds and leaves out will be listed here."))
        tip = tr("Every setting, starting from your choices here")
        self._toolbox = button(tr("Open in Processing…"), self._open_dialog, tip=tip)
        parts = [paragraph(tr(self.question.fit_note)), heading(tr("Save results in")), self.folder]
        parts += [*self._sections(self.question.expert), row(self._toolbox, None)]
        return scrolling(column(*parts, heading(tr("Log")), self.log, margin=6))

    def steps(self) -> list[Step]:
        """The algorithms that answer the question, with the present choices."""
        return self.question.steps(self.form.values())

    def obstacle(self) -> str:
        """Why the map cannot be made yet, or ""."""
        values = self.form.values()
        on_mesh = self.mesh is not None and values["route"] == MESH
        return (
            store.obstacle()
            or self.question.obstacle(values)
            or (self.mesh.obstacle() if self.mesh is not None and on_mesh else "")
        )

    def take(self, choices: Mapping[str, Any]) -> None:
        """Make these choices for the user."""
        self.form.restore(choices)
        self.save()

    def save(self) -> None:
        """Keep the choices in the project."""
        store.write("choices", {**store.read("choices"), self.question.key: self.form.saved()})

    def set_busy(self, is_busy: bool) -> None:
        """While something runs, the panel's progress bar stands in for the buttons."""
        self._is_busy = is_busy
        self.back.setEnabled(not is_busy)
        self.download.setEnabled(not is_busy)
        self._update()

    def close_down(self) -> None:
        """Stop all work in the background, and leave nothing on the canvas."""
        for part in (self.form, self.results, self.mesh):
            if part is not None:
                part.close_down()

    def _update(self, *_: object) -> None:
        obstacle = self.obstacle()
        page = self.pages.currentIndex()
        self.reason.setText(obstacle)
        self.reason.setVisible(bool(obstacle))
        self.run.setEnabled(not obstacle and not self._is_busy)
        self.run.setToolTip(obstacle)
        self.next.setVisible(page < FIT)
        self._footer.setVisible(not self._is_busy and (page != RESULTS or not self.results.result))

    def _turn_page(self) -> None:
        self.pages.setCurrentIndex(self.pages.currentIndex() + 1)

    def _file_changed(self, path: str) -> None:
        if path and Path(path).is_file():
            self.file_given.emit(path)

    def _folder_changed(self, path: str) -> None:
        store.write("folder", path)

    def _open_dialog(self) -> None:
        _open_step(self.steps()[0])

    def _open_tool(self, name: str) -> None:
        result = self.results.result
        values = self.form.values()
        assert result is not None  # nosec B101  # narrows a type
        # Records would carry their bias back into a range.
        given = {key: values.get(key) for key in _PASSED_ON if name != "threshold"}
        given.update(MODEL=str(result.model_path), INPUT=result.layer("density"))
        _open_step(Step(name, given, {}))


def _open_step(step: Step) -> None:
    open_dialog(f"effortmap:{step.algorithm}", for_dialog(step.inputs()))
