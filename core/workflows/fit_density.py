"""Animals per visit in each cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

from ..data.inputs import CATEGORICAL, COVARIATES, POLYGONS, Fields, Inputs, SavedModel, Vector
from ..data.layer import Layer
from ..data.result import Result
from ..data.settings import declare
from ..io.cell_verdict import read_counted
from ..io.covariates import with_classes
from ..io.layers import PolygonRows, as_numbers, read_polygons
from ..io.rasters import RasterBand
from ..io.study import load_study
from ..methods.counts import fit as counts
from ..methods.counts.covariates import CellCovariates
from ..methods.counts.model import CountModel
from ..methods.counts.residuals import density_residuals
from ..methods.counts.settings import DensitySettings
from ..progress import Progress
from .shared.cell_results import cell_result, inherit_from_cells, inherit_from_effort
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
    counted = read_counted(inputs.cells, progress)
    fields = _count_fields(inputs.count_fields, counted.fields, progress)
    cells = read_polygons(inputs.cells, progress, [*fields, *inputs.covariate_fields])
    seen = {name: as_numbers(cells.columns, name, inputs.cells.label) for name in fields}
    inherit_from_cells(counted.verdict, inputs.cells, fields, progress)
    covariates = _covariates(inputs, cells, progress.part(0, 0.05))
    effort = inputs.effort_model
    model = counts.fit_density(
        cells.polygons, seen, effort, settings, progress.part(0.05, 1), covariates
    )
    inherit_from_effort(effort, progress)
    fits = density_residuals(model, effort, covariates, progress)
    model = replace(model, ground_km2=counted.ground_km2)
    return cell_result(model, fits, inputs.cells, cells.rows, progress)


def _count_fields(given: Sequence[str], of_verdict: Sequence[str], progress: Progress) -> list[str]:
    """A script may give every field but the visits, and so those of the verdict too."""
    skipped = [name for name in given if name in of_verdict]
    progress.leave_out("fields", len(skipped), "they hold the cells' verdict, and no counts")
    return [name for name in given if name not in skipped]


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
