"""The cells inside which effort is taken to be constant. All coordinates are a frame's km."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ... import limits
from ...arrays import Array, chunks, strided
from ...geometry.cells import Tiling, distinct_cells
from ...geometry.polygons import Polygons
from ...progress import Progress
from .adaptive_mesh import merge_thin_tiles, outlines
from .settings import ADAPTIVE, HEXAGONS


class Mesh(Protocol):
    """Cells, numbered from 0."""

    @property
    def size(self) -> float:
        """The width of a small cell."""

    @property
    def polygons(self) -> Polygons:
        """The outline of each cell."""

    def __len__(self) -> int: ...

    def locate(self, km: Array) -> Array:
        """The cell of each point, or -1."""


@dataclass(frozen=True)
class TileMesh:
    """Cells made of one or more tiles of a regular grid. `owner` is each tile's cell."""

    tiling: Tiling
    tiles: Array
    owner: Array

    @property
    def size(self) -> float:
        return self.tiling.size

    def __len__(self) -> int:
        return int(self.owner.max()) + 1

    @cached_property
    def polygons(self) -> Polygons:
        if len(self) == len(self.tiles):
            return self.tiling.polygons(self.tiles)
        return outlines(self.tiles, self.owner, self.size)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """The owner of every tile in the mesh's box, with a rim of -1 for all beyond it."""
        corner = self.tiles.min(axis=0) - 1
        table = np.full(self.tiles.max(axis=0) - corner + 2, -1)
        table[tuple((self.tiles - corner).T)] = self.owner
        return corner, table

    def locate(self, km: Array) -> Array:
        corner, table = self._table
        place = np.clip(self.tiling.cell_of(km) - corner, 0, np.array(table.shape) - 1)
        return np.asarray(table[place[:, 0], place[:, 1]])


@dataclass(frozen=True)
class PolygonMesh:
    """A user's own cells."""

    polygons: Polygons

    @cached_property
    def size(self) -> float:
        return float(np.sqrt(np.quantile(self.polygons.areas(), 0.25)))

    def __len__(self) -> int:
        return len(self.polygons)

    def locate(self, km: Array) -> Array:
        return self.polygons.locate(km)


def tile_mesh(
    size: float,
    shape: str,
    region: Polygons | Array,
    records: Array,
    min_records: int,
    progress: Progress,
) -> TileMesh:
    """Cells that cover a region (an outline, or points that fill it) and every record."""
    tiling = Tiling(size, shape == HEXAGONS)
    spanned = np.concatenate([region.xy if isinstance(region, Polygons) else region, records])
    tiling.require_few_enough(spanned.min(axis=0), spanned.max(axis=0))
    batches = [tiling.covering(region)] if isinstance(region, Polygons) else []
    for km in [records] if isinstance(region, Polygons) else [region, records]:
        for part in chunks(len(km), 500_000):
            progress.check()
            batches.append(distinct_cells(tiling.cell_of(km[part]))[0])
    tiles = distinct_cells(np.concatenate(batches))[0]
    mesh = TileMesh(tiling, tiles, np.arange(len(tiles)))
    if shape != ADAPTIVE:
        return mesh
    counts = count_records(mesh, records)
    return TileMesh(tiling, tiles, merge_thin_tiles(tiles, counts, min_records, progress))


def polygon_mesh(polygons: Polygons, records: Array, progress: Progress) -> PolygonMesh:
    """A user's polygons as cells, with a warning if they overlap where there are records."""
    remedy = f"Use fewer and larger polygons in {polygons.label}."
    limits.require_at_most(len(polygons), limits.CELLS, "cells", remedy)
    sample = strided(records, 5000)
    first = polygons.locate(sample)
    last = len(polygons) - 1 - Polygons.from_rings(list(polygons.rings())[::-1]).locate(sample)
    shared = np.mean((first >= 0) & (first != last))
    if shared > 0.01:
        progress.warn(
            f"The cells of {polygons.label} overlap, at {shared:.0%} of the records, so each "
            "place counts in the first cell that holds it.",
            remedy="Remove the overlaps to choose for yourself.",
            code="overlapping_cells",
        )
    return PolygonMesh(polygons)


def locate_all(mesh: Mesh, km: Array, progress: Progress) -> Array:
    """`mesh.locate`, with the chance to cancel."""
    cell = np.empty(len(km), int)
    for part in chunks(len(km), 500_000):
        progress.check()
        cell[part] = mesh.locate(km[part])
    return cell


def count_records(mesh: Mesh, km: Array) -> Array:
    """The records in each cell."""
    return np.bincount(mesh.locate(km) + 1, minlength=len(mesh) + 1)[1:]


def size_ladder(smallest: float, largest: float) -> Iterator[float]:
    """Round cell sizes from `smallest` up to the first that reaches `largest`."""
    decade = int(np.floor(np.log10(smallest)))
    while True:
        for step in (1, 1.5, 2, 3, 5, 7):
            size = float(f"{step}e{decade}")
            if size >= smallest * 0.99:
                yield size
                if size >= largest:
                    return
        decade += 1


def share_in_full_cells(km: Array, size: float, shape: str, min_records: int) -> float:
    """The share of the records that lie in tiles with at least `min_records`."""
    counts = np.bincount(distinct_cells(Tiling(size, shape == HEXAGONS).cell_of(km))[1])
    return float(counts[counts >= min_records].sum() / len(km))


def size_for_records(km: Array, shape: str, min_records: int, smallest: float) -> tuple[float, str]:
    """The smallest round size that wastes few records, and the reason in words.

    Small cells follow effort best. An adaptive mesh can start smaller, since it wastes none.
    """
    wanted = 0.5 if shape == ADAPTIVE else 0.8
    for size in size_ladder(smallest, float(np.ptp(km, axis=0).max())):
        if share_in_full_cells(km, size, shape, min_records) >= wanted:
            return size, (
                f"it is the smallest round size, from {smallest:.2g} km up, at which {wanted:.0%} "
                f"of the records lie in cells that hold {min_records} or more"
            )
    return size, f"no smaller size puts {wanted:.0%} of the records in cells of {min_records}"
