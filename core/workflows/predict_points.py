"""A saved model at points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..assess import predict as prediction
from ..assess.settings import PointSettings
from ..data.inputs import MODEL_COVARIATES, POINTS_CRS, Inputs, Vector
from ..data.layer import Layer
from ..data.model import SurfaceModel
from ..data.result import Result
from ..data.settings import declare
from ..data.tables import Origin, ResultTable
from ..errors import InputError
from ..io.rasters import RasterBand
from ..progress import Progress
from .predict import SAME_RESPONSES, SURFACE_MODEL
from .shared.models import recall_verdict
from .shared.points import read_sites
from .shared.tool import Tool

COVARIATES_OR_FIELDS = (
    f"{MODEL_COVARIATES.help} Left empty, the points' fields of the same names are used."
)


@dataclass(frozen=True)
class PointInputs(Inputs):
    """A model, and points with their covariates in rasters or in fields."""

    model: SurfaceModel = declare(SURFACE_MODEL)
    points: Layer = declare(
        Vector("Points", "With geometry, or with x and y columns.", required=True)
    )
    covariates: tuple[RasterBand, ...] = declare(
        MODEL_COVARIATES, required=False, help=COVARIATES_OR_FIELDS
    )
    crs: str = declare(POINTS_CRS)
    guess_crs: bool = True  # or else points that need a CRS and lack one are refused
    replace_fields: bool = False  # a field that is named as a species gives way to the new one


def predict_points(inputs: PointInputs, settings: PointSettings, progress: Progress) -> Result:
    """Gives the table "predictions": the points with their fields, and one for each species."""
    request = _request(inputs.model, settings)
    recall_verdict(inputs.model, progress, request.names if settings.species else ())
    progress.assume(SAME_RESPONSES)
    sites = read_sites(
        inputs.points,
        inputs.model,
        inputs.covariates,
        progress,
        crs=inputs.crs,
        guess_crs=inputs.guess_crs,
    )
    progress.step(0.4)
    predicted = prediction.predict_points(request, sites.values, sites.km, progress)
    progress.checked("points that lack a covariate")
    if empty := int(np.isnan(sites.values).any(axis=1).sum()):
        progress.warn(
            f"{empty:,} points lack a covariate or a place, and their predictions are empty.",
            remedy="Give covariates that cover every point, if you need those too.",
            code="missing_covariates",
        )
    columns = dict(zip(request.names, predicted[request.kinds[0]].astype(float)))
    origin = Origin(inputs.points, np.arange(len(sites.values)), _kept(inputs, request, progress))
    return Result(progress, tables={"predictions": lambda _: ResultTable(columns, origin=origin)})


def _request(model: SurfaceModel, settings: PointSettings) -> prediction.Request:
    species = prediction.choose_species(model.species, settings.species)
    if settings.kind != prediction.UNCORRECTED:
        return prediction.Request(model, species, (settings.kind,), settings.clamp)
    return prediction.Request(uncorrected_twin(model), species, clamp=settings.clamp)


def uncorrected_twin(model: SurfaceModel) -> SurfaceModel:
    """Raises InputError if the model has none."""
    twin = model.uncorrected()
    if twin is None:
        raise InputError("This model corrects for nothing, so its density is the uncorrected.")
    return twin


def _kept(inputs: PointInputs, request: prediction.Request, progress: Progress) -> tuple[str, ...]:
    """The points' own fields that go into the result."""
    replaced = [name for name in request.names if name in inputs.points.fields]
    if not inputs.replace_fields:
        return tuple(inputs.points.fields)
    for name in replaced:
        progress.warn(
            f"The points' own column '{name}' is replaced in the result.",
            remedy="Rename that column first if you need both.",
            code="replaced_field",
            species=[name],
        )
    return tuple(field for field in inputs.points.fields if field not in replaced)


PREDICT_POINTS = Tool(predict_points, PointInputs, PointSettings)
