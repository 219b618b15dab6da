"""The layers and settings of the integrated model, as core's sources and surveys."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.data.records import Records, as_text, code_species
from ..core.errors import InputError
from ..core.io.importer.columns import guess_column
from ..core.io.rasters import RasterBand
from ..core.methods.integrated.sources import LINKS, Source, Survey
from ..core.methods.integrated.survey_tables import SurveyFields, make_survey, rows_of_species
from ..core.progress import Progress
from . import compat
from .framework import parameters
from .framework.inputs import Inputs
from .layers.rasters import open_layer
from .layers.vectors import Layer

SOURCE_HEADERS = ("Source", "Bias covariates", "Radius (km)", "Weight")
_MOST_SOURCES = 100
_SURVEY_SETTINGS = ("DETECTION_FIELDS", "SITE_FIELD", "SITE_COVARIATES", "VISIT_COVARIATES")


def more_records() -> parameters.Parameter:
    """MORE_RECORDS."""
    help = "Further point layers of the same species. Each is a source, named after its layer."
    label = "More layers of records"
    return parameters.layers("MORE_RECORDS", label, help, compat.POINTS, optional=True)


def more_layers(inputs: Inputs) -> list[Layer]:
    """The layers of MORE_RECORDS."""
    if not inputs.given("MORE_RECORDS"):
        return []
    inputs.require_openable("MORE_RECORDS", "layer")
    layers = inputs.get("LayerList", "MORE_RECORDS")
    if not all(hasattr(layer, "fields") for layer in layers):
        raise InputError("A layer among the more layers of records holds no points. Remove it.")
    return [inputs.as_layer(layer) for layer in layers]


def read_sources(
    layer: Layer, source_field: str, species_field: str, species: str
) -> list[tuple[str, Records]]:
    """A layer's records of one species, split by a field or else named after the layer."""
    fields = [source_field] if source_field else []
    if species_field:
        records = _of_species(layer.records(species_field, fields), species, layer.progress)
    else:
        records, names = layer.pooled_records(fields)
        records = replace(records, species_names=tuple(names)) if len(names) == 1 else records
    return _split(records, source_field, layer.name, "records", layer.progress)


def _of_species(records: Records, species: str, progress: Progress) -> Records:
    names = [name.casefold() for name in records.species_names]
    wanted = as_text(species).casefold() or (names[0] if len(names) == 1 else "")
    if wanted not in names:
        listed = ", ".join(records.species_names[:8]) + ", …" * (len(names) > 8)
        problem = f"has no record of '{species}'" if species else "holds several species"
        raise InputError(f"The species field of {records.label} {problem}. Name one of: {listed}.")
    return records.without(records.species != names.index(wanted), "of another species", progress)


def _split(
    records: Records, field: str, name: str, what: str, progress: Progress
) -> list[tuple[str, Records]]:
    if not field:
        return [(name, records)]
    texts = [as_text(value) for value in records.columns[field]]
    count = len({text.casefold() for text in texts} - {""})
    if not 0 < count <= _MOST_SOURCES:
        raise InputError(
            f"The field '{field}' of {records.label} names {count:,} sources, and there must be "
            f"from 1 to {_MOST_SOURCES}. Choose the field that says which source a row is from."
        )
    codes, names = code_species(texts, progress)
    progress.leave_out(what, int((codes < 0).sum()), f"'{field}' names no source")
    return [(own, records.take(codes == code)) for code, own in enumerate(names)]


def read_records(inputs: Inputs) -> tuple[str, list[tuple[str, Records]]]:
    """The species' name, if it is known, and every source of RECORDS and MORE_RECORDS."""
    field, species = inputs.text("SPECIES_FIELD"), as_text(inputs.text("SPECIES"))
    found = []
    if inputs.given("RECORDS"):
        layer = inputs.layer("RECORDS")
        found = read_sources(layer, inputs.text("SOURCE_FIELD"), field, species)
        first = found[0][1]
        species = first.species_names[first.species[0]] if field or not species else species
    for layer in more_layers(inputs):
        own_field = field_if_present(layer, field)
        found += read_sources(layer, "", own_field, species)
        if own_field and not species:
            species = found[-1][1].species_names[0]
    return species, found


