"""A saved model on other rasters."""

from __future__ import annotations

from contextlib import ExitStack

from ...core.assess.interpretation import similarity
from ...core.assess.predict import DENSITY, STANDARD_ERROR, SUITABILITY, Strip
from ...core.io.prediction import match_rasters, raster_rows
from ...core.progress import Progress
from ...core.report.palette import DIVERGING, Scale
from .. import predict_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import styles
from ..maps import write_maps

_KINDS = {"DENSITY": DENSITY, "DENSITY_SE": STANDARD_ERROR, "SUITABILITY": SUITABILITY}
_MESS_STYLE = styles.raster(Scale((-50, -20, -5, 0, 5, 20, 50)), DIVERGING[::-1])


class Predict(Algorithm):
    ID = "predict"
    TITLE = "Predict on rasters"
    GROUP = "assess"
    TAGS = "project, transfer, future climate, mess, extrapolation, suitability, clamping"
    HELP = """Applies a saved model to other rasters, block by block.

    Use it for another region or a future climate. Density keeps the scale of the fit, so it can be
    compared with the fit's own map. Look at the similarity raster before you trust it: below zero,
    the model has never seen such conditions."""

    def parameters(self) -> list[p.Parameter]:
        suitability = "From 0 to 1, as Maxent's cloglog: 0.63 where the species typically lives."
        mess = (
            "MESS: below zero, a covariate is outside the range that the fit saw. The second band "
            "gives the least similar covariate's number, which the log explains."
        )
        return [
            shared.model(),
            shared.covariates(),
            shared.species(),
            p.study_area("Where to predict. Left empty, it is wherever every raster has a value."),
            shared.clamp(),
            p.raster_out("DENSITY", "Density", "A band for each species."),
            p.raster_out("DENSITY_SE", "Standard error of density", "In the units of density."),
            p.raster_out("SUITABILITY", "Suitability", suitability),
            p.raster_out("MESS", "Similarity to the fit's conditions", mess),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        request = shared.read_request(inputs)
        terms = request.model.terms
        rasters = match_rasters(terms.covariates, inputs.rasters("COVARIATES"), progress)
        grid, read = raster_rows(rasters, inputs.polygons("STUDY_AREA"), progress)

        def write_similarity(strip: Strip) -> None:
            for band, image in enumerate(similarity(terms, strip.values)):
                write(band, strip.row, image)

        with ExitStack() as stack:
            if outputs.wanted("MESS"):
                bands = ["similarity", "least similar covariate"]
                write = stack.enter_context(outputs.raster("MESS", grid, bands, _MESS_STYLE))
                numbers = (f"{i} is '{c.name}'" for i, c in enumerate(terms.covariates, 1))
                progress.note(f"As the least similar covariate, {', '.join(numbers)}.")
            also = write_similarity if outputs.wanted("MESS") else None
            write_maps(outputs, request, grid, read, progress, _KINDS, also)
