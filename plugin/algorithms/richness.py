"""Species richness."""

from __future__ import annotations

import numpy as np

from ...core.arrays import strided
from ...core.assess.predict import choose_species
from ...core.assess.ranges import MAP_KINDS, richness_strips
from ...core.io.study import common_grid
from ...core.progress import Progress
from ...core.report.palette import linear_scale
from .. import predict_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import styles
from ..map_layers import species_bands


class Richness(Algorithm):
    ID = "richness"
    TITLE = "Add up species richness"
    GROUP = "assess"
    TAGS = "diversity, stacked, number of species, sum"
    HELP = """Adds up the maps of many species.

    Use it on ranges from Draw ranges to count the species in each pixel, or on densities or
    suitabilities for a smooth index of richness."""

    def parameters(self) -> list[p.Parameter]:
        maps = "Ranges, suitabilities or densities. Each band is one species."
        kind = "Left unset, they are densities if they all hold values above 1."
        output = "The sum over the species, wherever all the maps have a value."
        return [
            p.rasters("INPUT", "Maps", maps),
            p.choice("KIND", "The maps are", kind, MAP_KINDS, None),
            shared.species(),
            p.raster_out("OUTPUT", "Richness", output),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        bands = species_bands(inputs, "INPUT")
        known = [band.covariate.name for band in bands]
        bands = [bands[i] for i in choose_species(known, shared.named_species(inputs, known))]
        kind = inputs.choice("KIND", MAP_KINDS) if inputs.given("KIND") else None
        grid, samples = common_grid(bands, progress, None), []
        if not outputs.wanted("OUTPUT"):
            return
        with outputs.raster("OUTPUT", grid, ["richness"]) as write:
            for row, total in richness_strips(bands, kind, grid, progress):
                samples.append(strided(total.ravel(), 20_000).copy())
                write(0, row, total)
        outputs.show("OUTPUT", styles.raster(linear_scale(np.concatenate(samples), "species")))
