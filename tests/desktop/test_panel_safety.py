"""What the user may do in mid-run, and what a project keeps."""

import json
import shutil
import threading

import pytest
from hands import ask, click, drop, finish, make_map, open_page, settle, show_view, wait_until
from qgis import core, gui
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis_tools import bands

from effortmap.plugin import compat
from effortmap.plugin.algorithms.fitjoint import FitJoint
from effortmap.plugin.main import EffortmapPlugin
from effortmap.ui import store
from effortmap.ui.questions.pages import DESIGN, FIT, RESULTS
from effortmap.ui.questions.plans import MESH


@pytest.fixture
def held(monkeypatch):
    """Holds a joint fit before it reads its layers, until it is cancelled or let go."""
    gate, compute = threading.Event(), FitJoint.compute
    gate.reached = False

    def wait_first(self, inputs, outputs, progress):
        gate.reached = True
        while not gate.wait(0.02):
            progress.check()
        compute(self, inputs, outputs, progress)

    monkeypatch.setattr(FitJoint, "compute", wait_first)
    yield gate
    gate.set()


def on_mesh(panel):
    workflow = ask(panel, "species")
    workflow.take({"route": MESH, "CELL_SIZE": 6, "SHAPE": 0})
    return workflow


def start(panel, held):
    click(on_mesh(panel).run)
    wait_until(lambda: held.reached, 60)


def test_run_says_why_it_is_disabled(panel, project, valley):
    workflow = ask(panel, "species")
    assert not workflow.run.isEnabled() and "layer of records" in workflow.reason.text()
    records = project.addMapLayer(core.QgsVectorLayer(str(valley / "records.gpkg"), "mine"))
    wait_until(lambda: "raster" in workflow.reason.text(), 10)
    project.addMapLayer(core.QgsRasterLayer(str(valley / "height.tif"), "height"))
    wait_until(workflow.run.isEnabled, 10)
    for name in ("another", "yet another"):
        project.addMapLayer(core.QgsVectorLayer(str(valley / "records.gpkg"), name))
    project.removeMapLayer(records)
    settle()
    # It must not slip to the other layer unnoticed.
    assert not workflow.run.isEnabled() and "layer of records" in workflow.reason.text()
    combo = workflow.form.fields["RECORDS"].editor
    assert combo.currentLayer() is None
    QTest.keyClick(combo, Qt.Key.Key_Down)
    assert workflow.form.values()["RECORDS"].layer.name() == "another"
    assert workflow.run.isEnabled()


def test_cancel_keeps_nothing(panel, layers, project, window, held, tmp_path):
    start(panel, held)
    assert not panel.workflow.run.isVisible()
    click(panel.cancel)
    finish(panel)
    assert "Cancelled" in window.message()
    assert project.count() == len(layers) and not list((tmp_path / "results").iterdir())
    assert panel.workflow.run.isEnabled()


def test_inputs_may_be_removed_in_mid_run(panel, layers, project, held):
    start(panel, held)
    project.removeAllMapLayers()
    settle()
    held.set()
    finish(panel)
    assert len(bands(panel.workflow.results.result.layer("density").source())) == 3


def test_the_project_may_be_closed_in_mid_run(panel, layers, project, held, tmp_path):
    start(panel, held)
    project.clear()
    wait_until(lambda: not core.QgsApplication.taskManager().count(), 60)
    assert panel.run is None and panel.home.isVisible() and panel.home.isEnabled()
    assert project.count() == 0 and not project.readEntry("effortmap", "panel")[0]
    assert not list((tmp_path / "results").iterdir())


def test_the_plugin_may_be_unloaded_in_mid_run(window, layers, project, held, tmp_path):
    registry = core.QgsApplication.processingRegistry()
    registry.removeProvider("effortmap")
    plugin = EffortmapPlugin(window)
    plugin.initGui()
    store.write("folder", str(tmp_path))
    plugin.menu.action.trigger()
    panel, items = plugin.menu.panel, len(window.canvas.scene().items())
    start(panel, held)
    open_page(panel.workflow.pages, DESIGN)
    wait_until(lambda: panel.workflow.mesh.bands, 60)
    plugin.unload()
    wait_until(lambda: not core.QgsApplication.taskManager().count(), 60)
    assert sip.isdeleted(panel) and registry.providerById("effortmap") is None
    assert not window.menu.actions() and len(window.canvas.scene().items()) == items
    assert project.count() == len(layers) and not list(tmp_path.iterdir())


