"""Certain hotspots."""

from __future__ import annotations

from ...core.data.result import Result
from ...core.report.hotspots import CLASSES
from ...core.workflows.hotspots import HOTSPOTS
from .. import compat
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    REPORT,
    Columns,
    Value,
    VectorOutput,
)
from ..layers import styles

_TESTS = ('NOT "top"', '"top" AND NOT "hotspot"', '"hotspot"')


def _cell_style(_: Columns, result: Result) -> styles.Style:
    rules = [(test, *look, "") for test, look in zip(_TESTS, CLASSES)]
    return styles.by_species(dict.fromkeys(result.values["species"], styles.rules(rules[::-1])))


def _patch_style(_: Columns, result: Result) -> styles.Style:
    return styles.by_species(dict.fromkeys(result.values["species"], styles.outline("#3a1257")))


class FindHotspots(Algorithm):
    ID = "hotspots"
    TITLE = "Find hotspots"
    GROUP = "density"
    TAGS = "hotspots, protected areas, priority, density, patches"
    HELP = """Smooths density, takes the highest cells, and keeps those whose density is well
    known. Each cell also gets its probability of being among the highest.

    Use it after Fit density, to choose places that can be defended as important."""
    TOOL = HOTSPOTS
    WRITING = 0.4
    OUTPUTS = (
        VectorOutput(
            "OUTPUT",
            "hotspots",
            "Hotspots",
            "'hotspot', and the 'probability' of being in the top share, for each cell.",
            compat.POLYGONS,
            _cell_style,
        ),
        VectorOutput(
            "PATCHES",
            "patches",
            "Hotspot patches",
            "Touching hotspots as one polygon, with its area and share of the population.",
            compat.POLYGONS,
            _patch_style,
        ),
        REPORT,
    )
    VALUES = (Value("HOTSPOT_CELLS", "Number of hotspot cells"),)
