"""Cross-validation of the joint model's cell size."""

from __future__ import annotations

from ..data.result import Result
from ..data.tables import ResultTable, row_columns
from ..methods.joint import cross_validation
from ..methods.joint.settings import CellSizeSettings
from ..progress import Progress
from ..report.design import cell_size_report, cell_size_summary
from .shared.as_given import or_as_given
from .shared.joint_inputs import JointInputs, read_joint_inputs
from .shared.tool import Tool


def choose_cell_size(inputs: JointInputs, settings: CellSizeSettings, progress: Progress) -> Result:
    """Gives the best size, and the table "cell sizes". A mesh only bounds the study area."""
    area, records = read_joint_inputs(inputs, progress.part(0, 0.1))
    choice = cross_validation.choose_cell_size(area.study, records, settings, progress.part(0.1, 1))
    cross_validation.warn_of_best_at_edge(choice, progress)
    columns = row_columns(cross_validation.SizeScore, choice.scores)
    scores = ResultTable({**columns, "chosen": columns["size"] == choice.best})
    return Result(
        progress,
        cell_size_summary(choice),
        values={"cell_size": choice.best},
        tables={"cell sizes": lambda _: scores},
        report=lambda _: cell_size_report(choice),
    )


CHOOSE_CELL_SIZE = Tool(or_as_given(choose_cell_size), JointInputs, CellSizeSettings)