def test_errors_reach_the_message_bar_with_their_remedy(panel, layers, window, tmp_path):
    workflow = on_mesh(panel)
    workflow.take({"MIN_RECORDS": 5000})
    click(workflow.run)
    finish(panel)
    assert "Choose larger cells" in window.message() and "Traceback" not in window.message()
    assert workflow.pages.currentIndex() == FIT and not list((tmp_path / "results").iterdir())
    (tmp_path / "notes.csv").write_text("a,b\nc,d\n")
    drop(panel, tmp_path / "notes.csv")
    finish(panel)
    assert "notes.csv" in window.message()
    assert workflow.form.saved()["RECORDS"] == layers["records"].id()


def test_a_rectangle_is_the_study_area(panel, layers):
    on_mesh(panel).take({"rectangle": [505_000, 5_975_000, 520_000, 5_995_000, "EPSG:32633"]})
    results = make_map(panel)
    assert results.model.effort.area.sum() == pytest.approx(15 * 20, rel=0.01)


def test_results_and_choices_survive_saving_moving_and_reopening(panel, layers, project, tmp_path):
    store.write("folder", str(tmp_path / "here"))
    on_mesh(panel)
    results = make_map(panel)
    results.choose_species("Lark")
    show_view(results, "Uncertainty")
    click(results.print)
    results.choose_species("Tit")
    chosen = panel.workflow.form.saved()
    assert project.write(str(tmp_path / "here" / "study.qgz"))
    project.clear()
    shutil.move(tmp_path / "here", tmp_path / "there")

    assert project.read(str(tmp_path / "there" / "study.qgz"))
    results = panel.workflow.results
    wait_until(lambda: results.curves.charts, 60)
    assert panel.workflow.form.saved() == chosen
    assert panel.workflow.pages.currentIndex() == RESULTS
    assert results.species.currentItem().text() == "Tit"
    assert results.views.checkedButton().text() == "Uncertainty"
    assert "Fit effort" in results.result.layer("effort").metadata().abstract()
    assert not project.isDirty()
    # The layout still draws the species in its title.
    layout = project.layoutManager().layouts()[0]
    drawn = sip.cast(layout.itemById("map"), core.QgsLayoutItemMap).layers()[0]
    assert layout.itemById("title").text() == "Lark"
    assert list(bands(drawn.source()))[drawn.renderer().usesBands()[0] - 1] == "Lark"
    assert all(layout.itemById(name) for name in ("legend", "scale bar", "credits"))

    project.removeMapLayer(results.result.layer("uncorrected"))
    wait_until(lambda: len(results.views.buttons()) == 3, 10)
    project.removeMapLayer(results.result.layer("density"))
    wait_until(lambda: results.result is None, 10)


def history():
    if compat.VERSION >= 32400:
        entries = gui.QgsGui.historyProviderRegistry().queryEntries()
        return [entry.entry["python_command"] for entry in entries]
    from processing.core.ProcessingLog import ProcessingLog

    return [entry.text for entry in ProcessingLog.getLogEntries()]


def test_runs_are_in_the_history(panel, layers):
    before = len(history())
    on_mesh(panel)
    make_map(panel)
    (command,) = history()[before:]
    assert "effortmap:fitjoint" in command and layers["height"].source() in command


def test_a_project_from_a_newer_release_is_left_alone(panel, layers, project):
    newer = json.dumps({"format_version": store.FORMAT_VERSION + 1, "results": "anything"})
    project.writeEntry("effortmap", "panel", newer)
    workflow = on_mesh(panel)
    assert "newer Effortmap" in workflow.reason.text() and not workflow.run.isEnabled()
    assert project.readEntry("effortmap", "panel")[0] == newer


def test_format_1_opens(panel, layers, project, valley):
    """This text is what release 0.1.0 wrote. Every later release must pass with it unchanged."""
    height = layers["height"].id()
    entry = {"role": "density", "title": "Density", "label": "Corrected", "band": 1}
    result = {
        "id": "1",
        "question": "species",
        "title": "Species maps",
        "credit": "Records: mine.",
        "species": ["Lark"],
        "shown": "Lark",
        "layers": [{"id": height, **entry, "by_species": True}],
        "reports": [{"file": "report.html", "level": "caution", "text": "So.", "warnings": ["W"]}],
    }
    choices = {"species": {"RECORDS": layers["records"].id(), "route": 1, "CELL_SIZE": 7.0}}
    state = {"format_version": 1, "question": "species", "choices": choices, "results": [result]}
    project.writeEntry("effortmap", "panel", json.dumps(state))
    workflow = ask(panel, "species")
    assert choices["species"].items() <= workflow.form.saved().items()
    assert workflow.results.verdict.level == "caution"
    # Its model file is gone, which is said in place of the curves.
    wait_until(lambda: "model.effortmap" in workflow.results.identify.summary.text(), 60)
