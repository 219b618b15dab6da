"""Scores for any model."""

from __future__ import annotations

from ...core.workflows.evaluate import EVALUATE
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    IMPORTANCE,
    REPORT,
    Value,
    VectorOutput,
)


class Evaluate(Algorithm):
    ID = "evaluate"
    TITLE = "Evaluate a model"
    GROUP = "assess"
    TAGS = "auc, boyce, tss, deviance, cross-validation, spatial blocks, validation, importance"
    HELP = """Scores a saved model by AUC, the Boyce index, TSS and deviance, each beside the same
    model without its correction.

    Use it with independent surveys of presence and absence if you have any: only they can show
    that the correction worked. Otherwise give the records that the model was fitted to, and it is
    fitted again with blocks of ground held out in turn."""
    TOOL = EVALUATE
    WRITING = 0.1
    OUTPUTS = (
        VectorOutput(
            "SCORES",
            "scores",
            "Scores",
            "A row for each species, with the uncorrected model's scores beside each.",
        ),
        IMPORTANCE,
        REPORT,
    )
    VALUES = (
        Value("AUC", "Mean AUC"),
        Value("AUC_UNCORRECTED", "Mean AUC without the correction"),
    )
