"""What a user can choose about effort, density, hotspots and abundance in cells."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.settings import SEED, Choice, Declared, Number, Text, declare
from ...data.terms import TERMS
from ...numerics.mcmc.sampler import Sampling

NEGATIVE_BINOMIAL, POISSON = DISTRIBUTIONS = ("negative binomial", "Poisson")


@dataclass(frozen=True)
class HexagonSettings(Declared):
    """The hexagons that records are counted in."""

    cell_size: float | None = declare(
        Number(
            "Width of a hexagon (km)",
            "In km, from side to side. Left unset, it follows the number of records, and is wide "
            "enough for most cells to have a visit.",
            zero_is_unset=True,
        )
    )


@dataclass(frozen=True)
class SamplerSettings(Declared):
    """What the fits of effort and of density share."""

    bound: float = declare(
        Number(
            "Bound on the spatial field",
            "The log of the map may depart this far from its overall level, so that unvisited "
            "cells cannot explode. 6 allows a factor of 403 either way.",
            6.0,
            low=1,
            high=30,
            advanced=True,
        )
    )
    draws: int = declare(
        Number(
            "Posterior draws",
            "Kept from all chains together. More give steadier intervals, and take longer.",
            1000,
            low=20,
            whole=True,
            advanced=True,
        )
    )
    chains: int = declare(
        Number(
            "Chains",
            "Runs from different starts. Their agreement is the test of convergence.",
            2,
            low=2,
            whole=True,
            advanced=True,
        )
    )
    extensions: int = declare(
        Number(
            "Extensions",
            "A run that has not converged is repeated at twice the length, up to so often.",
            2,
            whole=True,
            advanced=True,
        )
    )
    seed: int = declare(SEED)
    spacing: int = Sampling.spacing  # cycles to a draw, which only validation studies change

    @property
    def sampling(self) -> Sampling:
        """The part that the sampler takes."""
        return Sampling(self.chains, self.draws, self.extensions, self.seed, self.spacing)


@dataclass(frozen=True)
class EffortSettings(SamplerSettings):
    """The first stage: visits to each cell."""

    buffer: int = declare(
        Number(
            "Buffer (rings of cells)",
            "Unvisited cells within so many rings of a visited one are missing, not zeros.",
            1,
            whole=True,
        )
    )


@dataclass(frozen=True)
class DensitySettings(SamplerSettings):
    """The second stage: animals per visit."""

    distribution: str = declare(
        Choice(
            "Distribution of the counts",
            "Negative binomial allows for animals that come in groups.",
            NEGATIVE_BINOMIAL,
            options=DISTRIBUTIONS,
        )
    )
    threshold: float = declare(
        Number(
            "Effort that makes a zero (visits)",
            "A cell with no sighting is a zero if it was visited, or if its mean effort is above "
            "so many visits. Otherwise it is missing.",
            1.0,
        )
    )
    terms: str = declare(TERMS, advanced=True)


@dataclass(frozen=True)
class HotspotSettings(Declared):
    """How density is smoothed, and which cells then count as hotspots."""

    species: str = declare(
        Text("Species", "One of the model's count fields. Left empty, every species is done.")
    )
    neighbours: int | None = declare(
        Number(
            "Cells to smooth over",
            "Each cell is averaged over so many, itself included. 1 is no smoothing. Left unset, "
            "it follows the size of the grid, up to 50.",
            low=1,
            whole=True,
        )
    )
    radius: float | None = declare(
        Number(
            "Radius to smooth over (km)",
            "If set, each cell is averaged over the cells within so many km instead.",
            zero_is_unset=True,
        )
    )
    top_share: float = declare(
        Number(
            "Top share",
            "Only this share of the cells, the highest, can be hotspots. 0.1 is a tenth.",
            0.1,
            high=1,
            strict=True,
        )
    )
    significance: float = declare(
        Number(
            "Significance",
            "Shared among all cells (Bonferroni). A smaller level keeps fewer hotspots.",
            0.05,
            high=1,
            strict=True,
            advanced=True,
        )
    )


@dataclass(frozen=True)
class AbundanceSettings(Declared):
    """The known total that is shared out."""

    total: float = declare(
        Number(
            "Total number of animals",
            "The number of animals in all the model's cells together, from another source.",
            required=True,
            strict=True,
        )
    )
    total_se: float | None = declare(
        Number("Standard error of the total", "Left unset or 0, the total is taken as exact.")
    )
    species: str = declare(
        Text("Species", "One of the model's count fields. Needed only if it has several.")
    )
    seed: int = declare(SEED)