def field_if_present(layer: Layer, field: str) -> str:
    """The field's name if the layer has it, or else ""."""
    return field if field and layer.source.fields().lookupField(field) >= 0 else ""


def read_surveys(inputs: Inputs, species: str) -> list[Survey]:
    """SURVEYS, split by SURVEY_FIELD. Sites are 1 km² unless an area is given."""
    if not inputs.given("SURVEYS"):
        if any(map(inputs.given, (*_SURVEY_SETTINGS, "DETECTION_COVARIATES"))):
            raise InputError("Survey settings are given, but no layer of surveys. Choose one.")
        return []
    layout = SurveyFields(
        tuple(inputs.fields("DETECTION_FIELDS")),
        inputs.text("SITE_FIELD"),
        tuple(inputs.fields("SITE_COVARIATES")),
        tuple(inputs.fields("VISIT_COVARIATES")),
        inputs.text("SITE_AREA_FIELD"),
    )
    if not layout.detections:
        raise InputError("Choose the detection fields of the surveys: those that hold 0 or 1.")
    area, progress = inputs.optional_number("SITE_AREA"), inputs.progress
    if area is None and not layout.area:
        progress.warn(
            "No site area was given, so each site is taken as 1 km². The map's pattern does not "
            "depend on this, but its density per km² does."
        )
    layer, field = inputs.layer("SURVEYS"), inputs.text("SURVEY_FIELD")
    fields = [*layout.fields, *filter(None, [field])]
    rows = _survey_rows(layer, fields, inputs.text("SPECIES_FIELD"), species)
    link = inputs.choice("DETECTION_LINK", LINKS)
    return [
        replace(make_survey(name, own, layout, 1 if area is None else area, progress), link=link)
        for name, own in _split(rows, field, layer.name, "survey rows", progress)
    ]


def _survey_rows(layer: Layer, fields: Sequence[str], species_field: str, species: str) -> Records:
    if not field_if_present(layer, species_field):
        # In a survey, a field called "name" is the site's.
        guessed = guess_column(layer.source.fields().names(), "species") or "name"
        plain = guessed.casefold() == "name"
        return layer.records("", fields) if plain else layer.pooled_records(fields)[0]
    rows = layer.records("", [*fields, species_field])
    return rows_of_species(rows, species_field, species, layer.progress)


@dataclass(frozen=True)
class Rasters:
    """Each raster once, and the names of those in each role."""

    all: list[RasterBand]
    habitat: tuple[str, ...]
    bias: tuple[str, ...]
    detection: tuple[str, ...]


def read_rasters(inputs: Inputs) -> Rasters:
    """One layer may serve in several roles. CATEGORICAL marks classes in any of them."""
    habitat, others = (
        inputs.raster_layers("COVARIATES"),
        ("BIAS_COVARIATES", "DETECTION_COVARIATES"),
    )
    classes = {layer.source() for layer in inputs.raster_layers("CATEGORICAL")}
    rasters = inputs.covariates()
    opened = {layer.source() for layer in habitat} | classes
    names, roles = {}, []
    for role in others:
        for layer in inputs.raster_layers(role):
            bands = open_layer(layer, layer.source() in classes, inputs.context)
            names[layer.source()] = [band.covariate.name for band in bands]
            known = {raster.covariate.name for raster in rasters}
            if layer.source() not in opened or not known.issuperset(names[layer.source()]):
                rasters += bands
            opened.add(layer.source())
        roles.append(
            tuple(n for layer in inputs.raster_layers(role) for n in names[layer.source()])
        )
    shared = {name for layer in habitat for name in names.get(layer.source(), ())}
    elsewhere = {name for role in roles for name in role} - shared
    own = tuple(r.covariate.name for r in rasters if r.covariate.name not in elsewhere)
    return Rasters(rasters, own, *roles)


