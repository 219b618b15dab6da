"""Each question, from its card to a map, in a valley whose truth is known."""

import numpy as np
import pytest
from hands import (
    ask,
    click,
    click_map,
    drop,
    finish,
    make_map,
    open_page,
    settle,
    show_view,
    try_example,
    wait_until,
)
from osgeo import gdal
from qgis import core
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis_tools import bands, rows

from effortmap.core.findings import BAD, CAUTION, GOOD
from effortmap.plugin import compat
from effortmap.ui import store
from effortmap.ui.questions.pages import DESIGN, RESULTS
from effortmap.ui.questions.plans import MESH

RAIL = "Rider's rail"


def shown(results):
    return [layer.name() for layer in results.result.shown()]


def at(window, east_km, south_km):
    """Click a place in the valley, on a canvas that has another CRS."""
    transform = core.QgsCoordinateTransform(
        core.QgsCoordinateReferenceSystem("EPSG:32633"),
        window.canvas.mapSettings().destinationCrs(),
        core.QgsProject.instance(),
    )
    click_map(window.canvas, transform.transform(500_000 + east_km * 1e3, 6e6 - south_km * 1e3))


def table(identify):
    items = map(identify.table.topLevelItem, range(identify.table.topLevelItemCount()))
    return {item.text(0): item.text(1) for item in items}


def test_a_dropped_download_is_one_click_from_a_map(panel, project, window, valley):
    project.addMapLayer(core.QgsRasterLayer(str(valley / "height.tif"), "height"))
    assert not drop(panel, valley / "height.tif")
    assert drop(panel, valley / "download.csv")
    finish(panel)
    assert "All 1,900 rows" in window.message()
    results = make_map(panel)
    assert panel.workflow.pages.currentIndex() == RESULTS
    assert [group.name() for group in project.layerTreeRoot().findGroups()] == [
        "Species maps",
        "Imported from download.csv",
    ]

    QTest.keyClicks(results.search, "rail")
    density = results.result.layer("density")
    assert shown(results) == [f"Density: {RAIL}"]
    assert list(bands(density.source()))[density.renderer().usesBands()[0] - 1] == RAIL
    curve = results.curves.charts[0].curve
    assert curve.density[10] > 3 * curve.density[-10]
    show_view(results, "Uncorrected")
    assert shown(results) == [f"Uncorrected density: {RAIL}"]
    assert "Map species" in density.metadata().abstract()
    assert any("qgis_process run effortmap:mapspecies" in h for h in density.metadata().history())

    open_page(results.details, 1)
    at(window, 20.5, 15.5)
    # The lark is further above its own average here, but the tit is three times as common.
    assert list(table(results.identify)) == ["Tit", "Lark", RAIL]
    assert sum(int(share[:-1]) for share in table(results.identify).values()) in (99, 100, 101)
    assert "× typical" in results.identify.summary.text()
    open_page(results.details, 0)
    assert window.canvas.mapTool() is None


def test_a_real_gbif_zip_is_imported_and_its_fields_are_guessed(panel, window, data):
    workflow = ask(panel, "hotspots")
    drop(panel, data / "exports" / "gbif_simple.zip")
    finish(panel)
    chosen = workflow.form.saved()
    roles = ["species", "date", "observer"]
    assert [chosen[f"{role.upper()}_FIELD"] for role in roles] == roles
    assert "of 91 rows" in window.message()
    wait_until(workflow.run.isEnabled, 60)


def test_the_mesh_follows_the_slider_and_is_the_one_that_is_fitted(panel, layers):
    workflow = ask(panel, "species")
    open_page(workflow.pages, DESIGN)
    click(workflow.form.fields["route"].buttons[MESH])
    mesh = workflow.mesh

    def verdict(**choices):
        workflow.take(choices)
        wait_until(lambda: not mesh.worker.busy)
        return mesh.verdict.level

    assert verdict() == GOOD
    assert "condition number" in mesh.verdict.text()
    assert verdict(SHAPE=0, CELL_SIZE=2, MIN_RECORDS=5000) == BAD
    assert not workflow.run.isEnabled()
    assert verdict(CELL_SIZE=2, MIN_RECORDS=20) == CAUTION
    workflow.take({"MIN_RECORDS": 30})
    for place in range(40, 66):
        mesh.slider.setValue(place)
    assert verdict() == GOOD
    preview = mesh.shown
    assert preview.size == workflow.form.saved()["CELL_SIZE"] > 3
    drawn = [len(band.asGeometry().asGeometryCollection()) for band in mesh.bands]
    assert drawn == [preview.kept.sum(), (~preview.kept).sum()]

    results = make_map(panel)
    assert not mesh.bands
    assert [row["kept"] for row in rows(results.result.layer("effort"))] == preview.kept.tolist()


