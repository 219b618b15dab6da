"""The one-step tool."""

from __future__ import annotations

from ...core.workflows.map_species import MAP_SPECIES
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    FIT_OUTPUTS,
    IMPORTANCE,
)
from ..framework.shared_outputs import (
    MANY_SPECIES_MAPS,
    STANDING,
)


class MapSpecies(Algorithm):
    ID = "mapspecies"
    TITLE = "Map species"
    GROUP = "start"
    TAGS = "species distribution model, sdm, maxent, habitat suitability, sampling bias, effort"
    HELP = """Maps every species in a set of records, corrected for where people looked. No setting
    is needed.

    Use it first. It wants records of several species that the same people report, and rasters of
    the habitat. The records of all species show where people went, right down to the pixel. Each
    species gets responses as detailed as its records allow, down to five records.

    For one species alone, use Correct one species for access."""
    TOOL = MAP_SPECIES
    WRITING = 0.4
    OUTPUTS = (*MANY_SPECIES_MAPS, IMPORTANCE, *FIT_OUTPUTS, STANDING)
