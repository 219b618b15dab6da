"""A mesh of effort cells."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.methods.joint.mesh_plan import plan_mesh
from ...core.progress import Progress
from .. import compat
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..joint_parameters import mesh_parameters, read_mesh_settings
from ..layers import styles

MESH_STYLE = styles.rules(
    [
        ('"kept"', "kept", "#6652b3a6", "#1d6f66"),
        ('NOT "kept"', "dropped: too few records", "#55d9d9d9", "#999999"),
    ]
)


class DesignMesh(Algorithm):
    ID = "designmesh"
    TITLE = "Design a mesh"
    GROUP = "joint"
    TAGS = "grid, squares, hexagons, adaptive, cells, effort"
    HELP = """Draws the cells inside which effort is taken to be even, and shows which hold enough
    records to be kept.

    Use it to see, or to edit, a mesh before you give it to Fit effort and species together."""

    def parameters(self) -> list[p.Parameter]:
        area = "The ground to cover. Left empty, it is the convex hull of the records."
        mesh = "Every cell, with its number of records and whether it is kept."
        return [
            p.records(),
            p.study_area(area),
            *mesh_parameters(),
            p.vector_out("OUTPUT", "Mesh", mesh, compat.POLYGONS),
        ]

    def results(self) -> list[Any]:
        return [
            p.number_result("CELL_SIZE", "Cell size (km)"),
            p.number_result("RECORDS_KEPT", "Share of the records kept"),
            p.number_result("AREA_KEPT", "Share of the area kept"),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        records, boundary = inputs.records(), inputs.polygons("STUDY_AREA")
        plan = plan_mesh(records, boundary, read_mesh_settings(inputs), progress)
        progress.step(0.7)
        outputs.value("CELL_SIZE", plan.mesh.size)
        outputs.value("RECORDS_KEPT", plan.record_share)
        outputs.value("AREA_KEPT", plan.area_share)
        columns = {
            "cell": np.arange(len(plan.kept)) + 1,
            "records": plan.records,
            "kept": plan.kept,
        }
        cells = plan.mesh.polygons.from_frame(plan.frame)
        outputs.polygons("OUTPUT", columns, cells, cells.crs, MESH_STYLE)
