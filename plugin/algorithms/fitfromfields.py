"""The model of `mapspecies`, on attribute fields."""

from __future__ import annotations

from ...core.workflows.fit_from_fields import FIT_FROM_FIELDS
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    FIT_OUTPUTS,
    IMPORTANCE,
)
from ..framework.shared_outputs import STANDING


class FitFromFields(Algorithm):
    ID = "fitfromfields"
    TITLE = "Fit from fields"
    GROUP = "joint"
    TAGS = "samples with data, swd, maxent, background points, attributes, table"
    HELP = """Fits the model of Map species where the covariates are fields of the records and of
    background points, not rasters.

    Use it on Maxent's samples-with-data files, which open as they are: -9999 means no data. Apply
    the model with Predict at points, or with Predict on rasters."""
    TOOL = FIT_FROM_FIELDS
    OUTPUTS = (IMPORTANCE, *FIT_OUTPUTS, STANDING)
