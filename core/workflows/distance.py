"""A raster of kilometres to the nearest feature."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.inputs import ANY_GEOMETRY, STUDY_AREA, Inputs, Vector
from ..data.layer import Layer
from ..data.result import Result, one_map
from ..data.settings import declare
from ..io.layers import read_access, read_polygons
from ..methods.accessibility.maps import distance_map
from ..methods.accessibility.settings import DistanceSettings
from ..progress import Progress
from .shared.distances import bare_study
from .shared.tool import Tool


@dataclass(frozen=True)
class DistanceInputs(Inputs):
    """What to measure to, and where."""

    features: Layer = declare(
        Vector(
            "Features",
            "Lines, points or polygons, in any CRS.",
            required=True,
            holds=ANY_GEOMETRY,
            parameter="INPUT",
        )
    )
    study_area: Layer = declare(
        STUDY_AREA,
        required=True,
        help="Where to map the distance. The raster has these polygons' CRS if that is true to "
        "scale, and a local equal-area one if not.",
    )


def distance(inputs: DistanceInputs, settings: DistanceSettings, progress: Progress) -> Result:
    """Gives the map "distance"."""
    access = read_access(inputs.features, progress)
    boundary = read_polygons(inputs.study_area, progress).polygons
    study = bare_study(boundary, settings.pixel_size, progress)

    def kilometres(_: int, stage: Progress) -> Array:
        image = distance_map(study, access, stage)
        stage.checked("features that miss the study area")
        nearest = float(np.nanmin(image))
        if nearest > 2 * study.pixel_km:
            stage.warn(
                f"No feature of '{access.name}' is in the study area: the nearest is "
                f"{nearest:,.1f} km away.",
                remedy="Check that the layer covers the study area and has the right CRS.",
                code="distant_features",
            )
        return image

    return Result(progress, maps=[one_map("distance", study.grid, ["distance_km"], kilometres)])


DISTANCE_TO_FEATURES = Tool(distance, DistanceInputs, DistanceSettings)
