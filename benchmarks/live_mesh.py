"""How soon the panel's mesh follows a new cell size, for 100,000 records on the example's island.

Each time runs from the change to the cells and the verdict being painted.
"""

import os
import sys
import tempfile
from pathlib import Path

import harness
from qgis import core

sys.path.append(str(harness.ROOT / "tests" / "desktop"))
RECORDS = 100_000
SIZES = (1.5, 3, 6, 12, 25)


def main(folder):
    import hands
    from qgis_tools import run
    from window import Window

    from effortmap.core.methods.joint.settings import CELL_SHAPES
    from effortmap.ui.panel import Panel
    from effortmap.ui.questions.pages import DESIGN
    from effortmap.ui.questions.plans import MESH

    rasters = run("exampledata", FOLDER=folder, LOAD=False)["COVARIATES"]
    path = str(folder / "many.gpkg")
    run("simulate", COVARIATES=rasters, SPECIES_COUNT=20, RECORD_COUNT=RECORDS, RECORDS=path)
    layers = [core.QgsRasterLayer(raster, Path(raster).stem) for raster in rasters]
    records = core.QgsProject.instance().addMapLayers([core.QgsVectorLayer(path), *layers])[0]
    window = Window()
    window.canvas.setDestinationCrs(records.crs())
    window.canvas.setExtent(records.extent())
    panel = Panel(window)
    window.addDockWidget(hands.Qt.DockWidgetArea.RightDockWidgetArea, panel)
    window.show()
    workflow = hands.ask(panel, "species")
    workflow.pages.setCurrentIndex(DESIGN)

    def change(**choices):
        workflow.take(choices)
        hands.wait_until(lambda: not workflow.mesh.worker.busy)
        window.grab()
        return len(workflow.mesh.shown.kept)

    first = harness.timed(lambda: change(route=MESH))
    rows = [["first, with reading", "", first.result, first.seconds, first.cpu_seconds]]
    for index, shape in enumerate(CELL_SHAPES):
        for size in SIZES:
            cost = harness.timed(lambda index=index, size=size: change(SHAPE=index, CELL_SIZE=size))
            rows.append([shape, size, cost.result, cost.seconds, cost.cpu_seconds])
    print(f"{records.featureCount():,} records\n")
    harness.print_table(["Mesh", "km", "Cells", "Seconds", "CPU seconds"], rows)
    panel.close_down()


if __name__ == "__main__":
    application = core.QgsApplication([], True)
    application.initQgis()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
    os._exit(0)  # QGIS can crash while it is torn down
