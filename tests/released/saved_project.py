"""Making a QGIS project through the panel, and reading back what the panel shows of it."""

import json
import re
import zipfile
from pathlib import Path

import hands
from qgis import core
from qgis.PyQt.QtGui import QTextDocumentFragment
from qgis.PyQt.QtWidgets import QMessageBox

QUESTIONS = ("species", "roads", "sources", "hotspots")
PROJECT = "study.qgs"
LAYERS = ("height", "wet", "cover", "road_distance", "area", "zones", "roads", "surveys", "records")


def choices(ids):
    """For each question, the choices that are run. Few are what the panel would guess."""
    common = {"RECORDS": ids["records"], "SPECIES_FIELD": "species", "STUDY_AREA": ids["area"]}
    habitat = {**common, "COVARIATES": [ids["height"], ids["wet"]], "CATEGORICAL": []}
    return {
        "species": {
            **common,
            "COVARIATES": [ids["height"], ids["cover"]],
            "CATEGORICAL": [ids["cover"]],
            "GROUP_FIELD": "group",
            "mapspecies.MIN_SPECIES_RECORDS": 7,
            "mapspecies.SPATIAL": False,
            # These are for the other route, and must be kept all the same.
            "CELL_SIZE": 8,
            "SHAPE": 1,
            "MIN_RECORDS": 12,
            "TERMS": 1,
            "fitjoint.MIN_SPECIES_RECORDS": 15,
            "PENALTY": 3,
            "PENALTY_STRENGTH": 0.5,
            "ROBUST": True,
            "DROP_TERMS": ["Moss", "height"],
        },
        "roads": {
            **habitat,
            "species": ["Lark", "Rail"],
            "ROADS": ids["roads"],
            "DISTANCE": [],
            "DISTANCE_UNIT": 1,
            "FORM": 2,
            "TERMS": 1,
            "PRIOR_RANGE": 3,
            "PRIOR_SD": 0.5,
            "PRIOR_PROBABILITY": 0.1,
            "MESH_SIZE": 6,
            "SEED": 2,
        },
        "sources": {
            **habitat,
            "STUDY_AREA": "",
            "rectangle": [500_000, 5_984_000, 516_000, 6_000_000, "EPSG:32633"],
            "SOURCE_FIELD": "source",
            "one_species": ["Lark"],
            "SURVEYS": ids["surveys"],
            "DETECTION_FIELDS": ["seen1", "seen2"],
            "VISIT_COVARIATES": ["hours1", "hours2"],
            "SITE_AREA": 0.5,
            "BIAS_COVARIATES": [ids["road_distance"]],
            "TERMS": 1,
            "PENALTY": 0,
            "PRODUCTS": True,
            "CRITERION": 1,
            "DETECTION_LINK": 1,
            "SOURCES": ["museum", "", "", "0.5"],
            "SEED": 3,
        },
        "hotspots": {
            **common,
            "species": ["Moss", "Rail"],
            "CELL_SIZE": 4,
            "TOP_SHARE": 0.2,
            "NEIGHBOURS": 1,
            "DISTRIBUTION": 1,
            "THRESHOLD": 2,
            "BUFFER": 2,
            "BOUND": 5,
            "DRAWS": 40,
            "EXTENSIONS": 0,
            "SEED": 4,
        },
    }


