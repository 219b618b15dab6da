"""Study areas for distances: from rasters, with the distances kept apart, or from a boundary."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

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
UNEVEN_SLOPE = 6  # the steepest hundredth of a distance's slopes, over their median, is below this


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
        f"No study area was given, so it is the outline of the records and {reach:.2g} km more, "
        "and any sea or foreign land in that overstates the bias.",
        remedy="Give a study area.",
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
        _require_positive(covariate.name, km)
        is_doubted = _doubt_distance(covariate.name, km, progress)
        if not is_doubted:
            _check_unit(covariate.name, km, study.pixel_km, unit, progress)
        access.append(Access(covariate.name, image=km, is_doubted=is_doubted))
    return replace(study, covariates=study.covariates[:first], values=study.values[:first]), access


def _require_positive(name: str, km: Array) -> None:
    low = np.nanmin(km)
    high = np.nanmax(km)
    if low < 0 or low == high:
        problem = "holds negative values" if low < 0 else "is the same all over the study area"
        raise InputError(
            f"The distance raster '{name}' {problem}. Check its no-data value, or make it anew "
            "with `distance()`. If it is no distance, give it as `bias_covariates`."
        )


def _doubt_distance(name: str, km: Array, progress: Progress) -> bool:
    """Warn of a raster that is plainly no distance, and say whether it is one of those."""
    progress.checked("whether the distance rasters are distances")
    if reason := _why_no_distance(km):
        progress.warn(
            f"'{name}' does not look like a distance ({reason}), and as one it can only make "
            "recording fall as it rises.",
            remedy="Give rasters of effort such as population to `fit_accessibility()` as "
            "`bias_covariates`.",
            code="not_a_distance",
        )
    return bool(reason)


def _check_unit(name: str, km: Array, pixel_km: float, unit: str, progress: Progress) -> None:
    """A true distance changes by about 1 km for each km on the ground, which betrays its unit."""
    high = np.nanmax(km)
    steps = np.abs(np.concatenate([np.diff(km, axis=0).ravel(), np.diff(km, axis=1).ravel()]))
    steps = steps[steps > 0]
    slope = np.quantile(steps, 0.9) / pixel_km if len(steps) else 1.0
    if unit == KILOMETRES and slope > 20:
        raise InputError(
            f"The distance raster '{name}' looks like metres, not kilometres: it reaches "
            f"{high:,.0f}, and changes by {slope:,.0f} in one km. Set `distance_unit` to metres "
            "or, if it is no distance, give it as `bias_covariates`."
        )
    if unit == METRES and slope < 0.003:
        raise InputError(
            f"The distance raster '{name}' looks like kilometres, not metres: it reaches only "
            f"{1000 * high:,.1f}. Set `distance_unit` to kilometres."
        )
    if not 0.03 < slope < 3:
        progress.warn(
            f"'{name}' changes by {slope:.2g} km for each km on the ground, where a true distance "
            "changes by about 1.",
            remedy="If it is in degrees or pixels, make it anew with `distance()`. If it is a "
            "travel time or another measure of effort, give it as `bias_covariates`.",
            code="distance_unit",
        )


def _why_no_distance(image: Array) -> str:
    """In any unit, a distance rises at one rate, from hollows that reach down to the features."""
    corner = image[:-1, :-1]
    slopes = np.hypot(image[1:, :-1] - corner, image[:-1, 1:] - corner)
    slopes = slopes[slopes > 0]
    if len(slopes) < 100:
        return ""
    typical, steep = np.quantile(slopes, [0.5, 0.99])
    if steep > UNEVEN_SLOPE * typical:
        return f"it changes {steep / typical:,.0f} times as fast in some places as in most"
    # At the rim, a distance may fall towards a feature that lies outside.
    lowest = ndimage.minimum_filter(np.nan_to_num(image, nan=-1), 3, mode="constant", cval=-1)
    hollows = image[(image == lowest) & (image < np.nanmax(image))]
    if len(hollows) >= 3 and np.median(hollows) > max(3 * steep, np.nanmedian(image) / 2):
        return "its low points are far above 0"
    return ""
