"""What a user can choose about the example, and about virtual species."""

from __future__ import annotations

from dataclasses import dataclass

from ..data.settings import SEED, Declared, Number, declare


@dataclass(frozen=True)
class ExampleSettings(Declared):
    """Another seed gives another island."""

    seed: int = declare(SEED, advanced=False)


@dataclass(frozen=True)
class SimulationSettings(Declared):
    """Virtual species on the user's rasters, and the effort that records them."""

    species_count: int = declare(
        Number(
            "Number of species",
            "Each responds to one, two or three covariates, along a bell or by class.",
            12,
            low=1,
            whole=True,
        )
    )
    record_count: int = declare(
        Number("Number of records", "Of all species together.", 20_000, low=1, whole=True)
    )
    bias: float = declare(
        Number(
            "Bias along the first covariate",
            "Effort lies in random patches, and its log also falls by this much for each sd of "
            "the first covariate. At 0 it ignores the covariates; below 0 it rises.",
            0.5,
            low=-10,
            high=10,
        )
    )
    seed: int = declare(SEED, advanced=False)
