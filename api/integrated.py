"""Several sources of records, and surveys, in one model."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..core.data.records import Records, code_species
from ..core.data.study import Study
from ..core.data.terms import QUADRATIC
from ..core.errors import InputError
from ..core.io.study import load_study
from ..core.methods.integrated import fit, maps
from ..core.methods.integrated import sources as core
from ..core.methods.integrated.locate_sources import pooled
from ..core.methods.integrated.model import IntegratedModel
from ..core.methods.integrated.survey_tables import SurveyFields, make_survey, rows_of_species
from ..core.numerics.penalties import LASSO
from ..core.progress import Progress
from ..core.report.integrated import integrated_report
from .inputs import as_records, optional_polygons, species_field_of
from .model import Model
from .raster import Raster, on_grid, open_rasters, with_classes
from .reading import read_table
from .run import calling, check_arguments, listed, require_choice

_MOST_SOURCES = 100


@dataclass(frozen=True)
class Source:
    """Presence-only records with settings of their own. None keeps the fit's common setting.

    `bias` names some of the fit's bias covariates.
    """

    records: Any
    name: str = ""
    bias: str | Sequence[str] | None = None
    interaction_radius: float | str | None = None
    weight: float = 1.0


@dataclass(frozen=True)
class Survey:
    """Searches of sites: a row for each site with a detection field for each visit, or else a row
    for each visit. Detections are 1, 0, or empty for no visit.

    `site_area` is in km², and sets the scale of density. Detection depends on the columns in
    `site_covariates` and `visit_covariates` (wind1, wind2...), and on the rasters in `bias`.
    """

    sites: Any
    detection_fields: str | Sequence[str]
    site_area: float | None = None
    name: str = ""
    site_field: str = ""
    site_area_field: str = ""
    site_covariates: str | Sequence[str] = ()
    visit_covariates: str | Sequence[str] = ()
    bias: str | Sequence[str] = ()
    link: str = core.LOGIT
    weight: float = 1.0


def fit_integrated(
    records: Any,
    covariates: Any,
    *,
    bias_covariates: Any = None,
    surveys: Survey | Sequence[Survey] = (),
    source_field: str = "",
    species_field: str = "species",
    categorical: str | Sequence[str] = (),
    study_area: Any = None,
    interaction_radius: float | str = 0.0,
    terms: str = QUADRATIC,
    products: bool = False,
    penalty: str = LASSO,
    criterion: str = core.BIC,
    path_length: int = 100,
    folds: int = 5,
    seed: int = 1,
) -> Model:
    """One species' response, shared by sources that each keep their own bias (Renner et al.).

    `records` is a table, a `Source`, a list of either, or None if there are surveys.
    `source_field` splits each table into sources. `interaction_radius` is in km: 0 for
    independent records, or "auto" to choose each source's.
    """
    with calling("fit_integrated", locals()) as call:
        log, habitat = call.progress, open_rasters(covariates)
        biases = open_rasters(bias_covariates)
        names, bias = (tuple(r.covariate.name for r in own) for own in (habitat, biases))
        common = Source(None, "", bias, interaction_radius)
        fields = species_field, source_field
        sources = [s for one in listed(records) for s in _sources(one, common, *fields, log)]
        species = _one_species(sources)
        searched = [
            _survey(survey, bias, species_field, species, log) for survey in listed(surveys)
        ]
        if not (sources or searched):
            raise InputError("There are neither records nor surveys. Give at least one.")
        # A raster may serve as habitat and as bias, and is known by its name.
        rasters = [*habitat, *(r for r in biases if r.covariate.name not in names)]
        boundary, everywhere = optional_polygons(study_area), pooled(sources, searched)
        study = load_study(with_classes(rasters, categorical, log), log, boundary, everywhere)
        choices = terms, bool(products), penalty, criterion, path_length, folds, seed
        settings = core.IntegratedSettings(names, *choices, species or "species")
        model = fit.fit_integrated(study, sources, searched, settings, log)
        model = replace(model, source_field=source_field)
        own = {"bias": partial(_bias_maps, model, study)} if sources else {}
        own |= {"occupancy": partial(_occupancy_maps, model, study)} if searched else {}
        report = partial(integrated_report, model, study, sources, searched, log)
        return Model(model, call, report, study, own)


def _sources(
    given: Any, common: Source, species_field: str, source_field: str, progress: Progress
) -> list[core.Source]:
    source = given if isinstance(given, Source) else Source(given)
    check_arguments({"weight": source.weight})
    table, radius = read_table(source.records), source.interaction_radius
    field = species_field_of(table, species_field)
    records = as_records(table, field, progress, [source_field] if source_field else [])
    records = records if field else replace(records, species_names=("",))
    bias = _bias(common.bias if source.bias is None else source.bias, listed(common.bias))
    own = _radius(common.interaction_radius if radius is None else radius)
    parts = _split(records, source_field, progress) if source_field else {"": records}
    return [
        core.Source(name or source.name or table.name, part, bias, *own, float(source.weight))
        for name, part in parts.items()
    ]


def _split(records: Records, field: str, progress: Progress) -> dict[str, Records]:
    codes, names = code_species(records.columns[field].tolist(), progress)
    if not 0 < len(names) <= _MOST_SOURCES:
        raise InputError(
            f"The column '{field}' names {len(names):,} sources, and there must be from 1 to "
            f"{_MOST_SOURCES}. Choose the column that says which source a row is from."
        )
    progress.leave_out("records", int((codes < 0).sum()), f"'{field}' names no source")
    return {name: records.take(codes == code) for code, name in enumerate(names)}


def _radius(given: Any) -> tuple[float, bool]:
    if given != "auto" and not (isinstance(given, numbers.Real) and 0 <= float(given) < math.inf):
        raise InputError(f"interaction_radius must be 0 or more km, or 'auto', not {given!r}.")
    return (0.0, True) if given == "auto" else (float(given), False)


def _bias(given: Any, known: Sequence[str]) -> tuple[str, ...]:
    for name in listed(given):
        require_choice("A source's bias covariate", name, known)
    return tuple(listed(given))


def _one_species(sources: Sequence[core.Source]) -> str:
    names = {n.casefold(): n for source in sources for n in source.records.species_names if n}
    if len(names) > 1:
        raise InputError(
            f"The records are of {len(names):,} species, and this model is of one. Pick its rows, "
            f"as in records[records['species'] == {min(names.values())!r}]."
        )
    return next(iter(names.values()), "")


def _survey(
    survey: Survey, known: Sequence[str], species_field: str, species: str, progress: Progress
) -> core.Survey:
    if not (isinstance(survey, Survey) and listed(survey.detection_fields)):
        raise InputError("Give each survey as Survey(sites, detection_fields, site_area).")
    check_arguments(vars(survey))
    lists = survey.detection_fields, survey.site_covariates, survey.visit_covariates
    detections, fixed, varying = (tuple(listed(names)) for names in lists)
    layout = SurveyFields(detections, survey.site_field, fixed, varying, survey.site_area_field)
    if survey.site_area is None and not layout.area:
        progress.warn(
            "No site area was given, so each site is taken as 1 km². The map's pattern does not "
            "depend on this, but its density per km² does."
        )
    table = read_table(survey.sites)
    named = [species_field] if species_field in table.columns else []
    rows, name = (
        as_records(table, "", progress, [*layout.fields, *named]),
        survey.name or table.name,
    )
    rows = rows_of_species(rows, species_field, species, progress) if named else rows
    made = make_survey(name, rows, layout, survey.site_area or 1, progress)
    return replace(made, bias=_bias(survey.bias, known), link=survey.link, weight=survey.weight)


def _bias_maps(model: IntegratedModel, study: Study, progress: Progress) -> Raster:
    images = np.array([maps.bias_map(source, study, progress) for source in model.sources])
    return on_grid(images, study.grid, [source.name for source in model.sources])


def _occupancy_maps(model: IntegratedModel, study: Study, progress: Progress) -> Raster:
    images = maps.occupancy_maps(model, maps.density_map(model, study, progress))
    return on_grid(np.array(list(images.values())), study.grid, list(images))
