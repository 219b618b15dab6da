"""The section of a report that gives each species' standing."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..data.standing import NEAR_CHANCE, ONE_SIDED, Standing
from ..findings import BAD, CAUTION, GOOD, LEVELS
from .figures import panels
from .page import SIGNS, Report

_WORDS = {GOOD: "Good", CAUTION: "Care", BAD: "Poor"}
_LOOKS = {GOOD: ("#2e7d32", "o"), CAUTION: ("#b26a00", "s"), BAD: ("#c62828", "X")}


def add_standing(report: Report, standing: Sequence[Standing]) -> None:
    """A table with the poorest species first and, if they were tested, a figure of their skill."""
    report.section(
        "How far each map can be trusted",
        "Each species has a level of its own. Any finding about the whole run applies on top of "
        "it. 'Interval' is the factor by which a map may be out (95%) where its species lives.",
    )
    tested = [one for one in standing if np.isfinite(one.auc)]
    if tested:
        _explain_skill(report, tested)
    poorest_first = sorted(standing, key=lambda one: -LEVELS.index(one.level))
    scores = ["Skill", "Against even ground"] if tested else []
    report.table(
        ["Species", "Level", "Records", "Interval (× or ÷)", *scores, "Why"],
        (
            [
                one.species,
                f"{SIGNS[one.level]}\u00a0{_WORDS[one.level]}",
                one.records,
                round(one.interval, 1),
                *(_scores(one) if tested else ()),
                one.reason,
            ]
            for one in poorest_first
        ),
    )


def _explain_skill(report: Report, tested: list[Standing]) -> None:
    report.text(
        "'Skill' is the AUC on blocks of ground that were left out of a refit: the chance that the "
        "map is higher at a record of its species than at a record of another in its group. 0.5 "
        "is chance. A generalist scores about that even with a true map, which then says only that "
        "it lives where the group does. No score here can show an error that the whole group "
        "shares.",
        "The uncorrected map's score follows in brackets. Skill takes the group's pattern for "
        "effort, and so favours the corrected map. The same records against even ground take it "
        "for habitat, and so favour the uncorrected map. The records cannot say which is right: "
        "to learn whether the correction helps, give surveys to `evaluate()`.",
    )
    caption = (
        "Each species' skill, with its 90% interval. Below the dashed line, a map is near chance."
    )
    report.figure(partial(_draw, tested), caption, 3.0)


def _scores(one: Standing) -> list[str]:
    pairs = [(one.auc, one.auc_uncorrected), (one.auc_even, one.auc_even_uncorrected)]
    return ["" if np.isnan(auc) else f"{auc:.2f}\u00a0({plain:.2f})" for auc, plain in pairs]


def _draw(tested: list[Standing], canvas: Any) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    (axes,) = panels(canvas, 1)
    for level, (colour, marker) in _LOOKS.items():
        rows = [(one.records, one.auc, one.auc_error) for one in tested if one.level == level]
        if rows:
            records, auc, error = np.transpose(rows)
            look = {"fmt": marker, "color": colour, "markersize": 4, "elinewidth": 0.7}
            axes.errorbar(records, auc, ONE_SIDED * error, label=_WORDS[level], **look)
    axes.axhline(0.5, color="#888888", lw=0.8)
    axes.axhline(NEAR_CHANCE, color="#888888", lw=0.8, linestyle="--")
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("Records", fontsize=8)
    axes.set_ylabel("Skill (AUC)", fontsize=8)
    axes.legend(fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
