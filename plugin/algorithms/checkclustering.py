"""Whether records cluster more than a fitted model's habitat and bias explain."""

from __future__ import annotations

from ...core.workflows.check_clustering import CHECK_CLUSTERING
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    REPORT,
    Value,
    yes_or_no,
)


class CheckClustering(Algorithm):
    ID = "checkclustering"
    TITLE = "Check for clustering"
    GROUP = "integrated"
    TAGS = "clustering, K function, Ripley, envelope, area interaction, spatial dependence"
    HELP = """Use this after 'Combine sources in one model', with the same records. It says whether
    they lie closer together than habitat and bias explain, as when people revisit a known spot.
    If so, fit again with area interaction, or the map mistakes the clusters for good habitat.

    Each source's K function is set against patterns simulated from the model without interaction,
    in one test over all distances. The cross-K shows whether two sources cluster in the same
    places, which points to a missing covariate."""
    TOOL = CHECK_CLUSTERING
    WRITING = 0.05
    OUTPUTS = (REPORT,)
    VALUES = (
        yes_or_no("CLUSTERED", "Some source is clustered"),
        Value("P_VALUE", "Smallest p-value, corrected for the number of sources"),
    )
