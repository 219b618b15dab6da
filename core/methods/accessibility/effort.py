"""Rasters of effort that are not distances, such as population or travel time.

Each multiplies the rate of records by exp(f(u)). Here u is the raster on a logarithmic scale, as
far as that evens out its skew, and f is a line that may bend at a few knots:

    u = log(value − least + offset),        f(u) = γ₀ u + Σₖ γₖ |u − knotₖ| / 2

Unlike a thinning, f may rise or fall. Its γ have normal priors, so they are fitted as further
coefficients of the latent vector, and are then set apart from those of the habitat.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import stats

from ... import limits
from ...arrays import Array, even_sample
from ...data.covariates import Covariate
from ...data.study import Study
from ...errors import InputError

KNOT_SHARES = (0.15, 0.5, 0.85)  # of a sample that is half records and half area
COMMON_FLOOR = 0.1  # if this share has the least value, as with unpeopled land, it gets a step
# Of the normal priors. The slope and its changes are per sd of u.
SLOPE_SD = 3.0
BEND_SD = 0.5
STEP_SD = 1.0
CLASS_SD = 2.0
_SAMPLE = 2000


@dataclass(frozen=True, eq=False)
class EffortRaster:
    """One raster of effort, on the study's grid."""

    covariate: Covariate
    image: Array


def split_effort(study: Study, count: int) -> tuple[Study, list[EffortRaster]]:
    """Take the study's last `count` rasters as effort, and leave the rest as covariates."""
    first = len(study.covariates) - count
    rasters = list(map(EffortRaster, study.covariates[first:], study.values[first:]))
    return replace(study, covariates=study.covariates[:first], values=study.values[:first]), rasters


def effort_at(rasters: Sequence[EffortRaster], pixels: Array) -> Array:
    """The rasters' values (pixels, rasters)."""
    columns = [raster.image.ravel()[pixels] for raster in rasters]
    return np.column_stack([np.empty((len(pixels), 0)), *columns])


@dataclass(frozen=True, eq=False)
class EffortCurve:
    """The basis for one raster. For a raster of classes, `knots` holds their codes."""

    covariate: Covariate
    knots: Array  # on the scale of `evened`
    least: float = 0.0
    offset: float = 1.0
    unit: float = 1.0  # the sd of the logarithm
    has_step: bool = False  # between the least value and all others

    def evened(self, values: Array) -> Array:
        """u, in sds."""
        return np.log1p(np.maximum(values - self.least, 0) / self.offset) / self.unit

    def basis(self, values: Array) -> Array:
        """The columns (points, terms) at values (points,)."""
        if self.covariate.categorical:
            return (values[:, None] == self.knots).astype(float)
        evened = self.evened(values)[:, None]
        step = [values[:, None] > self.least] if self.has_step else []
        return np.hstack([evened, np.abs(evened - self.knots) / 2, *step])

    def priors(self) -> dict[str, float]:
        """The name of each column, and the sd of its coefficient's prior."""
        name = f"bias:{self.covariate.name}"
        if self.covariate.categorical:
            return {f"{name}={self.covariate.label(code)}": CLASS_SD for code in self.knots}
        bends = {f"{name}:bend_{k}": BEND_SD for k in range(1, len(self.knots) + 1)}
        return {name: SLOPE_SD, **bends, **({f"{name}:step": STEP_SD} if self.has_step else {})}


@dataclass(frozen=True, eq=False)
class EffortBasis:
    """The columns of all the rasters, centred on the records, where the level is best known."""

    curves: tuple[EffortCurve, ...] = ()
    centre: Array = field(default_factory=lambda: np.empty(0))  # (terms,)

    def priors(self) -> dict[str, float]:
        """The name of each column, and the sd of its coefficient's prior."""
        return {name: sd for curve in self.curves for name, sd in curve.priors().items()}

    def columns(self, values: Array) -> Array:
        """The columns (points, terms) at values (points, rasters)."""
        parts = [curve.basis(column) for curve, column in zip(self.curves, values.T)]
        return np.hstack([np.empty((len(values), 0)), *parts]) - self.centre

    def span(self, raster: int) -> slice:
        """The columns of one raster."""
        ends = np.cumsum([0, *(len(curve.priors()) for curve in self.curves)])
        return slice(ends[raster], ends[raster + 1])


