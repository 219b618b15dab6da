"""The section of a report that holds a fit against its records."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..audit.residuals import Bins, Residuals
from ..data.covariates import Covariate
from ..geometry.polygons import Polygons
from .figures import draw_cells, draw_key, draw_outline, panels
from .page import Report
from .palette import DIVERGING, LINES, Scale

_Z = Scale((-4, -3, -2, 2, 3, 4))
_MOST_FIGURES = 4
_MOST_COVARIATES = 5
_SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


def add_residuals(
    report: Report,
    fits: Sequence[Residuals],
    outline: Polygons | None = None,
    what: str = "records",
    expectation: str = "",
) -> None:
    """A table of every species or source, and figures of those that fit worst.

    `outline` is in the frame's km. `expectation` is a sentence on what the fit takes as given.
    """
    if not fits:
        return
    report.section(
        "Does the fit match the records?",
        f"The {what} that were seen, against those that the fit expects. A misfit is about the "
        "share of them that lie elsewhere than expected, beyond chance. Under 10% is usual. A good "
        "match does not prove that effort and habitat were told apart rightly. " + expectation,
    )
    header = ["", "Misfit over space, %", "Largest misfit along a covariate, %", "That covariate"]
    report.table(header, map(_row, fits))
    worst_first = sorted(fits, key=_largest_misfit, reverse=True)
    if len(fits) > _MOST_FIGURES:
        report.text(f"The figures show the {_MOST_FIGURES} with the largest misfit.")
    for fit in worst_first[:_MOST_FIGURES]:
        _add_figure(report, fit, outline, what)


def _row(fit: Residuals) -> list[Any]:
    over_space = np.nan if fit.blocks is None else round(100 * fit.blocks.misfit)
    worst = fit.worst_covariate()
    if worst is None:
        return [fit.name, over_space, np.nan, ""]
    along = round(100 * worst[1].misfit)
    return [fit.name, over_space, along, worst[0].name if along else ""]


def _largest_misfit(fit: Residuals) -> float:
    return max((bins.misfit for bins in (fit.blocks, *fit.along) if bins is not None), default=0)


def _add_figure(report: Report, fit: Residuals, outline: Polygons | None, what: str) -> None:
    pairs = sorted(zip(fit.covariates, fit.along), key=lambda pair: -pair[1].misfit)
    shown = pairs[:_MOST_COVARIATES]
    count = len(shown) + (fit.blocks is not None)
    if not count:
        return
    caption = f"Residuals of {fit.name}."
    if fit.blocks is not None:
        caption += f" Orange blocks hold more {what} than expected, and blue ones fewer."
    if shown:
        caption += " Points should lie near the line, and mostly inside the grey band of chance."
    report.figure(partial(_draw, fit, shown, outline, count), caption, 2.7 if count <= 4 else 5.4)


def _draw(
    fit: Residuals,
    shown: Sequence[tuple[Covariate, Bins]],
    outline: Polygons | None,
    count: int,
    canvas: Any,
) -> None:
    axes = panels(canvas, count, 4 if count == 4 else 3)
    if fit.blocks is not None:
        panel = axes.pop(0)
        squares = Polygons.from_corners(fit.blocks.centres[:, None] + fit.block_km * _SQUARE)
        drawn = draw_cells(panel, squares, fit.blocks.z, _Z, DIVERGING)
        draw_outline(panel, outline)
        draw_key(canvas, drawn, panel, "Standard errors")
    for panel, (covariate, bins) in zip(axes, shown):
        _draw_along(panel, covariate, bins)


def _draw_along(panel: Any, covariate: Covariate, bins: Bins) -> None:
    x = np.arange(len(bins.centres)) if covariate.categorical else bins.centres
    # Half a record on each side keeps an empty bin on a scale of ratios.
    ratio = (bins.seen + 0.5) / (bins.expected + 0.5)
    chance = np.exp(np.minimum(2 * np.sqrt(bins.variance) / (bins.expected + 0.5), np.log(8)))
    if covariate.categorical:
        panel.vlines(x, 1 / chance, chance, color="#dddddd", lw=10)
        panel.set_xticks(x)
        panel.set_xticklabels(map(covariate.label, bins.centres), rotation=30, ha="right")
    else:
        panel.fill_between(x, 1 / chance, chance, color="#dddddd", lw=0)
    panel.axhline(1, color="#555555", lw=0.8)
    panel.plot(x, np.clip(ratio, 1 / 8, 8), "o", color=LINES[0], markersize=4)
    panel.set_yscale("log")
    panel.minorticks_off()
    panel.set_yticks([0.125, 0.25, 0.5, 1, 2, 4, 8])
    panel.set_yticklabels(["⅛", "¼", "½", "1", "2", "4", "8"])
    reach = 1.15 * max(2, np.clip(np.maximum(ratio, 1 / ratio), 1, 8).max(), chance.max())
    panel.set_ylim(1 / reach, reach)
    panel.set_xlabel(covariate.name, fontsize=9)
    panel.set_ylabel("Seen / expected", fontsize=9)
