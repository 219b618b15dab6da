"""What a user can choose about Map species."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.settings import Declared, Flag, Number, declare

MIN_SPECIES_RECORDS = Number(
    "Fewest records of a species",
    "A species with fewer records is not mapped, but its records still count as visits.",
    5,
    whole=True,
    advanced=True,
)


@dataclass(frozen=True)
class MapSpeciesSettings(Declared):
    """For a fit on rasters."""

    min_species_records: int = declare(MIN_SPECIES_RECORDS)
    spatial: bool = declare(
        Flag(
            "Add a spatial term",
            "Lets each map follow its records where the covariates do not explain them. It fades "
            "to nothing outside the region. Turn it off for a model meant for another time.",
            True,
            advanced=True,
        )
    )


@dataclass(frozen=True)
class FromFieldsSettings(MapSpeciesSettings):
    """For a fit on fields, whose tables are often small."""

    min_species_records: int = declare(MIN_SPECIES_RECORDS, default=2)
