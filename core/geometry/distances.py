"""Distances on the ground to the nearest point, line or polygon.

The search is among Earth-centred coordinates, so that no projection distorts it, however far
away the nearest feature lies.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, chunks, expand_ranges
from ..errors import InputError
from ..progress import Progress
from ..wording import by_front_end
from .crs import WHERE_TO_SET_CRS, geocentric, is_geographic, transform
from .polygons import Polygons, Rings, rings_of
from .wkb import POLYGON, read_wkb, simple_parts

EARTH_RADIUS_KM = 6371.0088
PIECE_KM = 0.1  # lines are cut this short, to follow their course in the layer's own CRS
MAX_ADDED_PIECES = 2_000_000
TOLERANCE_KM = 1e-4
BLOCK = 20_000


@dataclass(frozen=True)
class Features:
    """Runs of vertices: one vertex for a point, more for a line or a polygon's ring."""

    xy: Array
    run_sizes: Array
    crs: str
    name: str
    polygons: Polygons | None = None  # inside which the distance is 0

    @classmethod
    def from_wkb(cls, shapes: Iterable[bytes], crs: str, name: str) -> Features:
        """Build from points, lines and polygons with straight edges, in well-known binary."""
        runs: list[Array] = []
        polygons: list[Rings] = []
        for shape in shapes:
            for part in simple_parts(read_wkb(shape)):
                runs += part.parts
                if part.code == POLYGON and all(len(ring) > 3 for ring in part.parts):
                    polygons.append(rings_of(part))
        sizes = np.array([len(run) for run in runs], dtype=int)
        filled = Polygons.from_rings(polygons, crs) if polygons else None
        return cls(np.concatenate([np.empty((0, 2)), *runs]), sizes, crs, name, filled)