def test_roads(panel, layers, window):
    workflow = ask(panel, "roads")
    assert workflow.form.saved()["ROADS"] == layers["roads"].id()
    assert workflow.form.saved()["COVARIATES"] == [layers["height"].id()]
    assert not workflow.form.saved()["BIAS_COVARIATES"]  # which would repeat the roads
    more = {"BIAS_COVARIATES": layers["road_distance"], "OTHER_FEATURES": layers["east"]}
    workflow.take({name: [layer.id()] for name, layer in more.items()})
    assert [workflow.steps()[0].inputs()[name] for name in more] == [[v] for v in more.values()]
    workflow.take({name: [] for name in more})
    workflow.take({"species": ["Lark", RAIL], "FORM": 2, "MESH_SIZE": 6, "TERMS": 1})
    results = make_map(panel)
    assert results.result.state["species"] == ["Lark", RAIL]
    labels = [view.text() for view in results.views.buttons()]
    assert labels == ["Corrected", "Uncorrected", "Uncertainty", "Effort", "Change"]
    results.choose_species(RAIL)
    for _, layer in results.result.entries():
        if isinstance(layer, core.QgsRasterLayer):
            assert layer.renderer().usesBands() == [2]
    density = bands(results.result.layer("density").source())[RAIL]
    assert np.nanmean(density[:, :10]) > 3 * np.nanmean(density[:, 20:])
    open_page(results.details, 1)
    at(window, 2.5, 15.2)
    assert next(iter(table(results.identify))) == RAIL
    assert "100%" in results.identify.summary.text()


def test_the_examples_sources_are_green(panel):
    try_example(panel)
    ask(panel, "sources")
    assert make_map(panel).verdict.level == GOOD


def test_sources(panel, layers):
    workflow = ask(panel, "sources")
    picker = workflow.form.fields["one_species"]
    wait_until(workflow.run.isEnabled, 60)
    assert picker.saved() == ["Tit"]
    picker.editor.item(1).setCheckState(picker.editor.item(0).checkState())
    assert picker.saved() == ["Lark"]
    assert workflow.form.saved()["BIAS_COVARIATES"] == [layers["road_distance"].id()]
    workflow.take({"PENALTY": 0})
    layers["records"].selectByExpression('"count" > 1')
    click(workflow.form.fields["RECORDS"].selected)
    results = make_map(panel)
    selected = [one for one in layers["records"].selectedFeatures() if one["species"] == "Lark"]
    assert [source.records for source in results.model.sources] == [len(selected)]
    assert shown(results) == ["Density: Lark"]
    show_view(results, "Bias")
    bias = next(iter(bands(results.result.shown()[0].source()).values()))
    assert bias[15, 15] > 3 * bias[0, 15]


def test_hotspots_and_numbers(panel, layers, window):
    workflow = ask(panel, "hotspots")
    quick = {"CELL_SIZE": 5, "DRAWS": 100, "CHAINS": 2, "EXTENSIONS": 0, "NEIGHBOURS": 1}
    workflow.take({**quick, "species": ["Lark"], "ZONES": layers["east"].id()})
    wait_until(lambda: "total" in workflow.reason.text(), 60)
    workflow.take({"TOTAL": 1000})
    results = make_map(panel)
    assert shown(results) == ["Animals per zone", "Hotspots: Lark", "Animals per visit: Lark"]
    assert 700 < rows(results.result.layer("zones"))[0]["median"] < 950
    # So few draws cannot converge, and the panel must not hide that behind the last step.
    assert results.verdict.level == BAD
    open_page(results.details, 1)
    at(window, 25, 15)
    assert list(table(results.identify)) == ["Lark"]
    assert "visits" in results.identify.summary.text()
    click(results.print)
    assert "not to rely" in window.layouts[0].itemById("subtitle").text()


def test_the_examples_hotspots_are_green(panel):
    try_example(panel)
    workflow = ask(panel, "hotspots")
    wait_until(workflow.run.isEnabled)
    workflow.take({"DRAWS": 300})
    results = make_map(panel)
    assert results.verdict.level == GOOD
    assert results.result.layer("patches").featureCount() > 0


def test_hotspots_of_two_species_show_one_at_a_time(panel, layers):
    workflow = ask(panel, "hotspots")
    quick = {"CELL_SIZE": 6, "DRAWS": 40, "CHAINS": 2, "EXTENSIONS": 0}
    workflow.take({**quick, "species": ["Lark", RAIL]})
    results = make_map(panel)
    results.choose_species(RAIL)
    for role in ("density", "uncorrected", "uncertainty", "hotspots"):
        layer = results.result.layer(role)
        assert {compat.plain(cell["species"]) for cell in layer.getFeatures()} == {RAIL}
    assert not results.result.layer("hotspots").renderer().rootRule().children()[0].children()


