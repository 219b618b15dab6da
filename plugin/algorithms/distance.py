"""A raster of kilometres to the nearest feature."""

from __future__ import annotations

import numpy as np

from ...core.methods.accessibility.maps import distance_map
from ...core.progress import Progress
from ...core.report import palette
from .. import compat
from ..accessibility_inputs import bare_study, read_access
from ..compat import tr
from ..framework import parameters
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import styles


class Distance(Algorithm):
    ID = "distance"
    TITLE = "Distance to features"
    GROUP = "accessibility"
    TAGS = "distance, proximity, nearest, roads, trails, towns, raster, accessibility"
    HELP = """
        Maps the distance in kilometres to the nearest line, point or polygon. Use it to make a
        distance to roads, towns or water for any of the fits.

        Distances are true on the ground, whatever the layers' CRS, and features outside the study
        area count, however far away. Inside a polygon the distance is 0.

        To correct for roads you need not run this first: give the roads to the fit, which then
        measures each record's own distance.
    """

    def parameters(self) -> list[parameters.Parameter]:
        features = "Lines, points or polygons, in any CRS."
        area = (
            "Where to map the distance. The raster has this layer's CRS if that is true to scale, "
            "and a local equal-area one if not."
        )
        size = "In kilometres: 100 m is 0.1. Left empty, it gives up to a million pixels."
        output = "The kilometres from each pixel's centre to the nearest feature."
        return [
            parameters.features("INPUT", "Features", features, compat.ANY_GEOMETRY),
            parameters.study_area(area, optional=False),
            parameters.number("PIXEL_SIZE", "Pixel size (km)", size),
            parameters.raster_out("OUTPUT", "Distance (km)", output),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        access = read_access(inputs.layer("INPUT"))
        boundary = inputs.layer("STUDY_AREA").shapes().polygons
        study = bare_study(boundary, inputs.optional_number("PIXEL_SIZE"), progress.part(0, 0.1))
        if not outputs.wanted("OUTPUT"):
            return
        image = distance_map(study, access, progress.part(0.1, 0.98))
        nearest = float(np.nanmin(image))
        if nearest > 2 * study.pixel_km:
            message = tr("No feature of '{}' is in the study area: the nearest is {:,.1f} km away.")
            progress.warn(message.format(access.name, nearest))
        style = styles.raster(palette.linear_scale(image, "km"), palette.EFFORT)
        outputs.maps("OUTPUT", study.grid, {"distance_km": image}, style)
