"""Species richness."""

from __future__ import annotations

from ...core.arrays import Array
from ...core.data.result import Result
from ...core.report import palette
from ...core.workflows.richness import RICHNESS
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    RasterOutput,
)
from ..layers import styles


def _style(sample: Array, _: Result) -> styles.Style:
    return styles.raster(palette.linear_scale(sample, "species"))


class Richness(Algorithm):
    ID = "richness"
    TITLE = "Add up species richness"
    GROUP = "assess"
    TAGS = "diversity, stacked, number of species, sum"
    HELP = """Adds up the maps of many species.

    Use it on ranges from Draw ranges to count the species in each pixel, or on densities or
    suitabilities for a smooth index of richness."""
    TOOL = RICHNESS
    HAS_VERDICT = True
    WRITING = 0.5
    OUTPUTS = (
        RasterOutput(
            "OUTPUT",
            "richness",
            "Richness",
            "The sum over the species, wherever all the maps have a value.",
            _style,
        ),
    )
