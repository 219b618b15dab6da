"""A saved model on other rasters."""

from __future__ import annotations

from dataclasses import dataclass

from ..assess.predict import Request, choose_species
from ..assess.settings import PredictSettings
from ..data.inputs import MODEL_COVARIATES, STUDY_AREA, Inputs, SavedModel
from ..data.layer import Layer
from ..data.model import SurfaceModel
from ..data.result import Result
from ..data.settings import declare
from ..io.layers import read_area
from ..io.prediction import match_rasters, raster_rows
from ..io.rasters import RasterBand
from ..progress import Progress
from .shared.models import predicted_maps, recall_verdict
from .shared.tool import Tool

_MAKERS = "`map_species()`, or a fit of the joint, accessibility or combined model"
SAME_RESPONSES = (
    "The covariates are in the units of the fit, and each species responds to them here as it did "
    "there."
)
SURFACE_MODEL = SavedModel(
    "Model", f"A model from {_MAKERS}.", accepts=SurfaceModel, makers=_MAKERS
)


@dataclass(frozen=True)
class PredictInputs(Inputs):
    """A model, and its covariates for another place or time."""

    model: SurfaceModel = declare(SURFACE_MODEL)
    covariates: tuple[RasterBand, ...] = declare(MODEL_COVARIATES)
    study_area: Layer | None = declare(
        STUDY_AREA, help="Where to predict. Left empty, it is wherever every raster has a value."
    )


def predict(inputs: PredictInputs, settings: PredictSettings, progress: Progress) -> Result:
    """Gives the maps "density", "standard error", "suitability", "similarity", "uncorrected"."""
    model = inputs.model
    request = Request(model, choose_species(model.species, settings.species), clamp=settings.clamp)
    recall_verdict(model, progress, request.names if settings.species else ())
    progress.assume(SAME_RESPONSES)
    rasters = match_rasters(model.covariates(), inputs.covariates, progress)
    grid, read = raster_rows(rasters, read_area(inputs.study_area, progress), progress)
    return Result(progress, model=model, maps=predicted_maps(request, grid, read))


PREDICT = Tool(predict, PredictInputs, PredictSettings)
