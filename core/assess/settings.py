"""What a user can choose when a model or its maps are put to use."""

from __future__ import annotations

from dataclasses import dataclass

from ..data.inputs import SPECIES
from ..data.settings import FOLDS, SEED, Choice, Declared, Flag, Number, declare
from ..errors import InputError
from .map_scales import SCALES
from .predict import DENSITY, STANDARD_ERROR, SUITABILITY, UNCORRECTED
from .ranges import FIXED, MAP_KINDS, PERCENTILE, RULES


@dataclass(frozen=True)
class PredictSettings(Declared):
    """A saved model on other rasters."""

    species: tuple[str, ...] = declare(SPECIES)
    clamp: bool = declare(
        Flag(
            "Clamp the covariates",
            "Holds each covariate inside the range that the fit saw, so that responses stay level "
            "beyond it. Those of `map_species()` always do.",
        )
    )


@dataclass(frozen=True)
class PointSettings(PredictSettings):
    """A saved model at points."""

    kind: str = declare(
        Choice(
            "What to give",
            "Suitability runs from 0 to 1, as Maxent's cloglog does. Uncorrected is the density "
            "if effort is taken to be even.",
            DENSITY,
            options=(DENSITY, SUITABILITY, STANDARD_ERROR, UNCORRECTED),
            parameter="SCALE",
        )
    )


@dataclass(frozen=True)
class EvaluationSettings(Declared):
    """Which species are scored, and the blocks of a cross-validation."""

    species: tuple[str, ...] = declare(SPECIES)
    block_size: float | None = declare(
        Number(
            "Width of a block (km)",
            "In km. Left unset, about a seventh of the width of the study area.",
            zero_is_unset=True,
            advanced=True,
        )
    )
    folds: int = declare(FOLDS, help="The model is fitted so many times.")
    seed: int = declare(SEED)


@dataclass(frozen=True)
class ThresholdSettings(Declared):
    """Where maps are cut into ranges."""

    rule: str = declare(
        Choice(
            "Rule",
            "With no records or surveys, the density itself stands for the presences.",
            PERCENTILE,
            options=RULES,
        )
    )
    percentile: float = declare(
        Number(
            "Percentile",
            "The percent of the presences that falls outside the range, for the first rule.",
            10.0,
            high=99,
        )
    )
    value: float | None = declare(Number("Fixed value", "The threshold, for the last rule."))
    species: tuple[str, ...] = declare(SPECIES)
    scale: str | None = declare(
        Choice(
            "The maps' scale",
            "Suitability is Maxent's cloglog, from 0 to 1, 100 or 1,000. Left unset, the scale is "
            "read from the file, or recognised by its values and its name.",
            options=SCALES,
        )
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.rule == FIXED) != (self.value is not None):
            raise InputError(f"`value` goes with the rule '{FIXED}'. Give both, or neither.")


@dataclass(frozen=True)
class RichnessSettings(Declared):
    """How maps are added up."""

    kind: str | None = declare(
        Choice(
            "The maps are",
            "What the maps hold. Left unset, it is read from their files, or recognised by their "
            "values and names.",
            options=MAP_KINDS,
        )
    )
    species: tuple[str, ...] = declare(SPECIES)


@dataclass(frozen=True)
class PrioritySettings(Declared):
    """The plan of visits."""

    cell_size: float | None = declare(
        Number(
            "Cell size (km)",
            "The width in km of the ground that one visit covers. Left unset, it gives about a "
            "thousand cells.",
            zero_is_unset=True,
        )
    )
    visits: int = declare(
        Number(
            "Visits to plan",
            "So many cells are chosen as a set. The rest are ranked by what they would add.",
            30,
            low=1,
            high=2000,
            whole=True,
        )
    )
    records_per_visit: float = declare(
        Number(
            "Records from a visit",
            "How many records, of all species together, a visit usually brings.",
            20.0,
            low=1,
            advanced=True,
        )
    )
    places: int = declare(
        Number(
            "Unsearched places for a species",
            "The most suitable but unsearched cells to list for each species.",
            20,
            low=1,
            whole=True,
            advanced=True,
        )
    )
