"""Layers of records and of surveys as the integrated model's sources."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...data.inputs import POINTS, Vectors
from ...data.layer import Layer, field_if_present
from ...data.records import Records, as_text, code_species
from ...errors import InputError
from ...io.cells import plain_survey
from ...io.importer.columns import guess_column
from ...io.layers import read_pooled_records, read_records, read_rows
from ...methods.integrated.sources import LOGIT, Survey
from ...methods.integrated.survey_tables import SurveyFields, make_survey, rows_of_species
from ...progress import Progress
from ...wording import first_few
from .source_options import SourceOptions

MORE_RECORDS = Vectors(
    "More layers of records",
    "Further point layers of the same species. Each is a source, named after its layer.",
    holds=POINTS,
)
_MOST_SOURCES = 100
_COMMON = SourceOptions()


@dataclass(frozen=True)
class SourceLayer:
    """A layer of records. It is one source, or one for each value of `source_field`."""

    layer: Layer
    species_field: str = ""
    source_field: str = ""
    options: SourceOptions = _COMMON
    ground: Layer | None = None  # polygons, for each of its sources


@dataclass(frozen=True)
class SurveyLayer:
    """A layer of sites or visits. It is one survey, or one for each value of `survey_field`."""

    layer: Layer
    fields: SurveyFields
    site_area: float | None = None  # km²
    link: str = LOGIT
    survey_field: str = ""
    options: SourceOptions = _COMMON


def read_sources(source: SourceLayer, species: str, progress: Progress) -> dict[str, Records]:
    """A layer's records by source. With a species field, only those of `species` are kept."""
    layer = source.layer
    fields = [source.source_field] if source.source_field else []
    if source.species_field:
        records = read_records(layer, source.species_field, progress, fields)
        records = _of_species(records, species, progress)
    else:
        records, names = read_pooled_records(layer, progress, fields)
        records = replace(records, species_names=tuple(names)) if len(names) == 1 else records
    return _split(records, source.source_field, layer.name, "records", progress)


def _of_species(records: Records, species: str, progress: Progress) -> Records:
    names = records.species_names
    keys = [name.casefold() for name in names]
    wanted = as_text(species).casefold() or (keys[0] if len(keys) == 1 else "")
    if wanted not in keys:
        several = f"holds several species: this model is of one, not of {len(names):,} species"
        problem = f"has no record of '{species}'" if species else several
        raise InputError(
            f"The species field of {records.label} {problem}. Set `species` to one of: "
            f"{first_few(names, 8)}."
        )
    is_other = records.species != keys.index(wanted)
    return records.without(is_other, "of another species", progress)


def read_surveys(
    survey: SurveyLayer, species_field: str, species: str, progress: Progress
) -> list[Survey]:
    """A layer's surveys. If it has the species field, only the rows of `species` are kept."""
    if not survey.fields.detections:
        raise InputError("The surveys need `detection_fields`: the fields that hold 0 or 1.")
    if survey.site_area is None and not survey.fields.area:
        progress.warn(
            "No site area was given, so each site is taken as 1 km², which sets the map's "
            "density per km² but not its pattern.",
            remedy="Set `site_area`.",
            code="site_area",
        )
    area = 1.0 if survey.site_area is None else survey.site_area
    fields = [*survey.fields.fields, *filter(None, [survey.survey_field])]
    rows = _survey_rows(survey.layer, fields, species_field, species, progress)
    covariates = [*survey.fields.site_covariates, *survey.fields.visit_covariates]
    columns = plain_survey(rows.columns, survey.fields.detections, covariates, rows.label, progress)
    rows = replace(rows, columns=columns)
    parts = _split(rows, survey.survey_field, survey.layer.name, "survey rows", progress)
    return [
        replace(make_survey(name, part, survey.fields, area, progress), link=survey.link)
        for name, part in parts.items()
    ]


def _survey_rows(
    layer: Layer, fields: Sequence[str], species_field: str, species: str, progress: Progress
) -> Records:
    if field_if_present(layer, species_field):
        rows = read_rows(layer, "", progress, [*fields, species_field])
        return rows_of_species(rows, species_field, species, progress)
    # In a survey, a field called "name" is the site's, and no sign of pooled species.
    if (guess_column(layer.fields, "species") or "name").casefold() == "name":
        return read_rows(layer, "", progress, fields)
    return read_pooled_records(layer, progress, fields, keep_absences=True)[0]


def _split(
    records: Records, field: str, name: str, what: str, progress: Progress
) -> dict[str, Records]:
    """By the values of a field or, with none, whole under `name`."""
    if not field:
        return {name: records}
    labels = [as_text(value) for value in records.columns[field].tolist()]
    count = len({label.casefold() for label in labels} - {""})
    if not 0 < count <= _MOST_SOURCES:
        raise InputError(
            f"The field '{field}' of {records.label} names {count:,} sources, and there must be "
            f"from 1 to {_MOST_SOURCES}. Choose the field that says which source a row is from."
        )
    codes, names = code_species(labels, progress)
    progress.leave_out(what, int((codes < 0).sum()), f"'{field}' names no source")
    return {source: records.take(codes == code) for code, source in enumerate(names)}
