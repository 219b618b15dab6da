"""Fit the example through Processing, and write a project, a picture of the maps and the report."""

import os
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))

import harness  # noqa: F401
from qgis import core
from qgis.PyQt.QtCore import QRect, QSize, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter
from qgis_tools import picture, run

from effortmap.core.report import palette
from effortmap.plugin.layers import styles

SPECIES = "Island deer"
PANEL, TITLE, KEY = QSize(520, 400), 34, 40


def fit(folder):
    example = run("exampledata", load=True, FOLDER=folder / "example")
    files = {"DENSITY": "density.tif", "UNCORRECTED": "uncorrected.tif", "EFFORT": "effort.gpkg"}
    files.update(MODEL="model.effortmap", REPORT="report.html")
    inputs = {name: example[name] for name in ("RECORDS", "COVARIATES")}
    outputs = {name: folder / file for name, file in files.items()}
    return {**example, **run("mapspecies", load=True, SPECIES_FIELD="species", **inputs, **outputs)}


def show_band(layer, name):
    band = next(i for i in range(1, layer.bandCount() + 1) if name in layer.bandName(i))
    styles.raster(palette.RELATIVE)(layer)
    layer.renderer().setBand(band)


def draw(panels, extent, path):
    """Three maps of effort above, and three of one species below, over the key to those."""
    height = 2 * (PANEL.height() + TITLE) + KEY
    page = QImage(3 * PANEL.width(), height, QImage.Format.Format_RGB32)
    page.fill(QColor("white"))
    painter = QPainter(page)
    painter.setFont(QFont("DejaVu Sans", 12))
    for place, (title, layers) in enumerate(panels.items()):
        left, top = place % 3 * PANEL.width(), place // 3 * (PANEL.height() + TITLE)
        painter.drawText(
            QRect(left, top, PANEL.width(), TITLE), Qt.AlignmentFlag.AlignCenter, title
        )
        painter.drawImage(
            left, top + TITLE, picture(layers, (PANEL.width(), PANEL.height()), extent)
        )
    painter.setFont(QFont("DejaVu Sans", 9))
    scale = palette.RELATIVE
    for step, (label, colour) in enumerate(zip(scale.labels(), scale.colours(palette.DENSITY))):
        painter.fillRect(20 + 170 * step, height - KEY + 10, 18, 18, QColor(colour))
        painter.drawText(42 + 170 * step, height - KEY + 24, label)
    painter.end()
    page.save(str(path))


def main(folder):
    folder.mkdir(exist_ok=True)
    print("Making the example, and mapping its twelve species…", flush=True)
    results, project = fit(folder), core.QgsProject.instance()
    by_path = {layer.source().split("|")[0]: layer for layer in project.mapLayers().values()}
    layers = {
        name: by_path[v] for name, v in results.items() if isinstance(v, str) and v in by_path
    }
    for name in ("TRUE_DENSITY", "UNCORRECTED", "DENSITY"):
        show_band(layers[name], SPECIES)
    panels = {
        "30,000 records": ["RECORDS", "ROADS", "ELEVATION"],
        "True effort": ["TRUE_EFFORT"],
        "Estimated effort": ["EFFORT"],
        f"{SPECIES}: uncorrected": ["UNCORRECTED"],
        f"{SPECIES}: the truth": ["TRUE_DENSITY"],
        f"{SPECIES}: corrected": ["DENSITY"],
    }
    shown = {title: [layers[name] for name in names] for title, names in panels.items()}
    draw(shown, layers["ELEVATION"].extent(), folder / "maps.png")
    save_project(project, layers, folder / "effortmap.qgz")
    for name in ("effortmap.qgz", "maps.png", "report.html"):
        print(f"Wrote {folder / name}", flush=True)


def save_project(project, layers, path):
    """With the results on top, and the corrected map showing under the roads."""
    first = [layers[name] for name in ("ROADS", "DENSITY", "UNCORRECTED", "TRUE_DENSITY", "EFFORT")]
    root = project.layerTreeRoot()
    for layer in reversed(first):
        node = root.findLayer(layer)
        root.insertChildNode(0, node.clone())
        node.parent().removeChildNode(node)
    for node in root.findLayers():
        node.setItemVisibilityChecked(node.layer() in first[:2])
        node.setExpanded(node.layer() is first[1])
    project.setCrs(first[1].crs())
    view = core.QgsReferencedRectangle(first[1].extent(), first[1].crs())
    project.viewSettings().setDefaultViewExtent(view)
    if not project.write(str(path)):
        raise SystemExit(f"The project cannot be written: {project.error()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
    os._exit(0)  # QGIS can crash while it is torn down
