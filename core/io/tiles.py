"""Tiles of one raster that were given as separate rasters, and their joining."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..backend.protocol import AttributeTable
from ..geometry.crs import same_crs
from ..geometry.grid import Grid
from ..progress import Progress
from ..wording import quoted
from .fill_values import screened
from .rasters import RasterBand

_DEPTH = 8  # pixels that are compared on each side of a seam
_LONGEST_SEAM = 2000
# What tells tiles apart in their names: numbers, and the points of the compass.
_PLACE = re.compile(
    r"\d+|north|south|east|west|left|right|top|bottom|upper|lower|(?<![a-z])[nsewhvxyrc]{1,2}(?![a-z])"
)


class _Seam(NamedTuple):
    """Two rasters that may be neighbouring tiles. In sorted order, the likeliest come first."""

    is_broken: bool
    unlikeness: float  # of their names
    jump: float
    first: int
    second: int


class Mosaic:
    """Tiles that are read as one file. Where they overlap, the first with a value counts."""

    def __init__(self, tiles: Sequence[RasterBand]) -> None:
        self.tiles = tiles
        first = tiles[0].grid
        boxes = np.array([_box(tile.grid, first) for tile in tiles])
        corner = boxes[:, 0].min(axis=0)
        self.grid = first.window(*corner.tolist(), *(boxes[:, 1].max(axis=0) - corner))
        self.crs = self.grid.crs
        self.geotransform = self.grid.geotransform
        self.shape = self.grid.shape
        self.bands = [1]

    def description(self, band: int) -> str:
        """The first tile's."""
        return self.tiles[0].dataset.description(self.tiles[0].band)

    def labels(self, band: int) -> dict[str, str]:
        """Those of all the tiles, each of which may list only the classes that it holds."""
        return {code: text for tile in self.tiles for code, text in tile.class_names.items()}

    def attribute_table(self, band: int) -> AttributeTable:
        """None: the tiles' own have been read."""
        return AttributeTable()

    def metadata(self, band: int = 0) -> Mapping[str, str]:
        """The first tile's."""
        return self.tiles[0].dataset.metadata(band and self.tiles[0].band)

    def scaling(self, band: int) -> tuple[float, float]:
        """None: each tile applies its own."""
        return 1, 0

    def read(self, band: int, box: Sequence[int], masked: bool) -> Array:
        """The values in (column, row, width, height), with each tile's own no-data masked."""
        window = self.grid.window(*box)
        values = np.full(window.shape, np.nan)
        for tile in self.tiles:
            (left, top), (right, bottom) = np.clip(_box(tile.grid, window), 0, box[2:]).tolist()
            if left < right and top < bottom:
                part = values[top:bottom, left:right]
                found = tile.read(window.window(left, top, right - left, bottom - top))
                np.copyto(part, found, where=np.isnan(part))
        return values


def join_tiles(rasters: Sequence[RasterBand], progress: Progress) -> list[RasterBand]:
    """The rasters, with each set of tiles made one, in the place of its first."""
    pairs = combinations(range(len(rasters)), 2)
    seams = [seam for pair in pairs if (seam := _seam(rasters, *pair, progress))]
    groups = [[index] for index in range(len(rasters))]
    for seam in sorted(seams):
        first, second = groups[seam.first], groups[seam.second]
        # Tiles of two variables lie on top of one another, and so stay in two groups.
        if any(_overlap(rasters[a].grid, rasters[b].grid) >= 0.5 for a in first for b in second):
            continue
        merged = sorted(first + second)
        groups = [merged if index in merged else group for index, group in enumerate(groups)]
        if seam.is_broken:
            _warn_of_jump(rasters[seam.first], rasters[seam.second], progress)
    taken = {raster.covariate.name for raster in rasters}
    sets = [[rasters[i] for i in group] for index, group in enumerate(groups) if group[0] == index]
    return [_joined(tiles, taken, progress) if len(tiles) > 1 else tiles[0] for tiles in sets]


def _box(grid: Grid, on: Grid) -> Array:
    """A grid's top left and bottom right corners, as the nearest whole positions on another."""
    corners = grid.coordinates(np.array([[0, 0], [grid.width, grid.height]]))
    if on.in_degrees:  # tiles may meet at the antimeridian
        apart = corners[:, 0].mean() - (on.left + on.width * on.dx / 2)
        corners[:, 0] -= 360 * round(apart / 360)
    return np.round((corners - [on.left, on.top]) / [on.dx, -on.dy]).astype(np.int64)


def _shared(first: Grid, second: Grid) -> tuple[Array, Array]:
    """The corner and size of the part of `first` that both cover. A size of 0 is a shared edge."""
    low, high = _box(second, first)
    corner = np.maximum(low, 0)
    return corner, np.minimum(high, first.shape[::-1]) - corner


