"""Do the records lie nearer to roads than the study area does?

The exploratory analysis of Sicacha-Parada et al. (2021), section 2. The distribution F of the
records' distances is compared with G, that of the area's, by the Kolmogorov-Smirnov statistic
max |F(d) − G(d)|, and in bins of distance by the ratio of the records' share to the area's.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...arrays import Array, weighted_quantiles
from ...data.access import Access
from ...data.quadrature import pixel_quadrature
from ...data.records import Records
from ...data.study import Study
from ...errors import InputError
from ...progress import Progress
from .distance_rasters import round_above
from .distances import record_distances

MIN_RECORDS = 5
SIGNIFICANT = 0.05
POINTS = 250_000
BINS = 24
BOX = [0.025, 0.25, 0.5, 0.75, 0.975]


@dataclass(frozen=True, eq=False)
class AccessBias:
    """Distances at the records against those over the area, in km."""

    name: str
    record_box: Array  # the quantiles in `BOX`
    area_box: Array
    statistic: float  # Kolmogorov-Smirnov: the widest gap between the two distributions
    p_value: float
    gap_km: float  # where that gap is
    records_within: float  # the shares within that distance
    area_within: float
    edges: Array  # of the bins; the last bin also holds all that lies beyond it
    counts: Array  # (bins,), of records
    area_shares: Array  # (bins,)

    @property
    def records(self) -> int:
        return int(self.counts.sum())

    @property
    def nearer(self) -> bool:
        """Whether the records are the nearer of the two."""
        return self.records_within > self.area_within

    def ratios(self) -> Array:
        """Each bin's share of the records over that of the area, and its 95% limits (3, bins)."""
        lower = np.where(self.counts, stats.gamma.ppf(0.025, np.maximum(self.counts, 1)), 0)
        upper = stats.gamma.ppf(0.975, self.counts + 1)
        expected = np.where(self.area_shares > 0, self.records * self.area_shares, np.nan)
        return np.array([self.counts, lower, upper]) / expected


def access_bias(study: Study, records: Records, access: Access, progress: Progress) -> AccessBias:
    """Compare the records' distances with those of points spread evenly over the study area."""
    located = study.locate(records, progress)
    if len(located) < MIN_RECORDS:
        raise InputError(
            f"Too few records: {len(located)} lie in the study area, and the comparison needs at "
            f"least {MIN_RECORDS}. Add records, or widen the study area."
        )
    at_records = record_distances(study, [access], located, progress.part(0, 0.2))[:, 0]
    points = pixel_quadrature(study, POINTS)
    # Scattered within their pixels, so that rows of points cannot line up with straight roads.
    offsets = np.arange(len(points))[:, None] * [0.7548776662, 0.5698402910] % 1 - 0.5
    km = study.km(points.pixel, offsets)
    over_area = access.at(study, points.pixel, km, progress.part(0.2, 1))
    return compare_distances(access.name, at_records, over_area, points.weight)


def compare_distances(name: str, at_records: Array, over_area: Array, area: Array) -> AccessBias:
    """Compare distances (records,) with those (points,) of points that stand for `area`."""
    order = np.argsort(over_area)
    over_area = over_area[order]
    shares = area[order] / area.sum()
    at_records = np.sort(at_records)
    cumulative = np.append(0, np.cumsum(shares))
    # Both just before and at each record, since a raster's distances have ties.
    steps = np.concatenate([np.nextafter(at_records, -np.inf), at_records])
    of_records = np.searchsorted(at_records, steps, side="right") / len(at_records)
    of_area = cumulative[np.searchsorted(over_area, steps, side="right")]
    widest = int(np.argmax(np.abs(of_records - of_area)))
    statistic = min(abs(float(of_records[widest] - of_area[widest])), 1.0)
    edges = _edges(at_records, over_area, shares)
    record_bin = np.searchsorted(edges[1:-1], at_records, side="right")
    area_bin = np.searchsorted(edges[1:-1], over_area, side="right")
    return AccessBias(
        name=name,
        record_box=np.quantile(at_records, BOX),
        area_box=weighted_quantiles(over_area, shares, BOX),
        statistic=statistic,
        p_value=float(stats.kstwo.sf(statistic, len(at_records))),
        gap_km=max(float(steps[widest]), 0.0),
        records_within=float(of_records[widest]),
        area_within=float(of_area[widest]),
        edges=edges,
        counts=np.bincount(record_bin, minlength=len(edges) - 1),
        area_shares=np.bincount(area_bin, shares, minlength=len(edges) - 1),
    )


def _edges(at_records: Array, over_area: Array, shares: Array) -> Array:
    """Round bins, over most of the area but not far past the records."""
    least = min(at_records[0], over_area[0])
    bulk = weighted_quantiles(over_area, shares, [0.99])[0]
    span = max(min(bulk - least, 3 * (at_records[-1] - least)), (bulk - least) / 20, 1e-3)
    width = round_above(span / BINS)
    return width * np.arange(np.floor(least / width), np.ceil((least + span) / width) + 1)


def warn_of_bias(bias: AccessBias, progress: Progress) -> None:
    """Make a finding of records whose distances are clearly not those of the area."""
    progress.checked("the records' distances against the study area's")
    progress.assume("The species and its habitat are no commoner near the roads than elsewhere.")
    if bias.p_value >= SIGNIFICANT:
        return
    within = (
        f"{bias.records_within:.0%} of them are within {bias.gap_km:.2g} km, against "
        f"{bias.area_within:.0%} of the land"
    )
    if bias.nearer:
        progress.warn(
            f"The records lie nearer to '{bias.name}' than the study area does: {within}.",
            remedy="Correct for that with `fit_accessibility()`.",
            code="access_bias",
        )
    else:
        progress.warn(
            f"The records lie farther from '{bias.name}' than the study area does: {within}.",
            remedy="Use that distance as a covariate of the habitat.",
            code="avoids_access",
        )
