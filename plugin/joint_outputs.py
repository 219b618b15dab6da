"""The outputs that `fitjoint` and `mapspecies` share."""

from __future__ import annotations

from typing import Any

from ..core.report.palette import EFFORT, log_scale
from . import compat
from .framework import parameters as p
from .layers import styles


def map_outputs() -> list[p.Parameter]:
    """EFFORT, DENSITY, DENSITY_SE and UNCORRECTED."""
    effort = (
        "How hard people looked in each cell, relative to a typical cell. It is empty in a cell "
        "that was dropped."
    )
    density = "A band for each species, corrected for effort and scaled to a mean of 1."
    error = "The standard error of each band of the density, in the same units."
    naive = "The same maps as they would be if effort were taken to be even, to compare with."
    return [
        p.vector_out("EFFORT", "Effort", effort, compat.POLYGONS),
        p.raster_out("DENSITY", "Density", density),
        p.raster_out("DENSITY_SE", "Standard error of density", error),
        p.raster_out("UNCORRECTED", "Uncorrected density", naive),
    ]


def effort_style(columns: dict[str, Any]) -> styles.Style:
    """On a log scale."""
    scale = log_scale(columns["effort"], "× typical")
    return styles.graduated("effort", scale, EFFORT, "too few records")
