"""Effort from the visits to each cell."""

from __future__ import annotations

from typing import Any

from ...core.methods.counts.fit import BUFFER, fit_effort
from ...core.progress import Progress
from .. import compat
from ..density_outputs import write_fit
from ..density_parameters import cells, convergence_results, read_sampling, sampling_parameters
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs


class FitEffort(Algorithm):
    ID = "fiteffort"
    TITLE = "Fit effort"
    GROUP = "density"
    TAGS = "effort, visits, ship-days, CAR, MCMC, Bayesian, Ver Hoef"
    HELP = """Smooths the visits to each cell into a map of effort, with intervals. An unvisited
    cell beside a visited one is missing, since somebody probably passed through. One further away
    is a structural zero.

    Use it after Count records in hexagons, or on any polygons that have a count of visits. Give
    its model to Fit density."""

    def parameters(self) -> list[p.Parameter]:
        layer = "Polygons that do not overlap, including those that nobody visited."
        visits = "The number of visits to each cell. Empty and 0 both mean none on record."
        buffer = "Unvisited cells within so many rings of a visited one are missing, not zeros."
        effort = "Expected visits to each cell. 'status' is visited, missing or structural zero."
        return [
            cells(layer),
            p.field("COUNT_FIELD", "Visits field", visits, of="CELLS"),
            p.number("BUFFER", "Buffer (rings of cells)", buffer, BUFFER, whole=True),
            *sampling_parameters(),
            p.vector_out("OUTPUT", "Effort", effort, compat.POLYGONS),
            *p.fit_outputs(),
        ]

    def results(self) -> list[Any]:
        return convergence_results()

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        layer, field = inputs.layer("CELLS"), inputs.text("COUNT_FIELD")
        shapes = layer.shapes([field])
        model = fit_effort(
            shapes.polygons,
            layer.numbers(shapes.columns, field),
            progress.part(0.02, 0.9),
            field,
            inputs.integer("BUFFER"),
            inputs.number("BOUND"),
            read_sampling(inputs),
        )
        write_fit(model, shapes.geometries, outputs, progress.part(0.9, 1))