class NearestFeature:
    """An index of features, which answers with geodesic km."""

    def __init__(self, features: Features, progress: Progress) -> None:
        if not len(features.xy):
            raise InputError(
                f"The layer '{features.name}' is empty: it has no feature with a geometry. Choose "
                + by_front_end(
                    qgis="another layer, or clear its filter or the 'selected features only' box.",
                    python="another layer.",
                )
            )
        self.features = features
        self._interiors = _Interiors(features.polygons) if features.polygons else None
        self._vertices, self._steps = _pieces(features, progress)
        self._half_piece = float(np.linalg.norm(self._steps, axis=1).max()) / 2
        # Compact nodes make the search from afar four times slower.
        self._tree = cKDTree(self._vertices, 32, compact_nodes=False, balanced_tree=False)

    def km(self, xy: Array, crs: str, progress: Progress) -> Array:
        """The distance from each point; NaN for one that is nowhere on Earth."""
        distances = np.full(len(xy), np.nan)
        for part in chunks(len(xy), BLOCK):
            progress.step(part.start / len(xy))
            places = geocentric(xy[part], crs)
            inside: Array = np.zeros(len(places), bool)
            if self._interiors is not None:
                inside = self._interiors.hold(xy[part], crs, progress)
            wanted = np.isfinite(places).all(axis=1) & ~inside
            half_angles = self._chords(places[wanted], progress) / (2 * EARTH_RADIUS_KM)
            distances[part][wanted] = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(half_angles, 1))
            distances[part][inside] = 0.0
        return distances

    def _chords(self, places: Array, progress: Progress) -> Array:
        """Try the pieces on both sides of more and more vertices, until none can be nearer."""
        best = np.empty(len(places))
        waiting = np.arange(len(places))
        count = 3
        while len(waiting):
            count = min(count, self._tree.n)
            settled = np.empty(len(waiting), bool)
            for part in chunks(len(waiting), BLOCK // count):
                progress.check()
                batch = waiting[part]
                reach, vertices = self._tree.query(places[batch], np.arange(1, count + 1))
                pieces = np.concatenate([vertices, vertices - 1], axis=1)
                best[batch] = self._to_pieces(places[batch], pieces).min(axis=1)
                # A piece that is not yet tried has both its ends beyond the last vertex found.
                untried = np.sqrt(np.maximum(reach[:, -1] ** 2 - self._half_piece**2, 0))
                settled[part] = untried >= best[batch] - TOLERANCE_KM
            waiting = waiting[~settled & (count < self._tree.n)]
            count *= 4
        return best

    def _to_pieces(self, places: Array, pieces: Array) -> Array:
        """The straight distance from each place (n, 3) to each of its line pieces (n, k)."""
        offsets = places[:, None] - self._vertices[pieces]
        steps = self._steps[pieces]
        lengths = np.maximum(np.einsum("ijk,ijk->ij", steps, steps), 1e-30)
        along = np.clip(np.einsum("ijk,ijk->ij", offsets, steps) / lengths, 0, 1)
        gaps = offsets - along[:, :, None] * steps
        return np.sqrt(np.einsum("ijk,ijk->ij", gaps, gaps))


class _Interiors:
    """Polygons with their boxes, so that only those near a block of points are tried."""

    def __init__(self, polygons: Polygons) -> None:
        self._wraps = is_geographic(polygons.crs)
        self._polygons = polygons.unwrapped() if self._wraps else polygons
        starts = (np.cumsum(polygons.ring_sizes) - polygons.ring_sizes)[~polygons.ring_is_hole]
        self._owner = polygons.ring_polygon[~polygons.ring_is_hole]
        self._low = np.minimum.reduceat(self._polygons.xy, starts)
        self._high = np.maximum.reduceat(self._polygons.xy, starts)

    def hold(self, xy: Array, crs: str, progress: Progress) -> Array:
        """Whether each point lies inside any of the polygons."""
        moved = transform(xy, crs, self._polygons.crs)
        known = np.isfinite(moved).all(axis=1)
        inside = np.zeros(len(xy), bool)
        for turn in (-360, 0, 360) if self._wraps else (0,):
            points = moved[known] + [turn, 0]
            low = points.min(axis=0, initial=np.inf)
            high = points.max(axis=0, initial=-np.inf)
            near = self._owner[((self._low <= high) & (self._high >= low)).all(axis=1)]
            for part in chunks(len(near), 2000):
                progress.check()
                keep = np.zeros(len(self._polygons), bool)
                keep[near[part]] = True
                inside[known] |= self._polygons.take(keep).locate(points) >= 0
        return inside


def _pieces(features: Features, progress: Progress) -> tuple[Array, Array]:
    """Earth-centred vertices, close together, and the step to the next; 0 at the end of a run."""
    last = np.cumsum(features.run_sizes) - 1
    plane_steps = _steps(features.xy, last)
    if is_geographic(features.crs):
        # A line that jumps across the antimeridian; the whole 360° is a world-wide one.
        jumps = (np.abs(plane_steps[:, 0]) > 270) & (np.abs(plane_steps[:, 0]) < 360)
        plane_steps[jumps, 0] -= 360 * np.sign(plane_steps[jumps, 0])
    middles = _on_earth(features.xy + plane_steps / 2, features, progress)
    lengths = 2 * np.linalg.norm(middles - _on_earth(features.xy, features, progress), axis=1)
    longest = max(PIECE_KM, lengths.sum() / MAX_ADDED_PIECES)
    counts = np.maximum(np.ceil(lengths / longest), 1).astype(int)
    vertex, piece = expand_ranges(np.zeros_like(counts), counts)
    xy = features.xy[vertex] + plane_steps[vertex] * (piece / counts[vertex])[:, None]
    vertices = _on_earth(xy, features, progress)
    return vertices, _steps(vertices, np.cumsum(counts)[last] - 1)


def _steps(vertices: Array, last: Array) -> Array:
    steps = np.diff(vertices, axis=0, append=vertices[-1:])
    steps[last] = 0
    return steps


def _on_earth(xy: Array, features: Features, progress: Progress) -> Array:
    """Earth-centred coordinates (n, 3) of vertices, which must all be real places."""
    places = np.empty((len(xy), 3))
    for part in chunks(len(xy), 5 * BLOCK):
        progress.check()
        places[part] = geocentric(xy[part], features.crs)
    beyond_poles = is_geographic(features.crs) and np.abs(xy[:, 1]).max() > 90.001
    if beyond_poles or not np.isfinite(places).all():
        raise InputError(
            f"Some features of '{features.name}' lie nowhere on Earth in the layer's CRS. "
            f"Set the CRS that they were drawn in ({WHERE_TO_SET_CRS})."
        )
    return places
