"""The layers that several algorithms give alike, and how they look."""

from __future__ import annotations

from typing import cast

from ...core.arrays import Array
from ...core.data.result import Result
from ...core.methods.counts.model import CountModel
from ...core.report import palette
from ...core.report.counts import surface_look
from .. import compat
from ..layers import captions, styles
from .outputs import Columns, RasterOutput, Value, VectorOutput, yes_or_no

_RELATIVE_ERROR = palette.Scale((0.02, 0.05, 0.1, 0.2, 0.5, 1, 2), palette.RELATIVE.unit)


def density_style(sample: Array, result: Result) -> styles.Style:
    """Relative densities share one scale. Absolute ones get a scale that suits them."""
    scale = _scale(sample, result, palette.RELATIVE)
    if captions.is_lower_bound("density", result.verdict):
        scale = captions.LowerBounds(scale.breaks, scale.unit)
    return styles.raster(scale)


def error_style(sample: Array, result: Result) -> styles.Style:
    """The same for standard errors."""
    return styles.raster(_scale(sample, result, _RELATIVE_ERROR), palette.UNCERTAINTY)


def _scale(sample: Array, result: Result, relative: palette.Scale) -> palette.Scale:
    assert result.model is not None  # nosec B101  # narrows a type
    unit = result.model.as_surface().unit
    return relative if unit == relative.unit else palette.log_scale(sample, unit)


def _effort_style(columns: Columns, _: Result) -> styles.Style:
    scale = palette.log_scale(columns["effort"], "× typical")
    return styles.graduated("effort", scale, palette.EFFORT, "too few records")


def cell_style(columns: Columns, result: Result) -> styles.Style:
    """For a fit of counts, whose table has all the cells once for each surface."""
    model = cast(CountModel, result.model)
    medians = columns["median"].reshape(len(model.surfaces), -1)
    looks = {
        surface.name: styles.graduated("median", *surface_look(model, values))
        for surface, values in zip(model.surfaces, medians)
    }
    return styles.by_species(looks)


def cell_title(result: Result) -> str:
    """The legend itself says so if the fit has not converged."""
    species = result.model.species if result.model else ()
    title = f"Density of {', '.join(species)}"[:60] if species else "Effort"
    return title if result.values["converged"] else f"{title} (not converged)"


MANY_SPECIES_MAPS = (
    VectorOutput(
        "EFFORT",
        "effort",
        "Effort",
        "How hard people looked in each cell, relative to a typical cell. It is empty in a cell "
        "that was dropped.",
        compat.POLYGONS,
        _effort_style,
    ),
    RasterOutput(
        "DENSITY",
        "density",
        "Density",
        "A band for each species, corrected for effort and scaled to a mean of 1.",
        density_style,
    ),
    RasterOutput(
        "DENSITY_SE",
        "standard error",
        "Standard error of density",
        "The standard error of each band of the density, in the same units.",
        error_style,
    ),
    RasterOutput(
        "UNCORRECTED",
        "uncorrected",
        "Uncorrected density",
        "The same maps as they would be if effort were taken to be even, to compare with.",
        density_style,
    ),
)
STANDING = VectorOutput(
    "STANDING",
    "standing",
    "Standing of each species",
    "Each species' records, interval and skill on held-out ground, with a level of its own and "
    "the reason for it.",
)
CONVERGENCE = (
    Value("MIN_ESS", "Least effective sample size"),
    Value("MAX_RHAT", "Highest R-hat"),
    yes_or_no("CONVERGED", "Converged"),
)
