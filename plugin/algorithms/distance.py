"""A raster of kilometres to the nearest feature."""

from __future__ import annotations

from ...core.arrays import Array
from ...core.data.result import Result
from ...core.report import palette
from ...core.workflows.distance import DISTANCE_TO_FEATURES
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    RasterOutput,
)
from ..layers import styles


def _style(sample: Array, _: Result) -> styles.Style:
    return styles.raster(palette.linear_scale(sample, "km"), palette.EFFORT)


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
    TOOL = DISTANCE_TO_FEATURES
    WRITING = 0.9
    OUTPUTS = (
        RasterOutput(
            "OUTPUT",
            "distance",
            "Distance (km)",
            "The kilometres from each pixel's centre to the nearest feature.",
            _style,
        ),
    )
