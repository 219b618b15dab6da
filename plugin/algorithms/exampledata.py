"""The example's layers."""

from __future__ import annotations

from typing import Any

from qgis import core

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.report.palette import EFFORT, RELATIVE, Scale
from ...core.simulation.landscape import COVER
from ...core.workflows.example_data import EXAMPLE_DATA
from ..compat import tr
from ..framework.algorithm import Algorithm
from ..framework.inputs import Parameters
from ..framework.parameters import described
from ..framework.targets import Targets
from ..layers import styles

_COVER_COLOURS = ("#e9d985", "#3f7d4e", "#a584b0", "#79b8d1", "#555555")
_RELIEF = ("#d8e8c4", "#e6dfa6", "#c9a36f", "#8f6b4f", "#f4f1ee")
_NEAR_TO_FAR = ("#41217a", "#c3b8dc", "#f6f3f9")
# From the bottom of the map to the top. Each is also an output, named in capitals.
LAYERS = {
    "true_density.tif": styles.raster(RELATIVE),
    "true_effort.tif": styles.raster(RELATIVE, EFFORT),
    "visitors.tif": styles.raster(Scale((10, 20, 50, 100, 200), "a day"), EFFORT),
    "town_distance.tif": styles.raster(Scale((2, 5, 10, 20, 30), "km"), _NEAR_TO_FAR),
    "road_distance.tif": styles.raster(Scale((0.5, 1, 2, 5, 10), "km"), _NEAR_TO_FAR),
    "land_cover.tif": styles.raster_classes(dict(zip(COVER, zip(COVER.values(), _COVER_COLOURS)))),
    "rainfall.tif": styles.raster(Scale((700, 850, 1000, 1200, 1400, 1700), "mm")),
    "temperature.tif": styles.raster(Scale((4, 6, 8, 10, 12, 14), "°C"), EFFORT),
    "elevation.tif": styles.raster(Scale((100, 200, 350, 500, 700, 900, 1200), "m"), _RELIEF),
    "study_area.gpkg": styles.outline(width=0.2),
    "reserves.gpkg": styles.outline("#0a9468"),
    "roads.gpkg": styles.lines(),
    "atlas.gpkg": styles.dots("#0b6aa8", 1.0),
    "deer_surveys.gpkg": styles.dots("#0a9468", 1.6),
    "deer_records.gpkg": styles.dots("#d5610a", 1.0),
    "records.gpkg": styles.dots(size=0.5),
    "towns.gpkg": styles.dots("#b3261e", 2.4),
}


def output_name(file: str) -> str:
    """The output that gives one of the example's files."""
    return file.split(".")[0].upper()


class ExampleData(Algorithm):
    ID = "exampledata"
    TITLE = "Make the example data"
    GROUP = "start"
    TAGS = "example, demo, tutorial, sample data"
    HELP = """Makes an invented island with relief, climate, land cover, roads, towns and visitors;
    30,000 records of twelve invented species; repeat surveys of one of them; and the true densities
    and effort.

    Use it to learn any of the tools, and to see how near they come to the truth."""
    TOOL = EXAMPLE_DATA

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        load = core.QgsProcessingParameterBoolean("LOAD", "Add the layers to the project", True)
        self.addParameter(described(load, tr("Styled, and in order.")))
        folder = core.QgsProcessingParameterFolderDestination("FOLDER", "Folder")
        help = tr("Where the files go. An earlier example there is replaced.")
        self.addParameter(described(folder, help))
        self.addOutput(
            core.QgsProcessingOutputMultipleLayers("COVARIATES", tr("The four covariates"))
        )
        for file in LAYERS:
            if file.endswith(".tif"):
                self.addOutput(core.QgsProcessingOutputRasterLayer(output_name(file), file))
            else:
                self.addOutput(core.QgsProcessingOutputVectorLayer(output_name(file), file))

    def compute(self, parameters: Parameters, targets: Targets, progress: Progress) -> None:
        """Its outputs are files in one folder, which no other algorithm has."""
        if not targets.wanted("FOLDER"):
            raise InputError("Choose a folder for the example's files.")
        place = {"folder": targets.folder("FOLDER"), "stage": targets.extra_file}
        paths = self.TOOL.run({**parameters.read(self.TOOL.declarations), **place}, progress).values
        targets.value("COVARIATES", [str(path) for path in paths["covariates"]])
        for file, style in LAYERS.items():
            name = output_name(file)
            targets.value(name, str(paths[name.lower()]))
            if parameters.get("Boolean", "LOAD"):
                targets.load(name, name.lower(), style)
