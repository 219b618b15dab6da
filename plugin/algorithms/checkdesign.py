"""The design check."""

from __future__ import annotations

from typing import Any

from ...core.methods.joint.design_review import review_design
from ...core.methods.joint.quadrature import CellQuadrature
from ...core.progress import Progress
from ...core.report.design import design_report
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..joint_parameters import model_parameters, read_model_inputs


class CheckDesign(Algorithm):
    ID = "checkdesign"
    TITLE = "Check the design"
    GROUP = "joint"
    TAGS = "identifiability, condition number, cell size, guidelines, collinearity"
    HELP = """Says, before any fit, whether effort and habitat can be told apart on a mesh.

    Use it to try a mesh or a set of covariates. It takes the same inputs as Fit effort and species
    together, names any covariate at fault, and suggests a cell size that passes."""

    def parameters(self) -> list[p.Parameter]:
        return [*model_parameters(), p.report_out()]

    def results(self) -> list[Any]:
        return [
            p.number_result("CONDITION_NUMBER", "Condition number"),
            p.boolean_result("IDENTIFIABLE", "Identifiable"),
            p.number_result("SUGGESTED_CELL_SIZE", "A cell size that passes, if this one does not"),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        given = read_model_inputs(inputs, progress.part(0, 0.4))
        ground, stage = CellQuadrature(given.study), progress.part(0.4, 0.9)
        review = review_design(ground, given.records, given.cells, given.settings, stage)
        (progress.on_note if review.check.passes else progress.on_warning)(review.verdict)
        outputs.value("CONDITION_NUMBER", review.check.condition_number)
        outputs.value("IDENTIFIABLE", review.check.identifiable)
        outputs.value("SUGGESTED_CELL_SIZE", review.suggested)
        outputs.report(lambda: design_report(review))
