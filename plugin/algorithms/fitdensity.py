"""Animals per visit in each cell."""

from __future__ import annotations

from functools import reduce
from typing import Any

from ...core.data.terms import SHAPES
from ...core.io.study import load_study
from ...core.methods.counts.covariates import CellCovariates
from ...core.methods.counts.fit import THRESHOLD, fit_density
from ...core.methods.counts.model import DISTRIBUTIONS, CountModel
from ...core.progress import Progress
from .. import compat
from ..density_outputs import write_fit
from ..density_parameters import cells, convergence_results, read_sampling, sampling_parameters
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers.vectors import Shapes


class FitDensity(Algorithm):
    ID = "fitdensity"
    TITLE = "Fit density"
    GROUP = "density"
    TAGS = "density, counts, negative binomial, offset, CAR, MCMC, Bayesian, Ver Hoef"
    HELP = """Maps the animals that one visit can expect to see in each cell, with intervals that
    include the uncertainty in effort. It needs no covariates, but can use them.

    Use it after Fit effort, on the same cells, when records have counts. Give its model to Find
    hotspots or Estimate abundance. With several species, the layer has a set of cells for each:
    tick one at a time in the legend."""

    def parameters(self) -> list[p.Parameter]:
        counts = "One field for each species. Empty and 0 both mean no sighting."
        effort = "The model that Fit effort saved for these cells."
        distribution = "Negative binomial allows for animals that come in groups."
        threshold = (
            "A cell with no sighting is a zero if it was visited, or if its mean effort is above "
            "this. Otherwise it is missing."
        )
        fields = "Numeric fields of the cells that describe the habitat."
        density = "Animals per visit in each cell. 'status' is seen, zero or missing."
        return [
            cells("The cells that effort was fitted on."),
            p.field("COUNT_FIELD", "Count fields", counts, of="CELLS", several=True),
            p.model_in(effort, "EFFORT_MODEL", "Effort model"),
            p.choice("DISTRIBUTION", "Distribution of the counts", distribution, DISTRIBUTIONS),
            p.number("THRESHOLD", "Effort that makes a zero (visits)", threshold, THRESHOLD),
            p.covariates(optional=True),
            *p.advanced(
                p.categorical(),
                p.field("COVARIATE_FIELDS", "Covariate fields", fields, "CELLS", True, True, True),
                p.terms(),
            ),
            *sampling_parameters(),
            p.vector_out("OUTPUT", "Density", density, compat.POLYGONS),
            *p.fit_outputs(),
        ]

    def results(self) -> list[Any]:
        return convergence_results()

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        effort = inputs.model(CountModel, "Fit effort", "EFFORT_MODEL")
        layer, species = inputs.layer("CELLS"), inputs.fields("COUNT_FIELD")
        shapes = layer.shapes([*species, *inputs.fields("COVARIATE_FIELDS")])
        model = fit_density(
            shapes.polygons,
            {name: layer.numbers(shapes.columns, name) for name in species},
            effort,
            progress.part(0.05, 0.9),
            _covariates(inputs, shapes, progress.part(0, 0.05)),
            inputs.choice("TERMS", SHAPES),
            inputs.choice("DISTRIBUTION", DISTRIBUTIONS),
            inputs.number("THRESHOLD"),
            inputs.number("BOUND"),
            read_sampling(inputs),
        )
        write_fit(model, shapes.geometries, outputs, progress.part(0.9, 1))


def _covariates(inputs: Inputs, shapes: Shapes, progress: Progress) -> CellCovariates | None:
    found = []
    if rasters := inputs.covariates():
        # Its note that parts of the cells are "not mapped" would be untrue here.
        reading = progress.quiet()
        study = load_study(rasters, reading, shapes.polygons)
        for warning in reading.warnings:
            progress.warn(warning)
        progress.note("Each cell takes the mean of each raster over it, or the commonest class.")
        found.append(CellCovariates.from_study(study, shapes.polygons, progress))
    if fields := inputs.fields("COVARIATE_FIELDS"):
        columns = {name: inputs.layer("CELLS").numbers(shapes.columns, name) for name in fields}
        found.append(CellCovariates.from_columns(columns))
    return reduce(CellCovariates.joined, found) if found else None
