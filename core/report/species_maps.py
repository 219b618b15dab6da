"""Small maps of many species, on one scale."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arrays import strided
from ..assess.predict import DENSITY, Request, predict_points
from ..data.model import SurfaceModel
from ..data.study import Study
from ..progress import Progress
from .figures import draw_key, draw_outline, draw_pixels, map_step, panels
from .page import Report
from .palette import RELATIVE

_PANELS = 6


def add_species_maps(
    report: Report, model: SurfaceModel, study: Study, species: Sequence[int]
) -> None:
    """Add the maps of a model whose density has a mean of 1."""
    extent = np.ptp(study.km(strided(study.pixels, 2000)), axis=0)
    row_height = 2.6 * float(np.clip(extent[1] / max(extent[0], 1e-9), 0.5, 1.3)) + 0.3
    for start in range(0, len(species), _PANELS):
        batch = tuple(species[start : start + _PANELS])
        caption = f"Density of {', '.join(model.species[i] for i in batch)}."
        height = row_height * -(-len(batch) // 3)
        report.figure(partial(_draw, model, study, batch), caption, max(height, 2.6))


def _draw(model: SurfaceModel, study: Study, species: tuple[int, ...], canvas: Any) -> None:
    step = map_step(study)
    shown = np.zeros(study.grid.shape, bool)
    shown[::step, ::step] = True
    pixels = np.flatnonzero(shown & (study.area > 0))
    km = None if model.location_frame() is None else study.km(pixels)
    densities = predict_points(Request(model, species), study.at(pixels), km, Progress())[DENSITY]
    image = np.full(study.grid.shape, np.nan, np.float32)
    axes = panels(canvas, len(species))
    for panel, index, density in zip(axes, species, densities):
        image.flat[pixels] = density
        drawn = draw_pixels(panel, study, image, RELATIVE)
        draw_outline(panel, study.boundary)
        panel.set_title(model.species[index], fontsize=9, fontstyle="italic")
    draw_key(canvas, drawn, axes, f"Density ({model.unit})")
