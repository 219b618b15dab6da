"""What a user can choose about the joint model, its mesh, and the choice of a cell size."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.settings import FOLDS, SEED, Choice, Declared, Flag, Number, Numbers, Rows, declare
from ...data.terms import TERMS
from ...errors import InputError
from ...numerics.penalties import NO_PENALTY, PENALTIES

SQUARES, HEXAGONS, ADAPTIVE = CELL_SHAPES = ("squares", "hexagons", "adaptive")
_SHAPE = Choice(
    "Shape of the cells",
    "The adaptive mesh joins squares until each cell holds enough records, so that thinly visited "
    "country is kept.",
    SQUARES,
    options=CELL_SHAPES,
    parameter="SHAPE",
)


@dataclass(frozen=True)
class MeshSettings(Declared):
    """The cells inside which effort is taken to be even."""

    cell_size: float | None = declare(
        Number(
            "Cell size (km)",
            "The width of a cell in km, from side to side; for the adaptive mesh, of the smallest "
            "cells. Left unset, it is chosen from the data, and a note says why.",
            zero_is_unset=True,
        )
    )
    cell_shape: str | None = declare(_SHAPE)
    min_records: int = declare(
        Number(
            "Fewest records in a cell",
            "Cells with fewer records than this, all species together, are dropped.",
            30,
            whole=True,
        )
    )

    @property
    def shape(self) -> str:
        """The cells' shape. Left unset, it is squares if a size is given, or else adaptive."""
        return self.cell_shape or (ADAPTIVE if self.cell_size is None else SQUARES)


@dataclass(frozen=True)
class JointSettings(MeshSettings):
    """The joint model's settings. None leaves a choice to the data."""

    cell_shape: str | None = declare(
        _SHAPE,
        default=None,
        help=f"{_SHAPE.help} Left unset, cells are squares if a size is given, or else adaptive.",
    )
    terms: str = declare(TERMS)
    min_species_records: int = declare(
        Number(
            "Fewest records of a species",
            "A species with fewer records than this in the kept cells is left out, by name.",
            20,
            whole=True,
            advanced=True,
        )
    )
    drop_terms: tuple[tuple[str, str], ...] = declare(
        Rows(
            "Terms to drop",
            "For each species that is known not to respond to a covariate, that covariate, or one "
            "term such as elevation^2. Such a generalist shows how effort follows the covariate.",
            headers=("Species", "Covariate or term"),
            advanced=True,
        )
    )
    penalty: str = declare(
        Choice(
            "Penalty",
            "Shrinks the coefficients, which steadies rare species. A lasso sets some to zero.",
            NO_PENALTY,
            options=PENALTIES,
            advanced=True,
        )
    )
    penalty_strength: float | None = declare(
        Number(
            "Strength of the penalty",
            "Left unset, it is chosen by BIC for a lasso, and by the evidence for the ridge.",
            advanced=True,
        )
    )
    robust: bool = declare(
        Flag(
            "Allow for clustering",
            "Widens the species' intervals to match how records really scatter between cells, as "
            "when one colony is reported many times. It needs several tens of cells.",
            advanced=True,
        )
    )
    points_per_cell: int | None = declare(
        Number(
            "Integration points in a cell",
            "The most pixels of each cell to integrate over. Left unset, as many as are quick.",
            low=2,
            whole=True,
            advanced=True,
        )
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not all(species and term for species, term in self.drop_terms):
            raise InputError("Each entry of `drop_terms` needs a species and a covariate.")


@dataclass(frozen=True)
class CellSizeSettings(JointSettings):
    """The joint model's settings, and how its cell sizes are compared."""

    cell_sizes: tuple[float, ...] = declare(
        Numbers(
            "Cell sizes to try (km)",
            "In km, such as 5, 10, 20. Left empty, round sizes on both sides of the default are "
            "tried.",
        )
    )
    folds: int = declare(FOLDS)
    seed: int = declare(SEED)
