"""Scores for any model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.assess import evaluation, refit
from ...core.assess.cross_validation import Refit, Trial, cross_validate, make_folds
from ...core.assess.evaluation import SCORES, Evaluation
from ...core.assess.predict import choose_species
from ...core.data.covariates import Covariate
from ...core.data.model import Model, SurfaceModel
from ...core.errors import InputError
from ...core.io.prediction import match_rasters
from ...core.io.study import load_study
from ...core.methods.accessibility.distance_rasters import split_distances
from ...core.methods.counts.model import CountModel
from ...core.progress import Progress
from ...core.report.evaluation import evaluation_report
from .. import accessibility_inputs, compat
from .. import flexible_parameters as flexible
from .. import predict_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..point_tables import points_for, read_points, survey_fields, survey_parameters


class Evaluate(Algorithm):
    ID = "evaluate"
    TITLE = "Evaluate a model"
    GROUP = "assess"
    TAGS = "auc, boyce, tss, deviance, cross-validation, spatial blocks, validation, importance"
    HELP = """Scores a saved model by AUC, the Boyce index, TSS and deviance, each beside the same
    model without its correction.

    Use it with independent surveys of presence and absence if you have any: only they can show
    that the correction worked. Otherwise give the records that the model was fitted to, and it is
    fitted again with blocks of ground held out in turn."""

    def parameters(self) -> list[p.Parameter]:
        records = "For cross-validation, in place of surveys: the records that were fitted."
        size = "Left unset, about a seventh of the width of the study area."
        background = "For a model from Fit from fields, in place of rasters: its background points."
        effort = (
            "For records of one species: the fit's thinning or bias raster. It weights the "
            "background, so that the uncorrected map does not win by its bias."
        )
        distance = "For an accessibility model: its distance rasters, if it had no roads."
        scores = "A row for each species, with the uncorrected model's scores beside each."
        return [
            p.model_in("A model file from any fit of species."),
            shared.covariates(True, "Left empty, the points' fields of the same names are used."),
            *survey_parameters(),
            shared.species(),
            p.features("RECORDS", "Records", records, compat.TABLE, optional=True),
            p.species_field(optional=True),
            p.study_area("The study area that was fitted, for cross-validation."),
            *p.advanced(
                p.number("BLOCK_SIZE", "Width of a block (km)", size),
                p.number("FOLDS", "Folds", "The model is fitted so many times.", 5, 2, 20, True),
                p.features("BACKGROUND", "Background points", background, compat.TABLE, True),
                p.raster("EFFORT", "Effort", effort, optional=True),
                accessibility_inputs.roads(),
                p.rasters("DISTANCE", "Distance rasters", distance, optional=True),
                accessibility_inputs.distance_unit(),
                p.seed(),
            ),
            p.vector_out("SCORES", "Scores", scores, compat.TABLE),
            flexible.importance_output(),
            p.report_out(),
        ]

    def results(self) -> list[Any]:
        return [
            p.number_result("AUC", "Mean AUC"),
            p.number_result("AUC_UNCORRECTED", "Mean AUC without the correction"),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        model = inputs.model(Model, "any fit")
        if inputs.given("SURVEYS") == inputs.given("RECORDS"):
            raise InputError("Give either surveys, or records to cross-validate, but not both.")
        score = _against_surveys if inputs.given("SURVEYS") else _by_blocks
        found = score(inputs, model, progress.part(0, 0.9))
        for name, corrected in (("AUC", True), ("AUC_UNCORRECTED", False)):
            mean = found.mean("auc", corrected)
            outputs.value(name, None if np.isnan(mean) else mean)
        columns: dict[str, Any] = {
            name: [getattr(row, name) for row in found.species]
            for name in ("species", "presences", "others")
        }
        for name in SCORES:
            columns.update(
                {name: found.column(name), f"{name}_uncorrected": found.column(name, False)}
            )
        outputs.table("SCORES", columns)
        if isinstance(model, SurfaceModel):
            flexible.write_importance(outputs, model, progress)
        outputs.report(lambda: evaluation_report(found))


def _chosen(inputs: Inputs, known: tuple[str, ...]) -> list[str]:
    return [known[i] for i in choose_species(known, shared.named_species(inputs, known))]


def _against_surveys(inputs: Inputs, model: Model, progress: Progress) -> Evaluation:
    if isinstance(model, CountModel):
        fields = survey_fields(inputs, _chosen(inputs, tuple(s.name for s in model.surfaces)))
        points = read_points(inputs, "SURVEYS", list(fields.values()))
        predictions = evaluation.count_predictions(model, points)
    else:
        assert isinstance(model, SurfaceModel)  # nosec B101  # narrows a type
        fields = survey_fields(inputs, _chosen(inputs, model.species))
        points, values, km = points_for(inputs, "SURVEYS", model, list(fields.values()))
        predictions = evaluation.surface_predictions(model, values, km, progress)
    surveys = {name: evaluation.presences(points, field) for name, field in fields.items()}
    return evaluation.against_surveys(predictions, surveys, progress)


def _by_blocks(inputs: Inputs, model: Model, progress: Progress) -> Evaluation:
    if not isinstance(model, SurfaceModel):
        raise InputError("A model of counts in cells has no records to hold out. Give surveys.")
    if len(model.species) > 1 and not inputs.given("SPECIES_FIELD"):
        raise InputError("The model has several species. Choose the records' species field.")
    read = _from_fields if inputs.given("BACKGROUND") else _from_rasters
    fit_again, trial = read(inputs, model, progress.part(0, 0.05))
    size, count = inputs.optional_number("BLOCK_SIZE"), inputs.integer("FOLDS")
    folds = make_folds(trial, size, count, inputs.integer("SEED"))
    chosen = tuple(_chosen(inputs, model.species))
    return cross_validate(chosen, fit_again, trial, folds, progress.part(0.05, 1))


def _from_fields(inputs: Inputs, model: SurfaceModel, progress: Progress) -> tuple[Refit, Trial]:
    names, field = [c.name for c in model.terms.covariates], inputs.text("SPECIES_FIELD")
    crs = getattr(model, "source_crs", "")
    records = read_points(inputs, "RECORDS", [*names, field], crs)
    return refit.on_fields(
        model, records, field, read_points(inputs, "BACKGROUND", names, crs), progress
    )


def _from_rasters(inputs: Inputs, model: SurfaceModel, progress: Progress) -> tuple[Refit, Trial]:
    source, layer = getattr(model, "source_field", ""), inputs.layer("RECORDS")
    if len(model.species) == 1 and not inputs.given("SPECIES_FIELD"):
        layer = replace(layer, name=model.species[0])
    field = inputs.text("SPECIES_FIELD")
    records = layer.records(
        field, [source] if layer.source.fields().lookupField(source) >= 0 else []
    )
    rasters = match_rasters(refit.covariates_needed(model), inputs.rasters("COVARIATES"), progress)
    distances, effort = inputs.rasters("DISTANCE"), inputs.rasters("EFFORT")[:1]
    extra = [replace(r, covariate=Covariate(f"{r.covariate.name} ")) for r in distances + effort]
    study = load_study([*rasters, *extra], progress, inputs.polygons("STUDY_AREA"), records)
    weights = study.values[-1].ravel()[study.pixels] if effort else None
    own = slice(len(rasters) + len(distances))
    study = replace(study, covariates=study.covariates[own], values=study.values[own])
    unit = inputs.choice("DISTANCE_UNIT", accessibility_inputs.UNITS)
    study, access = split_distances(study, len(distances), unit, progress)
    access = [*accessibility_inputs.feature_access(inputs), *access]
    return refit.on_rasters(
        model, study, study.locate(records, progress), access, weights, progress
    )
