"""Virtual species on the user's own rasters."""

from __future__ import annotations

from ...core.report import palette
from ...core.workflows.simulate import SIMULATE
from .. import compat
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    RasterOutput,
    VectorOutput,
    always,
)
from ..layers import styles


class Simulate(Algorithm):
    ID = "simulate"
    TITLE = "Simulate species and records"
    GROUP = "data"
    TAGS = "virtual species, simulation, test, bias, power"
    HELP = """Makes virtual species on your own rasters, and records of them under a known, uneven
    effort.

    Use it to test a design before you trust it: fit the records as you would your own, and compare
    the maps with the true ones."""
    TOOL = SIMULATE
    WRITING = 0.4
    OUTPUTS = (
        VectorOutput(
            "RECORDS",
            "records",
            "Simulated records",
            "With a species field.",
            compat.POINTS,
            always(styles.dots()),
        ),
        RasterOutput(
            "TRUE_DENSITY",
            "true density",
            "True density",
            "A band for each species, of mean 1.",
            always(styles.raster(palette.RELATIVE)),
        ),
        RasterOutput(
            "TRUE_EFFORT",
            "true effort",
            "True effort",
            "Scaled to a mean of 1.",
            always(styles.raster(palette.RELATIVE, palette.EFFORT)),
        ),
        VectorOutput(
            "TRUE_NICHES",
            "true niches",
            "True niches",
            "Each bell's peak and sd.",
        ),
    )
