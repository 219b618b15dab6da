"""The report on abundance."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..geometry.polygons import Polygons
from ..methods.counts.abundance import Abundance
from ..methods.counts.model import CountModel
from ..methods.counts.summary import Summary
from . import palette
from .cell_maps import VER_HOEF, add_map
from .figures import panels
from .page import Report
from .palette import figure

_MOST_HISTOGRAMS = 12


def abundance_summary(result: Abundance, names: Sequence[str]) -> str:
    """The zone with the most animals, for the verdict. `names` are the zones'."""
    figures = result.zones
    ranked = _ranked(figures)
    best = ranked[0]
    return (
        f"{names[best]} holds about {figure(figures.median[best])} of the {figure(result.total)} "
        f"animals (95% interval {figure(figures.lower[best])} to {figure(figures.upper[best])})"
        f"{', the most of any zone' if len(ranked) > 1 else ''}."
    )


def _ranked(zones: Summary) -> Array:
    """The zones that have figures, from the most animals to the fewest."""
    return np.argsort(-zones.median)[: np.isfinite(zones.median).sum()]


def abundance_report(
    model: CountModel, result: Abundance, cells: Summary, zones: Polygons, names: Sequence[str]
) -> Report:
    """`cells` summarises the result's cell draws, and `names` are the zones'."""
    species = result.surface.name
    figures = result.zones
    ranked = _ranked(figures)
    report = Report(f"Abundance of {species}")
    report.section(
        "Animals in each zone",
        f"The total is spread over {figure(result.total_area)} km², so it must be the number of "
        "animals in that whole area, at the time of year of the records. Cells without effort "
        f"receive {result.total_extrapolated:.0%} of it.",
    )
    percent = 100 * result.zone_share, 100 * result.covered, 100 * result.extrapolated
    header = ["Zone", "Median", "Lower 95%", "Upper 95%", "% of the total", "% of zone in cells"]
    report.table(
        [*header, "% of animals in cells without effort"],
        zip(names, figures.median, figures.lower, figures.upper, *percent),
    )
    shown = ranked[:_MOST_HISTOGRAMS]
    caption = "The posterior of the number of animals, with its median and 95% interval"
    caption += f", in the {len(shown)} zones with most." if len(ranked) > len(shown) else "."
    height = 2.4 * -(-len(shown) // 3) + 0.4
    report.figure(partial(_draw_histograms, result, shown, names), caption, height)
    look = palette.log_scale(cells.median, "animals"), palette.DENSITY
    caption = "Animals in each cell: the posterior median. Medians add up to less than the total."
    add_map(report, model.cells, cells.median, look, caption, zones.in_frame(model.cells.frame))
    report.methods(_methods(result), [VER_HOEF])
    return report


def _draw_histograms(result: Abundance, shown: Array, names: Sequence[str], canvas: Any) -> None:
    for axes, zone in zip(panels(canvas, len(shown)), shown):
        draws = result.zone_draws[:, zone]
        figures = result.zones
        low, high = np.quantile(draws, [0, 0.995])
        # A zone that holds every cell has no spread of its own.
        margin = 0.01 * high if high - low < 1e-3 * high else 0
        axes.hist(draws, bins=40, range=(low - margin, high + margin), color=palette.DENSITY[2])
        for value, line in ((figures.lower, ":"), (figures.median, "-"), (figures.upper, ":")):
            axes.axvline(value[zone], color="#333333", linestyle=line, lw=1)
        axes.set(title=names[zone][:40], xlabel="animals", yticks=[])


def _methods(result: Abundance) -> str:
    total = "held fixed"
    if result.total_se:
        total = f"drawn from a log-normal with a standard error of {figure(result.total_se)}"
    return (
        f"In each of {len(result.zone_draws):,} posterior draws, density times cell area was "
        f"scaled to sum to a total of {figure(result.total)} animals, {total} (Ver Hoef et al. "
        "2021). A cell counted towards a zone by the share of its area inside. Intervals are "
        "central 95% credible intervals for the expected number of animals."
    )
