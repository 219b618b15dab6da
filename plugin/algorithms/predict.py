"""A saved model on other rasters."""

from __future__ import annotations

from ...core.report import palette
from ...core.workflows.predict import PREDICT
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    RasterOutput,
    always,
)
from ..framework.shared_outputs import (
    density_style,
    error_style,
)
from ..layers import styles

_MESS_STYLE = styles.raster(palette.Scale((-50, -20, -5, 0, 5, 20, 50)), palette.DIVERGING[::-1])


class Predict(Algorithm):
    ID = "predict"
    TITLE = "Predict on rasters"
    GROUP = "assess"
    TAGS = "project, transfer, future climate, mess, extrapolation, suitability, clamping"
    HELP = """Applies a saved model to other rasters, block by block.

    Use it for another region or a future climate. Density keeps the scale of the fit, so it can be
    compared with the fit's own map. Look at the similarity raster before you trust it: below zero,
    the model has never seen such conditions."""
    TOOL = PREDICT
    HAS_VERDICT = True
    WRITING = 0.99
    OUTPUTS = (
        RasterOutput(
            "DENSITY",
            "density",
            "Density",
            "A band for each species.",
            density_style,
        ),
        RasterOutput(
            "DENSITY_SE",
            "standard error",
            "Standard error of density",
            "In the units of density.",
            error_style,
        ),
        RasterOutput(
            "SUITABILITY",
            "suitability",
            "Suitability",
            "From 0 to 1, as Maxent's cloglog: 0.63 where the species typically lives.",
            always(styles.raster(palette.SHARE)),
        ),
        RasterOutput(
            "MESS",
            "similarity",
            "Similarity to the fit's conditions",
            "MESS: below zero, a covariate is outside the range that the fit saw. The second band "
            "gives the least similar covariate's number, which the log explains.",
            always(_MESS_STYLE),
        ),
    )