@pytest.mark.parametrize("question", ["species", "roads", "sources", "hotspots"])
def test_every_input_has_a_name_and_fits_a_small_screen(panel, layers, question):
    workflow = ask(panel, question)
    assert all(field.editor.accessibleName() for field in workflow.form.fields.values())
    least = panel.minimumSizeHint()
    assert least.width() <= 400 and least.height() <= 500


def test_the_keyboard_reaches_every_input_and_makes_the_map(panel, layers, window):
    QTest.keyClick(panel.home.cards["species"], Qt.Key.Key_Return)
    settle()
    workflow, reached = panel.workflow, []
    for _ in range(30):
        QTest.keyClick(window.focusWidget(), Qt.Key.Key_Tab)
        reached.append(window.focusWidget())
    shown_fields = [field for field in workflow.form.fields.values() if field.isVisible()]
    assert len(shown_fields) == 5
    assert all(any(map(field.isAncestorOf, reached)) for field in shown_fields)
    assert {workflow.back, workflow.pages.tabBar(), workflow.run} <= set(reached)
    assert "Or a rectangle" in [widget.accessibleName() for widget in reached]
    QTest.keyClick(workflow.run, Qt.Key.Key_Return)
    click(panel.cancel)
    finish(panel)


def test_a_raster_that_is_unticked_is_not_used_as_classes(panel, layers):
    workflow, both = ask(panel, "species"), [layers["height"].id(), layers["road_distance"].id()]
    workflow.take({"COVARIATES": both, "CATEGORICAL": both[1:]})
    assert workflow.steps()[0].inputs()["CATEGORICAL"] == [layers["road_distance"]]
    workflow.take({"COVARIATES": both[:1]})
    assert "CATEGORICAL" not in workflow.steps()[0].inputs()


def test_a_download_after_the_example_takes_none_of_its_layers(panel, layers, project, valley):
    mine = project.addMapLayer(core.QgsRasterLayer(str(valley / "height.tif"), "mine"))
    store.write("example", {name: layer.id() for name, layer in layers.items()})
    store.write("choices", {"species": {}})
    workflow = ask(panel, "species")
    workflow.take({"RECORDS": layers["records"].id(), "STUDY_AREA": layers["east"].id()})
    workflow.take({"COVARIATES": [layers["height"].id()]})
    drop(panel, valley / "download.csv")
    finish(panel)
    chosen = workflow.form.saved()
    assert (chosen["COVARIATES"], chosen["STUDY_AREA"]) == ([mine.id()], "")


def test_each_group_has_its_own_effort_and_shares(panel, layers, window):
    records = layers["records"]
    name = "if(species = 'Tit' AND count > 1, 'Moss', species)"
    records.addExpressionField(name, compat.make_field("taxon", "text"))
    kind = "if(species = 'Tit', 'common', 'scarce')"
    records.addExpressionField(kind, compat.make_field("kind", "text"))
    ask(panel, "species").take({"SPECIES_FIELD": "taxon", "GROUP_FIELD": "kind"})
    results = make_map(panel)
    show_view(results, "Effort: scarce")
    assert {row["group"] for row in rows(results.result.shown()[0])} == {"scarce"}
    open_page(results.details, 1)
    at(window, 20.5, 15.5)
    share = {name: int(text[:-1]) for name, text in table(results.identify).items()}
    assert share["Moss"] == pytest.approx(67, abs=8)
    assert share["Moss"] + share["Tit"] == share["Lark"] + share[RAIL] == 100


def test_a_map_in_degrees_is_printed_true_to_scale(panel, layers, project, window, tmp_path):
    gdal.Warp(
        str(tmp_path / "degrees.tif"),
        layers["height"].source(),
        dstSRS="EPSG:4326",
        dstNodata=-9999,
    )
    degrees = project.addMapLayer(core.QgsRasterLayer(str(tmp_path / "degrees.tif"), "degrees"))
    ask(panel, "species").take({"COVARIATES": [degrees.id()], "route": MESH})
    click(make_map(panel).print)
    page = sip.cast(window.layouts[0].itemById("map"), core.QgsLayoutItemMap)
    assert not page.crs().isGeographic()
    assert page.extent().height() == pytest.approx(31_000, rel=0.1)
    assert page.crs().description() in window.layouts[0].itemById("credits").text()
