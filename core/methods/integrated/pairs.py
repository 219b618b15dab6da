"""Pairs of points that lie near one another, in batches of bounded size."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array
from ...progress import Progress

_BATCH = 400_000


def close_pairs(
    places: Array, others: Array, reach: float, progress: Progress
) -> Iterator[tuple[Array, Array, Array]]:
    """The indices in `places` and in `others`, and the distance, of each pair within reach.

    All the pairs of one place come in the same batch.
    """
    if not len(places):
        return
    tree = cKDTree(others)
    for part in _batches(places, tree, reach, progress):
        progress.check()
        near = cKDTree(places[part], balanced_tree=False)
        pairs = near.sparse_distance_matrix(tree, reach, output_type="ndarray")
        if len(pairs):
            yield pairs["i"] + part.start, pairs["j"], pairs["v"]


def _batches(places: Array, tree: cKDTree, reach: float, progress: Progress) -> Iterator[slice]:
    if len(places) * tree.n <= 20 * _BATCH:
        yield slice(0, len(places))
        return
    start = 0
    while start < len(places):
        progress.check()
        # Every eighth place shows well enough how crowded the next stretch is.
        probes = places[start : start + 16_000 : 8]
        counts = np.cumsum(tree.query_ball_point(probes, reach, return_length=True))
        stop = start + 8 * max(int(np.searchsorted(counts, _BATCH / 8)), 1)
        yield slice(start, stop)
        start = stop


def distinct_spots(km: Array) -> tuple[Array, Array, Array]:
    """The distinct spots (spots, 2), each point's spot (points,), and their counts (spots,)."""
    spots, spot, counts = np.unique(
        km[:, 0] + 1j * km[:, 1], return_inverse=True, return_counts=True
    )
    return np.column_stack([spots.real, spots.imag]), spot, counts
