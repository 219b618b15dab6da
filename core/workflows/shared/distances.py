"""The inputs that say how far each place is from roads, and their reading."""

from __future__ import annotations

from collections.abc import Sequence

from ...data.access import Access
from ...data.inputs import ANY_GEOMETRY, Rasters, Vector, Vectors
from ...data.records import Records
from ...data.settings import Choice
from ...data.study import Study
from ...geometry.polygons import Polygons
from ...io.rasters import RasterBand
from ...io.study import load_study
from ...methods.accessibility.distance_rasters import (
    KILOMETRES,
    UNITS,
    blank_raster,
    split_distances,
)
from ...progress import Progress

ROADS = Vector(
    "Roads",
    "Lines, points or polygons from which people set out, in any CRS. Each record gets its exact "
    "distance. Include those just outside the study area.",
    holds=ANY_GEOMETRY,
)
OTHER_FEATURES = Vectors(
    "Other features (towns, trails)",
    "Further layers like the roads. Each thins the records by a curve of its own.",
    holds=ANY_GEOMETRY,
    advanced=True,
)
DISTANCE = Rasters(
    "Distance rasters",
    "Rasters of distance to roads, towns or trails, instead of the features or beside them. Each "
    "thins the records by a curve of its own.",
)
DISTANCE_UNIT = Choice(
    "Unit of the distance rasters",
    "The unit of the values in a distance raster. Results are always in kilometres.",
    KILOMETRES,
    options=UNITS,
)


def study_with_distances(
    covariates: Sequence[RasterBand],
    distances: Sequence[RasterBand],
    unit: str,
    boundary: Polygons | None,
    records: Records,
    progress: Progress,
) -> tuple[Study, list[Access]]:
    """The study area on the finest grid of all the rasters, with the distances kept apart."""
    rasters = [*covariates, *(raster.as_quantity() for raster in distances)]
    study = load_study(rasters, progress, boundary, records)
    return split_distances(study, len(distances), unit, progress)


def bare_study(boundary: Polygons, pixel_km: float | None, progress: Progress) -> Study:
    """A study area without covariates."""
    return load_study([blank_raster(boundary, pixel_km, progress)], progress, boundary)