def apply_settings(
    inputs: Inputs, records: Sequence[tuple[str, Records]], surveys: list[Survey], rasters: Rasters
) -> tuple[list[Source], list[Survey]]:
    """The common settings, then each one's own row of SOURCES. A weight of 0 leaves it out."""
    radius, choose = inputs.number("INTERACTION_RADIUS"), inputs.flag("CHOOSE_RADIUS")
    sources = [Source(name, own, rasters.bias, radius, choose) for name, own in records]
    surveys = [replace(survey, bias=rasters.detection) for survey in surveys]
    rows = _rows(inputs, [source.name for source in sources] + [s.name for s in surveys])
    known = [raster.covariate.name for raster in rasters.all]
    for index, source in enumerate(sources):
        bias, own_radius, weight = rows.get(source.name.casefold(), ("", "", ""))
        source = replace(source, bias=_bias(bias, source.bias, known), weight=_number(weight, 1))
        if own_radius.casefold() == "auto":
            source = replace(source, radius=radius * choose, choose_radius=True)
        elif own_radius:
            source = replace(source, radius=_number(own_radius, 0), choose_radius=False)
        sources[index] = source
        left_out = len(source.records) * (source.weight == 0)
        inputs.progress.leave_out(f"records of '{source.name}'", left_out, "its weight is 0")
    for index, survey in enumerate(surveys):
        bias, own_radius, weight = rows.get(survey.name.casefold(), ("", "", ""))
        if own_radius not in ("", "0"):
            raise InputError(f"'{survey.name}' is a survey, which has no radius. Leave it empty.")
        survey = replace(survey, bias=_bias(bias, survey.bias, known), weight=_number(weight, 1))
        surveys[index] = survey
        left_out = len(survey.sites) * (survey.weight == 0)
        inputs.progress.leave_out(f"sites of '{survey.name}'", left_out, "its weight is 0")
    return [s for s in sources if s.weight], [s for s in surveys if s.weight]


def _rows(inputs: Inputs, names: Sequence[str]) -> dict[str, Sequence[str]]:
    rows: dict[str, Sequence[str]] = {}
    for name, *cells in inputs.rows("SOURCES") if inputs.given("SOURCES") else []:
        if name.casefold() not in map(str.casefold, names):
            raise InputError(
                f"The source '{name}' in the table of sources has no records. Check its spelling "
                f"and the source field. The sources are: {', '.join(names)}."
            )
        if rows.setdefault(name.casefold(), cells) is not cells:
            raise InputError(f"The table of sources has two rows for '{name}'. Remove one.")
    return rows


def _bias(cell: str, usual: tuple[str, ...], known: Sequence[str]) -> tuple[str, ...]:
    if not cell:
        return usual
    by_key = {as_text(name).casefold(): name for name in known}
    if cell.casefold() == "none" and "none" not in by_key:
        return ()
    listed = [cell] if cell.casefold() in by_key else re.split(r"[;,]", cell)
    keys = [as_text(name).casefold() for name in listed if name.strip()]
    if not set(keys) <= set(by_key):
        raise InputError(
            f"The table of sources lists the bias covariates '{cell}', but the rasters are: "
            f"{', '.join(known)}. Separate names with semicolons, and add any missing raster to "
            "the bias covariates."
        )
    return tuple(by_key[key] for key in dict.fromkeys(keys))


def _number(cell: str, usual: float) -> float:
    try:
        value = float(cell.replace(",", ".")) if cell else usual
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(
            f"'{cell}' in the table of sources must be a number, 0 or more. The columns are: "
            f"{', '.join(SOURCE_HEADERS)}. A radius may also be 'auto'."
        )
    return value
