"""Visits and counts in hexagons."""

from __future__ import annotations

from ...core.data.result import Result
from ...core.report import palette
from ...core.workflows.count_hexagons import COUNT_HEXAGONS
from .. import compat
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    Columns,
    Value,
    VectorOutput,
)
from ..layers import styles


def _visit_style(columns: Columns, _: Result) -> styles.Style:
    scale = palette.log_scale(columns["visits"].filled(0), "visits")
    return styles.graduated("visits", scale, palette.EFFORT, empty="no record")


class CountHexagons(Algorithm):
    ID = "counthexagons"
    TITLE = "Count records in hexagons"
    GROUP = "density"
    TAGS = "hexagons, grid, visits, counts, aggregate, effort"
    HELP = """Lays hexagons of equal area over the study area. For each it counts the visits (one
    observer on one day, whatever was seen) and adds up each species' animals. A cell with nothing
    is left empty: whether that is a true zero is decided later.

    Use it first, on the records of all species together, then run Fit effort and Fit density."""
    TOOL = COUNT_HEXAGONS
    HAS_VERDICT = True
    OUTPUTS = (
        VectorOutput(
            "OUTPUT",
            "hexagons",
            "Hexagons",
            "The field 'visits', a field of counts for each species, and two for the verdict.",
            compat.POLYGONS,
            _visit_style,
        ),
    )
    VALUES = (Value("CELL_SIZE", "Width of a hexagon (km)"),)
