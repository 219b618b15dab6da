"""Distances that may thin the records: to features, or from a raster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, chunks, strided
from ...data.access import Access
from ...data.quadrature import Quadrature, pixel_quadrature, split_pixels
from ...data.records import Located
from ...data.study import Study
from ...errors import InputError
from ...geometry.distances import Features
from ...progress import Progress

MAX_PIXELS = 500_000
MAX_POINTS = 2_000_000
# The midpoint rule at this spacing integrates a half-normal of 200 m to within 1%.
FINEST_KM = 0.13
NEAR = 2.5  # a square is cut in four while a feature lies within so many of its sides
NETWORK = 100  # so many features are expected all over the study area


@dataclass(frozen=True, eq=False)
class DistanceQuadrature:
    """The study area as weighted points with distances. Near features, points are finer."""

    coarse: Quadrature  # at which the habitat and the field are taken
    parent: Array  # (points,): the coarse point that each lies in
    weight: Array  # (points,), in km²
    distances: Array  # (points, distances)
    resolution: Array  # (distances,): the shortest difference, in km, that each can show


def distances_at(
    study: Study, access: Sequence[Access], pixel: Array, km: Array, progress: Progress
) -> Array:
    """The distances (places, distances) in km, at places (places, 2) in these pixels."""
    columns = np.empty((len(pixel), len(access)))
    for index, one in enumerate(access):
        part = progress.part(index / len(access), (index + 1) / len(access))
        columns[:, index] = one.at(study, pixel, km, part)
    return columns


def record_distances(
    study: Study, access: Sequence[Access], records: Located, progress: Progress
) -> Array:
    """The distances (records, distances) in km.

    Refuses features that are far from both the records and the study area, as by a wrong CRS.
    """
    distances = distances_at(study, access, records.pixel, records.km, progress)
    if access:
        progress.checked("features that miss the study area")
    too_far = max(np.sqrt(study.total_area) / 4, 2.0)
    for one, nearest in zip(access, distances.min(axis=0)):
        if nearest > too_far and not one.is_doubted:
            cause = (
                f"'{one.name}' is far from the records: the nearest record is {nearest:,.1f} km "
                "away."
            )
            remedy = "Check that the layer covers the study area and has the right CRS and unit."
            if one.features is None:
                remedy += " If it is no distance, give it as `bias_covariates`."
            sample = pixel_quadrature(study, 5000)
            if one.at(study, sample.pixel, sample.km, progress.part(1, 1)).min() > too_far / 4:
                raise InputError(f"{cause} {remedy}")
            # It is in the study area, and may be a lone town.
            progress.warn(cause, remedy=remedy, code="distant_features")
        if one.features is not None:
            _check_extent(study, one.features.features, progress)
    return distances


def _check_extent(study: Study, features: Features, progress: Progress) -> None:
    """Warn of a network that stops short of the study area's edge: it was probably clipped."""
    if len(features.run_sizes) < NETWORK:
        return
    ends = strided(features.xy, 50_000)
    km = study.frame.to_km(ends, features.crs)
    low = np.nanmin(km, axis=0)
    high = np.nanmax(km, axis=0)
    sample = pixel_quadrature(study, 5000)
    beyond = np.average(((sample.km < low) | (sample.km > high)).any(axis=1), weights=sample.weight)
    if beyond > 0.2:
        progress.warn(
            f"{beyond:.0%} of the study area lies beyond the extent of '{features.name}', so if "
            "that layer was clipped, the distances there are too long.",
            remedy="Give a layer that reaches past the study area, or a smaller study area.",
            code="clipped_features",
        )


def distance_quadrature(
    study: Study, access: Sequence[Access], longest: float, progress: Progress
) -> DistanceQuadrature:
    """Every pixel, cut until no side is over `longest` km, and cut further near features."""
    whole = pixel_quadrature(study, MAX_PIXELS)
    if len(whole) < len(study.pixels):
        progress.note(
            f"The integral over the study area uses {len(whole):,} of its {len(study.pixels):,} "
            "pixels, evenly spread. The maps have every pixel."
        )
    parts = int(np.ceil(study.pixel_km / longest - 1e-6))
    coarse = split_pixels(study, whole, parts)
    distances = distances_at(study, access, coarse.pixel, coarse.km, progress.part(0, 0.2))
    side = study.pixel_km / parts
    exact = np.array([one.features is not None for one in access], dtype=bool)
    parent: Array = np.arange(len(coarse))
    weight = coarse.weight
    if exact.any() and side > FINEST_KM:
        parent, weight, distances, side = _refine(study, access, coarse, distances, parts, progress)
    resolution = np.where(exact, side, study.pixel_km / 4)
    return DistanceQuadrature(coarse, parent, weight, distances, resolution)


def _refine(
    study: Study,
    access: Sequence[Access],
    coarse: Quadrature,
    distances: Array,
    parts: int,
    progress: Progress,
) -> tuple[Array, Array, Array, float]:
    """Cut each coarse point's square as a quadtree, which is finest near the features.

    Gives the points' parents, weights and distances, and the side of the smallest squares in km.
    """
    exact = [one.features is not None for one in access]
    across, down = _pixel_axes(study, coarse.pixel)
    parent: Array = np.arange(len(coarse))
    km = coarse.km
    weight = coarse.weight
    done: list[tuple[Array, Array, Array]] = []
    levels = int(np.ceil(np.log2(study.pixel_km / parts / FINEST_KM)))
    for level in range(levels):
        side = study.pixel_km / parts
        near = distances[:, exact].min(axis=1) < NEAR * side
        if sum(len(kept[0]) for kept in done) + len(near) + 3 * near.sum() > MAX_POINTS:
            progress.warn(
                f"The study area is so large that distances are sampled only every {side:.2f} km, "
                "and a much shorter fall in recording is measured less precisely.",
                remedy="Use a smaller study area.",
                code="coarse_distances",
            )
            break
        done.append((parent[~near], weight[~near], distances[~near]))
        parts *= 2
        signs = np.tile([[-1, -1], [1, -1], [-1, 1], [1, 1]], (near.sum(), 1)) / (2 * parts)
        parent = np.repeat(parent[near], 4)
        weight = np.repeat(weight[near] / 4, 4)
        km = np.repeat(km[near], 4, axis=0) + signs[:, :1] * across[parent]
        km += signs[:, 1:] * down[parent]
        stage = progress.part(0.2 + 0.8 * level / levels, 0.2 + 0.8 * (level + 1) / levels)
        inside, weight = _within_boundary(study, km, weight, stage)
        parent = parent[inside]
        km = km[inside]
        weight = weight[inside]
        distances = distances_at(study, access, coarse.pixel[parent], km, stage)
    done.append((parent, weight, distances))
    parent, weight, distances = (np.concatenate(column) for column in zip(*done))
    return parent, weight, distances, study.pixel_km / parts


def _pixel_axes(study: Study, pixels: Array) -> tuple[Array, Array]:
    """The top and the left side of each pixel, as vectors in the frame."""
    centres = study.km(pixels)
    across, down = (2 * (study.km(pixels, half) - centres) for half in np.eye(2) / 2)
    return across, down


def _within_boundary(
    study: Study, km: Array, weight: Array, progress: Progress
) -> tuple[Array, Array]:
    """Of each four points, those inside the boundary take the weight of those outside."""
    inside = np.ones(len(km), bool)
    for part in chunks(len(km), 100_000):
        progress.check()
        inside[part] = study.contains(km[part])
    fours = inside.reshape(-1, 4)
    fours[~fours.any(axis=1)] = True
    return inside, weight * np.repeat(4 / fours.sum(axis=1), 4)
