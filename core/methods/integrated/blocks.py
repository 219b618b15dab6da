"""Square blocks of ground, which cross-validation and the sandwich treat as independent."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...geometry.cells import Tiling, distinct_cells
from .likelihood import Combined

_BLOCKS = 100
# Records interact up to two radii apart, and most such pairs should share a block.
_RADII_PER_SIDE = 6


@dataclass(frozen=True)
class Blocks:
    """`of_parts` holds, for each part, the block of each of its places."""

    side: float
    count: int
    of_parts: tuple[Array, ...]


def make_blocks(combined: Combined, area: float, radius: float) -> Blocks:
    """About a hundred blocks over `area` km², or fewer if the widest radius needs them larger."""
    side = max(np.sqrt(area / _BLOCKS), _RADII_PER_SIDE * radius)
    places = [part.loss.km for part in combined.parts]
    km = np.concatenate(places)
    cells, block = distinct_cells(Tiling(side).cell_of(km - km.min(axis=0) + side * 1e-6))
    ends = np.cumsum([len(own) for own in places])[:-1]
    return Blocks(float(side), len(cells), tuple(np.split(block, ends)))
