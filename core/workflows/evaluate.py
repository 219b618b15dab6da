"""Scores for any model: against surveys, or by refitting it with ground held out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..assess import evaluation, refit
from ..assess.cross_validation import Refit, Trial, cross_validate, make_folds
from ..assess.evaluation import SCORES, Evaluation
from ..assess.independence import check_independence
from ..assess.predict import choose_species
from ..assess.score_findings import warn_of_scores
from ..assess.settings import EvaluationSettings
from ..data.inputs import (
    KEEP_STACKED,
    MODEL_COVARIATES,
    PRESENCE_FIELD,
    RECORDS,
    SPECIES_FIELD,
    STUDY_AREA,
    SURVEYS,
    Inputs,
    Rasters,
    SavedModel,
    Vector,
)
from ..data.layer import Layer, field_if_present
from ..data.model import Model, SurfaceModel, Training
from ..data.records import Records
from ..data.result import Result
from ..data.settings import declare
from ..data.tables import ResultTable, texts
from ..errors import InputError
from ..io.detail_fields import detail_fields, fields_to_read
from ..io.details import read_details
from ..io.fill_values import screened_fields
from ..io.layers import read_access, read_area, read_point_table, read_records, read_rows
from ..io.prediction import match_rasters
from ..io.rasters import RasterBand
from ..io.study import load_study
from ..methods.accessibility.distance_rasters import split_distances
from ..progress import Progress
from ..report.evaluation import evaluation_report, evaluation_summary
from .predict_points import COVARIATES_OR_FIELDS
from .shared.as_given import or_as_given
from .shared.distances import DISTANCE, DISTANCE_UNIT, OTHER_FEATURES, ROADS
from .shared.models import importance_tables, recall_verdict
from .shared.points import read_sites, survey_fields
from .shared.tool import Tool


@dataclass(frozen=True)
class EvaluationInputs(Inputs):
    """A model with either surveys, or all that it was fitted to."""

    model: Model = declare(SavedModel("Model", "A model from any fit of species."))
    covariates: tuple[RasterBand, ...] = declare(
        MODEL_COVARIATES,
        required=False,
        help=f"{COVARIATES_OR_FIELDS} To cross-validate, add any bias covariates of the fit.",
    )
    surveys: Layer | None = declare(SURVEYS)
    presence_field: str = declare(PRESENCE_FIELD)
    records: Layer | None = declare(
        RECORDS,
        required=False,
        help="For cross-validation, in place of surveys: the records that were fitted.",
    )
    species_field: str = declare(SPECIES_FIELD, required=False)
    study_area: Layer | None = declare(
        STUDY_AREA, help="The study area that was fitted, for cross-validation."
    )
    background: Layer | None = declare(
        Vector(
            "Background points",
            "For a model from `fit_from_fields()`, in place of rasters: its background points.",
            advanced=True,
        )
    )
    effort: tuple[RasterBand, ...] = declare(
        Rasters(
            "Effort",
            "For records of one species: the fit's thinning or bias raster. It weights the "
            "background, so that the uncorrected map does not win by its bias.",
            single=True,
            advanced=True,
        )
    )
    roads: Layer | None = declare(ROADS, advanced=True)
    other_features: tuple[Layer, ...] = declare(OTHER_FEATURES)
    distance: tuple[RasterBand, ...] = declare(
        DISTANCE, help="For an accessibility model: its distance rasters, if any.", advanced=True
    )
    distance_unit: str = declare(DISTANCE_UNIT, advanced=True)
    keep_stacked: bool = declare(
        KEEP_STACKED, help="For cross-validation: set it as it was set for the fit."
    )
    as_given: bool = False  # set by `or_as_given`


def evaluate(inputs: EvaluationInputs, settings: EvaluationSettings, progress: Progress) -> Result:
    """Gives the tables "scores" and "importance", and the mean AUC with and without correction."""
    if inputs.surveys is not None and inputs.records is None:
        scored = _against_surveys(inputs, inputs.surveys, settings, progress)
    elif inputs.records is not None and inputs.surveys is None:
        scored = _by_blocks(inputs, inputs.records, settings, progress)
    else:
        raise InputError("Give either surveys, or records to cross-validate, but not both.")
    warn_of_scores(scored, progress)
    means = {"auc": scored.mean("auc"), "auc_uncorrected": scored.mean("auc", corrected=False)}
    return Result(
        progress,
        evaluation_summary(scored),
        values={name: None if np.isnan(mean) else mean for name, mean in means.items()},
        tables={"scores": lambda _: _score_table(scored), **importance_tables(inputs.model)},
        report=lambda _: evaluation_report(scored),
    )


def _chosen(model: Model, settings: EvaluationSettings) -> tuple[str, ...]:
    return tuple(model.species[i] for i in choose_species(model.species, settings.species))


def _against_surveys(
    inputs: EvaluationInputs, surveys: Layer, settings: EvaluationSettings, progress: Progress
) -> Evaluation:
    model = inputs.model.as_surface()
    fields = survey_fields(surveys, inputs.presence_field, _chosen(model, settings), progress)
    is_chosen = settings.species or len(fields) == 1
    recall_verdict(inputs.model, progress, list(fields) if is_chosen else ())
    sites = read_sites(surveys, model, inputs.covariates, progress, fields=[*fields.values()])
    predictions = evaluation.surface_predictions(model, sites.values, sites.km, progress)
    marks = {name: evaluation.presences(sites.points, field) for name, field in fields.items()}
    marks = evaluation.where_predicted(predictions, marks, progress)
    rows = evaluation.against_surveys(predictions, marks, progress)
    method = check_independence(inputs.model.fingerprint, sites.points, marks, progress)
    progress.assume("The surveys find a species as readily in one habitat as in another.")
    return Evaluation(rows, method, True)


def _by_blocks(
    inputs: EvaluationInputs, records: Layer, settings: EvaluationSettings, progress: Progress
) -> Evaluation:
    if not inputs.model.fits_records:
        raise InputError("A model of counts in cells has no records to hold out. Give surveys.")
    model = inputs.model.as_surface()
    if len(model.species) > 1 and not inputs.species_field:
        raise InputError("The model has several species. Choose the records' species field.")
    recall_verdict(inputs.model, progress, _chosen(model, settings) if settings.species else ())
    reading = progress.part(0, 0.05)
    if inputs.background is None:
        fit_again, trial = _on_rasters(inputs, model, records, reading)
    else:
        fit_again, trial = _on_fields(inputs, model, records, inputs.background, reading)
    folds = make_folds(trial, settings.block_size, settings.folds, settings.seed)
    return cross_validate(_chosen(model, settings), fit_again, trial, folds, progress.part(0.05, 1))


def _on_fields(
    inputs: EvaluationInputs,
    model: SurfaceModel,
    records: Layer,
    background: Layer,
    progress: Progress,
) -> tuple[Refit, Trial]:
    names = [covariate.name for covariate in model.covariates()]
    crs = model.points_crs()
    fields = [*names, inputs.species_field]
    audited = detail_fields(records.fields, fields)
    seen = read_point_table(records, [*fields, *fields_to_read(audited)], progress, crs)
    details = read_details({} if inputs.as_given else audited, seen.columns, len(seen))
    keep_stacked = inputs.keep_stacked or inputs.as_given
    background_table = read_point_table(background, names, progress, crs)
    quantities = [covariate.name for covariate in model.covariates() if not covariate.categorical]
    seen, background_table = screened_fields([seen, background_table], quantities, progress)
    return refit.on_fields(
        model, seen, details, inputs.species_field, background_table, keep_stacked, progress
    )


def _on_rasters(
    inputs: EvaluationInputs, model: SurfaceModel, layer: Layer, progress: Progress
) -> tuple[Refit, Trial]:
    records = _read_records(layer, inputs, model, progress)
    covariates = match_rasters(model.refit_covariates(), inputs.covariates, progress)
    # All go onto one grid. The space keeps their names apart from those of the covariates.
    others = [r.as_quantity(f"{r.covariate.name} ") for r in inputs.distance + inputs.effort[:1]]
    boundary = read_area(inputs.study_area, progress)
    study = load_study([*covariates, *others], progress, boundary, records)
    effort = None
    if inputs.effort:
        effort = study.values[-1]
        study = study.without_last()[0]
    study, distances = split_distances(study, len(inputs.distance), inputs.distance_unit, progress)
    layers = [one for one in (inputs.roads, *inputs.other_features) if one is not None]
    access = [*(read_access(one, progress) for one in layers), *distances]
    training = Training(study, study.locate(records, progress), access)
    if not inputs.as_given:
        training = refit.audited(model, training, effort, inputs.keep_stacked, progress)
    return refit.on_rasters(model, training, effort, progress)


def _read_records(
    layer: Layer, inputs: EvaluationInputs, model: Model, progress: Progress
) -> Records:
    """With no species field, they are of the model's one species."""
    fields = [field for field in model.refit_fields() if field_if_present(layer, field)]
    read = read_rows if inputs.as_given else read_records
    records = read(layer, inputs.species_field, progress, fields)
    return records if inputs.species_field else replace(records, species_names=model.species)


def _score_table(scored: Evaluation) -> ResultTable:
    columns = {
        "species": texts(row.species for row in scored.species),
        "presences": np.array([row.presences for row in scored.species]),
        "others": np.array([row.others for row in scored.species]),
    }
    for name in SCORES:
        columns[name] = scored.column(name)
        columns[f"{name}_uncorrected"] = scored.column(name, corrected=False)
    return ResultTable(columns)


EVALUATE = Tool(or_as_given(evaluate), EvaluationInputs, EvaluationSettings)
