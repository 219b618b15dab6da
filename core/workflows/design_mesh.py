"""A mesh of effort cells, drawn from the records alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.inputs import RECORDS, STUDY_AREA, Inputs
from ..data.layer import Layer
from ..data.result import Result
from ..data.settings import declare
from ..data.tables import ResultTable, polygon_table
from ..io.layers import read_area, read_records
from ..methods.joint.mesh_plan import plan_mesh
from ..methods.joint.settings import MeshSettings
from ..progress import Progress
from .shared.tool import Tool


@dataclass(frozen=True)
class MeshInputs(Inputs):
    """Records of all species, and the ground to cover."""

    records: Layer = declare(RECORDS)
    study_area: Layer | None = declare(
        STUDY_AREA, help="The ground to cover. Left empty, it is the convex hull of the records."
    )


def design_mesh(inputs: MeshInputs, settings: MeshSettings, progress: Progress) -> Result:
    """Gives the table "mesh", the cell size, and the shares of records and area that are kept."""
    records = read_records(inputs.records, "", progress)
    plan = plan_mesh(records, read_area(inputs.study_area, progress), settings, progress)

    def mesh_table(_: Progress) -> ResultTable:
        cell = np.arange(len(plan.kept)) + 1
        columns = {"cell": cell, "records": plan.records, "kept": plan.kept}
        return polygon_table(columns, plan.mesh.polygons.from_frame(plan.frame))

    values = {
        "cell_size": plan.mesh.size,
        "records_kept": plan.record_share,
        "area_kept": plan.area_share,
    }
    return Result(progress, values=values, tables={"mesh": mesh_table})


DESIGN_MESH = Tool(design_mesh, MeshInputs, MeshSettings)
