"""The joint model of effort and many species."""

from __future__ import annotations

from ...core.workflows.fit_joint import FIT_JOINT
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    FIT_OUTPUTS,
    Value,
    VectorOutput,
)
from ..framework.shared_outputs import (
    MANY_SPECIES_MAPS,
)


class FitJoint(Algorithm):
    ID = "fitjoint"
    TITLE = "Fit effort and species together"
    GROUP = "joint"
    TAGS = "sampling effort, bias, species distribution, poisson process, botella, joint model"
    HELP = """Estimates how hard people looked in each cell of a mesh, and maps each species
    without that effort (Botella et al. 2021).

    Use it when you have thousands of records of several species that the same people record, and
    want coefficients with standard errors. Effort is taken to be even inside a cell. If people
    keep to roads or valleys inside cells, or most species are rare, use Map species instead."""
    TOOL = FIT_JOINT
    WRITING = 0.35
    OUTPUTS = (
        *MANY_SPECIES_MAPS,
        VectorOutput(
            "NICHES",
            "niches",
            "Optimum and tolerance",
            "Where each bell-shaped response peaks, and its sd, in the covariate's units.",
        ),
        *FIT_OUTPUTS,
    )
    VALUES = (Value("CONDITION_NUMBER", "Condition number after the fit"),)
