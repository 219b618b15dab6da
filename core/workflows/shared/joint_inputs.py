"""The inputs of the joint model's fit and of its two checks, and their reading."""

from __future__ import annotations

from dataclasses import dataclass

from ...audit.audit import audit
from ...audit.shared_effort import audit_one_effort
from ...data.inputs import (
    CATEGORICAL,
    COVARIATES,
    KEEP_STACKED,
    POLYGONS,
    RECORDS,
    SPECIES_FIELD,
    STUDY_AREA,
    Inputs,
    Vector,
)
from ...data.layer import Layer
from ...data.records import Located, Records
from ...data.settings import declare
from ...data.study import Study
from ...geometry.polygons import Polygons
from ...io.covariates import with_classes
from ...io.layers import PolygonRows, read_area, read_polygons, read_records, read_rows
from ...io.rasters import RasterBand
from ...io.study import load_study
from ...progress import Progress


@dataclass(frozen=True)
class JointInputs(Inputs):
    """Records of many species, the habitat, and perhaps the user's own cells."""

    records: Layer = declare(RECORDS)
    species_field: str = declare(SPECIES_FIELD)
    covariates: tuple[RasterBand, ...] = declare(COVARIATES)
    categorical: tuple[RasterBand, ...] = declare(CATEGORICAL)
    study_area: Layer | None = declare(STUDY_AREA)
    mesh: Layer | None = declare(
        Vector(
            "Mesh",
            "Your own cells: any polygons. If given, the cell size and shape are not used.",
            holds=POLYGONS,
        )
    )
    keep_stacked: bool = declare(KEEP_STACKED)
    as_given: bool = False  # set by `or_as_given`


@dataclass(frozen=True)
class JointArea:
    """The study area, and the user's own mesh if there is one."""

    study: Study
    mesh: PolygonRows | None

    @property
    def cells(self) -> Polygons | None:
        """The polygons of that mesh."""
        return None if self.mesh is None else self.mesh.polygons


def read_joint_area(inputs: JointInputs, records: Records | None, progress: Progress) -> JointArea:
    """With no study area, the mesh bounds it; with neither, `records` may."""
    mesh = None if inputs.mesh is None else read_polygons(inputs.mesh, progress)
    boundary = read_area(inputs.study_area, progress) or (mesh.polygons if mesh else None)
    rasters = with_classes(inputs.covariates, inputs.categorical, progress)
    return JointArea(load_study(rasters, progress, boundary, records), mesh)


def read_joint_inputs(inputs: JointInputs, progress: Progress) -> tuple[JointArea, Located]:
    """Read the layers, place the records in the study area, and audit them."""
    read = read_rows if inputs.as_given else read_records
    records = read(inputs.records, inputs.species_field, progress)
    area = read_joint_area(inputs, records, progress.part(0.3, 1))
    located = area.study.locate(records, progress)
    if inputs.as_given:
        return area, located
    audited = audit(area.study, located, progress, inputs.keep_stacked)
    audit_one_effort(audited.study, audited.records, progress)
    return JointArea(audited.study, area.mesh), audited.records
