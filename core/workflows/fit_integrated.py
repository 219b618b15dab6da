"""Several sources of records, and surveys, in one model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..arrays import Array
from ..data.fingerprint import SURVEY_SITES, Fingerprint, Labelled
from ..data.records import as_text
from ..data.result import MapSet, Result, one_map
from ..data.study import Study
from ..geometry.polygons import Polygons
from ..io.covariates import marked, with_classes, with_further
from ..io.layers import read_area
from ..io.rasters import RasterBand
from ..io.study import load_study
from ..methods.integrated import fit as integrated
from ..methods.integrated import maps
from ..methods.integrated.locate_sources import pooled
from ..methods.integrated.model import IntegratedModel
from ..methods.integrated.settings import IntegratedSettings
from ..methods.integrated.sources import Source, Survey
from ..progress import Progress
from ..report.integrated import integrated_report, integrated_summary
from .shared.audited_sources import audited_sources
from .shared.grounds import read_grounds, with_given_grounds
from .shared.integrated_inputs import IntegratedInputs
from .shared.models import check_fitted_maps, fitted_maps, model_tables, verdict_so_far
from .shared.source_options import SourceOptions, options_from_rows
from .shared.sources import read_sources, read_surveys
from .shared.tool import Tool


@dataclass(frozen=True)
class _Data:
    """Sources and surveys with the common settings, each beside the options of its layer."""

    species: str  # "" if neither a field nor the user names it
    sources: list[tuple[Source, SourceOptions]]
    surveys: list[tuple[Survey, SourceOptions]]
    grounds: dict[str, Polygons]  # by the source's name


def fit_integrated(
    inputs: IntegratedInputs, settings: IntegratedSettings, progress: Progress
) -> Result:
    """Gives the model, its maps with "bias" and "occupancy", and the table "coefficients"."""
    data = _read_data(inputs, as_text(settings.species), progress)
    habitat, rasters = _rasters(inputs, progress)
    sources, surveys = _with_options(data, inputs.sources, _names(rasters), progress)
    _note_unused(rasters, habitat, [*sources, *surveys], progress)
    boundary = read_area(inputs.study_area, progress)
    study = load_study(rasters, progress.part(0, 0.1), boundary, pooled(sources, surveys))
    fingerprint = partial(_fingerprint, sources=sources, surveys=surveys)
    settings = replace(settings, habitat=habitat, species=_species_name(data, inputs))
    sources = audited_sources(
        study, sources, surveys, settings.species, inputs.keep_stacked, progress
    )
    sources = with_given_grounds(sources, data.grounds, study)
    estimates, residuals = integrated.fit_with_residuals(
        study, sources, surveys, settings, progress.part(0.1, 1)
    )
    check_fitted_maps(estimates, study, progress.part(1, 1))
    summary = integrated_summary(estimates)
    model = IntegratedModel(
        **vars(estimates),
        source_field=inputs.source_field,
        species_field=next(filter(None, (s.species_field for s in inputs.all_source_layers())), ""),
        settings=settings,
        verdict=verdict_so_far(summary, progress),
        fingerprint=fingerprint(estimates.species[0]),
    )
    return Result(
        progress,
        summary,
        model,
        study,
        tables=model_tables(model),
        maps=[*fitted_maps(model, study), *_source_maps(model, study)],
        report=partial(integrated_report, model, study, sources, surveys, residuals),
    )


def _fingerprint(species: str, sources: list[Source], surveys: list[Survey]) -> Fingerprint:
    records = [Labelled(species, source.records.xy, source.records.crs) for source in sources]
    sites = [Labelled(SURVEY_SITES, survey.sites.xy, survey.sites.crs) for survey in surveys]
    return Fingerprint.of(records + sites)


def _read_data(inputs: IntegratedInputs, species: str, progress: Progress) -> _Data:
    """The first layer with a species field settles the species for all that follow."""
    bias = _names(inputs.bias_covariates)
    sources = []
    own_grounds = {}
    for layer in inputs.all_source_layers():
        ground = read_area(layer.ground, progress)
        for name, records in read_sources(layer, species, progress).items():
            source = Source(name, records, bias, inputs.interaction_radius, inputs.choose_radius)
            sources.append((source, layer.options))
            if ground is not None:
                own_grounds[name] = ground
            if layer.species_field:
                species = records.species_names[records.species[0]]
    surveys = [
        (replace(survey, bias=_names(inputs.detection_covariates)), layer.options)
        for layer in inputs.all_survey_layers()
        for survey in read_surveys(layer, inputs.species_field, species, progress)
    ]
    names = [source.name for source, _ in sources]
    grounds = read_grounds(inputs.grounds, inputs.ground_field, names, progress)
    return _Data(species, sources, surveys, {**grounds, **own_grounds})


def _species_name(data: _Data, inputs: IntegratedInputs) -> str:
    from_layer = data.sources[0][0].records.species_names[0] if data.sources else ""
    return data.species or inputs.unnamed_species or from_layer


def _rasters(
    inputs: IntegratedInputs, progress: Progress
) -> tuple[tuple[str, ...], list[RasterBand]]:
    """The names of the habitat's rasters, and every raster once."""
    others = [*inputs.bias_covariates, *inputs.detection_covariates]
    habitat = with_classes(inputs.covariates, inputs.categorical, progress, elsewhere=others)
    further = with_further(habitat, others, progress)[len(habitat) :]
    return _names(habitat), [*habitat, *marked(further, inputs.categorical, progress)]


