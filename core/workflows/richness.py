"""The sum of many species' maps."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from ..assess.ranges import richness_strips
from ..assess.settings import RichnessSettings
from ..data.inputs import Inputs, Rasters
from ..data.result import Block, MapSet, Result
from ..data.settings import declare
from ..io.rasters import RasterBand
from ..io.study import common_grid
from ..progress import Progress
from .shared.species_bands import species_bands
from .shared.tool import Tool


@dataclass(frozen=True)
class RichnessInputs(Inputs):
    """The maps to add up."""

    maps: tuple[RasterBand, ...] = declare(
        Rasters(
            "Maps",
            "Ranges, suitabilities or densities. Each band is one species.",
            required=True,
            parameter="INPUT",
        )
    )


def richness(inputs: RichnessInputs, settings: RichnessSettings, progress: Progress) -> Result:
    """Gives the map "richness"."""
    bands = species_bands(inputs.maps, settings.species)
    grid = common_grid(bands, progress, None)

    def draw(_: Collection[str], stage: Progress) -> Iterator[Block]:
        for row, total in richness_strips(bands, settings.kind, grid, stage):
            yield Block("richness", 0, row, total)

    return Result(progress, maps=[MapSet(grid, {"richness": ["richness"]}, draw)])


RICHNESS = Tool(richness, RichnessInputs, RichnessSettings)
