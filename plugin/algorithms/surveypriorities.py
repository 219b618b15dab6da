"""Where to survey next."""

from __future__ import annotations

from ...core.data.result import Result
from ...core.report import palette
from ...core.workflows.survey_priorities import SURVEY_PRIORITIES
from .. import compat
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    Columns,
    VectorOutput,
    always,
)
from ..layers import styles


def _rank_style(_: Columns, result: Result) -> styles.Style:
    planned = result.values["visits"]
    first = max(planned // 3, 1)
    spare = 4 * planned
    colours = palette.EFFORT
    return styles.rules(
        [
            (f'"rank" <= {first}', "visit first", colours[4], "#ffffff"),
            (f'"rank" > {first} AND "rank" <= {planned}', "visit", colours[2], "#ffffff"),
            (f'"rank" > {planned} AND "rank" <= {spare}', "if time allows", colours[1], "#ffffff"),
            (f'"rank" > {spare}', "little to learn", "", "#44999999"),
        ]
    )


class SurveyPriorities(Algorithm):
    ID = "surveypriorities"
    TITLE = "Find where to survey next"
    GROUP = "assess"
    TAGS = "survey design, gaps, adaptive sampling, value of information, unsearched"
    HELP = """Ranks the cells where a visit would improve the maps most, and lists for each species
    the suitable places where nobody has recorded anything.

    Use it to plan fieldwork. The top cells are chosen as a set, so that each teaches something
    that the earlier ones would not."""
    TOOL = SURVEY_PRIORITIES
    HAS_VERDICT = True
    WRITING = 0.1
    OUTPUTS = (
        VectorOutput(
            "OUTPUT",
            "priorities",
            "Survey priorities",
            "Every cell with its rank, its value (the percent of the maps' variance that a visit "
            "would remove) and the species that would gain most.",
            compat.POLYGONS,
            _rank_style,
        ),
        VectorOutput(
            "UNSEARCHED",
            "unsearched",
            "Suitable but unsearched",
            "For each species, its most suitable cells that hold no record of any species.",
            compat.POLYGONS,
            always(styles.graduated("suitability", palette.SHARE)),
        ),
    )
