"""The maps of a fit, and its curves of thinning and of effort."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...data.access import Access
from ...data.model import Z95
from ...data.study import Study
from ...geometry.grid import Grid
from ...numerics.laplace.latent_poisson import Sites
from ...progress import Progress
from .access_bias import AccessBias
from .distances import distances_at
from .estimates import SpeciesFit
from .fit import AccessibilityFit
from .quadrature import make_sites

DENSITY = "density"
SD = "sd"
LOWER = "lower"
UPPER = "upper"
THINNING = "thinning"
FIELD = "field"
UNCORRECTED, DIFFERENCE, SD_DIFFERENCE = OF_PLAIN_FIT = "uncorrected", "difference", "sd difference"
STRIP = 100_000  # pixels


class PixelMaps:
    """Any species' maps at some pixels of the study area, in ascending order.

    The differences are of the log density and its sd, corrected minus uncorrected.
    """

    def __init__(self, result: AccessibilityFit, pixels: Array, progress: Progress) -> None:
        self._result = result
        self._discretisation = result.discretisation
        self.pixels = pixels
        self._progress = progress
        self._km = self._discretisation.study.km(pixels)

    def of(self, species: int, names: Collection[str]) -> dict[str, Array]:
        """The values (pixels,) of the maps with these names."""
        self._progress.check()
        fit = self._result.estimates.fits[species]
        by_name = {}
        if THINNING in names:
            by_name[THINNING] = self._thinning(fit)
        if set(names) - {THINNING}:
            mean, sd = self._log_density(fit)
            logs = {DENSITY: mean, LOWER: mean - Z95 * sd, UPPER: mean + Z95 * sd}
            # The sd of a log-normal, as its logarithm.
            logs[SD] = mean + sd**2 + np.log(np.maximum(-np.expm1(-(sd**2)), 1e-300)) / 2
            by_name |= {name: np.exp(np.minimum(value, 80)) for name, value in logs.items()}
            by_name[FIELD] = self._sites.projector @ fit.field
        if set(names) & set(OF_PLAIN_FIT):
            plain = self._result.plain[species]
            plain_mean, plain_sd = self._log_density(plain) if plain else np.nan * np.ones((2, 1))
            by_name[UNCORRECTED] = np.exp(np.minimum(plain_mean, 80))
            by_name |= {DIFFERENCE: mean - plain_mean, SD_DIFFERENCE: sd - plain_sd}
        return {name: by_name[name] for name in names}

    @cached_property
    def _sites(self) -> Sites:
        discretisation = self._discretisation
        return make_sites(
            discretisation.mesh,
            discretisation.terms,
            discretisation.study.at(self.pixels),
            self._km,
        )

    def _log_density(self, fit: SpeciesFit) -> tuple[Array, Array]:
        return self._sites.values(fit.latent), np.sqrt(self._sites.variances(fit.covariance))

    def _thinning(self, fit: SpeciesFit) -> Array:
        """A pixel's average, since the thinning may change fast within it."""
        effort = fit.effort.share(self._discretisation.effort_at(self.pixels))
        if not fit.thinning.curves:
            return effort
        owner, area, distances = self._within_pixels
        thinned = np.bincount(owner, area * fit.thinning.share(distances))
        return effort * thinned / np.bincount(owner, area)

    @cached_property
    def _within_pixels(self) -> tuple[Array, Array, Array]:
        """The pixel, area and distances of each quadrature point in these pixels.

        A pixel that holds no point is given its centre.
        """
        discretisation = self._discretisation
        quadrature = discretisation.quadrature
        pixel = quadrature.coarse.pixel[quadrature.parent]
        inside = np.isin(pixel, self.pixels)
        owner = np.searchsorted(self.pixels, pixel[inside])
        bare = np.flatnonzero(np.bincount(owner, minlength=len(self.pixels)) == 0)
        places = (self.pixels[bare], self._km[bare])
        centres = distances_at(discretisation.study, discretisation.access, *places, self._progress)
        return (
            np.concatenate([owner, bare]),
            np.concatenate([quadrature.weight[inside], np.ones(len(bare))]),
            np.concatenate([quadrature.distances[inside], centres]),
        )


@dataclass(frozen=True, eq=False)
class StudyStrip:
    """Some whole rows of the study's grid, and the study area's pixels in them."""

    row: int
    grid: Grid
    pixels: Array
    progress: Progress

    def paint(self, values: Array) -> Array:
        """Values (pixels,) as an image of the strip, with NaN outside the study area."""
        image = np.full(self.grid.shape, np.nan, np.float32)
        image.flat[self.pixels - self.row * self.grid.width] = values
        return image


def strips(study: Study, progress: Progress) -> Iterator[StudyStrip]:
    """The grid, a little at a time, so that no map need be held whole."""
    width = study.grid.width
    height = study.grid.height
    for rows, grid in study.grid.strips(STRIP):
        progress.step(rows.start / height)
        pixels = np.flatnonzero(study.area[rows]) + rows.start * width
        yield StudyStrip(
            rows.start, grid, pixels, progress.part(rows.start / height, rows.stop / height)
        )


def distance_map(study: Study, access: Access, progress: Progress) -> Array:
    """The km from each pixel's centre, with NaN outside the study area."""
    images = [
        strip.paint(access.at(study, strip.pixels, study.km(strip.pixels), strip.progress))
        for strip in strips(study, progress)
    ]
    return np.concatenate(images)


@dataclass(frozen=True, eq=False)
class ThinningCurve:
    """The share of records that remain along one distance, and what the bins say of it."""

    bias: AccessBias
    km: Array
    median: Array
    lower: Array
    upper: Array
    binned: Array  # rows of the binned ratio and its limits, scaled to the curve's mean

    def binned_along(self) -> Array:
        """The scaled ratio of the bin that each of `km` lies in."""
        return self.binned[0, np.searchsorted(self.bias.edges[1:-1], self.km + 1e-9)]


def thinning_curve(
    result: AccessibilityFit, fit: SpeciesFit, bias: AccessBias, distance: int
) -> ThinningCurve:
    """The curve of any of a species' fits, over the bins of its `bias`."""
    quadrature = result.discretisation.quadrature
    thinning = fit.thinning.only(distance)
    km = np.linspace(bias.edges[0], bias.edges[-1], 8 * len(bias.counts) + 1)
    band = np.quantile(thinning.share_draws(km[:, None]), [0.5, 0.025, 0.975], axis=1)
    mean = np.average(
        thinning.share(quadrature.distances[:, [distance]]), weights=quadrature.weight
    )
    return ThinningCurve(bias, km, band[0], band[1], band[2], bias.ratios() * mean)


@dataclass(frozen=True, eq=False)
class BiasCurve:
    """Effort along one raster, over that of the typical record, with its 95% interval."""

    values: Array  # of the raster, or its classes' codes
    median: Array
    lower: Array
    upper: Array


def bias_curve(result: AccessibilityFit, fit: SpeciesFit, raster: int) -> BiasCurve:
    """The curve over all the raster's values in the study area."""
    curve = fit.effort.basis.curves[raster]
    values = curve.knots
    if not curve.covariate.categorical:
        coarse = result.discretisation.quadrature.coarse
        levels = np.unique(result.discretisation.effort_at(coarse.pixel)[:, raster])
        evened = curve.evened(levels)
        steps = np.linspace(evened[0], evened[-1], 100)
        values = levels[np.unique(np.searchsorted(evened, steps))]
    mean, sd = fit.effort.along(raster, values)
    return BiasCurve(values, np.exp(mean), np.exp(mean - Z95 * sd), np.exp(mean + Z95 * sd))
