"""The adaptive mesh: squares that hold too few records grow together until they hold enough."""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...geometry.polygons import Polygons
from ...geometry.tracing import trace_regions
from ...progress import Progress


@dataclass
class _Patch:
    records: int
    centre: complex
    tiles: list[int]
    neighbours: set[int] = field(default_factory=set)


def merge_thin_tiles(tiles: Array, counts: Array, min_records: int, progress: Progress) -> Array:
    """The cell (tiles,) that each square ends in, from its column and row and its `counts`.

    The smallest thin patch goes first and joins its nearest thin neighbour, which keeps cells
    compact and leaves the well-visited squares alone where it can. An island with too few records
    stays as one cell.
    """
    patches = _patches(tiles, counts)
    queue = [(1, index) for index, patch in patches.items() if patch.records < min_records]
    while queue:
        progress.check()
        size, index = heapq.heappop(queue)
        patch = patches.get(index)
        if patch is None or len(patch.tiles) != size or not patch.neighbours:
            continue
        costs = [
            (other.records >= min_records, abs(other.centre - patch.centre), neighbour)
            for neighbour in patch.neighbours
            for other in [patches[neighbour]]
        ]
        _absorb(patches, index, min(costs)[2])
        if patch.records < min_records:
            heapq.heappush(queue, (len(patch.tiles), index))
    owner = np.empty(len(tiles), int)
    for cell, members in enumerate(sorted(sorted(patch.tiles) for patch in patches.values())):
        owner[members] = cell
    return owner


def _patches(tiles: Array, counts: Array) -> dict[int, _Patch]:
    index = {(column, row): i for i, (column, row) in enumerate(tiles.tolist())}
    patches = {}
    for (column, row), i in index.items():
        beside = [(column - 1, row), (column + 1, row), (column, row - 1), (column, row + 1)]
        neighbours = {index[tile] for tile in beside if tile in index}
        patches[i] = _Patch(int(counts[i]), complex(column, row), [i], neighbours)
    return patches


def _absorb(patches: dict[int, _Patch], index: int, other_index: int) -> None:
    patch = patches[index]
    other = patches.pop(other_index)
    share = len(other.tiles) / (len(patch.tiles) + len(other.tiles))
    patch.centre += share * (other.centre - patch.centre)
    patch.records += other.records
    patch.tiles += other.tiles
    for neighbour in other.neighbours:
        patches[neighbour].neighbours.discard(other_index)
        patches[neighbour].neighbours.add(index)
    patch.neighbours = (patch.neighbours | other.neighbours) - {index}


def outlines(tiles: Array, owner: Array, size: float) -> Polygons:
    """The outline of each cell, whose squares all touch along their sides."""
    corner = tiles.min(axis=0)
    columns, rows = (tiles - corner).T
    image = np.zeros((rows.max() + 1, columns.max() + 1), np.int32)
    image[rows, columns] = owner + 1
    traced = trace_regions(image, (corner[0] * size, size, 0, corner[1] * size, 0, size))
    # A vertex at every corner of a square keeps neighbours joined in any other CRS.
    return traced.densified(size * 1.001)
