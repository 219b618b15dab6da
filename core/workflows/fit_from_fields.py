"""The model of Map species, where the covariates are fields and not rasters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..audit.groups import own_efforts
from ..audit.points import audit_points
from ..data.fingerprint import Fingerprint, by_species
from ..data.inputs import KEEP_STACKED, POINTS_CRS, RECORDS, SPECIES_FIELD, Fields, Inputs, Vector
from ..data.layer import Layer
from ..data.points import PointTable
from ..data.records import code_species
from ..data.result import Result
from ..data.settings import declare
from ..data.standing import with_doubts
from ..io.detail_fields import detail_fields, fields_to_read
from ..io.details import read_details
from ..io.fill_values import screened_fields
from ..io.layers import read_point_table
from ..methods.joint.residuals import check_residuals, seen_at
from ..methods.mapspecies import on_fields
from ..methods.mapspecies.model import MapSpeciesModel
from ..methods.mapspecies.settings import FromFieldsSettings
from ..progress import Progress
from ..report.mapspecies import mapspecies_report, mapspecies_summary
from .map_species import GROUP_FIELD, NEED_SKILL
from .shared.as_given import or_as_given
from .shared.models import model_tables, verdict_so_far
from .shared.tool import Tool


@dataclass(frozen=True)
class FromFieldsInputs(Inputs):
    """Records and background points that carry their covariates."""

    records: Layer = declare(
        RECORDS, help="A row for each sighting, with geometry or with x and y columns."
    )
    species_field: str = declare(SPECIES_FIELD)
    background: Layer = declare(
        Vector(
            "Background points",
            "Some thousands of points, spread evenly or at random over the study area, with the "
            "same fields. Do not bias them: the model does that.",
            required=True,
        )
    )
    covariate_fields: tuple[str, ...] = declare(
        Fields(
            "Covariate fields",
            "The fields that hold quantities. -9999 means no data, as in Maxent.",
            required=True,
        )
    )
    categorical_fields: tuple[str, ...] = declare(
        Fields("Fields of classes", "Further covariates, whose values are codes or class names.")
    )
    group_field: str = declare(GROUP_FIELD)
    crs: str = declare(POINTS_CRS)
    keep_stacked: bool = declare(KEEP_STACKED)
    as_given: bool = False  # set by `or_as_given`
    # Whether records with no CRS are degrees if they can be, or else have the background's CRS.
    guess_crs: bool = True


def fit_from_fields(
    inputs: FromFieldsInputs, settings: FromFieldsSettings, progress: Progress
) -> Result:
    """Gives the model, and the tables "coefficients", "importance" and "standing"."""
    names = on_fields.FieldNames(
        inputs.species_field, inputs.covariate_fields, inputs.categorical_fields, inputs.group_field
    )
    fields = [*names.shared, *filter(None, [names.species, names.group])]
    audited = detail_fields(inputs.records.fields, fields)
    crs = inputs.crs or ("" if inputs.guess_crs else inputs.background.crs)
    wanted = [*fields, *fields_to_read(audited)]
    records = read_point_table(inputs.records, wanted, progress, crs, inputs.guess_crs)
    background = read_point_table(
        inputs.background, names.shared, progress, inputs.crs or records.crs, inputs.guess_crs
    )
    quantities = [name for name in names.shared if name not in names.classes]
    records, background = screened_fields([records, background], quantities, progress)
    details = read_details(audited, records.columns, len(records))
    data = on_fields.usable_data(records, details, background, names, progress)
    if not inputs.as_given:
        keep = audit_points(
            data.records,
            data.places,
            data.background,
            data.covariates,
            inputs.keep_stacked,
            progress,
        )
        data = data.take(keep)
    given = data.records.columns.get(names.group)
    labels = own_efforts(data.records, data.places.km, given, progress)
    hold_out = inputs.wants(*NEED_SKILL)
    estimates = on_fields.fit_from_fields(data, labels, settings, progress.part(0.1, 1), hold_out)
    seen = seen_at(data.records, data.places)
    residuals = check_residuals(estimates, seen, progress)
    estimates = replace(estimates, standing=with_doubts(estimates.standing, progress.findings))
    summary = mapspecies_summary(estimates)
    verdict = verdict_so_far(summary, progress)
    fingerprint = _fingerprint(records, names.species)
    model = MapSpeciesModel(**vars(estimates), verdict=verdict, fingerprint=fingerprint)
    report = partial(mapspecies_report, model, None, residuals)
    return Result(progress, summary, model, tables=model_tables(model), report=report)


def _fingerprint(records: PointTable, species_field: str) -> Fingerprint | None:
    if records.xy is None or not np.isfinite(records.xy).all(axis=1).any():
        return None
    codes, names = code_species(records.columns[species_field], Progress())
    return Fingerprint.of(by_species(records.xy, records.crs, codes, names))


FIT_FROM_FIELDS = Tool(or_as_given(fit_from_fields), FromFieldsInputs, FromFieldsSettings)
