"""A raster's grid: where its pixels are, and how large they are on the ground."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import RectBivariateSpline

from ..arrays import Array, chunks
from .crs import Frame, ground_steps, is_geographic, longitude_span, same_crs, transform

_NODES = 33


@dataclass(frozen=True)
class Grid:
    """North-up pixels. A position is (column, row) from the top left corner, with fractions."""

    crs: str
    left: float
    top: float
    dx: float
    dy: float
    width: int
    height: int

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.height, self.width

    @property
    def geotransform(self) -> tuple[float, ...]:
        """The six numbers by which GDAL places a raster."""
        return self.left, self.dx, 0.0, self.top, 0.0, -self.dy

    @cached_property
    def in_degrees(self) -> bool:
        """Whether x is a longitude, which repeats every 360."""
        return is_geographic(self.crs)

    def coordinates(self, positions: Array) -> Array:
        """Positions as coordinates of the grid's CRS."""
        return positions * [self.dx, -self.dy] + [self.left, self.top]

    def positions(self, xy: Array, crs: str) -> Array:
        """Points of any CRS as positions, on the side of the antimeridian nearest the grid."""
        offsets = transform(xy, crs, self.crs) - [self.left, self.top]
        if self.in_degrees:
            offsets[:, 0] -= 360 * np.floor((offsets[:, 0] - self.width * self.dx / 2) / 360 + 0.5)
        return offsets / [self.dx, -self.dy]

    def pixel_of(self, xy: Array, crs: str) -> Array:
        """The index of each point's pixel, counted row by row, or -1 off the grid."""
        column, row = np.floor(self.positions(xy, crs)).T
        on_grid = (column >= 0) & (column < self.width) & (row >= 0) & (row < self.height)
        return np.where(on_grid, row * self.width + column, -1).astype(int)

    def centres(self, pixels: Array) -> Array:
        """The positions of pixels' centres."""
        return np.column_stack([pixels % self.width, pixels // self.width]) + 0.5

    def window(self, column: int, row: int, width: int, height: int) -> Grid:
        """A rectangle of the same pixels, which may reach past this grid."""
        left = self.left + column * self.dx
        top = self.top - row * self.dy
        return replace(self, left=left, top=top, width=int(width), height=int(height))

    def strips(self, pixels: int) -> Iterator[tuple[slice, Grid]]:
        """Runs of whole rows with about so many pixels, and the grid of each."""
        for rows in chunks(self.height, pixels // self.width):
            yield rows, self.window(0, rows.start, self.width, rows.stop - rows.start)

    def around(self, xy: Array, crs: str, margin: int = 0) -> Grid | None:
        """The part of the grid in the box around some points, or None if there is none."""
        positions = self.positions(xy, crs)
        positions = positions[np.isfinite(positions).all(axis=1)]
        if not len(positions):
            return None
        low = positions.min(axis=0)
        high = positions.max(axis=0)
        first = np.zeros(2)
        last = np.array([self.width, self.height], dtype=float)
        if self.in_degrees and self.width * self.dx > 360 - self.dx / 2:
            # A world-wide grid has no east or west edge.
            west, east = longitude_span(positions[:, 0] * self.dx + self.left)
            if east - west < 300:
                low[0] = (west - self.left) / self.dx
                high[0] = (east - self.left) / self.dx
                first[0] = -np.inf
                last[0] = np.inf
        low = np.maximum(np.floor(low + 1e-6) - margin, first)
        size = np.minimum(np.ceil(high - 1e-6) + margin, last) - low
        return self.window(int(low[0]), int(low[1]), *size) if size.min() > 0 else None

    def nodes(self, count: int = _NODES) -> Array:
        """Coordinates of a lattice that spans the grid from edge to edge, row by row."""
        axes = [np.linspace(0, length, count) for length in (self.width, self.height)]
        return self.coordinates(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2))

    def pixel_areas(self) -> Array:
        """The true area of every pixel, in km²."""
        centres = self._inset().nodes()
        east, north = ground_steps(centres, self.crs, min(self.dx, self.dy) / 4)
        area = np.linalg.norm(np.cross(east, north), axis=1) * self.dx * self.dy
        # Nodes fall off the Earth in the corners of world maps, which are mostly equal-area.
        area[np.isnan(area)] = np.nanmedian(area)
        rows = np.linspace(0, 1, self.height)
        columns = np.linspace(0, 1, self.width)
        surface = _spline(area)
        areas = np.empty(self.shape, np.float32)
        for part, _ in self.strips(1_000_000):
            areas[part] = surface(rows[part], columns)
        return areas

    def km(self, positions: Array, frame: Frame) -> Array:
        """Positions in a frame. Very many are interpolated, if that is right to 1% of a pixel."""
        if not frame.crs:  # a model fitted on coordinates with no CRS, taken to be the grid's
            return self.coordinates(positions) * frame.km_per_unit
        if len(positions) > 50_000 and not same_crs(self.crs, frame.crs):
            nodes = frame.to_km(self.nodes(), self.crs)
            if np.isfinite(nodes).all():
                row = positions[:, 1] / self.height
                column = positions[:, 0] / self.width
                km = np.column_stack([_spline(axis).ev(row, column) for axis in nodes.T])
                probe = slice(None, None, len(km) // 500)
                exact = frame.to_km(self.coordinates(positions[probe]), self.crs)
                if np.abs(km[probe] - exact).max() < np.ptp(nodes[:, 1]) / self.height / 100:
                    return km
        return frame.to_km(self.coordinates(positions), self.crs)

    def _inset(self) -> Grid:
        """The box through the centres of the outer pixels."""
        left = self.left + self.dx / 2
        top = self.top - self.dy / 2
        return replace(self, left=left, top=top, width=self.width - 1, height=self.height - 1)


def _spline(at_nodes: Array) -> RectBivariateSpline:
    axis = np.linspace(0, 1, _NODES)
    return RectBivariateSpline(axis, axis, at_nodes.reshape(_NODES, _NODES))
