"""A saved model at points."""

from __future__ import annotations

from ...core.workflows.predict_points import PREDICT_POINTS
from .. import compat
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    VectorOutput,
)


class PredictPoints(Algorithm):
    ID = "predictpoints"
    TITLE = "Predict at points"
    GROUP = "assess"
    TAGS = "sample, extract, sites, samples with data, swd"
    HELP = """Adds a field for each species to a layer of points, with a saved model's prediction.

    Use it for survey sites or candidate sites. The covariates come from rasters, or else from the
    points' own fields."""
    TOOL = PREDICT_POINTS
    HAS_VERDICT = True
    WRITING = 0.4
    OUTPUTS = (
        VectorOutput(
            "OUTPUT",
            "predictions",
            "Predictions",
            "The points with all their fields, and one more for each species.",
            compat.ANY_GEOMETRY,
        ),
    )
