"""What the reports on counts share: maps of cells, and the works that they cite."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..geometry.polygons import Polygons
from ..methods.counts.quadrature import Cells
from .figures import draw_cells, draw_key, draw_outline, draw_scale_bar
from .page import Report
from .palette import Scale

VER_HOEF = (
    "Ver Hoef, J. M., Johnson, D., Angliss, R. and Higham, M. (2021). Species density models from "
    "opportunistic citizen science data. Methods in Ecology and Evolution 12, 1911–1925."
)
VEHTARI = (
    "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021). "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence "
    "of MCMC. Bayesian Analysis 16, 667–718."
)


def add_map(
    report: Report,
    cells: Cells,
    values: Array,
    look: tuple[Scale, Sequence[str]],
    caption: str,
    outline: Polygons | None = None,
) -> None:
    """A quantity, by a scale and a ramp, with any polygons in km drawn over it."""

    def draw(canvas: Any) -> None:
        axes = canvas.add_subplot()
        draw_key(canvas, draw_cells(axes, cells.km, values, *look), axes, look[0].unit)
        axes.set_autoscale_on(False)
        draw_outline(axes, outline, "#d5610a")
        draw_scale_bar(axes)

    report.figure(draw, caption, _height(cells))


def add_class_map(
    report: Report, cells: Cells, codes: Array, classes: Sequence[tuple[str, str]], caption: str
) -> None:
    """Three classes, each a label and a colour. `codes` index them."""

    def draw(canvas: Any) -> None:
        from matplotlib.patches import Patch

        axes = canvas.add_subplot()
        counts = np.bincount(codes, minlength=3)
        draw_cells(axes, cells.km, codes, Scale((0.5, 1.5)), [colour for _, colour in classes])
        key = [Patch(color=c, label=f"{text} ({n:,})") for (text, c), n in zip(classes, counts)]
        axes.legend(handles=key, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False)
        draw_scale_bar(axes)

    report.figure(draw, caption, _height(cells))


def _height(cells: Cells) -> float:
    width, height = np.ptp(cells.km.xy, axis=0)
    return float(np.clip(7.8 * height / width, 2.5, 5.5))
