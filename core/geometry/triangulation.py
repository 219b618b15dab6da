"""A mesh of triangles that covers a study area finely and its surroundings coarsely."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, cKDTree

from ..arrays import Array, expand_ranges

ROW_HEIGHT = np.sqrt(3) / 2  # of an equilateral triangle whose side is 1
FINE_REACH = 1.2  # in edges: how far the fine triangles reach past the study area
# Larger outer triangles would link distant nodes, and widen the band of the field's precision.
COARSE = 2


@dataclass(frozen=True, eq=False)
class Location:
    """Where points lie in a mesh. Outside it, `triangle` is -1 and the weights are 0."""

    triangle: Array
    weights: Array  # (points, 3): the share of each corner


@dataclass(frozen=True, eq=False)
class Triangulation:
    """Nodes, and the triangles that join them."""

    nodes: Array  # (nodes, 2), km
    triangles: Array  # (triangles, 3), indices of nodes

    def areas(self) -> Array:
        """The area of each triangle, in km²."""
        first, second, third = self.nodes[self.triangles].transpose(1, 0, 2)
        return np.abs(_cross(second - first, third - first)) / 2

    @cached_property
    def _squares(self) -> _Squares:
        return _Squares(self.nodes[self.triangles], np.sqrt(np.median(self.areas())) / 2)

    def locate(self, points: Array) -> Location:
        """Try, for each point, the triangles that touch its square of a lattice."""
        corners = self._squares.corners
        members = self._squares.members
        starts, counts = self._squares.runs(points)
        triangle = np.full(len(points), -1)
        weights = np.zeros((len(points), 3))
        waiting = np.flatnonzero(counts)
        attempt = 0
        while len(waiting):
            tried = members[starts[waiting] + attempt]
            shares = _barycentric(corners[tried], points[waiting])
            inside = (shares >= -1e-9).all(axis=1)
            triangle[waiting[inside]] = tried[inside]
            weights[waiting[inside]] = shares[inside]
            attempt += 1
            waiting = waiting[~inside & (counts[waiting] > attempt)]
        return Location(triangle, weights)

    def projector(self, location: Location) -> sparse.csr_matrix:
        """The matrix that interpolates values at the nodes to the located points."""
        count = len(location.triangle)
        columns = self.triangles[location.triangle].ravel()
        return sparse.csr_matrix(
            (location.weights.ravel(), columns, np.arange(0, 3 * count + 1, 3)),
            shape=(count, len(self.nodes)),
            copy=True,
        )


def triangulate(points: Array, edge: float, margin: float) -> Triangulation:
    """Equilateral triangles around `points`, and larger ones outwards as far as `margin`.

    The points stand for the study area, and should be less than an edge apart. A gap in them
    that is wider than twice the margin is left without triangles.
    """
    origin = points.min(axis=0)
    # Lattice coordinates are whole numbers, so a coarse lattice's nodes are a fine one's too.
    axes = edge * np.array([[1.0, 0.0], [0.5, ROW_HEIGHT]])
    area = _distinct(np.rint((points - origin) @ np.linalg.inv(axes) * 3)) / 3
    tree = cKDTree(area @ axes)
    layers = []
    for spacing, reach in ((1, FINE_REACH * edge), (COARSE, max(margin, 4 * edge) + edge)):
        around = _lattice_around(area, spacing, reach / edge)
        layers.append(around[tree.query(around @ axes)[0] <= reach])
    nodes = _distinct(np.concatenate(layers)) @ axes
    return _without_slivers(nodes + origin, Delaunay(nodes).simplices, 1.3 * COARSE * edge, edge)


def _distinct(pairs: Array) -> Array:
    """The distinct rows of a table of whole numbers; far faster than `unique` by axis."""
    pairs = pairs.astype(np.int64)
    low = pairs.min(axis=0)
    width = pairs[:, 1].max() - low[1] + 1
    keys = np.unique((pairs[:, 0] - low[0]) * width + pairs[:, 1] - low[1])
    return np.column_stack(np.divmod(keys, width)) + low


def _lattice_around(area: Array, spacing: int, reach: float) -> Array:
    """Every node of the lattice with that spacing that may lie within reach of the area."""
    steps = int(np.ceil(reach / spacing / ROW_HEIGHT)) + 1
    offsets = np.mgrid[-steps : steps + 1, -steps : steps + 1].reshape(2, -1).T
    nearest = _distinct(np.rint(area / spacing))
    return _distinct((nearest[:, None] + offsets).reshape(-1, 2)) * spacing


def _without_slivers(nodes: Array, triangles: Array, longest: float, edge: float) -> Triangulation:
    """Drop what Delaunay adds to fill the convex hull."""
    corners = nodes[triangles]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    flat = Triangulation(nodes, triangles).areas() < 0.1 * edge**2
    kept = triangles[(sides.max(axis=1) <= longest) & ~flat]
    used, renumbered = np.unique(kept.ravel(), return_inverse=True)
    return Triangulation(nodes[used], renumbered.reshape(-1, 3))


class _Squares:
    """A lattice of squares, with the triangles that may touch each in `members`."""

    def __init__(self, corners: Array, side: float) -> None:
        self.corners = corners
        self._side = side
        self._origin = origin = corners.min(axis=(0, 1))
        low = ((corners.min(axis=1) - origin) // side).astype(np.int64)
        spans = ((corners.max(axis=1) - origin) // side).astype(np.int64) - low + 1
        self._shape = (low + spans).max(axis=0)
        owner, index = expand_ranges(np.zeros(len(low), dtype=np.int64), spans.prod(axis=1))
        squares = low[owner] + np.column_stack(np.divmod(index, spans[owner, 1]))
        keys = squares[:, 0] * self._shape[1] + squares[:, 1]
        # The triangle whose centre is nearest comes first, as it is the likeliest.
        gaps = np.linalg.norm(origin + (squares + 0.5) * side - corners.mean(axis=1)[owner], axis=1)
        order = np.lexsort((gaps, keys))
        self.members = owner[order]
        self._keys = keys[order]

    def runs(self, points: Array) -> tuple[Array, Array]:
        """For each point, where its square's members start, and how many there are."""
        with np.errstate(invalid="ignore"):
            square = np.floor((points - self._origin) / self._side)
            within = ((square >= 0) & (square < self._shape)).all(axis=1)
            keys = np.where(within, square[:, 0] * self._shape[1] + square[:, 1], -1)
        wanted = keys.astype(np.int64)
        starts = np.searchsorted(self._keys, wanted)
        return starts, np.searchsorted(self._keys, wanted, side="right") - starts


def _barycentric(corners: Array, points: Array) -> Array:
    """The weights (n, 3) of its triangle's corners that give each point. Negative outside."""
    first, second, third = (corners - points[:, None]).transpose(1, 0, 2)
    shares = np.column_stack([_cross(second, third), _cross(third, first), _cross(first, second)])
    return shares / shares.sum(axis=1, keepdims=True)


def _cross(left: Array, right: Array) -> Array:
    return left[:, 0] * right[:, 1] - left[:, 1] * right[:, 0]
