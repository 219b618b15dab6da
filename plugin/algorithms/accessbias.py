"""How much nearer to roads the records lie than the study area does."""

from __future__ import annotations

from ...core.workflows.check_access import CHECK_ACCESS
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    REPORT,
    Value,
)


class AccessBias(Algorithm):
    ID = "accessbias"
    TITLE = "Check for access bias"
    GROUP = "accessibility"
    TAGS = "roads, bias, accessibility, distance, Kolmogorov-Smirnov, sampling effort"
    HELP = """
        Shows whether the records lie nearer to roads than the study area does. Use it before a
        fit, to see how strong the bias is and how far from a road it reaches.

        Give either the roads or a raster of distances to them. The report has box plots of the
        distances, the Kolmogorov-Smirnov test, the ratio of records to area at each distance, and
        a sentence that says what they mean.
    """
    TOOL = CHECK_ACCESS
    OUTPUTS = (REPORT,)
    VALUES = (
        Value("KS_STATISTIC", "Kolmogorov-Smirnov statistic"),
        Value("P_VALUE", "p-value"),
    )
