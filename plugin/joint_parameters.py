"""The parameters that the joint model's algorithms share, and how they are read."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..core.data.records import Located
from ..core.data.study import Study
from ..core.data.terms import SHAPES
from ..core.errors import InputError
from ..core.geometry.polygons import Polygons
from ..core.io.study import load_study
from ..core.methods.joint.settings import (
    CELL_SHAPES,
    MIN_RECORDS,
    MIN_SPECIES_RECORDS,
    JointSettings,
)
from ..core.numerics.penalties import PENALTIES
from ..core.progress import Progress
from . import compat
from .framework import parameters as p
from .framework.inputs import Inputs
from .layers.vectors import Shapes


def mesh_parameters(open_shape: bool = False) -> list[p.Parameter]:
    """CELL_SIZE, SHAPE and MIN_RECORDS. With `open_shape`, the shape has no default."""
    size = (
        "The width of a cell, from side to side; for the adaptive mesh, of the smallest cells. "
        "Left unset, it is chosen from the data, and the log says why."
    )
    shape = (
        "The adaptive mesh joins squares until each cell holds enough records, so that thinly "
        "visited country is kept."
    )
    if open_shape:
        shape += " Left unset, cells are squares if a size is given, and adaptive if not."
    fewest = "Cells with fewer records than this, all species together, are dropped."
    return [
        p.number("CELL_SIZE", "Cell size (km)", size),
        p.choice("SHAPE", "Shape of the cells", shape, CELL_SHAPES, None if open_shape else 0),
        p.number("MIN_RECORDS", "Fewest records in a cell", fewest, MIN_RECORDS, whole=True),
    ]


def model_parameters() -> list[p.Parameter]:
    """Every input of `fitjoint`."""
    mesh = "Your own cells: any polygons. If given, the cell size and shape are not used."
    rare = "A species with fewer records than this in the kept cells is left out, by name."
    drop = (
        "A row for each species that is known not to respond to a covariate, or that goes without "
        "one term, such as elevation^2. Such a generalist shows how effort follows the covariate."
    )
    penalty = "Shrinks the coefficients, which steadies rare species. A lasso sets some to zero."
    strength = "Left unset, it is chosen by BIC for a lasso, and by the evidence for the ridge."
    robust = (
        "Widens the species' intervals to match how records really scatter between cells, as when "
        "one colony is reported many times. It needs several tens of cells."
    )
    points = "The most pixels of each cell to integrate over. Left unset, as many as are quick."
    return [
        p.records(),
        p.species_field(),
        p.covariates(),
        p.categorical(),
        p.study_area(),
        p.features("MESH", "Mesh", mesh, compat.POLYGONS, optional=True),
        *mesh_parameters(open_shape=True),
        p.terms(),
        *p.advanced(
            p.number(
                "MIN_SPECIES_RECORDS",
                "Fewest records of a species",
                rare,
                MIN_SPECIES_RECORDS,
                whole=True,
            ),
            p.table("DROP_TERMS", "Terms to drop", drop, ["Species", "Covariate or term"]),
            p.choice("PENALTY", "Penalty", penalty, PENALTIES),
            p.number("PENALTY_STRENGTH", "Strength of the penalty", strength),
            p.flag("ROBUST", "Allow for clustering", robust),
            p.number("POINTS_PER_CELL", "Integration points in a cell", points, low=2, whole=True),
        ),
    ]


def read_mesh_settings(inputs: Inputs) -> JointSettings:
    """A size of 0, which a dialog or a batch row easily gives, also means "choose one"."""
    return JointSettings(
        cell_size=inputs.optional_number("CELL_SIZE") or None,
        cell_shape=inputs.choice("SHAPE", CELL_SHAPES) if inputs.given("SHAPE") else None,
        min_records=inputs.integer("MIN_RECORDS"),
    )


@dataclass(frozen=True)
class JointInputs:
    """What `model_parameters` give."""

    study: Study
    records: Located
    mesh: Shapes | None
    settings: JointSettings

    @property
    def cells(self) -> Polygons | None:
        """The user's own mesh, if any."""
        return None if self.mesh is None else self.mesh.polygons


def read_model_inputs(inputs: Inputs, progress: Progress) -> JointInputs:
    """Read the layers, and place the records in the study area."""
    drop = tuple((species, term) for species, term in inputs.rows("DROP_TERMS"))
    if not all(species and term for species, term in drop):
        raise InputError("Each row of the terms to drop needs a species and a covariate.")
    settings = replace(
        read_mesh_settings(inputs),
        terms=inputs.choice("TERMS", SHAPES),
        min_species_records=inputs.integer("MIN_SPECIES_RECORDS"),
        drop_terms=drop,
        penalty=inputs.choice("PENALTY", PENALTIES),
        strength=inputs.optional_number("PENALTY_STRENGTH"),
        robust=inputs.flag("ROBUST"),
        points_per_cell=inputs.integer("POINTS_PER_CELL") or None,
    )
    records = inputs.records()
    mesh = inputs.layer("MESH").shapes() if inputs.given("MESH") else None
    boundary = inputs.polygons("STUDY_AREA") or (None if mesh is None else mesh.polygons)
    study = load_study(inputs.covariates(), progress.part(0.3, 1), boundary, records)
    return JointInputs(study, study.locate(records, progress), mesh, settings)
