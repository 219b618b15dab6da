"""Ranges from maps."""

from __future__ import annotations

from ...core.workflows.threshold import THRESHOLD
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    RasterOutput,
    VectorOutput,
    always,
)
from ..layers import styles

_STYLE = styles.raster_classes({0: ("outside the range", "#eeeeee"), 1: ("range", "#1d6f66")})


class Threshold(Algorithm):
    ID = "threshold"
    TITLE = "Draw ranges"
    GROUP = "assess"
    TAGS = "threshold, binary, presence absence, range size, area of occupancy, 10th percentile"
    HELP = """Cuts each species' map into inside and outside its range, and gives the range's area.

    Use it on a density or a suitability with no other input: by default the range is then the
    smallest area that holds 90% of the population. With records or surveys, the usual rules of
    Maxent apply. Records carry the bias of effort back into the range, so prefer surveys, or
    neither."""
    TOOL = THRESHOLD
    HAS_VERDICT = True
    WRITING = 0.5
    OUTPUTS = (
        RasterOutput(
            "OUTPUT",
            "ranges",
            "Ranges",
            "A band for each species: 1 inside its range, else 0.",
            always(_STYLE),
        ),
        VectorOutput(
            "RANGES",
            "ranges",
            "Range sizes",
            "Each species' threshold, and the area of its range.",
        ),
    )
