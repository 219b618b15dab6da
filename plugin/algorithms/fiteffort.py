"""Effort from the visits to each cell."""

from __future__ import annotations

from ...core.workflows.fit_effort import FIT_EFFORT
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


class FitEffort(Algorithm):
    ID = "fiteffort"
    TITLE = "Fit effort"
    GROUP = "density"
    TAGS = "effort, visits, ship-days, CAR, MCMC, Bayesian, Ver Hoef"
    HELP = """Smooths the visits to each cell into a map of effort, with intervals. An unvisited
    cell beside a visited one is missing, since somebody probably passed through. One further away
    is a structural zero.

    Use it after Count records in hexagons, or on any polygons that have a count of visits. Give
    its model to Fit density."""
    TOOL = FIT_EFFORT
    WRITING = 0.1
    OUTPUTS = (
        VectorOutput(
            "OUTPUT",
            "cells",
            "Effort",
            "Expected visits to each cell. 'status' is visited, missing or structural zero.",
            compat.POLYGONS,
            cell_style,
            cell_title,
        ),
        *FIT_OUTPUTS,
    )
    VALUES = CONVERGENCE
