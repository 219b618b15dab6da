"""The report of a check for clustering."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, chunks
from ..methods.integrated.clustering import LEVEL, Clustering, CrossCheck, SourceCheck
from ..methods.integrated.envelope import Envelope
from .figures import panels
from .integrated import RENNER
from .page import Report
from .palette import LINES, figure

_REFERENCES = [
    "Baddeley, A. J., Møller, J. and Waagepetersen, R. (2000). Non- and semi-parametric estimation "
    "of interaction in inhomogeneous point patterns. Statistica Neerlandica 54: 329–350.",
    "Myllymäki, M., Mrkvička, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017). Global envelope "
    "tests for spatial processes. Journal of the Royal Statistical Society B 79: 381–404.",
    RENNER,
]
_PANELS = 6


def clustering_report(checked: Clustering) -> Report:
    """The K function of each source, and the cross-K of each pair of sources."""
    report = Report(f"{checked.species}: do the records cluster?")
    report.section("Within each source")
    report.table(
        ["Source", "Records", "At a repeated spot", "p-value", "Finding", "In the model"],
        [
            (s.fit.name, s.records, s.repeats, s.envelope.p_value, _finding(s.envelope), _used(s))
            for s in checked.sources
        ],
    )
    _add_curves(report, "K function", [(s.fit.name, s.envelope) for s in checked.sources])
    if checked.pairs:
        report.section(
            "Between sources",
            "Clustering within sources but not between them points to the observers' habits. "
            "Sources that cluster in the same places point to the species itself, or to a missing "
            "covariate, which area interaction does not mend.",
        )
        rows = [(_names(p), p.envelope.p_value, _cross_finding(p)) for p in checked.pairs]
        report.table(["Sources", "p-value", "Finding"], rows)
        _add_curves(report, "Cross-K", [(_names(pair), pair.envelope) for pair in checked.pairs])
    report.methods(
        "We compared each source's inhomogeneous K function (Baddeley et al. 2000), with the "
        f"translation edge correction, to {checked.simulations:,} patterns of as many points "
        "simulated from the combined model without interaction (Renner et al. 2019), using "
        "Effortmap. The test was a two-sided global envelope by extreme rank length (Myllymäki et "
        f"al. 2017), at {LEVEL:.0%} divided by the number of sources.",
        _REFERENCES,
    )
    return report


def clustering_summary(checked: Clustering) -> str:
    """What each source shows, for the verdict."""
    lines = []
    for source in checked.sources:
        name = f"'{source.fit.name}'"
        finding = _finding(source.envelope)
        if not (source.clustered or source.regular):
            lines.append(f"{name} shows no clustering, so it needs no area interaction.")
        elif source.fit.radius:
            lines.append(f"{name} is {finding}: keep its area interaction on.")
        else:
            lines.append(f"{name} is {finding}: turn area interaction on for it.")
    return " ".join(lines)


def _names(pair: CrossCheck) -> str:
    return f"'{pair.first.fit.name}' and '{pair.second.fit.name}'"


def _used(source: SourceCheck) -> str:
    return f"interaction at {source.fit.radius:g} km" if source.fit.radius else "no interaction"


def _span(distances: Array) -> str:
    low, high = figure(distances[0], 2), figure(distances[-1], 2)
    return f"at {low} km" if low == high else f"at {low} to {high} km"


def _finding(envelope: Envelope) -> str:
    if len(envelope.above):
        return f"clustered {_span(envelope.above)}"
    if len(envelope.below):
        return f"more evenly spaced than chance {_span(envelope.below)}"
    return "as chance would have it"


def _cross_finding(pair: CrossCheck) -> str:
    above, below = pair.envelope.above, pair.envelope.below
    if not (len(above) or len(below)):
        return "independent, as far as can be seen"
    doubt = " (uncertain, since both are clustered)" * pair.second.clustered
    return (f"together {_span(above)}" if len(above) else f"apart {_span(below)}") + doubt


def _add_curves(report: Report, kind: str, curves: Sequence[tuple[str, Envelope]]) -> None:
    caption = (
        f"{kind}, drawn as √(K/π) − distance. Above the grey envelope there are more close pairs "
        "than chance allows, and below it fewer. Dots mark where the curve leaves it."
    )
    for part in chunks(len(curves), _PANELS):
        report.figure(partial(_draw, curves[part]), caption, 3 * -(-len(curves[part]) // 3))


def _draw(curves: Sequence[tuple[str, Envelope]], canvas: Any) -> None:
    for axes, (name, envelope) in zip(panels(canvas, len(curves)), curves):
        along = envelope.distances
        observed, centre, lower, upper = (
            np.sqrt(np.maximum(k, 0) / np.pi) - along
            for k in (envelope.observed, envelope.centre, envelope.lower, envelope.upper)
        )
        axes.fill_between(along, lower, upper, color="#dddddd", linewidth=0)
        axes.plot(along, centre, "--", color="#777777", linewidth=1)
        outside = ((observed > upper) | (observed < lower)).tolist()
        axes.plot(along, observed, "o-", color=LINES[1], markersize=3, markevery=outside)
        axes.set_title(name, fontsize=9)
        axes.set_xlabel("Distance (km)", fontsize=8)
        axes.set_ylabel("Excess (km)", fontsize=8)
