"""From maps of density or suitability to ranges, and to the number of species in each pixel."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, weighted_quantiles
from ..data.covariates import Raster
from ..data.model import typical_log
from ..errors import InputError
from ..geometry.grid import Grid
from ..progress import Progress
from ..wording import quoted
from .interpretation import suitability
from .scores import roc

PERCENTILE, LOWEST, BEST_TSS, EQUAL, FIXED = RULES = (
    "leave out a percentile of the presences",
    "lowest value at a presence",
    "greatest sensitivity plus specificity",
    "equal sensitivity and specificity",
    "a fixed value",
)
SHARES, DENSITIES = MAP_KINDS = ("ranges or suitabilities, from 0 to 1", "densities")
_SAMPLE = 300_000
_STRIP = 2_000_000


@dataclass(frozen=True)
class MapSample:
    """An even sample of a map's pixels with their areas, and its extremes."""

    values: Array
    area: Array
    low: float
    high: float


def sample_map(raster: Raster, grid: Grid, progress: Progress) -> MapSample:
    """Read a map once, a strip at a time."""
    # An odd step, so that it seldom falls in with the rows.
    step = grid.width * grid.height // _SAMPLE | 1
    values = []
    areas = []
    extremes = []
    for _, strip in grid.strips(_STRIP):
        progress.check()
        image = raster.read(strip).ravel()
        valid = np.flatnonzero(~np.isnan(image))
        if len(valid):
            values.append(image[valid[::step]])
            areas.append(strip.pixel_areas().ravel()[valid[::step]])
            extremes += [image[valid].min(), image[valid].max()]
    if not values:
        raise InputError(f"The map '{raster.covariate.name}' has no values. Choose another.")
    sampled, area = (np.concatenate(parts, dtype=float) for parts in (values, areas))
    return MapSample(sampled, area, float(min(extremes)), float(max(extremes)))


def choose_threshold(
    rule: str, percent: float, sample: MapSample, present: Array | None, absent: Array | None
) -> float:
    """From the map's values at presences and at absences.

    With no absences the whole map serves. With no presences either, the map is read as a density
    and stands for its own: unlike records, it is free of effort.
    """
    weights: tuple[Array | None, Array | None] = None, None if absent is not None else sample.area
    if present is None:
        if rule == LOWEST:
            raise InputError("That rule needs records or surveys. Give them, or choose another.")
        if sample.low < 0 or sample.high <= 0:
            raise InputError("With no records the map must be a density, of zero or more.")
        present = sample.values
        weights = (sample.values * sample.area, weights[1])
    if rule in (PERCENTILE, LOWEST):
        weight = np.ones(len(present)) if weights[0] is None else weights[0]
        # Just over the share, so that of ten presences exactly one is left out by 10%.
        share = (rule == PERCENTILE) * percent / 100 + 1e-9
        return float(weighted_quantiles(present, weight, [share])[0])
    thresholds, hits, alarms = roc(present, sample.values if absent is None else absent, weights)
    gain = hits - alarms if rule == BEST_TSS else -np.abs(hits + alarms - 1)
    return float(thresholds[np.argmax(gain)])


class RangeMaps:
    """Cuts maps at their thresholds, and adds up the km² as it goes."""

    def __init__(self, rasters: Sequence[Raster], thresholds: Sequence[float]) -> None:
        self._rasters = rasters
        self._thresholds = np.array(thresholds, np.float32)
        self.grid = rasters[0].grid
        self._areas: tuple[Array, Array] | None = None

    def areas(self, progress: Progress) -> tuple[Array, Array]:
        """The km² of each range, and of each map. The maps are read only if they have not been."""
        if self._areas is None:
            deque(self.strips(progress), maxlen=0)
        assert self._areas is not None  # nosec B101  # narrows a type
        return self._areas

    def strips(self, progress: Progress) -> Iterator[tuple[int, int, Array]]:
        """The band, the first row, and 1 inside the range, 0 outside it or NaN."""
        grid = self.grid
        range_area, whole_area = np.zeros((2, len(self._rasters)))
        for rows, strip in grid.strips(_STRIP):
            area = strip.pixel_areas()
            for band, (raster, threshold) in enumerate(zip(self._rasters, self._thresholds)):
                progress.step(rows.start / grid.height)
                values = raster.read(strip)
                inside = values >= threshold
                valid = ~np.isnan(values)
                range_area[band] += area[inside].sum(dtype=float)
                whole_area[band] += area[valid].sum(dtype=float)
                yield band, rows.start, np.where(valid, inside, np.float32(np.nan))
        self._areas = range_area, whole_area


def warn_of_trivial_ranges(
    species: Sequence[str], range_area: Array, map_area: Array, progress: Progress
) -> None:
    """Warn of thresholds that leave nothing inside the range, or nothing outside it."""
    for extent, is_trivial in [("none", range_area == 0), ("all", range_area == map_area)]:
        names = [name for name, trivial in zip(species, is_trivial) if trivial]
        if names:
            progress.warn(
                f"The range of {quoted(names)} takes in {extent} of the map. Check that the map "
                "is not flat, and that the threshold lies among its values.",
                code="trivial_range",
                species=names,
            )


def richness_strips(
    rasters: Sequence[Raster], kind: str | None, grid: Grid, progress: Progress
) -> Iterator[tuple[int, Array]]:
    """The first row, and the sum over species. Densities are first put on the 0–1 scale."""
    samples = [sample_map(raster, grid, progress) for raster in rasters]
    typical = None
    if _kind(rasters, samples, kind, progress) == DENSITIES:
        typical = [typical_log(np.log(np.maximum(s.values, 1e-45)), s.area) for s in samples]
    for rows, strip in grid.strips(_STRIP):
        total = np.zeros(strip.shape, np.float32)
        for index, raster in enumerate(rasters):
            progress.step(rows.start / grid.height)
            values = raster.read(strip)
            total += values if typical is None else suitability(values, typical[index])
        yield rows.start, total


def _kind(
    rasters: Sequence[Raster], samples: Sequence[MapSample], kind: str | None, progress: Progress
) -> str:
    """One kind for all the maps, or the sum would mix scales."""
    named = [(raster.covariate.name, sample) for raster, sample in zip(rasters, samples)]
    if negative := [name for name, sample in named if sample.low < 0]:
        raise InputError(f"The map '{negative[0]}' holds values below zero. Choose another.")
    large = [name for name, sample in named if sample.high > 1]
    if large and (kind == SHARES or (kind is None and len(large) < len(named))):
        raise InputError(
            f"The map '{large[0]}' holds values above 1, so it is no range or suitability. If all "
            "the maps are densities, say so with `kind`. If not, remove it."
        )
    if large or kind == DENSITIES:
        progress.note(
            "Each density is put on a 0–1 scale of its own, so the sum ranks places, but is not a "
            "count. To compare years or regions, add up the suitability from `predict()` instead."
        )
        return DENSITIES
    if kind is None:
        progress.note("No value is above 1, so the maps are added up as they are.")
    return SHARES
