"""The quadrature of a presence-only source, refined where its records' discs reach.

The integral in equation 2 of Renner et al. (2019, section 2.1) becomes a sum over pixels j:

    ∫ μ(s) ds ≈ Σⱼ Σₖ areaⱼₖ μ(covariates of j, t = k / PROBES)

Covariates are constant in a pixel, but the area interaction t is not. So pixels near records are
cut into squares, and areaⱼₖ is the km² of pixel j in which k probes are covered. Without
interaction, all the area is at k = 0.
"""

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


def quadrature_points(study: Study, visited: Array, most: int, reach_km: float = 0.0) -> Quadrature:
    """Every pixel or, if there are more than `most`, a stratified sample, weighted by km².

    The `visited` pixels (flat indices) are all kept, so that no record has a habitat which the
    sample lacks. Those within `reach_km` of them are a stratum of their own, since the interaction
    is 0 everywhere else.
    """
    if len(study.pixels) <= most:
        return pixel_quadrature(study)
    is_visited = np.zeros(study.grid.shape, bool)
    is_visited.flat[visited] = True
    is_near = is_visited
    if reach_km:
        steps = _pixel_steps(study, visited[:: len(visited) // 500 + 1])
        columns, rows = 2 * np.ceil(reach_km / np.linalg.norm(steps, axis=2).min(axis=0)) + 1
        is_near = ndimage.maximum_filter(is_visited, (int(rows), int(columns)))
    areas = (study.area * stratum for stratum in (is_visited, is_near & ~is_visited, ~is_near))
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
    """areaⱼₖ as a sparse (points, PROBES + 1), whose rows add up to the points' weights.

    `records` (records, 2) and `radius` are in km.
    """
    tree = cKDTree(records)
    blocks = []
    for part in chunks(len(points), 5000):
        piece = points.take(np.arange(part.start, part.stop))
        steps = _pixel_steps(study, piece.pixel)
        parent, km, share = _squares(piece.km, steps, tree, radius, progress)
        shares = _shares(parent, share, _weight_inside(study, piece.pixel, steps, parent, km))
        uncovered = np.maximum(1 - np.bincount(parent, shares, len(piece)), 0)
        rows = np.concatenate([parent, np.arange(len(piece))])
        covers = np.append(cover_at(km, records, radius, progress), np.zeros(len(piece), int))
        entries = np.append(shares, uncovered) * piece.weight[rows], (rows, covers)
        blocks.append(sparse.csr_matrix(entries, shape=(len(piece), PROBES + 1)))
        blocks[-1].eliminate_zeros()
    return sparse.vstack(blocks, format="csr")


def _squares(
    km: Array, steps: Array, tree: cKDTree, radius: float, progress: Progress
) -> tuple[Array, Array, float]:
    """Quarter the pixels again and again, keeping the squares that records' discs may reach.

    Gives each square's parent pixel (squares,) as an index into `km`, its centre (squares, 2), and
    the share of a pixel that one square is.
    """
    width = float(np.linalg.norm(steps, axis=2).max())
    parent = np.arange(len(km))
    side = 1.0
    while True:
        progress.check()
        # Discs meet within two radii, and a corner is under 0.75 of a side from the centre.
        reach = 2 * radius + 0.75 * side * width
        near = np.isfinite(tree.query(km, distance_upper_bound=reach)[0])
        parent = parent[near]
        km = km[near]
        if side * width <= 1.01 * radius / _SQUARES_PER_RADIUS:
            return parent, km, side**2
        km = (km[:, None] + side * _QUARTERS @ steps[parent]).reshape(-1, 2)
        parent = np.repeat(parent, 4)
        side = side / 2


def _weight_inside(study: Study, pixels: Array, steps: Array, parent: Array, km: Array) -> Array:
    """Weights (squares,) that move a boundary pixel's area into its squares that lie inside."""
    inside = (study.area.ravel()[pixels] / np.abs(np.linalg.det(steps)))[parent]
    weights = np.ones(len(parent))
    cut = inside < _WHOLE
    if study.boundary is not None and cut.any():
        weights[cut] = study.contains(km[cut]) / inside[cut]
    return weights


def _shares(parent: Array, share: float, weights: Array) -> Array:
    """Each square's share (squares,) of its pixel's area. They sum to 1 if none was dropped."""
    weights = np.where(np.bincount(parent, weights)[parent] > 0, weights, 1)
    total = share * np.bincount(parent, weights)[parent]
    complete = share * np.bincount(parent)[parent] == 1
    return np.asarray(share * weights / np.where(complete, total, np.maximum(total, 1)))


def _pixel_steps(study: Study, pixels: Array) -> Array:
    """The vectors (n, 2, 2) in km from one side of each pixel to the other, across and down."""
    halves = np.eye(2) / 2
    return np.stack([study.km(pixels, h) - study.km(pixels, -h) for h in halves], axis=1)
