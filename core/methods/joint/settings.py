"""What a user can choose about the joint model."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.terms import QUADRATIC
from ...numerics.penalties import NO_PENALTY

SQUARES, HEXAGONS, ADAPTIVE = CELL_SHAPES = ("squares", "hexagons", "adaptive")
MIN_RECORDS = 30
MIN_SPECIES_RECORDS = 20


@dataclass(frozen=True)
class JointSettings:
    """None leaves a choice to the data."""

    terms: str = QUADRATIC
    cell_size: float | None = None  # km
    cell_shape: str | None = None
    min_records: int = MIN_RECORDS  # in a cell, all species together
    min_species_records: int = MIN_SPECIES_RECORDS
    drop_terms: tuple[tuple[str, str], ...] = ()  # (species, covariate or term)
    penalty: str = NO_PENALTY
    strength: float | None = None
    robust: bool = False  # standard errors that allow for clustering within cells
    points_per_cell: int | None = None

    @property
    def shape(self) -> str:
        """Left open, it is squares of a given size, or else the mesh that drops no ground."""
        return self.cell_shape or (ADAPTIVE if self.cell_size is None else SQUARES)
