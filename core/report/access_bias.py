"""The report on how near to roads the records lie."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..methods.accessibility.access_bias import SIGNIFICANT, AccessBias
from .figures import panels
from .page import Report
from .palette import LINES, figure

SICACHA_PARADA = (
    "Sicacha-Parada, J., Steinsland, I., Cretois, B. and Borgelt, J. (2021). Accounting for "
    "spatial varying sampling effort due to accessibility in Citizen Science data: a case study "
    "of moose in Norway. Spatial Statistics."
)
# Of the Kolmogorov-Smirnov statistic.
SLIGHT = 0.1
STRONG = 0.25


def bias_summary(bias: AccessBias) -> str:
    """What the comparison says, in plain words."""
    shares = (
        f"{bias.records_within:.0%} of the {bias.records:,} records lie within "
        f"{figure(bias.gap_km, 2)} km ('{bias.name}'), against {bias.area_within:.0%} of the study "
        f"area (Kolmogorov-Smirnov D = {bias.statistic:.2f}, {_p_value(bias)})."
    )
    if bias.p_value >= SIGNIFICANT:
        power = " So few records could hide a bias, though." if bias.records < 50 else ""
        return f"There is no clear sign of access bias: {shares}{power}"
    if not bias.nearer:
        return (
            f"The records lie farther away than the study area does: {shares} That is not access "
            "bias, and thinning cannot correct it. Use the distance as a covariate instead."
        )
    strength = ("slightly", "clearly", "strongly")[
        int(np.digitize(bias.statistic, [SLIGHT, STRONG]))
    ]
    return (
        f"The records are {strength} biased towards places that are easy to reach: {shares} "
        "Unless the species itself prefers such places, an uncorrected map will understate it in "
        "remote ones."
    )


def _p_value(bias: AccessBias) -> str:
    return "p < 0.001" if bias.p_value < 0.001 else f"p = {bias.p_value:.2g}"


def bias_report(bias: AccessBias) -> Report:
    """The box plots and the binned ratio, with their numbers."""
    report = Report("Access bias")
    report.section(
        "Distances at the records and over the area",
        "If access did not matter and the species were spread evenly, the two boxes would match "
        "and every ratio would be near 1. Habitat that follows the roads can also part them: "
        "`fit_accessibility()` tells the two causes apart.",
    )
    caption = (
        "Left: the median, the quartiles and the central 95% of the distances. Right: each bin's "
        "share of the records over its share of the area, with a 95% interval."
    )
    report.figure(partial(_draw, bias), caption, 3.4)
    report.table(
        ["Distance, km", "2.5%", "25%", "Median", "75%", "97.5%"],
        [["At the records", *bias.record_box], ["Over the area", *bias.area_box]],
    )
    report.section("The binned ratio")
    bins = [f"{low:g} to {high:g}" for low, high in zip(bias.edges, bias.edges[1:-1])]
    report.table(
        ["Distance, km", "Records", "Area, %", "Ratio", "Lower 95%", "Upper 95%"],
        zip(
            [*bins, f"over {bias.edges[-2]:g}"], bias.counts, 100 * bias.area_shares, *bias.ratios()
        ),
    )
    report.methods(
        f"We compared the distances ('{bias.name}') of {bias.records:,} records with those of "
        "points spread evenly over the study area, by a Kolmogorov-Smirnov test "
        f"(D = {bias.statistic:.3f}, {_p_value(bias)}) and by the ratio of their shares in bins of "
        f"{bias.edges[1] - bias.edges[0]:.3g} km, following Sicacha-Parada et al. (2021). The test "
        "and the intervals take the records as independent; clustering makes them overconfident.",
        [SICACHA_PARADA],
    )
    return report


def _draw(bias: AccessBias, canvas: Any) -> None:
    boxes, ratio = panels(canvas, 2)
    keys = ("whislo", "q1", "med", "q3", "whishi")
    both = {"At the records": bias.record_box, "Over the area": bias.area_box}
    boxes.bxp(
        [{"label": label, **dict(zip(keys, box))} for label, box in both.items()],
        widths=0.5,
        showfliers=False,
        medianprops={"color": LINES[1], "linewidth": 2},
    )
    boxes.set_ylabel("Distance, km")
    ratio.axhline(1, color=LINES[4], linewidth=0.8, linestyle="--")
    draw_bins(ratio, bias, bias.ratios(), LINES[0])
    ratio.set_ylabel("Records over area")


def draw_bins(axes: Any, bias: AccessBias, ratios: Array, colour: str) -> None:
    """The binned ratio with its limits, on any scale."""
    ratio, lower, upper = ratios
    middles = (bias.edges[:-1] + bias.edges[1:]) / 2
    errors = [ratio - lower, upper - ratio]
    style = {"fmt": "o", "markersize": 3.5, "linewidth": 0.8, "label": "binned ratio"}
    axes.errorbar(middles, ratio, errors, color=colour, ecolor="#aaaaaa", **style)
    # A bin with hardly any area has a huge interval, which must not flatten the rest.
    solid = bias.area_shares > min(0.01, bias.area_shares.max() / 2)
    axes.set_ylim(0, 1.1 * max(min(upper[solid].max(), 1.5 * ratio[solid].max()), 1))
    axes.set_xlim(bias.edges[0], bias.edges[-1])
    axes.set_xlabel(f"Distance, km ({bias.name})")
