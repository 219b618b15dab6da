"""Each species' density from the covariates, relative to its mean where it was fitted."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, TypeVar

import numpy as np

from ...arrays import Array, chunks
from ...data.model import Coefficient, SurfaceModel, coefficient_rows
from ...data.study import Study
from ...data.terms import Terms
from ...geometry.crs import Frame
from ...progress import Progress
from .smooth import Smooth

_Surfaces = TypeVar("_Surfaces", bound="Surfaces")
# Covariates, places in km if they are needed, and the weight of each in a mean.
Batch = tuple[Array, "Array | None", Array]


@dataclass(frozen=True)
class Surfaces(SurfaceModel):
    """Log density of species i = estimate_i · x − log_mean_i.

    The columns x are the intercept, the standardised terms, and the bumps of the smooths.
    """

    unit: ClassVar[str] = "× average"

    species: tuple[str, ...]
    terms: Terms
    smooths: tuple[Smooth, ...]
    estimate: Array  # (species, columns)
    root: Array  # (species, columns, rank): R, where the covariance is R Rᵀ
    typical: Array  # (species, covariates): their values where the species' records are
    log_mean: Array  # (species,): the log of the mean of exp(estimate · x) over the study area
    centre: Array  # (species, columns): the mean of x over the study area, weighted by density
    clamped: Array  # marks species whose responses stay level beyond the range that was fitted

    def columns(self, values: Array, km: Array | None) -> Array:
        """The design matrix (places, columns), from `values` (places, covariates)."""
        return surface_columns(self.terms, self.smooths, values, km)

    def covariance(self, species: int) -> Array:
        """The covariance (columns, columns) of one species' coefficients."""
        root = self.root[species].astype(float)
        return np.asarray(root @ root.T)

    def location_frame(self) -> Frame | None:
        return next((smooth.frame for smooth in self.smooths if smooth.frame is not None), None)

    def log_levels(self) -> Array:
        return self.log_mean

    def typical_values(self, species: int) -> Array:
        return np.asarray(self.typical[species])

    def typical_log_density(self, species: Sequence[int]) -> Array:
        return np.asarray(
            ((self.centre * self.estimate).sum(axis=1) - self.log_mean)[list(species)]
        )

    def log_density(self, values: Array, km: Array | None, species: Sequence[int]) -> Array:
        scaled = self.estimate[list(species)]
        clamped = self.clamped[list(species)]
        scaled[:, 0] -= self.log_mean[list(species)]
        log_density = scaled @ self.columns(values, km).T
        if clamped.any():
            log_density[clamped] = scaled[clamped] @ self.columns(self.terms.clamp(values), km).T
        return np.asarray(log_density.T)

    def log_density_se(self, values: Array, km: Array | None, species: Sequence[int]) -> Array:
        """The error (places, species) of log density: |Rᵀ (x − centre)|, by the delta method.

        The mean that density is divided by is uncertain too, and cancels the intercept. Clamping is
        a guess, so it does not stop the error from growing beyond the range.
        """
        columns = self.columns(values, km).astype(self.root.dtype)
        errors = np.empty((len(species), len(values)))
        for error, index in zip(errors, species):
            root = self.root[index]
            whitened = columns @ root
            whitened -= (self.centre[index] @ root).astype(root.dtype)
            error[:] = np.sqrt(np.einsum("ij,ij->i", whitened, whitened))
        return errors.T

    def coefficients(self) -> list[Coefficient]:
        named = slice(len(self.terms) + 1)
        return [
            row
            for index, (name, estimate) in enumerate(zip(self.species, self.estimate))
            for row in coefficient_rows(
                self.terms, estimate[named], self.covariance(index)[named, named], name
            )
        ]


@dataclass(frozen=True)
class SharedEffortSurfaces(Surfaces):
    """Species that were fitted together, under an effort that they share."""

    records: Array  # of each species
    clustering: Array  # for each species, the factor by which its records scatter more than Poisson


def surface_columns(
    terms: Terms, smooths: Sequence[Smooth], values: Array, km: Array | None
) -> Array:
    """The intercept, the terms, and the bumps of each smooth."""
    plain = terms.matrix(values, intercept=True)
    return np.hstack([plain, *(s.columns(values, km) for s in smooths)]) if smooths else plain


def roots_of(covariances: Array) -> Array:
    """A square root of each matrix. A coefficient with no variance keeps none."""
    sd = np.sqrt(np.maximum(np.einsum("sii->si", covariances), 0))
    scale = np.where(sd > 0, sd, 1)
    eigenvalues, eigenvectors = np.linalg.eigh(covariances / scale[:, :, None] / scale[:, None, :])
    return np.asarray(
        sd[:, :, None] * eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))[:, None, :]
    )


def unscaled(
    species: tuple[str, ...],
    terms: Terms,
    smooths: tuple[Smooth, ...],
    estimate: Array,
    root: Array,
    typical: Array,
) -> Surfaces:
    """Surfaces whose mean is yet to be found by `scaled_to_mean`."""
    log_mean = np.zeros(len(species))
    centre = np.zeros_like(estimate)
    clamped = np.zeros(len(species), bool)
    return Surfaces(species, terms, smooths, estimate, root, typical, log_mean, centre, clamped)


def scaled_to_mean(surfaces: _Surfaces, batches: Iterable[Batch]) -> _Surfaces:
    """The same surfaces, with a weighted mean of 1 over some places."""
    # Sums are kept relative to the highest log density so far, so that none overflows.
    peak = np.full(len(surfaces.species), -np.inf)
    sums = np.zeros_like(surfaces.estimate)
    area = 0.0
    for values, km, weight in batches:
        columns = surfaces.columns(surfaces.terms.known(values), km)
        rate: Array = surfaces.estimate @ columns.T
        higher = np.maximum(peak, rate.max(axis=1))
        rate -= higher[:, None]
        sums *= np.exp(peak - higher)[:, None]
        sums += np.exp(rate, out=rate) @ (columns * weight[:, None])
        peak = higher
        area = area + weight.sum()
    return replace(surfaces, log_mean=peak + np.log(sums[:, 0] / area), centre=sums / sums[:, :1])


def study_batches(study: Study, surfaces: Surfaces, progress: Progress) -> Iterator[Batch]:
    """Every pixel of a study area, a batch at a time, weighted by its area."""
    pixels = study.pixels
    area = study.area.ravel()
    for block in chunks(len(pixels), 500_000):
        block_pixels = pixels[block]
        km = None if surfaces.location_frame() is None else study.km(block_pixels)
        for part in chunks(len(block_pixels), max(500_000 // max(surfaces.estimate.shape), 1000)):
            progress.step((block.start + part.start) / len(pixels))
            weight = area[block_pixels[part]].astype(float)
            yield study.at(block_pixels[part]), None if km is None else km[part], weight


def typical_values(terms: Terms, species: Array, values: Array, count: Array) -> Array:
    """For each species, the mean of each covariate over its records, or the commonest class."""
    records = np.bincount(species, count)
    typical = np.column_stack([np.bincount(species, count * v) / records for v in values.T])
    for index, covariate in enumerate(terms.covariates):
        if covariate.categorical:
            codes = np.array(terms.classes(index))
            tallies = [np.bincount(species, count * (values[:, index] == c)) for c in codes]
            typical[:, index] = codes[np.argmax(tallies, axis=0)]
    return typical
