"""A source's ground: the part of the study area that it records in.

Beyond its ground a source has no records whether or not the species is there, so its integral
(`presence.py`) runs over that ground alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...data.study import Study
from ...geometry.grid import Grid

# What a model keeps of a raster is coarsened to about so many pixels.
SAVED_PIXELS = 1_000_000


@dataclass(frozen=True)
class Ground:
    """For each cell of a grid, the share of its study area that a source covers."""

    grid: Grid
    shares: Array  # (rows, columns), from 0 to 1
    given: bool  # by the user, and not found from the data

    def at(self, study: Study, pixels: Array) -> Array:
        """The covered share (n,) of pixels of any study area."""
        centres = study.grid.coordinates(study.grid.centres(pixels))
        cell = self.grid.pixel_of(centres, study.grid.crs)
        return np.where(cell >= 0, self.shares.ravel()[cell], 0).astype(np.float32)


def covered(study: Study, ground: Ground | None) -> Array:
    """The share (rows, columns) of each pixel's area on a ground. None is the whole study area."""
    shares = np.zeros(study.grid.shape, np.float32)
    shares.flat[study.pixels] = 1 if ground is None else ground.at(study, study.pixels)
    return shares


def on_ground(study: Study, ground: Ground | None) -> Study:
    """The part of the study area that lies on a ground."""
    return study if ground is None else replace(study, area=study.area * covered(study, ground))


def area_share(study: Study, ground: Ground | None) -> float:
    """How much of the study area lies on a ground."""
    return on_ground(study, ground).total_area / study.total_area


def coarse_grid(grid: Grid, most: int) -> tuple[Grid, int]:
    """A grid of at most about `most` cells, and how many pixels make the side of one."""
    step = int(np.ceil(np.sqrt(grid.width * grid.height / most)))
    coarse = replace(grid, dx=grid.dx * step, dy=grid.dy * step)
    return coarse.window(0, 0, -(-grid.width // step), -(-grid.height // step)), step


def coarsen(image: Array, step: int) -> Array:
    """Sums over squares of pixels."""
    for axis in (0, 1):
        image = np.add.reduceat(image, np.arange(0, image.shape[axis], step), axis=axis)
    return image


def given_ground(study: Study, area_inside: Array) -> Ground:
    """From the km² (rows, columns) of each pixel that lie inside the user's polygons."""
    grid, step = coarse_grid(study.grid, SAVED_PIXELS)
    whole = coarsen(study.area, step)
    inside = coarsen(np.minimum(area_inside, study.area), step)
    shares = np.divide(inside, whole, out=np.zeros_like(whole), where=whole > 0)
    return Ground(grid, shares, given=True)
