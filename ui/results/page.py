"""The results page: the verdict, the species, the views, and what to do next."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsFilterLineEdit
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal

from ...core.data.model import Model
from ...core.findings import HEADLINES
from ...core.io.model_file import load_model
from ...plugin.compat import tr
from ..forms.fields import narrow
from ..messages import Messages
from ..questions.definitions import Question
from ..tasks.runs import algorithm
from ..tasks.worker import Worker
from ..widgets import Banner, Soon, button, column, paragraph, row, scrolling
from . import verdict_text
from .identify import Identify
from .layer_group import REPORTS, VIEWS, LayerGroup
from .print_layout import make_layout
from .response_charts import Curves

_LABEL_LETTERS = 19


class ResultsPage(QtWidgets.QWidget):
    """One result of a question at a time."""

    tool_asked = pyqtSignal(str)
    refreshed = pyqtSignal()

    def __init__(self, question: Question, iface: Any) -> None:
        super().__init__()
        self._question = question
        self._iface = iface
        self._messages = Messages(iface.messageBar())
        self.result: LayerGroup | None = None
        self.model: Model | None = None
        self._known: list[Any] = []
        self.worker = Worker(self)
        self.worker.done.connect(self._model_loaded)
        self.worker.failed.connect(self._model_failed)
        self._nothing = column(paragraph(tr("No map yet. Press Make the map.")), None)
        self._content = self._build()
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(self._nothing)
        layout.addWidget(self._content)
        self._soon = Soon(self, self.refresh)
        legend = QgsProject.instance().layerTreeRoot()
        for signal in (legend.removedChildren, legend.visibilityChanged, legend.nameChanged):
            signal.connect(self._soon.ask)
        self.refresh()

    def _build(self) -> QtWidgets.QWidget:
        self.runs = narrow(QtWidgets.QComboBox())
        self.runs.setAccessibleName(tr("Result"))
        self.runs.activated.connect(self._choose_run)
        self.verdict = Banner()
        self.verdict.linkActivated.connect(self._explain)
        self.findings = verdict_text.text_box(tr("Findings"))
        self.search = QgsFilterLineEdit()
        self.search.setShowSearchIcon(True)
        self.search.setPlaceholderText(tr("Find a species"))
        self.search.setAccessibleName(tr("Find a species"))
        self.search.textChanged.connect(self._filter)
        self.search.installEventFilter(self)
        self.species = QtWidgets.QListWidget()
        self.species.setAccessibleName(tr("Species"))
        self.species.currentTextChanged.connect(self._show_species)
        self.views = QtWidgets.QButtonGroup(self)
        self.views.buttonClicked.connect(self._show_view)
        self._view_box = QtWidgets.QWidget()
        QtWidgets.QGridLayout(self._view_box).setContentsMargins(0, 0, 0, 0)
        self._view_box.layout().setSpacing(2)
        self.curves = Curves()
        self.identify = Identify(self._iface.mapCanvas())
        self.identify.species_chosen.connect(self.choose_species)
        self.details = QtWidgets.QTabWidget()
        self.details.addTab(scrolling(self.curves), tr("Responses"))
        self.details.addTab(self.identify, tr("Click the map"))
        self.report = button(tr("Report"), self._open_report, "/mActionAddHtml.svg")
        tip = tr("A page with this map, its legend, a scale bar and credits")
        self.print = button(tr("Print layout"), self._make_layout, "/mActionNewLayout.svg", tip)
        self.more = QtWidgets.QPushButton(tr("More"))
        self.more.setMenu(QtWidgets.QMenu(self.more))
        parts = (self.runs, self.verdict, self.findings, self.search, self.species, self._view_box)
        content = column(*parts, self.details, row(self.report, self.print, self.more))
        content.layout().setSpacing(4)
        line = self.fontMetrics().height()
        for widget, lines, share in (
            (self.findings, 3, 3),
            (self.species, 3, 3),
            (self.details, 7, 6),
        ):
            policy = QtWidgets.QSizePolicy.Policy.Ignored
            widget.setSizePolicy(policy, policy)
            widget.setMinimumHeight(lines * line)
            content.layout().setStretchFactor(widget, share)
        return content

    def refresh(self, newest: bool = False) -> None:
        """Catch up with the project, in which the user may have removed or ticked layers."""
        results = LayerGroup.all(self._question.key)
        self._nothing.setVisible(not results)
        self._content.setVisible(bool(results))
        self.runs.clear()
        for result in results:
            self.runs.addItem(result.title, result.state["id"])
        self.runs.setVisible(len(results) > 1)
        earlier = "" if self.result is None or newest else self.result.state["id"]
        place = max(self.runs.findData(earlier), 0)
        self.runs.setCurrentIndex(place)
        self._open(results[place] if results else None)
        self.refreshed.emit()

    def close_down(self) -> None:
        """Stop, and leave nothing on the canvas."""
        self._soon.stop()
        self.worker.close()
        self.identify.close_down()

    def choose_species(self, name: str) -> None:
        """Select a species in the list, which turns the map to it."""
        self.search.clear()
        exactly = Qt.MatchFlag.MatchFixedString | Qt.MatchFlag.MatchCaseSensitive
        self.species.setCurrentItem(self.species.findItems(name, exactly)[0])

    def eventFilter(self, watched: Any, event: Any) -> bool:
        """Let the arrow keys move through the list from the search box."""
        keys = (Qt.Key.Key_Up, Qt.Key.Key_Down)
        if event.type() == QEvent.Type.KeyPress and event.key() in keys:
            return bool(QgsApplication.sendEvent(self.species, event))
        return False

    def _choose_run(self, place: int) -> None:
        result = LayerGroup.all(self._question.key)[place]
        self._open(result)
        result.bring_forward()

    def _open(self, result: LayerGroup | None) -> None:
        before = self.result
        self.result = result
        if result is None:
            self.worker.cancel()
            self.model = None
            self.identify.set_result(None, None)
            return
        self._offer_views(result)
        if before is not None and before.state["id"] == result.state["id"]:
            return
        self._judge(result)
        self._offer_more(result)
        self._offer_species(result)
        self.model = None
        self.identify.set_result(None, None)
        self.curves.say(tr("Reading the model…"))
        path = result.model_path
        self.worker.start(lambda _: load_model(path))

    def _offer_species(self, result: LayerGroup) -> None:
        names = result.state["species"]
        self.species.blockSignals(True)
        self.species.clear()
        self.species.addItems(sorted(names, key=str.casefold))
        self.choose_species(result.state["shown"])
        self.species.blockSignals(False)
        for widget in (self.search, self.species):
            widget.setVisible(len(names) > 1)

    def _offer_views(self, result: LayerGroup) -> None:
        views = result.views()
        if views != self._known:
            self._known = views
            for old in self.views.buttons():
                self.views.removeButton(old)
                old.hide()
                old.deleteLater()
            is_wordy = any(":" in entry["label"] for entry in views)
            across = 2 if len(views) == 4 or is_wordy else 3
            for place, entry in enumerate(views):
                label = entry["label"][:_LABEL_LETTERS] + "…" * (
                    len(entry["label"]) > _LABEL_LETTERS
                )
                view = QtWidgets.QRadioButton(label.replace("&", "&&"))
                view.setToolTip(tr(VIEWS[entry["role"]].tip))
                view.setProperty("layer", entry["id"])
                self.views.addButton(view, place)
                self._view_box.layout().addWidget(view, *divmod(place, across))
            chain = [self.species, *self.views.buttons(), self.details]
            for first, second in zip(chain, chain[1:]):
                self.setTabOrder(first, second)
        ids = [entry["id"] for entry in views]
        ticked = [layer.id() for layer in result.shown() if layer.id() in ids]
        self.views.setExclusive(False)
        for view in self.views.buttons():
            view.setChecked(view.property("layer") in ticked[:1])
        self.views.setExclusive(True)

    def _judge(self, result: LayerGroup) -> None:
        verdict = result.verdict
        count = len(verdict.findings)
        why = tr("{} findings").format(count) if count > 1 else tr("Why?")
        self.verdict.say(verdict.level, tr(HEADLINES[verdict.level]), more=why)
        self.findings.setHtml(verdict_text.as_html(verdict))
        self.findings.setVisible(bool(verdict.findings or verdict.limits))

    def _explain(self) -> None:
        assert self.result is not None  # nosec B101  # narrows a type
        verdict = self.result.verdict
        text = f"<h3>{tr(HEADLINES[verdict.level])}</h3>{_summaries(self.result.state['reports'])}"
        verdict_text.explain(self.result.title, text, verdict, self)

    def _offer_more(self, result: LayerGroup) -> None:
        menu = self.more.menu()
        menu.clear()
        for report in result.state["reports"][1:]:
            text = tr("Report on {}").format(tr(REPORTS[report["file"]]))
            menu.addAction(text).triggered.connect(partial(self._open_file, report["file"]))
        menu.addAction(tr("Open the folder")).triggered.connect(partial(self._open_file, ""))
        menu.addSeparator()
        for name in self._question.next_tools:
            action = menu.addAction(algorithm(name).displayName() + "…")
            action.triggered.connect(partial(self._ask_for_tool, name))

    def _open_report(self) -> None:
        assert self.result is not None  # nosec B101  # narrows a type
        self._open_file(self.result.state["reports"][0]["file"])

    def _open_file(self, name: str, *_: object) -> None:
        assert self.result is not None  # nosec B101  # narrows a type
        self._messages.open_file(self.result.folder / name)

    def _ask_for_tool(self, name: str, *_: object) -> None:
        self.tool_asked.emit(name)

    def _make_layout(self) -> None:
        assert self.result is not None  # nosec B101  # narrows a type
        self._iface.openLayoutDesigner(make_layout(self.result))

    def _filter(self, text: str) -> None:
        items = [self.species.item(index) for index in range(self.species.count())]
        for item in items:
            item.setHidden(text.casefold() not in item.text().casefold())
        visible = [item for item in items if not item.isHidden()]
        if text and visible and self.species.currentItem().isHidden():
            self.species.setCurrentItem(visible[0])

    def _show_species(self, name: str) -> None:
        if self.result is not None and name:
            # A drawing under way would go into the canvas's cache, and be shown as this species.
            self._iface.mapCanvas().stopRendering()
            self.result.show_species(name)
            self._iface.mapCanvas().redrawAllLayers()
            self._draw_curves()

    def _show_view(self, view: Any) -> None:
        assert self.result is not None  # nosec B101  # narrows a type
        self.result.show_view(view.property("layer"))
        self.result.bring_forward()

    def _model_loaded(self, model: Model) -> None:
        self.model = model
        self.identify.set_result(self.result, model)
        self._draw_curves()

    def _model_failed(self, message: str) -> None:
        self.curves.say(escape(message))
        self.identify.summary.setText(escape(message))

    def _draw_curves(self) -> None:
        if self.result is None or self.model is None:
            return
        has_curves = bool(self.model.covariates())
        self.details.setTabText(0, tr("Responses") if has_curves else tr("Summary"))
        if has_curves:
            self.curves.show_species(self.model.as_surface(), self.result.state["shown"])
        else:
            # With no covariates there are no curves, and the reports' summaries are the answer.
            self.curves.say(_summaries(self.result.state["reports"]))


def _summaries(reports: list[dict[str, Any]]) -> str:
    """Each report's summary, under its name if there are several."""
    names = [f"<b>{tr(REPORTS[report['file']]).capitalize()}.</b> " for report in reports]
    texts = [escape(report["text"]) for report in reports]
    return "".join(f"<p>{name * (len(texts) > 1)}{text}</p>" for name, text in zip(names, texts))
