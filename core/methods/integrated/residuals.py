"""What an integrated fit expects of each source and survey, beside what was seen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from ...arrays import Array, chunks
from ...audit.residuals import Bins, Counts, Residuals, residuals
from ...data.points import Places
from ...geometry.spatial_folds import lay_blocks
from .design import IntegratedDesign, covariate_indices, source_points, trend_columns
from .likelihood import Combined, Part
from .occupancy import OccupancyLoss
from .regions import CELLS, Cells
from .sources import Source

# Records are of one clump if they share a square in which so many are expected.
_RECORDS_PER_SQUARE = 0.5
_LARGEST_CLUMP = 1000


@dataclass(frozen=True)
class PartResiduals:
    """Of one source's records, or of the sites where one survey found the species."""

    binned: Residuals  # along the habitat's covariates first, and then those of bias
    cells: Cells

    @property
    def blocks(self) -> Bins:
        """Seen and expected in blocks of ground."""
        assert self.binned.blocks is not None  # nosec B101  # narrows a type
        return self.binned.blocks

    @property
    def dispersion(self) -> float:
        """How many times Poisson's variance the blocks show, and at least 1."""
        blocks = self.blocks
        deviance = (blocks.z**2 * blocks.variance / blocks.expected).sum()
        return max(float(deviance / np.minimum(2 * np.sqrt(blocks.expected), 1).sum()), 1.0)


@dataclass(frozen=True)
class FitResiduals:
    """Of every source and survey."""

    sources: tuple[PartResiduals, ...]
    surveys: tuple[PartResiduals, ...]
    together: Residuals  # along the habitat's covariates alone

    @property
    def parts(self) -> tuple[PartResiduals, ...]:
        """The sources, then the surveys."""
        return (*self.sources, *self.surveys)

    @property
    def dispersion(self) -> float:
        """The mean of the parts', by their records."""
        records = [part.cells.seen.sum() for part in self.parts]
        return float(np.average([part.dispersion for part in self.parts], weights=records))


def expected_rates(design: IntegratedDesign, part: Part, x: Array, pixels: Array) -> Array:
    """A source's records per km² (pixels,), on its ground or not. It must have no interaction."""
    logs = [
        x[part.slots] @ trend_columns(design.study, design.habitat, part.terms, pixels[piece])
        for piece in chunks(len(pixels), 50_000)
    ]
    return np.asarray(np.exp(np.clip(np.concatenate(logs), -80, 80)))


def expected_detections(part: Part, x: Array) -> tuple[Array, Array]:
    """For each site of a survey: whether the species was ever found, and the chance of that."""
    loss = part.loss
    assert isinstance(loss, OccupancyLoss)  # nosec B101  # narrows a type
    return loss.ever_detected.astype(float), loss.chance_of_finding(x[part.slots])


def fit_residuals(design: IntegratedDesign, combined: Combined, x: Array) -> FitResiduals:
    """Of the estimates `x` of a loss without interaction."""
    habitat = [covariate.name for covariate in design.habitat.covariates]
    every_bias = [name for source in design.sources for name in source.bias]
    counts = [_of_source(design, s, part, x) for s, part in zip(design.sources, combined.parts)]
    dispersions = [clump_size(own) for own in counts]
    for survey, part in zip(design.surveys, combined.parts[len(counts) :]):
        sites = design.sites(survey)
        found, chance = expected_detections(part, x)
        counts.append(Counts(Places(sites.values, sites.km), found, chance))
        # A site is found once at most, so it varies less than a count.
        dispersions.append(max(1 - chance @ chance / chance.sum(), 0.5))
    each = tuple(
        PartResiduals(_binned(design, part.name, own, [*habitat, *every_bias], dispersion), cells)
        for part, own, dispersion, cells in zip(
            combined.parts, counts, dispersions, _cells(design, counts, dispersions)
        )
    )
    dispersion = float(np.average(dispersions, weights=[own.seen.sum() for own in counts]))
    together = _binned(design, "all the data", _pooled(counts), habitat, dispersion)
    return FitResiduals(each[: len(design.sources)], each[len(design.sources) :], together)


def _cells(
    design: IntegratedDesign, counts: Sequence[Counts], dispersions: Sequence[float]
) -> Iterator[Cells]:
    """Each part's sums, in one set of cells."""
    side = max(np.sqrt(design.study.total_area / CELLS), design.study.pixel_km)
    places = np.vstack([_km(own) for own in counts])
    blocks, cell = lay_blocks(places, side, from_corner=True)
    # Land in scattered islands enters far more cells than its area would fill.
    while len(blocks) > 2 * CELLS:
        blocks, cell = lay_blocks(places, 1.4 * blocks.side, from_corner=True)
    ends = np.cumsum([len(own.seen) for own in counts])[:-1]
    bands = covariate_indices(design.study, [c.name for c in design.habitat.covariates])
    for own, dispersion, member in zip(counts, dispersions, np.split(cell, ends)):
        values = design.habitat.known(own.places.values[:, bands])
        columns = design.habitat.matrix(values, intercept=True).T * own.expected
        seen, *sums = (np.bincount(member, row, len(blocks)) for row in (own.seen, *columns))
        yield Cells(blocks.squares, seen, sums[0], dispersion * sums[0], np.column_stack(sums))


def _km(counts: Counts) -> Array:
    assert counts.places.km is not None  # nosec B101  # narrows a type
    return counts.places.km


def _of_source(design: IntegratedDesign, source: Source, part: Part, x: Array) -> Counts:
    points = source_points(design, replace(source, radius=0.0))
    records = design.records(source)
    return Counts.of_pattern(
        Places(records.values, records.km),
        Places(design.study.at(points.pixel), points.km),
        expected_rates(design, part, x, points.pixel) * points.weight,
    )


def clump_size(counts: Counts) -> float:
    """The records in a typical clump, from how many small squares hold any.

    Clumps of c records leave a square that expects e empty with the chance exp(−e / c). Unlike a
    variance, this hardly grows with one busy place, which must not pass for chance.
    """
    km = _km(counts)
    spans = np.ptp(km, axis=0)
    side = max(np.sqrt(spans.prod() * _RECORDS_PER_SQUARE / counts.seen.sum()), spans.max() / 1e3)
    square = lay_blocks(km, side or 1.0, from_corner=True)[1]
    expected = np.bincount(square, counts.expected)
    occupied = np.count_nonzero(np.bincount(square, counts.seen))

    def surplus(size: float) -> float:
        return float(-np.expm1(-expected / size).sum() - occupied)

    if surplus(1) <= 0:
        return 1.0
    return _LARGEST_CLUMP if surplus(_LARGEST_CLUMP) > 0 else brentq(surplus, 1, _LARGEST_CLUMP)


def _pooled(counts: Sequence[Counts]) -> Counts:
    values = np.vstack([own.places.values for own in counts])
    km = np.vstack([_km(own) for own in counts])
    seen = np.concatenate([own.seen for own in counts])
    return Counts(Places(values, km), seen, np.concatenate([own.expected for own in counts]))


def _binned(
    design: IntegratedDesign, name: str, counts: Counts, along: Sequence[str], dispersion: float
) -> Residuals:
    bands = covariate_indices(design.study, list(dict.fromkeys(along)))
    places = Places(counts.places.values[:, bands], counts.places.km)
    covariates = [design.study.covariates[band] for band in bands]
    return residuals(name, Counts(places, counts.seen, counts.expected), covariates, dispersion)
