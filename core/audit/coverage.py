"""The ground that records cover, and the wide stretches where there is none.

A download stops at a border, or the rasters run on over the sea. A fit then takes the emptiness
for poor habitat or, with effort from other species, maps ground of which it knows nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..arrays import Array, chunks, weighted_quantiles
from ..data.quadrature import Quadrature, pixel_quadrature
from ..data.study import Study

POINTS = 20_000
# An empty disc counts once it should have held this many spots, which chance all but rules out,
# and once its radius is this share of the study area's side.
_MISSING = 12
_LEAST_RADIUS = 0.08
# A stretch of such discs counts if it is this share of the study area, or if it would hold so many
# spots at the density along its edge.
_WIDE = 0.08
_MISSING_AT_A_BORDER = 50
# The rim is the strip of covered ground along the empty ground, this share of its side wide.
_RIM = 0.15
_MOST_DISCS = 600


@dataclass(frozen=True)
class Coverage:
    """Some points over a study area, and which of them lie on empty ground."""

    points: Quadrature
    is_empty: Array
    # The density of records along the empty ground, against that on all covered ground. It is
    # near 1 at a border, and near 0 where records fade out.
    abruptness: float

    @property
    def share(self) -> float:
        """The empty ground's share of the study area."""
        return float(np.average(self.is_empty, weights=self.points.weight))

    def covers(self, km: Array) -> Array:
        """Marks the places that are not on empty ground."""
        return np.asarray(~self.is_empty[cKDTree(self.points.km).query(km)[1]])

    def direction(self) -> str:
        """Where most of the empty ground lies, such as ", mostly in the south-west", or ""."""
        weight = self.points.weight
        middle = np.average(self.points.km, axis=0, weights=weight)
        east, north = np.average(self.points.km - middle, axis=0, weights=weight * self.is_empty)
        covered = np.average(self.points.km - middle, axis=0, weights=weight * ~self.is_empty)
        if np.hypot(east - covered[0], north - covered[1]) < 0.25 * np.sqrt(weight.sum()):
            return ""
        names = "east north-east north north-west west south-west south south-east"
        return f", mostly in the {names.split()[round(np.arctan2(north, east) / np.pi * 4) % 8]}"


def find_coverage(
    study: Study, km: Array, points: Quadrature | None = None, access: Array | None = None
) -> Coverage:
    """The ground that records at these places cover.

    `access` (points, k) has whatever is known to draw people at the `points`, such as distances.
    Ground that is empty only because it is remote in that way counts as covered.
    """
    points = pixel_quadrature(study, POINTS) if points is None else points
    return coverage_at(points, km, access, study)


def coverage_at(
    points: Quadrature, km: Array, access: Array | None = None, study: Study | None = None
) -> Coverage:
    """The same at any points that stand for an area. Islands are seen only in a `study`."""
    spots = np.unique(km.round(3), axis=0)
    gap = cKDTree(spots).query(points.km)[0]
    if study is not None:
        # A point stands for its whole pixel.
        gap = np.maximum(gap - study.pixel_km / 2, 0)
    at_point = np.bincount(cKDTree(points.km).query(spots)[1], minlength=len(points))
    chance = points.weight
    is_empty = _empty_ground(points, gap, chance, len(spots))
    if access is not None and access.shape[1] and is_empty.any():
        chance = chance * _accessibility(access, at_point, points.weight)
        is_empty = _empty_ground(points, gap, chance, len(spots))
    is_empty = _without_small_gaps(points, is_empty & (at_point == 0), at_point, chance)
    if study is not None:
        is_empty = _with_empty_islands(study, points, is_empty, at_point, gap)
    return Coverage(points, is_empty, _abruptness(points, is_empty, at_point, chance))


