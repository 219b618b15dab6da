"""Which polygons are neighbours. A link is a pair of their positions; coordinates are in km."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..arrays import Array
from ..backend import backend
from ..errors import InputError
from ..progress import Progress
from .polygons import Polygons

# Shared edges differ by rounding: a gap of this share of the smaller cell's width is no gap.
TOLERANCE = 0.01
# An overlap of up to this share of the smaller cell is a sliver.
SLIVER = 0.01


def bounding_boxes(polygons: Polygons) -> tuple[Array, Array]:
    """Each polygon's lowest and highest corner."""
    owner = np.repeat(polygons.ring_polygon, polygons.ring_sizes)
    starts = np.searchsorted(owner, np.arange(len(polygons)))
    return np.minimum.reduceat(polygons.xy, starts), np.maximum.reduceat(polygons.xy, starts)


def touching(polygons: Polygons, progress: Progress) -> Array:
    """Links (n, 2) between polygons that share a stretch of edge. A corner is not enough."""
    areas = polygons.areas()
    margins = TOLERANCE * np.sqrt(areas)
    shapes = []
    grown = []
    for shape, margin in zip(backend().shapes(polygons.wkb()), margins):
        progress.check()
        shapes.append(shape)
        grown.append(backend().grown(shape, margin))
    pairs = _near_pairs(*bounding_boxes(polygons), margins)
    links = []
    for done, pair in enumerate(pairs.tolist()):
        if done % 200 == 0:
            progress.step(done / len(pairs))
        small, large = sorted(pair, key=areas.__getitem__)
        strip = backend().shared_area(grown[small], shapes[large])
        if strip > SLIVER * areas[small]:
            overlap = backend().shared_area(shapes[small], shapes[large]) / areas[small]
            _refuse_overlap(overlap, pair, polygons.label)
        if strip > 4 * margins[small] ** 2:
            links.append(pair)
    return np.array(links, dtype=int).reshape(-1, 2)


def _refuse_overlap(share: float, pair: list[int], label: str) -> None:
    if share > SLIVER:
        raise InputError(
            f"Rows {pair[0] + 1} and {pair[1] + 1} of {label} overlap by {share:.1%} of a cell, so "
            "the same ground would count twice. Remove duplicated and overlapping cells, or make "
            "the cells with `count_hexagons()`."
        )


def _near_pairs(low: Array, high: Array, margins: Array) -> Array:
    """Pairs whose boxes meet once they are widened."""
    centres = (low + high) / 2
    halves = (high - low) / 2 + margins[:, None]
    # The larger box of any pair finds the smaller within twice its own reach.
    candidates = cKDTree(centres).query_ball_point(centres, 2 * halves.max(axis=1), p=np.inf)
    first = np.repeat(np.arange(len(candidates)), [len(near) for near in candidates])
    second = np.concatenate(candidates)
    meet = (np.abs(centres[first] - centres[second]) <= halves[first] + halves[second]).all(axis=1)
    pairs = np.column_stack([first, second])[meet & (first != second)]
    return np.unique(np.sort(pairs, axis=1), axis=0)


def adjacency_matrix(links: Array, size: int) -> sparse.csr_matrix:
    """The symmetric matrix (size, size) with a one for each link."""
    half = sparse.csr_matrix((np.ones(len(links)), tuple(links.T)), shape=(size, size))
    return (half + half.T).tocsr()


def bridge_parts(links: Array, centres: Array, progress: Progress) -> Array:
    """The further links that make one graph of islands and separate parts, by the nearest cells."""
    bridges = np.empty((0, 2), int)
    while True:
        graph = adjacency_matrix(np.concatenate([links, bridges]), len(centres))
        count, part = connected_components(graph, directed=False)
        if count == 1:
            return bridges
        tree = cKDTree(centres)
        ways_out = []
        for small in np.argsort(np.bincount(part), kind="stable")[:-1]:
            progress.check()
            ways_out.append(_shortest_way_out(part == small, centres, tree))
        bridges = np.unique(np.sort(np.concatenate([bridges, ways_out]), axis=1), axis=0)


def _shortest_way_out(inside: Array, centres: Array, tree: cKDTree) -> tuple[int, int]:
    """The nearest pair of cells of which the first is `inside` and the second is not."""
    members = np.flatnonzero(inside)
    if len(members) < 100:
        distance, other = tree.query(centres[members], len(members) + 1)
        distance[inside[other]] = np.inf
        row, column = np.unravel_index(distance.argmin(), distance.shape)
        return int(members[row]), int(other[row, column])
    rest = np.flatnonzero(~inside)
    distance, other = cKDTree(centres[rest]).query(centres[members])
    return int(members[distance.argmin()]), int(rest[other[distance.argmin()]])
