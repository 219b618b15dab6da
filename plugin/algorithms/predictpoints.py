"""A saved model at points."""

from __future__ import annotations

from dataclasses import replace
from itertools import tee

import numpy as np

from ...core.assess.predict import DENSITY, STANDARD_ERROR, SUITABILITY, predict_points
from ...core.progress import Progress
from .. import compat
from .. import predict_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import sinks
from ..point_tables import crs_parameter, points_for

_SCALES = (DENSITY, SUITABILITY, STANDARD_ERROR)


class PredictPoints(Algorithm):
    ID = "predictpoints"
    TITLE = "Predict at points"
    GROUP = "assess"
    TAGS = "sample, extract, sites, samples with data, swd"
    HELP = """Adds a field for each species to a layer of points, with a saved model's prediction.

    Use it for survey sites or candidate sites. The covariates come from rasters, or else from the
    points' own fields."""

    def parameters(self) -> list[p.Parameter]:
        points = "With geometry, or with x and y columns."
        scale = "Suitability runs from 0 to 1, as Maxent's cloglog does."
        output = "The points with all their fields, and one more for each species."
        return [
            shared.model(),
            p.features("POINTS", "Points", points, compat.TABLE),
            shared.covariates(True, "Left empty, fields of the same names are used."),
            shared.species(),
            p.choice("SCALE", "What to give", scale, _SCALES),
            shared.clamp(),
            *p.advanced(crs_parameter()),
            p.vector_out("OUTPUT", "Predictions", output, compat.ANY_GEOMETRY),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        scale = inputs.choice("SCALE", _SCALES)
        request = replace(shared.read_request(inputs), kinds=(scale,))
        _, values, km = points_for(inputs, "POINTS", request.model)
        progress.step(0.3)
        found = predict_points(request, values, km, progress)[scale].T.astype(float)
        if empty := int(np.isnan(values).any(axis=1).sum()):
            progress.warn(f"{empty:,} points lack a covariate, and their predictions are empty.")
        if not outputs.wanted("OUTPUT"):
            return
        layer = inputs.layer("POINTS")
        source, kinds = layer.source, {request.model.species[i]: "real" for i in request.species}
        crs = compat.wkt(source.sourceCrs())
        with outputs.sink("OUTPUT", kinds, source.wkbType(), crs, None, source.fields()) as table:
            features, again = tee(layer.features())
            rows = ([*f.attributes(), *sinks.column_values(own)] for f, own in zip(features, found))
            table.add(rows, (feature.geometry() for feature in again))
