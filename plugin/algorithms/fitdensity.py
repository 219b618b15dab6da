"""Animals per visit in each cell."""

from __future__ import annotations

from ...core.workflows.fit_density import FIT_DENSITY
from .. import compat
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    FIT_OUTPUTS,
    VectorOutput,
)
from ..framework.shared_outputs import (
    CONVERGENCE,
    cell_style,
    cell_title,
)


class FitDensity(Algorithm):
    ID = "fitdensity"
    TITLE = "Fit density"
    GROUP = "density"
    TAGS = "density, counts, negative binomial, offset, CAR, MCMC, Bayesian, Ver Hoef"
    HELP = """Maps the animals that one visit can expect to see in each cell, with intervals that
    include the uncertainty in effort. It needs no covariates, but can use them.

    Use it after Fit effort, on the same cells, when records have counts. Give its model to Find
    hotspots or Estimate abundance. With several species, the layer has a set of cells for each:
    tick one at a time in the legend."""
    TOOL = FIT_DENSITY
    WRITING = 0.1
    OUTPUTS = (
        VectorOutput(
            "OUTPUT",
            "cells",
            "Density",
            "Animals per visit in each cell. 'status' is seen, zero or missing.",
            compat.POLYGONS,
            cell_style,
            cell_title,
        ),
        *FIT_OUTPUTS,
    )
    VALUES = CONVERGENCE