def make_project(iface, study):
    """Runs in the real desktop. Answers each question, saves, and gives what reopening shows."""
    project = core.QgsProject.instance()
    path = str(Path(study, PROJECT))
    core.QgsSettings().setValue("projects/anonymize_new_projects", True, core.QgsSettings.Core)
    core.QgsSettings().setValue("projects/anonymize_saved_projects", True, core.QgsSettings.Core)
    project.setMetadata(core.QgsProjectMetadata())
    ids = {name: project.addMapLayer(_layer(study, name)).id() for name in LAYERS}
    assert project.write(path)
    panel = hands.open_panel(iface)
    for question, chosen in choices(ids).items():
        workflow = hands.ask(panel, question)
        workflow.take(chosen)
        results = hands.make_map(panel)
        results.choose_species(results.result.state["species"][-1])
        hands.show_view(results, "Uncertainty")
    # Numbers in zones are for one species at a time, so these are chosen but not run.
    workflow.take({"ZONES": ids["zones"], "TOTAL": 1000, "TOTAL_SE": 50})
    hands.ask(panel, "roads")
    assert project.write(path)
    project.clear()
    assert project.read(path)
    stored = json.loads(project.readEntry("effortmap", "panel")[0])["results"]
    return {
        "shown": {question: shown_by(panel, question) for question in QUESTIONS},
        "reasons": {
            result["question"]: [
                text
                for report in result["reports"]
                for text in (report["text"], *report["warnings"])
            ]
            for result in stored
        },
    }


def _layer(folder, name):
    (path,) = Path(folder).glob(f"{name}.*")
    kind = core.QgsRasterLayer if path.suffix == ".tif" else core.QgsVectorLayer
    return kind(str(path), name)


def pack(folder, archive):
    """Zip the project and its files, less their folder's path and the reports' heavy figures."""
    inputs = [path for name in LAYERS for path in folder.glob(f"{name}.*")]
    results = sorted(path for path in (folder / "Effortmap").rglob("*") if path.is_file())
    with zipfile.ZipFile(archive, "x", zipfile.ZIP_DEFLATED, compresslevel=9) as packed:
        for path in [folder / PROJECT, *inputs, *results]:
            content = path.read_bytes()
            # Layers' sources are relative. The path is in their histories, and in the reports.
            if path.suffix in (".qgs", ".html"):
                content = content.replace(bytes(folder), b".")
            if path.suffix == ".html":
                content = re.sub(rb"<img [^>]*>", b"", content)
            packed.writestr(path.relative_to(folder).as_posix(), content)


def shown_by(panel, question):
    """Open a question, and go through its species."""
    workflow = hands.ask(panel, question)
    results = workflow.results
    # The records' species are counted, and the model is read, in the background.
    pickers = [field for field in workflow.form.fields.values() if hasattr(field, "worker")]
    hands.wait_until(lambda: not any(part.worker.busy for part in (results, *pickers)), 60)
    names = [results.species.item(row).text() for row in range(results.species.count())]
    return {
        "choices": _choices(workflow.form.saved()),
        "title": results.result.title,
        "verdict": results.verdict.level,
        "views": [view.text() for view in results.views.buttons()],
        "view": results.views.checkedButton().text(),
        "names": names,
        "name": results.species.currentItem().text(),
        "each": {name: _shown_for(results, name) for name in names},
    }


def _choices(saved):
    """A CRS's full text depends on the version of PROJ."""
    if not saved["rectangle"]:
        return saved
    *edges, crs = saved["rectangle"]
    return {**saved, "rectangle": [*edges, core.QgsCoordinateReferenceSystem(crs).authid()]}


def _shown_for(results, species):
    results.choose_species(species)
    return {
        "layers": {
            layer.id(): [layer.name(), _drawn(layer)] for _, layer in results.result.entries()
        },
        "responses": {
            chart.curve.covariate.name: {"curve": _sample(chart.curve)}
            for chart in results.curves.charts
        },
    }


def _drawn(layer):
    """The band that a raster draws, or the species that a vector layer lets through."""
    if isinstance(layer, core.QgsRasterLayer):
        return layer.renderer().usesBands()
    if "species" not in layer.fields().names():
        return layer.featureCount()
    return sorted({str(feature["species"]) for feature in layer.getFeatures()})


def _sample(curve):
    places = [0, len(curve.values) // 2, -1]
    return [row[places].tolist() for row in (curve.values, curve.lower, curve.density, curve.upper)]


def explanation(results):
    """The text that the verdict's link opens."""
    results.verdict.linkActivated.emit("")
    box = results.findChild(QMessageBox)
    text = QTextDocumentFragment.fromHtml(box.text()).toPlainText()
    box.close()
    hands.settle()
    return text
