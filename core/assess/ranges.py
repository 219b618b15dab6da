"""From maps of density or suitability to ranges, and to the number of species in each pixel."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..arrays import Array, weighted_quantiles
from ..data.covariates import Raster
from ..data.model import typical_log
from ..errors import InputError
from ..geometry.grid import Grid
from ..progress import Progress
from ..wording import quoted
from .interpretation import suitability
from .map_scales import MapSample, MapScale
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


def sample_map(raster: Raster, grid: Grid, progress: Progress) -> MapSample:
    """Read a map once, a strip at a time. One with no values gives an empty sample."""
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
        return MapSample(np.zeros(0), np.zeros(0), np.inf, -np.inf)
    sampled, area = (np.concatenate(parts, dtype=float) for parts in (values, areas))
    return MapSample(sampled, area, float(min(extremes)), float(max(extremes)))


def choose_threshold(
    rule: str,
    percent: float,
    sample: MapSample,
    scale: MapScale,
    present: Array | None,
    absent: Array | None,
) -> float:
    """From the map's values at presences and at absences.

    With no absences the whole map serves. With no presences either, the density that the map
    stands for serves as its own presences: unlike records, it is free of effort.
    """
    weights: tuple[Array | None, Array | None] = None, None if absent is not None else sample.area
    if present is None:
        if rule == LOWEST:
            raise InputError("That rule needs records or surveys. Give them, or choose another.")
        if sample.low < 0 or sample.high <= 0:
            raise InputError("With no records the map must be a density, of zero or more.")
        present = sample.values
        weights = (scale.density(sample.values) * sample.area, weights[1])
    if rule in (PERCENTILE, LOWEST):
        weight = np.ones(len(present)) if weights[0] is None else weights[0]
        # Just over the share, so that of ten presences exactly one is left out by 10%.
        share = (rule == PERCENTILE) * percent / 100 + 1e-9
        return float(weighted_quantiles(present, weight, [share])[0])
    thresholds, hits, alarms = roc(present, sample.values if absent is None else absent, weights)
    gain = hits - alarms if rule == BEST_TSS else -np.abs(hits + alarms - 1)
    return float(thresholds[np.argmax(gain)])


def range_share(threshold: float, sample: MapSample) -> float:
    """The share of a map's area that lies at or above a threshold."""
    return float(sample.area[sample.values >= threshold].sum() / sample.area.sum())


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
                f"The range of {quoted(names)} takes in {extent} of the map.",
                remedy="Check that the map is not flat, and that the threshold lies among its "
                "values.",
                code="trivial_range",
                species=names,
            )


def share_of(sample: MapSample, scale: MapScale, is_density: bool) -> Callable[[Array], Array]:
    """What puts a map's values between 0 and 1. A density gets the cloglog scale."""
    if not is_density:
        return lambda values: values / np.float32(scale.top)
    typical = typical_log(np.log(np.maximum(sample.values, 1e-45)), sample.area)
    return lambda values: suitability(values, typical)


def richness_strips(
    rasters: Sequence[Raster],
    shares: Sequence[Callable[[Array], Array]],
    grid: Grid,
    progress: Progress,
) -> Iterator[tuple[int, Array]]:
    """The first row, and the sum over species of each map as a share."""
    for rows, strip in grid.strips(_STRIP):
        total = np.zeros(strip.shape, np.float32)
        for raster, share in zip(rasters, shares):
            progress.step(rows.start / grid.height)
            total += share(raster.read(strip))
        yield rows.start, total
