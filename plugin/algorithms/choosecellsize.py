"""Cross-validation of the cell size."""

from __future__ import annotations

from ...core.workflows.choose_cell_size import CHOOSE_CELL_SIZE
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    REPORT,
    Value,
)


class ChooseCellSize(Algorithm):
    ID = "choosecellsize"
    TITLE = "Choose a cell size"
    GROUP = "joint"
    TAGS = "cross-validation, cell size, mesh, resolution"
    HELP = """Fits the joint model at several cell sizes, and picks the one that best predicts
    records that were held out. All sizes are scored on the same records.

    Use it when the size matters to your conclusions. A mesh, if given, only bounds the study area,
    and a cell size, if given, is tried with the others."""
    TOOL = CHOOSE_CELL_SIZE
    WRITING = 0.05
    OUTPUTS = (REPORT,)
    VALUES = (Value("CELL_SIZE", "Best cell size (km)"),)
