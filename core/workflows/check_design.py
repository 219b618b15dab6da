"""Whether effort and habitat can be told apart on a mesh, without a fit."""

from __future__ import annotations

from ..data.result import Result
from ..methods.joint.design_review import review_design
from ..methods.joint.quadrature import CellQuadrature
from ..methods.joint.settings import JointSettings
from ..progress import Progress
from ..report.design import design_report
from .shared.as_given import or_as_given
from .shared.joint_inputs import JointInputs, read_joint_inputs
from .shared.tool import Tool


def check_design(inputs: JointInputs, settings: JointSettings, progress: Progress) -> Result:
    """Gives the condition number, whether it is low enough, and a cell size that would pass."""
    area, records = read_joint_inputs(inputs, progress.part(0, 0.4))
    quadrature = CellQuadrature(area.study)
    review = review_design(quadrature, records, area.cells, settings, progress.part(0.4, 1))
    values = {
        "condition_number": review.check.condition_number,
        "identifiable": review.check.identifiable,
        "suggested_cell_size": review.suggested,
    }
    return Result(progress, review.summary, values=values, report=lambda _: design_report(review))


CHECK_DESIGN = Tool(or_as_given(check_design), JointInputs, JointSettings)