def _empty_ground(points: Quadrature, gap: Array, chance: Array, spots: int) -> Array:
    """The union of the large empty discs, each less a margin along the records at its edge."""
    area = points.weight.sum()
    radius = _LEAST_RADIUS * np.sqrt(area)
    margin = min(np.sqrt(area / spots) / 2, radius / 2)
    centres = np.flatnonzero(gap > radius)
    centres = centres[:: max(len(centres) // _MOST_DISCS, 1)]
    expected = chance * spots / chance.sum()
    is_empty = np.zeros(len(points), bool)
    for part in chunks(len(centres), 100):
        beyond = cdist(points.km[centres[part]], points.km) - gap[centres[part], None]
        counts = (beyond < 0) @ expected
        is_empty |= (beyond[counts >= _MISSING] < -margin).any(axis=0)
    return is_empty


def _accessibility(access: Array, at_point: Array, weight: Array) -> Array:
    """Each point's relative chance of a record, from how the records lie along each column."""
    chance = np.ones(len(weight))
    for column in access.T:
        edges = np.unique(weighted_quantiles(column, weight, [0.05, 0.1, 0.2, 0.35, 0.5, 0.75]))
        part = np.searchsorted(edges, column)
        offered = np.maximum(np.bincount(part, weight * chance), 1e-300)
        chance = chance * ((np.bincount(part, at_point) + 0.1) / offered)[part]
    return chance


def _with_empty_islands(
    study: Study, points: Quadrature, is_empty: Array, at_point: Array, gap: Array
) -> Array:
    """Add land that is cut off from the rest, and has no record though it is large enough for many.

    Where a download is seen to stop, so do the small islands that lie far out.
    """
    island = ndimage.label(study.area > 0, np.ones((3, 3)))[0].ravel()[points.pixel]
    area = points.weight.sum()
    is_unrecorded = (np.bincount(island, at_point) == 0)[island]
    expected = np.bincount(island, points.weight)[island] * at_point.sum() / area
    is_empty = is_empty | is_unrecorded & (expected >= max(_MISSING, 0.005 * at_point.sum()))
    is_far_out = is_unrecorded & (gap > _LEAST_RADIUS * np.sqrt(area) / 2)
    return np.asarray(is_empty | is_far_out if is_empty.any() else is_empty)


def _without_small_gaps(
    points: Quadrature, is_empty: Array, at_point: Array, chance: Array
) -> Array:
    """Keep the stretches that are wide, or that end dense recording. The rest are just quiet."""
    if not is_empty.any():
        return is_empty
    empty = np.flatnonzero(is_empty)
    spacing = np.sqrt(points.weight.sum() / len(points))
    pairs = cKDTree(points.km[empty]).query_pairs(2.5 * spacing, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs)), pairs.T), (len(empty),) * 2)
    count, stretch = connected_components(links, directed=False)
    kept = np.zeros(len(points), bool)
    for members in (empty[stretch == index] for index in range(count)):
        is_wide = points.weight[members].sum() >= _WIDE * points.weight.sum()
        density = _rim_density(points, members, is_empty, at_point, chance)
        kept[members] = is_wide or density * chance[members].sum() >= _MISSING_AT_A_BORDER
    return kept


def _rim_density(
    points: Quadrature, stretch: Array, is_empty: Array, at_point: Array, chance: Array
) -> float:
    """The density of spots along a stretch of empty ground, or else that of all covered ground."""
    width = _RIM * np.sqrt(points.weight[~is_empty].sum())
    to_empty = cKDTree(points.km[stretch]).query(points.km, distance_upper_bound=width)[0]
    rim = np.isfinite(to_empty) & ~is_empty
    rim = rim if rim.any() else ~is_empty
    return float(at_point[rim].sum() / chance[rim].sum())


def _abruptness(points: Quadrature, is_empty: Array, at_point: Array, chance: Array) -> float:
    if not is_empty.any():
        return 0.0
    along = _rim_density(points, np.flatnonzero(is_empty), is_empty, at_point, chance)
    return float(along * chance[~is_empty].sum() / at_point.sum())


def covered_part(study: Study, coverage: Coverage, held: Array) -> Study:
    """The study area without its empty ground. The pixels `held` stay, whatever they are."""
    area = np.zeros(study.area.size, study.area.dtype)
    area[held] = study.area.ravel()[held]
    for part in chunks(len(study.pixels), 1_000_000):
        pixels = study.pixels[part]
        covered = pixels[coverage.covers(study.km(pixels))]
        area[covered] = study.area.ravel()[covered]
    return replace(study, area=area.reshape(study.area.shape))
