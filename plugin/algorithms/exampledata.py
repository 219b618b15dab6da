"""The example's layers."""

from __future__ import annotations

from typing import Any

from qgis import core

from ...core.errors import InputError
from ...core.io.example_files import write_example
from ...core.progress import Progress
from ...core.report.palette import EFFORT, RELATIVE, Scale
from ...core.simulation.example import make_example
from ...core.simulation.landscape import COVER
from ..compat import tr
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import styles

_COVER_COLOURS = ("#e9d985", "#3f7d4e", "#a584b0", "#79b8d1", "#555555")
_RELIEF = ("#d8e8c4", "#e6dfa6", "#c9a36f", "#8f6b4f", "#f4f1ee")
_NEAR_TO_FAR = ("#41217a", "#c3b8dc", "#f6f3f9")
COVARIATES = ("elevation.tif", "temperature.tif", "rainfall.tif", "land_cover.tif")
# From the bottom of the map to the top. Each is also an output, named in capitals.
LAYERS = {
    "true_density.tif": styles.raster(RELATIVE),
    "true_effort.tif": styles.raster(RELATIVE, EFFORT),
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
    HELP = """Makes an invented island with relief, climate, land cover, roads and towns; 30,000
    records of twelve invented species; repeat surveys of one of them; and the true densities and
    effort.

    Use it to learn any of the tools, and to see how near they come to the truth."""

    def parameters(self) -> list[p.Parameter]:
        folder = core.QgsProcessingParameterFolderDestination("FOLDER", "Folder")
        return [
            p.seed(),
            p.flag("LOAD", "Add the layers to the project", "Styled, and in order.", True),
            p.described(folder, "Where the files go. An earlier example there is replaced."),
        ]

    def results(self) -> list[Any]:
        raster, vector = core.QgsProcessingOutputRasterLayer, core.QgsProcessingOutputVectorLayer
        return [
            core.QgsProcessingOutputMultipleLayers("COVARIATES", tr("The four covariates")),
            *((raster if f.endswith(".tif") else vector)(output_name(f), f) for f in LAYERS),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        if not outputs.wanted("FOLDER"):
            raise InputError("Choose a folder for the example's files.")
        folder = outputs.folder("FOLDER")
        staged = {file: outputs.extra_file(folder / file) for file in LAYERS}
        example = make_example(inputs.integer("SEED"), progress.part(0, 0.5))
        write_example(example, staged.__getitem__, progress)
        outputs.value("COVARIATES", [str(folder / file) for file in COVARIATES])
        for file, style in LAYERS.items():
            outputs.value(output_name(file), str(folder / file))
            if inputs.flag("LOAD"):
                outputs.load(output_name(file), (folder / file).stem, style)
