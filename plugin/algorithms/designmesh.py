"""A mesh of effort cells."""

from __future__ import annotations

from ...core.workflows.design_mesh import DESIGN_MESH
from .. import compat
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    Value,
    VectorOutput,
    always,
)
from ..layers import styles

_STYLE = styles.rules(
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
    TOOL = DESIGN_MESH
    OUTPUTS = (
        VectorOutput(
            "OUTPUT",
            "mesh",
            "Mesh",
            "Every cell, with its number of records and whether it is kept.",
            compat.POLYGONS,
            always(_STYLE),
        ),
    )
    VALUES = (
        Value("CELL_SIZE", "Cell size (km)"),
        Value("RECORDS_KEPT", "Share of the records kept"),
        Value("AREA_KEPT", "Share of the area kept"),
    )
