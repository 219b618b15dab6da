"""The report on hotspots."""

from __future__ import annotations

from collections.abc import Sequence

from ..methods.counts.hotspots import SURELY_ABOVE_MEAN, Hotspots, cut_off
from ..methods.counts.model import CountModel
from ..methods.counts.settings import HotspotSettings
from . import palette
from .cell_maps import VER_HOEF, add_class_map, add_map
from .page import Report

CLASSES = (("neither", "#e8e8e8"), ("high, but uncertain", "#f2ad72"), ("hotspot", "#a02866"))
_PROBABILITY = palette.Scale(palette.SHARE.breaks, "probability")


def hotspot_report(model: CountModel, results: Sequence[Hotspots]) -> Report:
    """One section for each species."""
    rule = results[0].rule
    report = Report("Hotspots")
    for hotspots in results:
        _add_species(report, model, rule, hotspots)
    deviations = cut_off(rule.significance, len(model.cells))
    reach = f"within {rule.radius:g} km" if rule.radius else f"the {rule.neighbours} nearest"
    trimming = (
        " A hotspot's own density also had to exceed the mean of the map with a posterior "
        f"probability of {SURELY_ABOVE_MEAN:g}. Those more likely outside the top share than in "
        "it were dropped, if they were a minority."
    )
    report.methods(
        f"In each posterior draw, density was averaged over neighbouring cells ({reach}). Of the "
        f"{100 * rule.top_share:g}% of cells with the highest posterior mean, those whose mean "
        f"exceeded {deviations:.2f} posterior standard deviations were taken "
        f"as certain hotspots: a two-sided level of {rule.significance:g}, with Bonferroni's "
        f"correction for {len(model.cells):,} cells (Ver Hoef et al. 2021)."
        + trimming
        * results[0].is_trimmed,
        [VER_HOEF],
    )
    return report


def hotspot_summary(results: Sequence[Hotspots]) -> str:
    """What was found for each species, for the verdict."""
    return " ".join(map(_species_summary, results))


def _species_summary(hotspots: Hotspots) -> str:
    name = hotspots.surface.name
    share = hotspots.whole_share
    if not hotspots.hotspot.any():
        return f"There is no certain hotspot of {name}."
    return (
        f"The {hotspots.hotspot.sum():,} hotspot cells of {name} cover "
        f"{palette.figure(hotspots.patch_area.sum())} km² and hold {share.median[0]:.0%} of the "
        f"population (95% interval {share.lower[0]:.0%} to {share.upper[0]:.0%})."
    )


def _add_species(
    report: Report, model: CountModel, rule: HotspotSettings, hotspots: Hotspots
) -> None:
    cells = model.cells
    top = f"the top {100 * rule.top_share:g}%"
    report.section(f"Hotspots of {hotspots.surface.name}")
    surely = ", and surely above the mean" if hotspots.is_trimmed else ""
    caption = f"Hotspots are the cells of {top} whose density is also well known{surely}."
    add_class_map(report, cells, hotspots.top.astype(int) + hotspots.hotspot, CLASSES, caption)
    caption = f"The probability that a cell is in {top}."
    add_map(report, cells, hotspots.probability, (_PROBABILITY, palette.EFFORT), caption)
    look = palette.log_scale(hotspots.smoothed, "per visit"), palette.DENSITY
    add_map(report, cells, hotspots.smoothed, look, "Smoothed density: the posterior mean.")
    if hotspots.hotspot.any():
        percent = [
            100 * v for v in hotspots.patch_share.columns("median", "lower", "upper").values()
        ]
        report.table(
            ["Patch", "Area (km²)", "% of the population", "Lower 95%", "Upper 95%"],
            zip(range(1, len(hotspots.patch_area) + 1), hotspots.patch_area, *percent),
        )
