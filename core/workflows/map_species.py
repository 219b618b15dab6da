"""Every species' map from records and rasters, with no settings needed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from ..audit.audit import audit
from ..audit.shared_effort import audit_groups
from ..data.fingerprint import fingerprint_of
from ..data.inputs import (
    CATEGORICAL,
    COVARIATES,
    KEEP_STACKED,
    RECORDS,
    SPECIES_FIELD,
    STUDY_AREA,
    Field,
    Inputs,
)
from ..data.layer import Layer
from ..data.points import Places
from ..data.result import Result
from ..data.settings import declare
from ..data.standing import with_doubts
from ..io.covariates import with_classes
from ..io.layers import read_area, read_records, read_rows
from ..io.rasters import RasterBand
from ..io.study import load_study
from ..methods.joint.residuals import check_residuals, seen_at
from ..methods.mapspecies import on_rasters
from ..methods.mapspecies.model import MapSpeciesModel
from ..methods.mapspecies.settings import MapSpeciesSettings
from ..progress import Progress
from ..report.mapspecies import mapspecies_report, mapspecies_summary
from .shared.as_given import or_as_given
from .shared.models import check_fitted_maps, fitted_maps, model_tables, verdict_so_far
from .shared.tool import Tool

# The outputs for which species are tested on held-out ground. A model passes its standing on.
NEED_SKILL = ("standing", "report", "model")
GROUP_FIELD = Field(
    "Group field",
    "The field that names groups which different people record, such as birds and plants. Each "
    "group gets an effort of its own. Left empty, groups are looked for in the fields of kingdom, "
    "class, order, observer and dataset.",
)


@dataclass(frozen=True)
class MapSpeciesInputs(Inputs):
    """Records of several species, and the habitat."""

    records: Layer = declare(RECORDS)
    species_field: str = declare(SPECIES_FIELD)
    covariates: tuple[RasterBand, ...] = declare(COVARIATES)
    categorical: tuple[RasterBand, ...] = declare(CATEGORICAL)
    study_area: Layer | None = declare(STUDY_AREA)
    group_field: str = declare(GROUP_FIELD)
    keep_stacked: bool = declare(KEEP_STACKED)
    as_given: bool = False  # set by `or_as_given`


def map_species(
    inputs: MapSpeciesInputs, settings: MapSpeciesSettings, progress: Progress
) -> Result:
    """Gives the model, its maps, and "coefficients", "effort", "importance" and "standing"."""
    fields = [inputs.group_field] if inputs.group_field else []
    read = read_rows if inputs.as_given else read_records
    records = read(inputs.records, inputs.species_field, progress, fields)
    boundary = read_area(inputs.study_area, progress)
    rasters = with_classes(inputs.covariates, inputs.categorical, progress)
    whole = load_study(rasters, progress.part(0.05, 0.15), boundary, records)
    study, located = whole, whole.locate(records, progress)
    if not inputs.as_given:
        audited = audit(whole, located, progress, inputs.keep_stacked)
        study, located = audited.study, audited.records
    groups = audit_groups(study, located, located.columns.get(inputs.group_field), progress)
    estimates = on_rasters.map_species(
        whole,
        located,
        groups.labels,
        settings,
        progress.part(0.15, 1),
        compare=inputs.wants("uncorrected", "model"),
        effort=inputs.wants("effort", "model", "report"),
        hold_out=inputs.wants(*NEED_SKILL),
        mapped=study,
    )
    check_fitted_maps(estimates, study, progress.part(1, 1))
    seen = seen_at(located, Places(located.values, located.km))
    residuals = check_residuals(estimates, seen, progress)
    standing = with_doubts(estimates.standing, [*progress.findings, *groups.doubts])
    estimates = replace(estimates, standing=standing)
    summary = mapspecies_summary(estimates)
    verdict = verdict_so_far(summary, progress)
    model = MapSpeciesModel(**vars(estimates), verdict=verdict, fingerprint=fingerprint_of(records))
    return Result(
        progress,
        summary,
        model,
        study,
        tables=model_tables(model),
        maps=fitted_maps(model, study),
        report=partial(mapspecies_report, model, study, residuals),
    )


MAP_SPECIES = Tool(or_as_given(map_species), MapSpeciesInputs, MapSpeciesSettings)
