"""Cross-validation of the cell size."""

from __future__ import annotations

import re
from typing import Any

from ...core.errors import InputError
from ...core.methods.joint.cross_validation import choose_cell_size
from ...core.progress import Progress
from ...core.report.design import cell_size_report
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..joint_parameters import model_parameters, read_model_inputs


class ChooseCellSize(Algorithm):
    ID = "choosecellsize"
    TITLE = "Choose a cell size"
    GROUP = "joint"
    TAGS = "cross-validation, cell size, mesh, resolution"
    HELP = """Fits the joint model at several cell sizes, and picks the one that best predicts
    records that were held out. All sizes are scored on the same records.

    Use it when the size matters to your conclusions. A mesh, if given, only bounds the study area,
    and a cell size, if given, is tried with the others."""

    def parameters(self) -> list[p.Parameter]:
        sizes = "Such as 5, 10, 20. Left empty, round sizes on both sides of the default are tried."
        folds = "Each record is held out once."
        return [
            *model_parameters(),
            p.text("CELL_SIZES", "Cell sizes to try (km)", sizes),
            *p.advanced(p.number("FOLDS", "Folds", folds, 5, 2, 20, whole=True), p.seed()),
            p.report_out(),
        ]

    def results(self) -> list[Any]:
        return [p.number_result("CELL_SIZE", "Best cell size (km)")]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        sizes = _sizes(inputs.raw("CELL_SIZES"))
        given = read_model_inputs(inputs, progress.part(0, 0.1))
        folds, seed, stage = inputs.integer("FOLDS"), inputs.integer("SEED"), progress.part(0.1, 1)
        choice = choose_cell_size(
            given.study, given.records, sizes, given.settings, folds, seed, stage
        )
        progress.on_note(f"Cells of {choice.best:g} km predict held-out records best.")
        outputs.value("CELL_SIZE", choice.best)
        outputs.report(lambda: cell_size_report(choice))


def _sizes(value: Any) -> list[float]:
    """From a text, or from a script's list of numbers."""
    words = re.findall(r"[^\s,;\[\]()'\"]+", "" if value is None else str(value))
    for word in words:
        if not re.fullmatch(r"\d*\.?\d+\.?", word) or not float(word.rstrip(".")) > 0:
            raise InputError(f"'{word}' is not a cell size. List sizes in km, as in 2.5, 5, 10.")
    return [float(word.rstrip(".")) for word in words]
