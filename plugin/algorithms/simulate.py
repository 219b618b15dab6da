"""Virtual species on the user's own rasters."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.data.study import Study
from ...core.io.study import load_study
from ...core.progress import Progress
from ...core.report.palette import EFFORT, RELATIVE
from ...core.simulation.virtual import Simulation, patchy_effort, simulate
from .. import compat
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import sinks, styles


class Simulate(Algorithm):
    ID = "simulate"
    TITLE = "Simulate species and records"
    GROUP = "data"
    TAGS = "virtual species, simulation, test, bias, power"
    HELP = """Makes virtual species on your own rasters, and records of them under a known, uneven
    effort.

    Use it to test a design before you trust it: fit the records as you would your own, and compare
    the maps with the true ones."""

    def parameters(self) -> list[p.Parameter]:
        species = "Each responds to one, two or three covariates, along a bell or by class."
        bias = (
            "Effort lies in random patches, and its log also falls by this much for each sd of the "
            "first covariate. At 0 it ignores the covariates; below 0 it rises."
        )
        effort = (
            "A raster of effort to use in place of the random one, such as your record density."
        )
        return [
            p.covariates(),
            p.categorical(),
            p.study_area(),
            p.number("SPECIES_COUNT", "Number of species", species, 12, 1, whole=True),
            p.number("RECORD_COUNT", "Number of records", "In all.", 20_000, 1, whole=True),
            p.number("BIAS", "Bias along the first covariate", bias, 0.5, -10, 10),
            p.raster("EFFORT_SURFACE", "Your own effort", effort, optional=True),
            p.seed(),
            p.vector_out("RECORDS", "Simulated records", "With a species field.", compat.POINTS),
            p.raster_out("TRUE_DENSITY", "True density", "A band for each species, of mean 1."),
            p.raster_out("TRUE_EFFORT", "True effort", "Scaled to a mean of 1."),
            p.vector_out("TRUE_NICHES", "True niches", "Each bell's peak and sd.", compat.TABLE),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study, effort = _study_and_effort(inputs, progress.part(0, 0.2))
        counts = inputs.integer("SPECIES_COUNT"), inputs.integer("RECORD_COUNT")
        made = simulate(study, *counts, effort, inputs.integer("SEED"), progress.part(0.2, 0.6))
        records, names = made.records, made.records.species_names
        columns = {"species": np.array(names)[records.species]}
        outputs.table(
            "RECORDS", columns, sinks.points(records.xy), "Point", records.crs, styles.dots()
        )
        bands = {"effort": study.paint(made.effort)}
        outputs.maps("TRUE_EFFORT", study.grid, bands, styles.raster(RELATIVE, EFFORT))
        _write_niches(outputs, study, made)
        if outputs.wanted("TRUE_DENSITY"):
            with outputs.raster(
                "TRUE_DENSITY", study.grid, names, styles.raster(RELATIVE)
            ) as write:
                for band, species in enumerate(made.species):
                    progress.step(0.7 + 0.3 * band / len(names))
                    write(band, 0, study.paint(species.density(study)))


def _study_and_effort(inputs: Inputs, progress: Progress) -> tuple[Study, Array]:
    own = inputs.rasters("EFFORT_SURFACE")[:1]
    own = [replace(r, covariate=replace(r.covariate, name="your own effort")) for r in own]
    study = load_study([*inputs.covariates(), *own], progress, inputs.polygons("STUDY_AREA"))
    if not own:
        return study, patchy_effort(study, inputs.number("BIAS"), inputs.integer("SEED"))
    habitat = replace(study, covariates=study.covariates[:-1], values=study.values[:-1])
    return habitat, study.values[-1].ravel()[study.pixels].astype(float)


def _write_niches(outputs: Outputs, study: Study, made: Simulation) -> None:
    if outputs.wanted("TRUE_NICHES"):
        kinds = {"species": "text", "covariate": "text", "optimum": "real", "tolerance": "real"}
        with outputs.sink("TRUE_NICHES", kinds) as table:
            table.add(
                (species.name, study.covariates[index].name, *bell)
                for species in made.species
                for index, bell in species.bells.items()
            )
