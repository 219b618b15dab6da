"""What a fit expects against what was seen: in blocks of ground, and along each covariate.

A method states both at its own places, as `Counts`, and decides which misfit is worth a finding.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import chdtrc, xlogy

from ..arrays import Array, weighted_quantiles
from ..data.covariates import Covariate
from ..data.points import Places

_PER_BLOCK = 8  # expected records in an average block
_BLOCKS_ACROSS = (3, 12)
_PER_BIN = 15
_BINS = (3, 10)
# Records in one patch may be clustered; those in different patches are taken as independent.
_PATCHES_ACROSS = 20


@dataclass(frozen=True)
class Counts:
    """How many records were seen, and how many a fit expects, at each of some places."""

    places: Places
    seen: Array
    expected: Array

    @classmethod
    def of_pattern(cls, records: Places, quadrature: Places, expected: Array) -> Counts:
        """Of a point pattern, whose fit expects so many records at each point of a quadrature."""
        values = np.vstack([records.values, quadrature.values])
        km = None
        if records.km is not None and quadrature.km is not None:
            # Each record goes to the point that stands for its ground, or blocks would part them.
            nearest = cKDTree(quadrature.km).query(records.km)[1]
            km = np.vstack([quadrature.km[nearest], quadrature.km])
        seen = np.append(np.ones(len(records)), np.zeros(len(quadrature)))
        return cls(Places(values, km), seen, np.append(np.zeros(len(records)), expected))


@dataclass(frozen=True)
class Bins:
    """Seen and expected records, summed in bins.

    `variance` is that of seen − expected under a sound fit, and is at least `expected`.
    """

    centres: Array
    seen: Array
    expected: Array
    variance: Array

    @property
    def z(self) -> Array:
        """Each bin's deviance residual, in standard errors. Above 0, more were seen."""
        size = np.sqrt(self._deviance() * self.expected / self.variance)
        return np.asarray(np.sign(self.seen - self.expected) * size)

    @property
    def chance(self) -> float:
        """The probability of a misfit this large under a sound fit."""
        freedom = self._freedom().sum() - 1
        return float(chdtrc(freedom, (self.z**2).sum())) if freedom > 0 else 1.0

    @property
    def misfit(self) -> float:
        """About what share of the records lie in other bins than expected, beyond chance.

        If log(seen / expected) varies with the sd σ, the deviance of n records exceeds its
        expectation by about nσ², and the share is σ / √(2π). That overstates a gross misfit,
        so it is held to the share that differs.
        """
        by_chance = (self._freedom() * self.variance / self.expected).sum()
        excess = max(self._deviance().sum() - by_chance, 0)
        records = max(self.seen.sum(), 1)
        differing = np.abs(self.seen - self.expected).sum() / (2 * records)
        return float(min(np.sqrt(excess / (2 * np.pi * records)), differing, 1))

    def is_misfit(self, share: float = 0.1, chance: float = 0.001) -> bool:
        """Whether the misfit is both large and beyond doubt."""
        return self.misfit > share and self.chance < chance

    def _deviance(self) -> Array:
        halves = xlogy(self.seen, self.seen / self.expected) - self.seen + self.expected
        return np.asarray(2 * np.maximum(halves, 0))

    def _freedom(self) -> Array:
        """About the deviance that chance gives each bin. One that expects little adds little."""
        return np.asarray(np.minimum(2 * np.sqrt(self.expected), 1))


@dataclass(frozen=True)
class Residuals:
    """Of one species or source. Without coordinates it has no `blocks`."""

    name: str
    blocks: Bins | None  # centres (blocks, 2) in the frame's km
    block_km: float
    covariates: tuple[Covariate, ...]
    along: tuple[Bins, ...]  # of each covariate; centres are its values, or its classes' codes

    def worst_covariate(self) -> tuple[Covariate, Bins] | None:
        """The covariate along which the misfit is largest."""
        return max(zip(self.covariates, self.along), key=lambda pair: pair[1].misfit, default=None)


def residuals(
    name: str, counts: Counts, covariates: Sequence[Covariate], dispersion: float = 1.0
) -> Residuals:
    """Sum the counts in square blocks, and in bins of each column of the places' values.

    `dispersion` is how many times Poisson's variance the fit itself allows for. Along a covariate
    the variance is also taken from patches of ground, so that clusters are no wrong response.
    """
    km = counts.places.km
    patch = np.arange(len(counts.seen))
    blocks = None
    block_km = 0.0
    if km is not None:
        across = np.clip(np.sqrt(counts.expected.sum() / _PER_BLOCK / dispersion), *_BLOCKS_ACROSS)
        block, centres, block_km = _squares(km, across)
        blocks = _summed(counts, block, centres, dispersion)
        patch = _squares(km, _PATCHES_ACROSS)[0]
    along = tuple(
        _along(counts, column, covariate, patch, dispersion)
        for covariate, column in zip(covariates, counts.places.values.T)
    )
    return Residuals(name, blocks, block_km, tuple(covariates), along)


def _squares(km: Array, across: float) -> tuple[Array, Array, float]:
    """Each place's square, the squares' centres, and their side."""
    corner = km.min(axis=0)
    spans = np.ptp(km, axis=0)
    side = max(float(np.sqrt(spans.prod())) / across, spans.max() / across**2, 1e-6) * 1.0001
    column, row = ((km - corner) // side).astype(np.int64).T
    rows = row.max() + 1
    codes, square = np.unique(column * rows + row, return_inverse=True)
    centres = corner + (np.column_stack([codes // rows, codes % rows]) + 0.5) * side
    return square, centres, side


def _along(
    counts: Counts, column: Array, covariate: Covariate, patch: Array, dispersion: float
) -> Bins:
    weight = counts.seen + counts.expected
    if covariate.categorical:
        centres, member = np.unique(column, return_inverse=True)
    else:
        number = int(np.clip(counts.expected.sum() / _PER_BIN / dispersion, *_BINS))
        edges = np.unique(weighted_quantiles(column, weight, np.arange(1, number) / number))
        member = np.searchsorted(edges, column)
        centres = np.bincount(member, weight * column) / (np.bincount(member, weight) + 1e-300)
    pairs, pair = np.unique(patch.astype(np.int64) * len(centres) + member, return_inverse=True)
    in_patch = np.bincount(pair, counts.seen - counts.expected)
    clustered = np.bincount(pairs % len(centres), in_patch**2, len(centres))
    pooled = clustered.sum() / max(counts.expected.sum(), 1e-9)
    return _summed(counts, member, centres, max(dispersion, pooled), clustered)


def _summed(
    counts: Counts,
    member: Array,
    centres: Array,
    dispersion: float,
    least_variance: Array | int = 0,
) -> Bins:
    seen = np.bincount(member, counts.seen, len(centres))
    expected = np.bincount(member, counts.expected, len(centres))
    used = (seen > 0) | (expected > 0)
    # A bin can hold a record and yet no point of the quadrature.
    expected = np.maximum(expected, np.where(seen > 0, 0.1, 1e-9))
    variance = np.maximum(dispersion * expected, least_variance)
    return Bins(centres[used], seen[used], expected[used], variance[used])
