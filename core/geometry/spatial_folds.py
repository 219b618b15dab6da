"""Square blocks of ground, and folds made of whole blocks.

Places near each other are alike, so a place held out by itself is predicted too well by its
neighbours. Spatial cross-validation holds out whole blocks, and the block sandwich takes them as
its independent units. Places are arrays (n, 2) in a frame's kilometres.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, two_figures
from .cells import Tiling, distinct_cells

# As a share of a side. It keeps places on a regular grid off the blocks' edges, where rounding
# would choose their block.
_CORNER_MARGIN = 1e-6


@dataclass(frozen=True)
class Blocks:
    """The squares of a grid that hold any of the places it was laid over."""

    side: float
    origin: Array  # (2,): a corner of the square at column 0 and row 0
    squares: Array  # (blocks, 2): each block's column and row

    def __len__(self) -> int:
        return len(self.squares)

    def of(self, km: Array) -> Array:
        """The block (n,) of each place, or -1 where its square is not a block."""
        squares = Tiling(self.side).cell_of(km - self.origin)
        _, position = distinct_cells(np.vstack([self.squares, squares]))
        block_at = np.full(position.max() + 1, -1)
        block_at[position[: len(self)]] = np.arange(len(self))
        return np.asarray(block_at[position[len(self) :]])


@dataclass(frozen=True)
class Folds:
    """Blocks, each in one of `count` folds."""

    blocks: Blocks
    fold: Array  # (blocks,)
    count: int

    def of(self, km: Array) -> Array:
        """The fold (n,) of each place, or -1 where it is in no block."""
        block = self.blocks.of(km)
        return np.where(block >= 0, self.fold[block], -1)

    def outside(self, fold: int, km: Array) -> Array:
        """Marks the places (n,) that are not in a fold, which are those a fit may train on."""
        return np.asarray(self.of(km) != fold)


def usual_block_side(km: Array) -> float:
    """A seventh of the side of the square whose places would be as spread out as these."""
    return two_figures(np.sqrt(6 * km.var(axis=0).sum()) / 7)


def lay_blocks(km: Array, side: float, *, from_corner: bool = False) -> tuple[Blocks, Array]:
    """The blocks that hold these places, and the block (n,) of each place.

    The grid starts at the frame's origin, so that other places give the same squares. With
    `from_corner` it starts at the places' south-west corner, so that moving them all together
    changes nothing, and no thin blocks lie along those two edges.
    """
    origin = km.min(axis=0) - side * _CORNER_MARGIN if from_corner else np.zeros(2)
    squares, block = distinct_cells(Tiling(side).cell_of(km - origin))
    return Blocks(float(side), origin, squares), block


def deal_folds(
    blocks: Blocks, count: int, rng: np.random.Generator, *, balance: Array | None = None
) -> Folds:
    """Deal blocks into `count` folds at random. No fold gets two more than another.

    `balance` (blocks,) is an amount that the folds should share evenly, such as the points to be
    scored. Blocks are then dealt in rounds of one to each fold, from the fullest down. Without
    it any even deal may come up, which suits a caller that deals again until it can use one.
    """
    if balance is None:
        return Folds(blocks, rng.permutation(len(blocks)) % count, count)
    rounds = [rng.permutation(count) for _ in range(0, len(blocks), count)]
    fullest_first = np.argsort(-balance, kind="stable")
    fold = np.empty(len(blocks), int)
    fold[fullest_first] = np.concatenate(rounds)[: len(blocks)]
    return Folds(blocks, fold, count)
