"""The design check."""

from __future__ import annotations

from ...core.workflows.check_design import CHECK_DESIGN
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    REPORT,
    Value,
    yes_or_no,
)


class CheckDesign(Algorithm):
    ID = "checkdesign"
    TITLE = "Check the design"
    GROUP = "joint"
    TAGS = "identifiability, condition number, cell size, guidelines, collinearity"
    HELP = """Says, before any fit, whether effort and habitat can be told apart on a mesh.

    Use it to try a mesh or a set of covariates. It takes the same inputs as Fit effort and species
    together, names any covariate at fault, and suggests a cell size that passes."""
    TOOL = CHECK_DESIGN
    OUTPUTS = (REPORT,)
    VALUES = (
        Value("CONDITION_NUMBER", "Condition number"),
        yes_or_no("IDENTIFIABLE", "Identifiable"),
        Value("SUGGESTED_CELL_SIZE", "A cell size that passes, if this one does not"),
    )
