"""The blocks of ground that the integrated model's folds and sandwich treat as independent."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...geometry.spatial_folds import Blocks, lay_blocks
from .likelihood import Combined

_BLOCKS = 100
# Records interact up to two radii apart, and most such pairs should share a block.
_RADII_PER_SIDE = 6


@dataclass(frozen=True)
class SharedBlocks:
    """One set of blocks for all the parts of a loss, so that a block is held out of them all."""

    grid: Blocks
    of_parts: tuple[Array, ...]  # for each part, the block (places,) of each of its places

    @property
    def count(self) -> int:
        """How many blocks hold a place of any part."""
        return len(self.grid)


def make_blocks(combined: Combined, area: float, radius: float) -> SharedBlocks:
    """About a hundred blocks over `area` km², or fewer if the interaction `radius` is wide."""
    side = max(np.sqrt(area / _BLOCKS), _RADII_PER_SIDE * radius)
    places = [part.loss.km for part in combined.parts]
    grid, block = lay_blocks(np.concatenate(places), side, from_corner=True)
    ends = np.cumsum([len(km) for km in places])[:-1]
    return SharedBlocks(grid, tuple(np.split(block, ends)))
