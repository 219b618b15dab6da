"""Many polygons in flat arrays, so that millions of points can be placed in them at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, chunks, expand_ranges
from ..errors import InputError
from .crs import Frame, is_geographic, same_crs, transform
from .wkb import MULTIPOLYGON, POLYGON, Geometry, read_wkb, simple_parts, write_wkb

# One polygon, as its rings, each marked as a hole or not. A part's holes follow its shell.
Rings = Sequence[tuple[Array, bool]]


@dataclass(frozen=True)
class Polygons:
    """Polygons with parts and holes. Rings are closed. With no `crs`, units are a frame's km."""

    xy: Array
    ring_sizes: Array
    ring_polygon: Array
    ring_is_hole: Array
    crs: str = ""
    label: str = "the polygons"

    @classmethod
    def from_rings(cls, polygons: Iterable[Rings], crs: str = "") -> Polygons:
        """Build from the rings of each polygon."""
        rows = [(i, ring, hole) for i, rings in enumerate(polygons) for ring, hole in rings]
        owners, rings, holes = zip(*rows)
        sizes = np.array([len(ring) for ring in rings])
        return cls(
            np.concatenate(rings, dtype=float), sizes, np.array(owners), np.array(holes), crs
        )

    @classmethod
    def from_corners(cls, corners: Array, crs: str = "") -> Polygons:
        """Build from an array (polygons, corners, 2) of simple shapes."""
        count, sides, _ = corners.shape
        closed = np.concatenate([corners, corners[:, :1]], axis=1, dtype=float).reshape(-1, 2)
        return cls(closed, np.full(count, sides + 1), np.arange(count), np.zeros(count, bool), crs)

    @classmethod
    def from_wkb(cls, shapes: Iterable[bytes], crs: str = "", label: str = "") -> Polygons:
        """Build from polygons and multipolygons in well-known binary, none of them empty."""
        polygons = cls.from_rings((rings_of(read_wkb(shape)) for shape in shapes), crs)
        return replace(polygons, label=label) if label else polygons

    def __len__(self) -> int:
        return int(self.ring_polygon[-1]) + 1 if len(self.ring_polygon) else 0

    def rings(self) -> Iterator[Rings]:
        """The rings of each polygon in turn."""
        rings = list(zip(np.split(self.xy, np.cumsum(self.ring_sizes)[:-1]), self.ring_is_hole))
        starts = np.searchsorted(self.ring_polygon, np.arange(len(self) + 1))
        return (rings[start:end] for start, end in zip(starts[:-1], starts[1:]))

    def wkb(self) -> Iterator[bytes]:
        """Each polygon as a multipolygon in well-known binary."""
        return (write_wkb(_multipolygon(rings)) for rings in self.rings())

    def take(self, keep: Array) -> Polygons:
        """The polygons marked by a boolean array."""
        rings = keep[self.ring_polygon]
        return replace(
            self,
            xy=self.xy[np.repeat(rings, self.ring_sizes)],
            ring_sizes=self.ring_sizes[rings],
            ring_polygon=(np.cumsum(keep) - 1)[self.ring_polygon[rings]],
            ring_is_hole=self.ring_is_hole[rings],
        )

    def edges(self) -> tuple[Array, Array, Array]:
        """The start, the end and the ring of every edge."""
        starts = np.delete(np.arange(len(self.xy)), np.cumsum(self.ring_sizes) - 1)
        ring = np.repeat(np.arange(len(self.ring_sizes)), self.ring_sizes - 1)
        return self.xy[starts], self.xy[starts + 1], ring

    def areas(self) -> Array:
        """Plane areas, in the coordinates' units squared."""
        return self._moments()[0]

    def centroids(self) -> Array:
        """Centres of area, (n, 2)."""
        area, moments = self._moments()
        return moments / area[:, None]

    def _moments(self) -> tuple[Array, Array]:
        """Each polygon's area and its first moments (n, 2), by the shoelace formula."""
        start, end, ring = self.edges()
        origin = self.xy[np.cumsum(self.ring_sizes) - 1][ring]
        a = start - origin
        b = end - origin
        triangle = (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2
        triangle *= (np.sign(np.bincount(ring, triangle)) * (1 - 2 * self.ring_is_hole))[ring]
        polygon = self.ring_polygon[ring]
        centre = origin + (a + b) / 3
        moments = [np.bincount(polygon, triangle * centre[:, axis]) for axis in (0, 1)]
        return np.bincount(polygon, triangle), np.column_stack(moments)

    def locate(self, xy: Array) -> Array:
        """The first polygon that holds each point, or -1. A shared edge belongs to one side."""
        holder = np.full(len(xy), -1)
        order = np.argsort(xy[:, 1])
        x = xy[order, 0]
        y = xy[order, 1]
        start, end, ring = self.edges()
        # Both neighbours must see a shared edge the same way up, to round it the same way.
        rising = (start[:, 1] <= end[:, 1])[:, None]
        low = np.where(rising, start, end)
        high = np.where(rising, end, start)
        bounds = np.searchsorted(self.ring_polygon[ring], np.arange(len(self) + 1))
        for polygon in reversed(range(len(self))):
            its_edges = slice(bounds[polygon], bounds[polygon + 1])
            holder[order[_inside(x, y, low[its_edges], high[its_edges])]] = polygon
        return holder

    def to_crs(self, crs: str) -> Polygons:
        """The polygons in another CRS, with vertices added where edges would bend."""
        if same_crs(self.crs, crs):
            return self
        fine = self.ready_to_bend()
        xy = transform(fine.xy, self.crs, crs)
        if np.isnan(xy).any():
            raise InputError(
                f"Parts of {self.label} cannot be brought into the CRS of the other layers. "
                "Check the layer's CRS, or clip it to the region that you study."
            )
        return replace(fine, xy=xy, crs=crs)

    def ready_to_bend(self) -> Polygons:
        """The polygons with enough vertices on long edges to follow their curve in another CRS."""
        whole = self.unwrapped() if is_geographic(self.crs) else self
        return whole.densified(float(np.ptp(whole.xy, axis=0).max()) / 100)

    def in_frame(self, frame: Frame) -> Polygons:
        """The polygons in a frame's kilometres."""
        moved = self.to_crs(frame.crs)
        return replace(moved, xy=moved.xy * frame.km_per_unit, crs="")

    def from_frame(self, frame: Frame) -> Polygons:
        """The polygons, which are in a frame's kilometres, in the units of its CRS."""
        return replace(self, xy=self.xy / frame.km_per_unit, crs=frame.crs)

    def unwrapped(self) -> Polygons:
        """Polygons in degrees with no jump at the antimeridian. Holes follow their shells."""
        rings = np.split(self.xy.copy(), np.cumsum(self.ring_sizes)[:-1])
        middle = None  # of the shell, if it jumped
        for ring, is_hole in zip(rings, self.ring_is_hole):
            steps = np.diff(ring[:, 0])
            # A step of the whole 360° is the edge of a world-wide polygon, not a jump.
            jumps = np.sign(steps) * ((np.abs(steps) > 270) & (np.abs(steps) < 360))
            has_jumped = jumps.any() and jumps.sum() == 0
            if has_jumped:
                ring[1:, 0] -= 360 * np.cumsum(jumps)
            if not is_hole:
                middle = (ring[:, 0].min() + ring[:, 0].max()) / 2 if has_jumped else None
            elif middle is not None:
                ring[:, 0] += 360 * np.round((middle - ring[0, 0]) / 360)
        return replace(self, xy=np.concatenate(rings))

    def densified(self, longest: float) -> Polygons:
        """The polygons with vertices added until no edge is longer than `longest`."""
        step = np.diff(self.xy, axis=0, append=self.xy[-1:])
        step[np.cumsum(self.ring_sizes) - 1] = 0
        pieces = np.maximum(np.ceil(np.hypot(*step.T) / longest), 1).astype(int)
        vertex, piece = expand_ranges(np.zeros_like(pieces), pieces)
        xy = self.xy[vertex] + step[vertex] * (piece / pieces[vertex])[:, None]
        sizes = np.add.reduceat(pieces, np.cumsum(self.ring_sizes) - self.ring_sizes)
        return replace(self, xy=xy, ring_sizes=sizes)


def _inside(x: Array, y: Array, low: Array, high: Array) -> Array:
    """Which points, sorted by y, have an odd number of these edges to their east."""
    first, last = np.searchsorted(y, [low[:, 1].min(), high[:, 1].max()])
    west = min(low[:, 0].min(), high[:, 0].min())
    east = max(low[:, 0].max(), high[:, 0].max())
    near = first + np.flatnonzero((x[first:last] >= west) & (x[first:last] <= east))
    inside = np.zeros(len(near), bool)
    for part in chunks(len(near), 50_000):
        px = x[near[part]]
        py = y[near[part]]
        starts = np.searchsorted(py, low[:, 1])
        edge, point = expand_ranges(starts, np.searchsorted(py, high[:, 1]) - starts)
        a = low[edge]
        b = high[edge]
        crossing = a[:, 0] + (py[point] - a[:, 1]) / (b[:, 1] - a[:, 1]) * (b[:, 0] - a[:, 0])
        inside[part] = np.bincount(point[crossing > px[point]], minlength=len(px)) % 2
    return near[inside]


def rings_of(geometry: Geometry) -> Rings:
    """The rings of all the polygons in a geometry."""
    return [
        (ring, index > 0)
        for part in simple_parts(geometry)
        if part.code == POLYGON
        for index, ring in enumerate(part.parts)
    ]


def _multipolygon(rings: Rings) -> Geometry:
    parts: list[list[Array]] = []
    for ring, is_hole in rings:
        if not is_hole:
            parts.append([])
        parts[-1].append(ring)
    return Geometry(MULTIPOLYGON, [Geometry(POLYGON, part) for part in parts])
