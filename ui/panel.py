"""The dock panel. It owns the one run that may be under way, and takes in what that gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtWidgets import QProgressBar

from ..core.errors import EffortmapError
from ..plugin.compat import tr
from . import store
from .messages import Messages, open_dialog
from .questions import example
from .questions.definitions import QUESTIONS
from .questions.home import Home
from .questions.pages import DATA, FIT, RESULTS, Workflow
from .results.layer_group import add_group, add_result, credit
from .tasks import folders
from .tasks.runs import Outcome, Run, Step
from .widgets import Soon, button, column, paragraph, row, scrolling

_FIRST_QUESTION = "species"


class Panel(QgsDockWidget):
    """Shows the questions, or the pages of one of them."""

    def __init__(self, iface: Any) -> None:
        super().__init__("Effortmap", iface.mainWindow())
        self.setObjectName("EffortmapPanel")
        self.setAcceptDrops(True)
        self._iface = iface
        self._messages = Messages(iface.messageBar())
        self.workflow: Workflow | None = None
        self.run: Run | None = None
        self._zoom_id = ""
        self._soon = Soon(self, self._zoom)
        self.home = Home()
        self.home.chosen.connect(self.ask)
        self.home.example_asked.connect(self.try_example)
        self._home_page = scrolling(self.home)
        self._stage = paragraph()
        self.bar = QProgressBar()
        self.bar.setAccessibleName(tr("Progress"))
        self.cancel = button(tr("Cancel"), self._cancel)
        self._progress = column(self._stage, row(self.bar, self.cancel))
        self._progress.hide()
        self.setWidget(column(self._home_page, self._progress, margin=4))
        self.widget().setMinimumWidth(self.fontMetrics().horizontalAdvance("x") * 46)
        project = QgsProject.instance()
        project.cleared.connect(self._project_closed)
        project.readProject.connect(self._project_opened)
        self._project_opened()

    def close_down(self) -> None:
        """Stop everything, before the plugin goes."""
        project = QgsProject.instance()
        project.cleared.disconnect(self._project_closed)
        project.readProject.disconnect(self._project_opened)
        self._project_closed()

    def ask(self, key: str) -> None:
        """Open a question's pages, or with "" the list of questions."""
        self._show(key)
        store.write("question", key)
        if self.workflow is not None:
            is_new = key not in store.read("choices")
            if is_new and not self.workflow.form.saved()["RECORDS"] and example.is_loaded():
                self.workflow.take(example.choices(self.workflow.question))
        (
            self.home.cards[_FIRST_QUESTION] if self.workflow is None else self.workflow.pages
        ).setFocus()

    def try_example(self) -> None:
        """Load the example unless it is there, and fill in the first question from it."""
        if example.is_loaded():
            self._ask_of_example()
        else:
            self._start("example", [example.STEP], self._example_made)

    def import_file(self, path: str) -> None:
        """Read a download, and make it the records."""
        if self.workflow is None:
            self.ask(_FIRST_QUESTION)
        files = {"OUTPUT": "records.gpkg", "DROPPED": "dropped.gpkg"}
        step = Step("importrecords", {"INPUT": path}, files)
        self._start("records", [step], partial(self._imported, Path(path)))

    def make_map(self) -> None:
        """Run the open question."""
        assert self.workflow is not None  # nosec B101  # narrows a type
        workflow = self.workflow
        workflow.save()
        if not workflow.obstacle():
            steps = workflow.steps()
            key = workflow.question.key
            workflow.pages.setCurrentIndex(FIT)
            self._start(key, steps, partial(self._mapped, credit(steps)))

    def dragEnterEvent(self, event: Any) -> None:
        event.setAccepted(self.run is None and bool(_dropped_file(event)))

    def dropEvent(self, event: Any) -> None:
        if path := _dropped_file(event):
            event.accept()
            self.import_file(path)

    def _show(self, key: str) -> None:
        if self.workflow is not None:
            self.workflow.close_down()
            self.workflow.hide()
            self.workflow.deleteLater()
        self.workflow = Workflow(QUESTIONS[key], self._iface) if key in QUESTIONS else None
        self._home_page.setVisible(self.workflow is None)
        if self.workflow is not None:
            self.widget().layout().insertWidget(0, self.workflow, 1)
            self.workflow.left.connect(self._go_home)
            self.workflow.file_given.connect(self.import_file)
            self.workflow.run_asked.connect(self.make_map)
            if self.workflow.results.result is not None:
                self.workflow.pages.setCurrentIndex(RESULTS)

    def _go_home(self) -> None:
        self.ask("")

    def _project_closed(self) -> None:
        if self.run is not None:
            self.run.abandon()
            self._set_run(None)
        self._show("")

    def _project_opened(self, *_: object) -> None:
        if obstacle := store.obstacle():
            self._messages.warn(obstacle)
        self._show(store.read("question"))

    def _start(self, name: str, steps: Sequence[Step], then: Callable[[Outcome], None]) -> None:
        if self.run is not None:
            return
        try:
            if obstacle := store.obstacle():
                raise EffortmapError(obstacle)
            run = Run(steps, folders.new_folder(name), self)
        except EffortmapError as error:
            self._messages.error(str(error))
            return
        run.began.connect(self._stage.setText)
        run.progressed.connect(self.bar.setValue)
        run.ended.connect(partial(self._ended, then))
        if self.workflow is not None:
            self.workflow.log.clear()
            run.said.connect(self.workflow.log.appendPlainText)
        self._set_run(run)
        run.start()

    def _set_run(self, run: Run | None) -> None:
        if self.run is not None:
            self.run.deleteLater()
        self.run = run
        self.bar.setValue(0)
        self.cancel.setEnabled(True)
        self._progress.setVisible(run is not None)
        self.home.setEnabled(run is None)
        if self.workflow is not None:
            self.workflow.set_busy(run is not None)

    def _cancel(self) -> None:
        if self.run is not None:
            self._stage.setText(tr("Stopping…"))
            self.cancel.setEnabled(False)
            self.run.cancel()

    def _ended(self, then: Callable[[Outcome], None], outcome: Outcome) -> None:
        self._set_run(None)
        if outcome.cancelled:
            outcome.discard()
            self._messages.warn(tr("Cancelled. Nothing was kept."))
        else:
            then(outcome)

    def _example_made(self, outcome: Outcome) -> None:
        if outcome.error:
            outcome.discard()
            self._messages.error(outcome.error)
        else:
            self._zoom_to(example.load(outcome))
            self._ask_of_example()

    def _ask_of_example(self) -> None:
        self.ask(_FIRST_QUESTION)
        assert self.workflow is not None  # nosec B101  # narrows a type
        self.workflow.form.start_again()
        self.workflow.take(example.choices(self.workflow.question))
        self.workflow.pages.setCurrentIndex(DATA)
        self.workflow.run.setFocus()

    def _imported(self, file: Path, outcome: Outcome) -> None:
        assert self.workflow is not None  # nosec B101  # narrows a type
        self.workflow.download.setFilePath("")
        if outcome.error:
            outcome.discard()
            retry = partial(open_dialog, "effortmap:importrecords", {"INPUT": str(file)})
            self._messages.error(outcome.error, tr("Import with settings…"), retry)
            return
        records = outcome.layers["records"]
        dropped = outcome.layers["dropped"]
        records.setName(file.name.split(".")[0])
        dropped.setName(tr("Dropped rows"))
        group = add_group(tr("Imported from {}").format(file.name), [records, dropped])
        group.findLayer(dropped.id()).setItemVisibilityChecked(False)
        self._zoom_to(records)
        if example.includes(self.workflow.form.saved()["RECORDS"]):
            self.workflow.form.start_again()
        self.workflow.take({"RECORDS": records.id()})
        self.workflow.pages.setCurrentIndex(DATA)
        text = tr("{:,} of {:,} rows are kept. The layer Dropped rows says why the rest are not.")
        kept, read = (int(outcome.values[f"ROWS_{name}"]) for name in ("KEPT", "READ"))
        text = (
            text.format(kept, read) if kept < read else tr("All {:,} rows are kept.").format(kept)
        )
        if outcome.warnings:
            self._messages.warn(" ".join([text, *outcome.warnings]))
        else:
            self._messages.done(text)

    def _mapped(self, credits: str, outcome: Outcome) -> None:
        assert self.workflow is not None  # nosec B101  # narrows a type
        if outcome.error:
            self.workflow.log.appendPlainText(f"✗ {outcome.error}")
            self._messages.error(outcome.error)
        # A long fit is worth showing even if a step after it failed.
        if "density" not in outcome.layers:
            outcome.discard()
            return
        question = self.workflow.question
        result = add_result(question.key, tr(question.group), outcome, credits)
        self._zoom_to(result.layer("density"))
        self.workflow.results.refresh(newest=True)
        self.workflow.pages.setCurrentIndex(RESULTS)
        self.workflow.results.search.setFocus()
        is_example = example.includes(self.workflow.form.saved()["RECORDS"])
        if is_example and example.SPECIES_TO_SHOW in result.state["species"]:
            self.workflow.results.choose_species(example.SPECIES_TO_SHOW)

    def _zoom_to(self, layer: Any) -> None:
        """In a moment, after QGIS has fitted the canvas to a project's first layers."""
        self._zoom_id = layer.id()
        self._soon.ask()

    def _zoom(self) -> None:
        canvas = self._iface.mapCanvas()
        layer = QgsProject.instance().mapLayer(self._zoom_id)
        if layer is None:
            return
        extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        if not extent.isEmpty():
            canvas.setExtent(extent.scaled(1.05))
        canvas.refresh()


def _dropped_file(event: Any) -> str:
    paths = [url.toLocalFile() for url in event.mimeData().urls()]
    return paths[0] if len(paths) == 1 and paths[0].lower().endswith(folders.RECORD_FILES) else ""