def _overlap(first: Grid, second: Grid) -> float:
    """The share of the smaller that lies in the other."""
    shared = np.maximum(_shared(first, second)[1], 0).prod(dtype=float)
    return float(shared / min(first.width * first.height, second.width * second.height))


def _stem(name: str) -> str:
    return re.sub(r"[\W_]+", "", _PLACE.sub("", name.casefold()))


def _may_be_tiles(first: RasterBand, second: RasterBand) -> bool:
    grids = first.grid, second.grid
    if first.source == second.source or first.band != second.band or grids[0] == grids[1]:
        return False
    described = {_stem(one.dataset.description(one.band)) for one in (first, second)} - {""}
    sizes = [(grid.dx, grid.dy) for grid in grids]
    if len(described) > 1 or not np.allclose(sizes[0], sizes[1], rtol=0.01, atol=0):
        return False
    if not same_crs(grids[0].crs, grids[1].crs):
        return False
    size = _shared(*grids)[1]
    return bool(size.min() >= 0 and _overlap(*grids) < 0.5)


def _seam(rasters: Sequence[RasterBand], one: int, other: int, progress: Progress) -> _Seam | None:
    """Values that carry on across the edge make two rasters tiles. Where not, like names may."""
    first, second = rasters[one], rasters[other]
    if not _may_be_tiles(first, second):
        return None
    names = first.covariate.name, second.covariate.name
    are_alike = _stem(names[0]) == _stem(names[1])
    jump = _jump(first, second, are_alike, progress.quiet())
    if not (jump <= 1 or are_alike):
        return None
    if jump > 1 and _overlap(first.grid, second.grid) > 0.1:  # two covariates, as bio1 and bio12
        return None
    unlikeness = 1 - SequenceMatcher(None, *names).ratio()
    return _Seam(jump > 1, unlikeness, float(np.nan_to_num(jump, nan=1)), one, other)


def _jump(first: RasterBand, second: RasterBand, are_alike: bool, progress: Progress) -> float:
    """How much the values differ where two rasters meet: over 1 is too much, and NaN unknown."""
    corner, size = _shared(first.grid, second.grid)
    across = int(size.argmin())
    kept = np.minimum(size, np.where(np.arange(2) == across, _DEPTH, _LONGEST_SEAM))
    margin = (np.arange(2) == across) * _DEPTH
    if not kept.any():  # they meet at a corner
        return np.nan
    window = first.grid.window(*(corner + (size - kept) // 2 - margin), *(kept + 2 * margin))
    images = [
        screened(r.as_quantity(), window, progress).raster.read(window) for r in (first, second)
    ]
    # With the seam running down the middle.
    one, other = (image.T.astype(float) if across else image.astype(float) for image in images)
    steps = [max(_mean_size(np.diff(i, axis=axis), 0.0) for axis in (0, 1)) for i in (one, other)]
    # A rough variable must not swallow a smooth one of another name.
    usual = max(steps) if are_alike else min(steps)
    if size[across]:
        step, allowed = _mean_size(one - other, np.nan), usual / 2
    else:
        both = np.fmax(one, other)
        step, allowed = _mean_size(both[:, _DEPTH] - both[:, _DEPTH - 1], np.nan), 3 * usual
    if not allowed:
        return np.inf if step > 0 else np.nan
    return step / allowed


def _mean_size(steps: Array, otherwise: float) -> float:
    known = np.abs(steps[~np.isnan(steps)])
    return float(known.mean()) if len(known) else otherwise


def _warn_of_jump(first: RasterBand, second: RasterBand, progress: Progress) -> None:
    progress.warn(
        f"'{first.covariate.name}' and '{second.covariate.name}' are joined as tiles of one "
        "raster, but their values jump where they meet.",
        remedy="Check that they hold the same variable, in the same unit.",
        code="mismatched_tiles",
    )


def _joined(tiles: Sequence[RasterBand], taken: set[str], progress: Progress) -> RasterBand:
    """Named by the words that the tiles' names share, unless that name is `taken`."""
    names = [tile.covariate.name for tile in tiles]
    words = [re.split(r"[\s_-]+", name) for name in sorted(names)]
    name = "_".join(word for word in words[0] if all(word in others for others in words))
    if not re.search(r"[^\W\d_]", name) or name in taken.difference(names):
        name = min(names)
    taken.add(name)
    progress.note(f"{quoted(names)} are tiles of one raster, and are merged as '{name}'.")
    is_classes = any(tile.covariate.categorical for tile in tiles)
    mosaic = Mosaic([tile.as_classes() if is_classes else tile for tile in tiles])
    source = " + ".join(sorted(f"{tile.source} {tile.band}" for tile in tiles))
    joined = RasterBand(replace(tiles[0].covariate, name=name), mosaic.grid, mosaic, 1, source)
    joined = joined.named(mosaic.labels(1))
    return joined.as_classes() if is_classes else joined
