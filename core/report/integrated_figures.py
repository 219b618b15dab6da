"""The figures of an integrated fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.study import Study
from ..methods.integrated.estimates import PenaltyPath, RadiusProfile, SourceFit
from ..methods.integrated.ground import covered
from .figures import draw_key, draw_outline, draw_pixels, draw_scale_bar, panels
from .palette import EFFORT, LINES, RELATIVE, Scale, log_scale

_MOST_DOTS = 20_000
_NAMED_TERMS = 12
_GREY = "#bbbbbb"
_OFF_AND_ON_GROUND = ("#eeeeee", "#eeeeee", "#8fd0a8", "#8fd0a8")


def draw_density(
    study: Study,
    density: Array,
    legend: str,
    records: Mapping[str, Array],
    sites: Mapping[str, Array],
    canvas: Any,
) -> None:
    """The map, beside every source's places in km."""
    left, right = panels(canvas, 2)
    draw_key(canvas, draw_pixels(left, study, density, log_scale(density)), left, legend)
    draw_scale_bar(left)
    draw_pixels(right, study, 0 * density, Scale((1.0,)), ("#eeeeee", "#eeeeee"))
    right.set_autoscale_on(False)
    for (name, km), colour in zip({**records, **sites}.items(), cycle(LINES)):
        style = (
            {"marker": "s", "mfc": "none", "ms": 3} if name in sites else {"marker": ".", "ms": 2}
        )
        shown = km[:: len(km) // _MOST_DOTS + 1]
        right.plot(*shown.T, ls="", color=colour, mew=0.6, label=_label(name), **style)
    handles = right.get_lines()[:_NAMED_TERMS]
    right.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncol=3,
        fontsize=8,
        frameon=False,
        markerscale=2,
    )
    for axes in (left, right):
        draw_outline(axes, study.boundary)


def _label(name: str) -> str:
    """matplotlib hides a label that starts with an underscore."""
    return name.lstrip("_")[:40]


def draw_bias(study: Study, images: Mapping[str, Array], canvas: Any) -> None:
    """Each source's bias, on one scale."""
    axes = panels(canvas, len(images))
    for panel, (name, image) in zip(axes, images.items()):
        drawn = draw_pixels(panel, study, image, RELATIVE, EFFORT)
        draw_outline(panel, study.boundary)
        panel.set_title(name, fontsize=9)
    draw_key(canvas, drawn, axes, f"Bias ({RELATIVE.unit})")
    for panel in axes:
        panel.set_anchor("C")


def draw_grounds(
    study: Study, sources: Sequence[SourceFit], records: Mapping[str, Array], canvas: Any
) -> None:
    """Each source's records in km, on its ground."""
    for panel, source in zip(panels(canvas, len(sources)), sources):
        is_covered = covered(study, source.ground).ravel()[study.pixels] > 0
        draw_pixels(panel, study, study.paint(is_covered), Scale((0, 0.5, 1)), _OFF_AND_ON_GROUND)
        draw_outline(panel, study.boundary)
        panel.set_autoscale_on(False)
        km = records[source.name]
        panel.plot(*km[:: len(km) // _MOST_DOTS + 1].T, ".", color="#222222", ms=1.5)
        panel.set_title(source.name, fontsize=9)


def draw_profiles(profiles: Mapping[str, RadiusProfile], canvas: Any) -> None:
    """Each source's pseudolikelihood by radius."""
    for axes, (name, profile) in zip(panels(canvas, len(profiles)), profiles.items()):
        axes.semilogx(profile.radii, profile.gain, "o-", color=LINES[0], markersize=3)
        axes.axvline(profile.best, color=LINES[1], linewidth=1)
        axes.minorticks_off()
        axes.set_xticks(profile.radii[::2])
        axes.set_xticklabels([f"{radius:g}" for radius in profile.radii[::2]])
        axes.set_title(f"{name}: {profile.best:g} km", fontsize=9)
        axes.set_xlabel("Radius (km)", fontsize=8)
        axes.set_ylabel("Gain", fontsize=8)


def draw_path(path: PenaltyPath, canvas: Any) -> None:
    """The coefficients above the criterion. The largest at the chosen penalty are named."""
    top, bottom = canvas.subplots(2, sharex=True, gridspec_kw={"height_ratios": [3, 1]})
    # A log axis has no place for no penalty, so that fit is drawn just past the weakest.
    sizes = np.where(path.sizes > 0, path.sizes, path.sizes[path.sizes > 0].min(initial=1) / 1.2)
    slots = [slot for slot, (_, term) in enumerate(path.labels) if term != "intercept"]
    slots.sort(key=lambda slot: -abs(path.estimates[path.chosen, slot]))
    colours = [*LINES, "#56b4e9", "#000000", "#7b3294", "#8c510a", "#a6d854", "#e41a1c"]
    for rank, slot in enumerate(slots):
        source, term = path.labels[slot]
        style: dict[str, Any] = {"color": _GREY, "zorder": 1}
        if rank < _NAMED_TERMS:
            style = {
                "color": colours[rank],
                "label": _label(f"{source}: {term}" if source else term),
            }
        top.semilogx(
            sizes, path.estimates[:, slot], "--" if source else "-", linewidth=1.2, **style
        )
    top.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    top.set_ylabel("Coefficient per sd", fontsize=9)
    bottom.semilogx(sizes, path.scores - path.scores.min(), color=LINES[0])
    bottom.set_yscale("symlog", linthresh=10)
    bottom.set_ylim(bottom=0)
    bottom.set_ylabel("Score above\nthe best", fontsize=9)
    bottom.set_xlabel("Penalty, from strongest to none", fontsize=9)
    bottom.invert_xaxis()
    for axes in (top, bottom):
        axes.axvline(sizes[path.chosen], color="#333333", linewidth=0.8)
        axes.tick_params(labelsize=8)
