"""The sum of many species' maps."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from ..assess.map_scales import DENSITY
from ..assess.ranges import DENSITIES, SHARES, richness_strips, share_of
from ..assess.settings import RichnessSettings
from ..data.inputs import Inputs, Rasters
from ..data.result import Block, MapSet, Result
from ..data.settings import declare
from ..errors import InputError
from ..io.rasters import RasterBand
from ..io.study import common_grid
from ..progress import Progress
from ..wording import quoted
from .shared.species_bands import (
    SpeciesMaps,
    read_species_maps,
    warn_if_contradicted,
    warn_if_like_errors,
    warn_unless_of_species,
)
from .shared.tool import Tool

# A suitability passes this where its species typically lives.
_LEAST_PEAK = 0.5


@dataclass(frozen=True)
class RichnessInputs(Inputs):
    """The maps to add up."""

    maps: tuple[RasterBand, ...] = declare(
        Rasters(
            "Maps",
            "Ranges, suitabilities or densities. Each band is one species.",
            required=True,
            of_species=True,
            parameter="INPUT",
        )
    )


def richness(inputs: RichnessInputs, settings: RichnessSettings, progress: Progress) -> Result:
    """Gives the map "richness"."""
    rasters = read_species_maps(inputs.maps, settings.species, progress)
    are_densities = [_is_density(maps, settings.kind, progress) for maps in rasters]
    _check_sum(rasters, are_densities, settings.kind, progress)
    progress.assume("The maps take in every species that should count.")
    bands = [band for maps in rasters for band in maps.bands]
    shares = [
        share_of(sample, maps.scale, is_density)
        for maps, is_density in zip(rasters, are_densities)
        for sample in maps.samples
    ]
    grid = common_grid(bands, progress, None)

    def draw(_: Collection[str], stage: Progress) -> Iterator[Block]:
        for row, total in richness_strips(bands, shares, grid, stage):
            yield Block("richness", 0, row, total)

    return Result(progress, maps=[MapSet(grid, {"richness": ["richness"]}, draw)])


def _is_density(maps: SpeciesMaps, stated: str | None, progress: Progress) -> bool:
    maps.require_values()
    warn_unless_of_species(maps, progress)
    if stated is not None:
        warn_if_contradicted(maps, stated == DENSITIES, "`kind`", progress)
        return stated == DENSITIES
    warn_if_like_errors(maps, "`kind`", progress)
    scale = maps.scale
    is_density = scale.kind == DENSITY and (scale.is_known or maps.high > 1)
    if not scale.is_known and not _LEAST_PEAK <= maps.high <= 1:
        reading = "a density" if is_density else "a suitability"
        progress.warn(
            f"The map of {quoted(maps.species)} reaches {maps.high:.3g}, and nothing shows whether "
            f"it is a density or a suitability. It is added up as {reading}.",
            remedy="Say which it is with `kind`. A suitability must first run from 0 to 1.",
            code="unknown_scale",
            species=maps.species,
        )
    return is_density


def _check_sum(
    rasters: Sequence[SpeciesMaps],
    are_densities: Sequence[bool],
    stated: str | None,
    progress: Progress,
) -> None:
    """Refuse maps that cannot be added up, and say how the others are."""
    named = [pair for maps in rasters for pair in zip(maps.species, maps.samples)]
    if negative := [name for name, sample in named if sample.low < 0]:
        raise InputError(f"The map '{negative[0]}' holds values below zero. Choose another.")
    large = [name for name, sample in named if sample.high > 1]
    is_mixed = len(large) < len(named) and len(set(are_densities)) > 1
    if large and (stated == SHARES or is_mixed):
        raise InputError(
            f"The map '{large[0]}' holds values above 1, so it is no range or suitability. If all "
            "the maps are densities, say so with `kind`. If not, remove it."
        )
    if any(are_densities):
        progress.note(
            "Each density is put on a 0–1 scale of its own, so the sum ranks places, but is not a "
            "count. To compare years or regions, add up the suitability from `predict()` instead."
        )
    elif stated is None:
        progress.note("The maps are added up as ranges or suitabilities, from 0 to 1.")


RICHNESS = Tool(richness, RichnessInputs, RichnessSettings)