def _with_options(
    data: _Data, rows: Sequence[Sequence[str]], rasters: Sequence[str], progress: Progress
) -> tuple[list[Source], list[Survey]]:
    """Each takes its row of the table of sources, or else its layer's options."""
    names = [source.name for source, _ in data.sources] + [s.name for s, _ in data.surveys]
    by_name = options_from_rows(rows, names, rasters)
    sources = [by_name.get(s.name.casefold(), usual).for_source(s) for s, usual in data.sources]
    surveys = [by_name.get(s.name.casefold(), usual).for_survey(s) for s, usual in data.surveys]
    for source in sources:
        count = 0 if source.weight else len(source.records)
        progress.leave_out(f"records of '{source.name}'", count, "its weight is 0")
    for survey in surveys:
        count = 0 if survey.weight else len(survey.sites)
        progress.leave_out(f"sites of '{survey.name}'", count, "its weight is 0")
    return [s for s in sources if s.weight], [s for s in surveys if s.weight]


def _note_unused(
    rasters: Sequence[RasterBand],
    habitat: Sequence[str],
    parts: Sequence[Source | Survey],
    progress: Progress,
) -> None:
    used = {*habitat, *(name for part in parts for name in part.bias)}
    for name in _names(rasters):
        if name not in used:
            progress.note(f"No source uses the raster '{name}'.")


def _names(rasters: Sequence[RasterBand]) -> tuple[str, ...]:
    return tuple(raster.covariate.name for raster in rasters)


def _source_maps(model: IntegratedModel, study: Study) -> list[MapSet]:
    """A band of bias for each source, and a band of occupancy for each survey."""
    kinds = [
        ("bias", [source.name for source in model.sources], partial(_bias, model, study)),
        ("occupancy", [survey.name for survey in model.surveys], partial(_occupancy, model, study)),
    ]
    return [one_map(name, study.grid, bands, image) for name, bands, image in kinds if bands]


def _bias(model: IntegratedModel, study: Study, band: int, progress: Progress) -> Array:
    return maps.bias_map(model.sources[band], study, progress)


def _occupancy(model: IntegratedModel, study: Study, band: int, progress: Progress) -> Array:
    density = maps.density_map(model, study, progress)
    return maps.occupancy_maps(model, density)[model.surveys[band].name]


FIT_INTEGRATED = Tool(fit_integrated, IntegratedInputs, IntegratedSettings)