@dataclass(frozen=True, eq=False)
class Effort:
    """The fitted effect of the rasters. With none, its share is 1 everywhere."""

    basis: EffortBasis = field(default_factory=EffortBasis)
    estimate: Array = field(default_factory=lambda: np.empty(0))  # (terms,): the mean of γ
    covariance: Array = field(default_factory=lambda: np.empty((0, 0)))
    highest: float = 0.0  # the greatest log effect in the study area

    def share(self, values: Array) -> Array:
        """Effort (points,) at values (points, rasters), over that of the best-searched place."""
        return np.exp(self.basis.columns(values) @ self.estimate - self.highest)

    def along(self, raster: int, values: Array) -> tuple[Array, Array]:
        """One raster's log effect at values (points,), against the typical record, and its sd."""
        span = self.basis.span(raster)
        rows = self.basis.curves[raster].basis(values) - self.basis.centre[span]
        variance = np.einsum("ij,jk,ik->i", rows, self.covariance[span, span], rows)
        return rows @ self.estimate[span], np.sqrt(np.maximum(variance, 0))


def make_basis(
    rasters: Sequence[EffortRaster], over_area: Array, area: Array, at_records: Array
) -> EffortBasis:
    """The basis, from values (points, rasters) that stand for `area`, and those at the records."""
    if not rasters:
        return EffortBasis()
    sample = over_area[even_sample(area, _SAMPLE)]
    if len(at_records):
        recorded = at_records[even_sample(np.ones(len(at_records)), _SAMPLE)]
        sample = np.vstack([sample, recorded])
    curves = tuple(
        _make_curve(raster.covariate, everywhere, column)
        for raster, everywhere, column in zip(rasters, over_area.T, sample.T)
    )
    uncentred = EffortBasis(curves, np.zeros(1)).columns(sample[-_SAMPLE:])
    return EffortBasis(curves, uncentred.mean(axis=0))


def _make_curve(covariate: Covariate, everywhere: Array, sample: Array) -> EffortCurve:
    least = float(everywhere.min())
    if least == everywhere.max():
        raise InputError(
            f"The bias covariate '{covariate.name}' is the same all over the study area (always "
            f"{least:g}), so it says nothing about effort. Remove it."
        )
    if covariate.categorical:
        codes = np.unique(everywhere)
        remedy = f"Merge the classes of '{covariate.name}', or use it as a quantity."
        limits.require_at_most(len(codes), limits.CLASSES, "classes", remedy)
        return EffortCurve(covariate, codes)
    # With both extremes, the sample varies even where nearly all the land is alike.
    sample = np.append(sample, [least, everywhere.max()])
    excess = np.sort(sample[sample > least] - least)
    curve = EffortCurve(covariate, np.empty(0), least, _evening_offset(excess))
    curve = replace(curve, unit=float(curve.evened(sample).std()))
    if excess[0] == excess[-1]:  # two values, as in a map of reserves
        return curve
    knots = np.unique(np.quantile(curve.evened(least + excess), KNOT_SHARES))
    inner = knots[knots < curve.evened(sample).max()]
    return replace(curve, knots=inner, has_step=bool(np.mean(sample == least) > COMMON_FLOOR))


def _evening_offset(excess: Array) -> float:
    """The offset that leaves least skew in sorted values above 0. A large one changes nothing.

    It is no smaller than the small values, or else the zeros would lie far from all the others.
    """
    if excess[0] == excess[-1]:
        return float(excess[0])
    offsets = np.geomspace(np.quantile(excess, 0.02), 100 * excess[-1], 60)
    skews = stats.skew(np.log1p(excess[:, None] / offsets))
    return float(offsets[np.argmin(np.abs(np.nan_to_num(skews)))])
