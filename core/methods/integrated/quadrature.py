"""The quadrature of a presence-only source, refined where its records' discs reach."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import cKDTree

from ...arrays import Array, chunks
from ...data.quadrature import Quadrature, pixel_quadrature
from ...data.study import Study
from ...progress import Progress
from .area_interaction import PROBES, cover_at

# Near records, no square of the quadrature is wider than the radius over this.
_SQUARES_PER_RADIUS = 3
# A pixel with this share inside is whole, but for the distortion of the frame.
_WHOLE = 0.98
_QUARTERS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]]) / 4


def background(study: Study, visited: Array, most: int, reach_km: float = 0.0) -> Quadrature:
    """Every pixel or, if there are more than `most`, a stratified sample.

    The `visited` pixels are all kept, so that no record has a habitat which the sample lacks.
    Those within reach of them are sampled apart from the rest, as the interaction lives there.
    """
    if len(study.pixels) <= most:
        return pixel_quadrature(study)
    seen = np.zeros(study.grid.shape, bool)
    seen.flat[visited] = True
    near = seen
    if reach_km:
        steps = _pixel_steps(study, visited[:: len(visited) // 500 + 1])
        columns, rows = 2 * np.ceil(reach_km / np.linalg.norm(steps, axis=2).min(axis=0)) + 1
        near = ndimage.maximum_filter(seen, (int(rows), int(columns)))
    areas = (study.area * stratum for stratum in (seen, near & ~seen, ~near))
    parts = [
        pixel_quadrature(replace(study, area=area), limit)
        for area, limit in zip(areas, (None, most, most))
        if area.any()
    ]
    return Quadrature(*(np.concatenate(column) for column in zip(*map(_columns, parts))))


def _columns(points: Quadrature) -> tuple[Array, Array, Array]:
    return points.pixel, points.km, points.weight


def area_by_cover(
    study: Study, points: Quadrature, records: Array, radius: float, progress: Progress
) -> sparse.csr_matrix:
    """For each point, the km² of its pixel at each count of covered probes, from 0 to all."""
    tree, blocks = cKDTree(records), []
    for part in chunks(len(points), 5000):
        piece = points.take(np.arange(part.start, part.stop))
        steps = _pixel_steps(study, piece.pixel)
        owner, km, share = _squares(piece.km, steps, tree, radius, progress)
        shares = _shares(owner, share, _weight_inside(study, piece.pixel, steps, owner, km))
        rest = np.maximum(1 - np.bincount(owner, shares, len(piece)), 0)
        rows = np.concatenate([owner, np.arange(len(piece))])
        covers = np.append(cover_at(km, records, radius, progress), np.zeros(len(piece), int))
        entries = np.append(shares, rest) * piece.weight[rows], (rows, covers)
        blocks.append(sparse.csr_matrix(entries, shape=(len(piece), PROBES + 1)))
        blocks[-1].eliminate_zeros()
    return sparse.vstack(blocks, format="csr")


def _squares(
    km: Array, steps: Array, tree: cKDTree, radius: float, progress: Progress
) -> tuple[Array, Array, float]:
    """Quarter the pixels again and again, keeping the squares that records' discs may reach.

    Gives each square's pixel among those given, its centre, and their common share of a pixel.
    """
    width = float(np.linalg.norm(steps, axis=2).max())
    owner, side = np.arange(len(km)), 1.0
    while True:
        progress.check()
        reach = 2 * radius + 0.75 * side * width
        near = np.isfinite(tree.query(km, distance_upper_bound=reach)[0])
        owner, km = owner[near], km[near]
        if side * width <= 1.01 * radius / _SQUARES_PER_RADIUS:
            return owner, km, side**2
        km = (km[:, None] + side * _QUARTERS @ steps[owner]).reshape(-1, 2)
        owner, side = np.repeat(owner, 4), side / 2


def _weight_inside(study: Study, pixels: Array, steps: Array, owner: Array, km: Array) -> Array:
    """A pixel on the boundary has all its area in the squares inside, and none in the others."""
    inside = (study.area.ravel()[pixels] / np.abs(np.linalg.det(steps)))[owner]
    weights, cut = np.ones(len(owner)), inside < _WHOLE
    if study.boundary is not None and cut.any():
        weights[cut] = study.contains(km[cut]) / inside[cut]
    return weights


def _shares(owner: Array, share: float, weights: Array) -> Array:
    """Each square's share of its pixel's area. A pixel with all its squares has no area left."""
    weights = np.where(np.bincount(owner, weights)[owner] > 0, weights, 1)
    total = share * np.bincount(owner, weights)[owner]
    complete = share * np.bincount(owner)[owner] == 1
    return np.asarray(share * weights / np.where(complete, total, np.maximum(total, 1)))


def _pixel_steps(study: Study, pixels: Array) -> Array:
    """The vectors (n, 2, 2) in km from one side of each pixel to the other, across and down."""
    halves = np.eye(2) / 2
    return np.stack([study.km(pixels, h) - study.km(pixels, -h) for h in halves], axis=1)
