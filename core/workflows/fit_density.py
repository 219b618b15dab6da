"""Animals per visit in each cell."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

from ..data.inputs import CATEGORICAL, COVARIATES, POLYGONS, Fields, Inputs, SavedModel, Vector
from ..data.layer import Layer
from ..data.result import Result
from ..data.settings import declare
from ..io.covariates import with_classes
from ..io.layers import PolygonRows, as_numbers, read_polygons
from ..io.rasters import RasterBand
from ..io.study import load_study
from ..methods.counts import fit as counts
from ..methods.counts.covariates import CellCovariates
from ..methods.counts.model import CountModel
from ..methods.counts.settings import DensitySettings
from ..progress import Progress
from .shared.cell_results import cell_result
from .shared.tool import Tool


@dataclass(frozen=True)
class DensityInputs(Inputs):
    """Cells with counts of animals, their effort, and perhaps the habitat."""

    cells: Layer = declare(
        Vector("Cells", "The cells that effort was fitted on.", required=True, holds=POLYGONS)
    )
    count_fields: tuple[str, ...] = declare(
        Fields(
            "Count fields",
            "One field for each species. Empty and 0 both mean no sighting.",
            required=True,
            of="cells",
            parameter="COUNT_FIELD",
        )
    )
    effort_model: CountModel = declare(
        SavedModel(
            "Effort model",
            "The model that `fit_effort()` made for these cells.",
            accepts=CountModel,
            makers="`fit_effort()`",
        )
    )
    covariates: tuple[RasterBand, ...] = declare(COVARIATES, required=False)
    categorical: tuple[RasterBand, ...] = declare(CATEGORICAL, advanced=True)
    covariate_fields: tuple[str, ...] = declare(
        Fields(
            "Covariate fields",
            "Numeric fields of the cells that describe the habitat.",
            of="cells",
            numeric=True,
            advanced=True,
        )
    )


def fit_density(inputs: DensityInputs, settings: DensitySettings, progress: Progress) -> Result:
    """Gives the model, the tables "cells" and "coefficients", and the figures of convergence."""
    cells = read_polygons(inputs.cells, progress, [*inputs.count_fields, *inputs.covariate_fields])
    label = inputs.cells.label
    seen = {name: as_numbers(cells.columns, name, label) for name in inputs.count_fields}
    covariates = _covariates(inputs, cells, progress.part(0, 0.05))
    model = counts.fit_density(
        cells.polygons, seen, inputs.effort_model, settings, progress.part(0.05, 1), covariates
    )
    return cell_result(model, inputs.cells, cells.rows, progress)


def _covariates(
    inputs: DensityInputs, cells: PolygonRows, progress: Progress
) -> CellCovariates | None:
    parts = []
    if rasters := with_classes(inputs.covariates, inputs.categorical, progress):
        # Its note that parts of the cells are "not mapped" would be untrue here.
        reading = progress.quiet()
        study = load_study(rasters, reading, cells.polygons)
        progress.add_findings(reading.findings)
        progress.note("Each cell takes the mean of each raster over it, or the commonest class.")
        parts.append(CellCovariates.from_study(study, cells.polygons, progress))
    if inputs.covariate_fields:
        label = inputs.cells.label
        columns = {name: as_numbers(cells.columns, name, label) for name in inputs.covariate_fields}
        parts.append(CellCovariates.from_columns(columns))
    return reduce(CellCovariates.joined, parts) if parts else None


FIT_DENSITY = Tool(fit_density, DensityInputs, DensitySettings)
