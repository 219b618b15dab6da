"""The joint model of effort and many species."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..audit.residuals import Residuals
from ..data.fingerprint import Fingerprint, fingerprint_of
from ..data.layer import Layer
from ..data.records import Records
from ..data.result import Page, Result
from ..data.tables import Origin, ResultTable
from ..io.layers import read_record_chunk
from ..methods.joint import fit as joint
from ..methods.joint.chunked_fit import fit_joint_in_chunks
from ..methods.joint.model import JointModel
from ..methods.joint.residuals import check_residuals, seen_in
from ..methods.joint.settings import JointSettings
from ..progress import Progress
from ..report.joint import joint_report, joint_summary
from .shared.as_given import or_as_given
from .shared.joint_inputs import JointArea, JointInputs, read_joint_area, read_joint_inputs
from .shared.models import check_fitted_maps, fitted_maps, model_tables, verdict_so_far
from .shared.tool import Tool


@dataclass(frozen=True)
class Chunks:
    """Records as a run of layers that is read once, in place of one layer."""

    layers: Iterable[Layer]


def fit_joint(inputs: JointInputs, settings: JointSettings, progress: Progress) -> Result:
    """Gives the model, its maps, and the tables "coefficients", "effort" and "niches"."""
    fingerprint = None  # of chunks, which need not fit in memory, no places are kept
    if isinstance(inputs.records, Chunks):
        area, fit = _fit_chunks(inputs, inputs.records, settings, progress.part(0, 0.95))
    else:
        area, fit, fingerprint = _fit_layer(inputs, settings, progress.part(0, 0.95))
    residuals = check_residuals(fit.model, seen_in(fit.design), progress)
    check_fitted_maps(fit.model, area.study, progress.part(0.95, 1))
    summary = joint_summary(fit)
    verdict = verdict_so_far(summary, progress)
    model = JointModel(**vars(fit.model), verdict=verdict, fingerprint=fingerprint)
    origin = None
    if inputs.mesh is not None and area.mesh is not None:
        origin = Origin(inputs.mesh, area.mesh.rows)
    return Result(
        progress,
        summary,
        model,
        area.study,
        values={"condition_number": model.condition_number},
        tables=model_tables(model, effort=partial(_effort_table, model, origin)),
        maps=fitted_maps(model, area.study),
        report=partial(_report, fit, residuals),
    )


def _effort_table(model: JointModel, origin: Origin | None, progress: Progress) -> ResultTable:
    return replace(model.effort.table(), origin=origin)


def _report(fit: joint.JointFit, residuals: Sequence[Residuals], progress: Progress) -> Page:
    return joint_report(fit, residuals)


def _fit_layer(
    inputs: JointInputs, settings: JointSettings, progress: Progress
) -> tuple[JointArea, joint.JointFit, Fingerprint]:
    area, records = read_joint_inputs(inputs, progress.part(0, 0.2))
    fit = joint.fit_joint(
        area.study,
        records,
        settings,
        progress.part(0.2, 1),
        area.cells,
        uncorrected=inputs.wants("uncorrected", "model"),
    )
    return area, fit, fingerprint_of(records)


def _fit_chunks(
    inputs: JointInputs, chunks: Chunks, settings: JointSettings, progress: Progress
) -> tuple[JointArea, joint.JointFit]:
    def read(stage: Progress) -> Iterator[Records]:
        for layer in chunks.layers:
            yield read_record_chunk(layer, inputs.species_field, stage)

    area = read_joint_area(inputs, None, progress.part(0, 0.2))
    return area, fit_joint_in_chunks(area.study, read, settings, progress.part(0.2, 1), area.cells)


FIT_JOINT = Tool(or_as_given(fit_joint), JointInputs, JointSettings)
