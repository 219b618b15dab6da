"""Virtual species on the user's own rasters, and records of them under a known effort."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.inputs import CATEGORICAL, COVARIATES, STUDY_AREA, Inputs, Rasters
from ..data.layer import Layer
from ..data.result import Result, one_map
from ..data.settings import declare
from ..data.study import Study
from ..data.tables import ResultTable, row_columns
from ..io.covariates import with_classes
from ..io.layers import read_area
from ..io.rasters import RasterBand
from ..io.study import load_study
from ..progress import Progress
from ..simulation import virtual
from ..simulation.settings import SimulationSettings
from .shared.tool import Tool


@dataclass(frozen=True)
class SimulationInputs(Inputs):
    """The habitat, and perhaps an effort of the user's own."""

    covariates: tuple[RasterBand, ...] = declare(COVARIATES)
    categorical: tuple[RasterBand, ...] = declare(CATEGORICAL)
    study_area: Layer | None = declare(STUDY_AREA)
    effort_surface: tuple[RasterBand, ...] = declare(
        Rasters(
            "Your own effort",
            "A raster of effort to use in place of the random one, such as your record density.",
            single=True,
        )
    )


@dataclass(frozen=True)
class _TrueNiche:
    species: str
    covariate: str
    optimum: float
    tolerance: float


def simulate(inputs: SimulationInputs, settings: SimulationSettings, progress: Progress) -> Result:
    """Gives the tables "records" and "true niches", and the maps "true density", "true effort"."""
    study, effort = _study_and_effort(inputs, settings, progress.part(0, 0.3))
    counts = settings.species_count, settings.record_count
    simulation = virtual.simulate(study, *counts, effort, settings.seed, progress.part(0.3, 1))
    records = simulation.records
    names = records.species_names

    def record_table(_: Progress) -> ResultTable:
        species = np.array(names)[records.species]
        return ResultTable({"species": species}, points=records.xy, crs=records.crs)

    def niche_table(_: Progress) -> ResultTable:
        niches = [
            _TrueNiche(species.name, study.covariates[index].name, *bell)
            for species in simulation.species
            for index, bell in species.bells.items()
        ]
        return ResultTable(row_columns(_TrueNiche, niches))

    def density(band: int, _: Progress) -> Array:
        return study.paint(simulation.species[band].density(study))

    maps = [
        one_map("true density", study.grid, names, density),
        one_map("true effort", study.grid, ["effort"], lambda *_: study.paint(simulation.effort)),
    ]
    return Result(progress, tables={"records": record_table, "true niches": niche_table}, maps=maps)


def _study_and_effort(
    inputs: SimulationInputs, settings: SimulationSettings, progress: Progress
) -> tuple[Study, Array]:
    """The effort is at each pixel of the study area."""
    rasters = with_classes(inputs.covariates, inputs.categorical, progress)
    rasters += [raster.as_quantity("your own effort") for raster in inputs.effort_surface[:1]]
    study = load_study(rasters, progress, read_area(inputs.study_area, progress))
    if not inputs.effort_surface:
        return study, virtual.patchy_effort(study, settings.bias, settings.seed)
    habitat, effort = study.without_last()
    return habitat, effort.astype(float)


SIMULATE = Tool(simulate, SimulationInputs, SimulationSettings)
