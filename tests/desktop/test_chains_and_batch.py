"""The shipped models, and QGIS's batch dialog."""

import numpy as np
import pytest
from hands import wait_until
from qgis import core
from qgis_tools import bands, project_layer, rows, run

from effortmap.plugin.provider import CHAINS
from effortmap.ui.tasks.runs import algorithm

NAMES = ["chainhotspots", "chainjoint", "chainroads", "chainspecies"]


def run_chain(name, folder, outputs, **inputs):
    wanted = {output: folder / file for output, file in outputs.items()}
    return run(name, load=True, **inputs, **{key: str(path) for key, path in wanted.items()})


def rises_to_the_east(image):
    return np.nanmean(image[:, 20:]) > 3 * np.nanmean(image[:, :10])


@pytest.mark.parametrize("name", NAMES)
def test_a_chain_is_listed_explained_and_up_to_date(project, name):
    assert sorted(path.stem for path in CHAINS.iterdir()) == NAMES
    chain = algorithm(name)
    assert chain.canExecute()[0] and chain.validate()[0]
    assert "Use it" in chain.shortHelpString() and chain.tags()
    assert all(definition.help() for definition in chain.parameterDefinitions())
    for child in chain.childAlgorithms().values():
        tool = algorithm(child.childId())
        for parameter, (source,) in child.parameterSources().items() if tool else ():
            default = tool.parameterDefinition(parameter).defaultValue()
            if source.staticValue() is not None and default is not None:
                assert source.staticValue() == default, "run scripts/make_chains.py"


@pytest.mark.parametrize("name, step", [("chainspecies", "mapspecies"), ("chainjoint", "fitjoint")])
def test_the_chains_for_many_species(project, valley, tmp_path, name, step):
    outputs = {f"{step}:Density": "density.tif", f"{step}:Effort": "effort.gpkg"}
    inputs = {"INPUT": valley / "download.csv", "COVARIATES": [valley / "height.tif"]}
    run_chain(name, tmp_path, outputs, **inputs)
    assert rises_to_the_east(bands(tmp_path / "density.tif")["Lark"])
    assert project_layer("Density").renderer().type() == "singlebandpseudocolor"
    assert project_layer("Effort").renderer().type() == "graduatedSymbol"


def test_the_chain_for_roads(project, valley, tmp_path):
    outputs = {"fitaccessibility:Density": "lark.tif", "accessbias:Report on the bias": "b.html"}
    inputs = {"INPUT": valley / "download.csv", "COVARIATES": [valley / "height.tif"]}
    inputs |= {"ROADS": valley / "roads.gpkg", "SPECIES": "Lark", "FORM": 2, "MESH_SIZE": 6}
    run_chain("chainroads", tmp_path, outputs, **inputs)
    (density,) = bands(project_layer("Density (lark)").source()).values()
    assert rises_to_the_east(density) and (tmp_path / "b.html").exists()


def test_the_chain_for_hotspots(project, valley, tmp_path):
    outputs = {"hotspots:Hotspot cells": "cells.gpkg"}
    inputs = {"INPUT": valley / "download.csv", "SPECIES": "Lark", "CELL_SIZE": 4}
    inputs |= {"DRAWS": 100, "EXTENSIONS": 0, "NEIGHBOURS": 7}
    run_chain("chainhotspots", tmp_path, outputs, **inputs)
    layer = project_layer("Hotspot cells (cells)")
    top = [cell.geometry().centroid().asPoint().x() for cell in layer.getFeatures('"top"')]
    assert top and min(top) > layer.extent().center().x()
    assert {row["species"] for row in rows(layer)} == {"Lark"}


def test_the_chain_for_hotspots_carries_the_verdict_of_its_cells(project, valley, tmp_path):
    header, *lines = (valley / "download.csv").read_text(encoding="utf-8").splitlines()
    larks = [header, *(line for line in lines if "Lark" in line)]
    (tmp_path / "larks.csv").write_text("\n".join(larks), encoding="utf-8")
    inputs = {"INPUT": tmp_path / "larks.csv", "SPECIES": "Lark", "CELL_SIZE": 6, "DRAWS": 20}
    run_chain("chainhotspots", tmp_path, {"hotspots:Report": "report.html"}, **inputs)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "From the counted cells: All the records are of one species" in report
    assert "To suit a grid of" in report


def test_a_batch_over_cell_sizes_gives_separate_named_layers(window, layers, tmp_path):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    tool = algorithm("fitjoint").create()
    dialog = BatchAlgorithmDialog(tool, window)
    dialog.show()
    batch, context = dialog.mainWidget(), core.QgsProcessingContext()
    context.setProject(core.QgsProject.instance())
    while batch.batchRowCount() < 3:
        batch.addRow()
    shared = {"RECORDS": layers["records"].id(), "SPECIES_FIELD": "species"}
    shared["COVARIATES"] = [layers["height"].id()]
    for row, size in enumerate((5, 8, 12)):
        for name, value in {**shared, "CELL_SIZE": size}.items():
            batch.wrappers[row][batch.parameter_to_column[name]].setParameterValue(value, context)
        for name, file in (("EFFORT", f"effort_{size}km.gpkg"), ("DENSITY", f"maps_{size}km.tif")):
            cell = batch.tblParameters.cellWidget(row + 1, batch.parameter_to_column[name])
            cell.setValue(str(tmp_path / file))
    batch.checkLoadLayersOnCompletion.setChecked(True)
    dialog.runButton().click()
    # Later versions of QGIS run the rows in the background.
    wait_until(dialog.runButton().isEnabled)
    for size in (5, 8, 12):
        areas = [row["area_km2"] for row in rows(project_layer(f"Effort (effort_{size}km)"))]
        assert max(areas) == pytest.approx(size**2, rel=0.05)
        assert project_layer(f"Density (maps_{size}km)").bandCount() == 3
    assert core.QgsProject.instance().count() == len(layers) + 6
