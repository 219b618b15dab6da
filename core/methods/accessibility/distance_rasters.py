"""Study areas for distances: from rasters, with the distances kept apart, or from a boundary."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...data.access import Access
from ...data.covariates import Covariate
from ...data.records import Records
from ...data.study import Study
from ...errors import InputError
from ...geometry.crs import Frame
from ...geometry.grid import Grid
from ...geometry.polygons import Polygons
from ...limits import require_at_most
from ...progress import Progress

KILOMETRES, METRES = UNITS = ("kilometres", "metres")
USUAL_PIXELS = 1_000_000
MAX_PIXELS = 50_000_000


@dataclass(frozen=True)
class Blank:
    """A raster of zeros, which gives `load_study` a grid where the user has no raster."""

    grid: Grid

    @property
    def covariate(self) -> Covariate:
        return Covariate("distance")

    def read(self, grid: Grid) -> Array:
        return np.zeros(grid.shape, np.float32)


def blank_raster(boundary: Polygons, pixel_km: float | None, progress: Progress) -> Blank:
    """Square pixels over polygons, in their own CRS if that is true to scale."""
    frame = Frame.around(boundary.ready_to_bend().xy, boundary.crs)
    km = boundary.in_frame(frame).xy
    extent = np.ptp(km, axis=0)
    if not pixel_km:
        pixel_km = round_above(np.sqrt(extent.prod() / USUAL_PIXELS))
        progress.note(f"Distances are measured on pixels of {pixel_km:g} km.")
    if pixel_km > extent.max() / 2:
        raise InputError(
            f"Pixels of {pixel_km:g} km are too large for a study area {extent.max():,.1f} km "
            "across. The pixel size is in kilometres: 100 m is 0.1."
        )
    low = np.floor(km.min(axis=0) / pixel_km + 1e-6)
    high = np.ceil(km.max(axis=0) / pixel_km - 1e-6)
    width, height = np.maximum(high - low, 1)
    require_at_most(width * height, MAX_PIXELS, "pixels", "Choose a larger pixel size.")
    side = pixel_km / frame.km_per_unit
    return Blank(
        Grid(frame.crs, low[0] * side, high[1] * side, side, side, int(width), int(height))
    )


def round_above(rough: float) -> float:
    """The least of 1, 2, 2.5 and 5, times a power of ten, that is not below a number."""
    decade = int(np.floor(np.log10(rough)))
    return min(
        step for step in (float(f"{m}e{decade}") for m in (1, 2, 2.5, 5, 10)) if step >= rough
    )


def around_records(records: Records, progress: Progress) -> Polygons:
    """The records' convex hull and a little more, for want of a study area."""
    frame = Frame.around(records.xy, records.crs)
    km = frame.to_km(records.xy, records.crs)
    km = km[np.isfinite(km).all(axis=1)]
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    reach = max(float(np.ptp(km, axis=0).max()) / 20, 1.0)
    corners = km[[np.argmax(km @ direction) for direction in directions]] + reach * directions
    progress.warn(
        f"No study area was given, so it is the outline of the records and {reach:.2g} km more. "
        "Sea or foreign land in it would overstate the bias: give a study area if there is any.",
        code="guessed_area",
    )
    return Polygons.from_corners(corners[None]).from_frame(frame)


def split_distances(
    study: Study, count: int, unit: str, progress: Progress
) -> tuple[Study, list[Access]]:
    """Take the study's last `count` rasters as distances, and leave the rest as covariates."""
    first = len(study.covariates) - count
    access = []
    for covariate, image in zip(study.covariates[first:], study.values[first:]):
        km = np.where(study.area > 0, image / (1000 if unit == METRES else 1), np.nan)
        _check_distances(covariate.name, km, study.pixel_km, unit, progress)
        access.append(Access(covariate.name, image=km))
    return replace(study, covariates=study.covariates[:first], values=study.values[:first]), access


def _check_distances(name: str, km: Array, pixel_km: float, unit: str, progress: Progress) -> None:
    """A true distance changes by about 1 km for each km on the ground, which betrays its unit."""
    low = np.nanmin(km)
    high = np.nanmax(km)
    if low < 0 or low == high:
        problem = "holds negative values" if low < 0 else "is the same all over the study area"
        raise InputError(
            f"The distance raster '{name}' {problem}. Check its no-data value, or make it anew "
            "with `distance()`."
        )
    steps = np.abs(np.concatenate([np.diff(km, axis=0).ravel(), np.diff(km, axis=1).ravel()]))
    steps = steps[steps > 0]
    slope = np.quantile(steps, 0.9) / pixel_km if len(steps) else 1.0
    if unit == KILOMETRES and slope > 20:
        raise InputError(
            f"The distance raster '{name}' looks like metres, not kilometres: it reaches "
            f"{high:,.0f}, and changes by {slope:,.0f} in one km. Set `distance_unit` to metres."
        )
    if unit == METRES and slope < 0.003:
        raise InputError(
            f"The distance raster '{name}' looks like kilometres, not metres: it reaches only "
            f"{1000 * high:,.1f}. Set `distance_unit` to kilometres."
        )
    if not 0.03 < slope < 3:
        progress.warn(
            f"'{name}' changes by {slope:.2g} km for each km on the ground, where a true distance "
            "changes by about 1. If it is in degrees, pixels or minutes, then so are the distances "
            "reported as km.",
            code="distance_unit",
        )
