"""Effort from the visits to each cell."""

from __future__ import annotations

from dataclasses import dataclass

from ..data.inputs import POLYGONS, Field, Inputs, Vector
from ..data.layer import Layer
from ..data.result import Result
from ..data.settings import declare
from ..io.cell_verdict import read_counted
from ..io.layers import as_numbers, read_polygons
from ..methods.counts import fit as counts
from ..methods.counts.residuals import effort_residuals
from ..methods.counts.settings import EffortSettings
from ..progress import Progress
from .shared.cell_results import cell_result, inherit_from_cells
from .shared.tool import Tool


@dataclass(frozen=True)
class EffortInputs(Inputs):
    """Cells with a count of visits."""

    cells: Layer = declare(
        Vector(
            "Cells",
            "Polygons that do not overlap, including those that nobody visited.",
            required=True,
            holds=POLYGONS,
        )
    )
    count_field: str = declare(
        Field(
            "Visits field",
            "The number of visits to each cell. Empty and 0 both mean none on record.",
            required=True,
            of="cells",
        )
    )


def fit_effort(inputs: EffortInputs, settings: EffortSettings, progress: Progress) -> Result:
    """Gives the model, the tables "cells" and "coefficients", and the figures of convergence."""
    field = inputs.count_field
    cells = read_polygons(inputs.cells, progress, [field])
    visits = as_numbers(cells.columns, field, inputs.cells.label)
    inherit_from_cells(read_counted(inputs.cells, progress).verdict, inputs.cells, (), progress)
    model = counts.fit_effort(cells.polygons, visits, settings, progress.part(0.02, 1), field)
    return cell_result(model, effort_residuals(model, progress), inputs.cells, cells.rows, progress)


FIT_EFFORT = Tool(fit_effort, EffortInputs, EffortSettings)
