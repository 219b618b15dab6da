"""The figure of response curves, for any model."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..assess.response import Response, response
from ..data.model import SurfaceModel
from .figures import draw_band, literal, panels
from .page import Report
from .palette import LINES

# Small figures keep each drawing short, and so keep Cancel prompt.
_PANELS = 12


def add_responses(
    report: Report, model: SurfaceModel, species: Sequence[int], quantity: str = "density"
) -> None:
    """Add every covariate's curve for these species."""
    count = len(model.terms.covariates)
    if not count:
        return
    columns = count if count <= 5 else 4
    each = max(_PANELS // count, 1) if count <= 5 else 1
    for start in range(0, len(species), each):
        batch = species[start : start + each]
        rows = -(-len(batch) * count // columns)
        caption = (
            f"Responses of {', '.join(model.species[i] for i in batch)}: {quantity} "
            f"({model.unit}), with its 95% interval."
        )
        report.figure(partial(_draw, model, batch, columns), caption, 0.3 + 1.7 * rows)


def _draw(model: SurfaceModel, species: Sequence[int], columns: int, canvas: Any) -> None:
    count = len(model.terms.covariates)
    for place, axes in enumerate(panels(canvas, len(species) * count, columns)):
        index = species[place // count]
        covariate = place % count
        draw_response(axes, response(model, index, covariate))
        if covariate == 0:
            axes.set_title(model.species[index], fontsize=9, fontstyle="italic")


def draw_response(axes: Any, curve: Response) -> None:
    """One curve, or one bar for each class."""
    if curve.covariate.categorical:
        places = np.arange(len(curve.values))
        errors = [curve.density - curve.lower, curve.upper - curve.density]
        axes.errorbar(places, curve.density, errors, fmt="o", color=LINES[0], markersize=3)
        labels = [literal(curve.covariate.label(code))[:14] for code in curve.values]
        axes.set_xticks(places)
        axes.set_xticklabels(labels, rotation=40, ha="right", fontsize=7)
    else:
        draw_band(axes, curve.values, curve.density, curve.lower, curve.upper)
        axes.locator_params(axis="x", nbins=4)
    # A wide interval may leave the frame, but must not flatten the curve.
    axes.set_ylim(0, min(np.nanmax(curve.upper) * 1.05, np.nanmax(curve.density) * 2) or 1)
    axes.locator_params(axis="y", nbins=4)
    axes.set_xlabel(curve.covariate.name, fontsize=8)
