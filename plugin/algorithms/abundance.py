"""Animals in each cell and zone, from a known total."""

from __future__ import annotations

from ...core.data.result import Result
from ...core.report import palette
from ...core.workflows.abundance import ABUNDANCE
from .. import compat
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    REPORT,
    Columns,
    VectorOutput,
    always,
)
from ..layers import styles


def _animal_style(columns: Columns, _: Result) -> styles.Style:
    return styles.graduated("median", palette.log_scale(columns["median"], "animals"))


class EstimateAbundance(Algorithm):
    ID = "abundance"
    TITLE = "Estimate abundance"
    GROUP = "density"
    TAGS = "abundance, population, numbers, zones, total, impact assessment"
    HELP = """Shares a known number of animals among the cells by their density, and adds them up
    in each zone, with intervals. A cell that a zone cuts counts by its share of area.

    Use it after Fit density, when a census or a stock assessment gives the total for the whole
    area of the cells, and you need the number in a reserve, a wind farm or a district."""
    TOOL = ABUNDANCE
    WRITING = 0.4
    OUTPUTS = (
        VectorOutput(
            "OUTPUT",
            "zones",
            "Animals per zone",
            "The zones with their own fields, and their animals with a 95% interval.",
            compat.POLYGONS,
            always(styles.outline("#d5610a", 0.6)),
        ),
        VectorOutput(
            "PER_CELL",
            "cells",
            "Animals per cell",
            "The animals in each cell, with a 95% interval.",
            compat.POLYGONS,
            _animal_style,
        ),
        REPORT,
    )
