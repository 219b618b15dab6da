"""Each species' skill on blocks of ground that a refit did not see.

Held-out records are as biased as the rest, so a species' records are set against those of the other
species of its group, which carry the same bias. The refits keep the whole fit's basis and
clustering, and start from its modes, so that each takes only a few Newton steps.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import logsumexp

from ...arrays import Array, even_sample
from ...data.standing import FEWEST_OTHERS
from ...errors import FitError
from ...geometry.spatial_folds import Folds, deal_folds, lay_blocks, usual_block_side
from ...numerics.concordance import Concordance, concordance
from ...parallel import spread
from ...progress import Progress
from ..joint.tally import Tally
from .basis import Basis
from .likelihood import LaplacePosterior, in_one_cell, rough_mode, tempered
from .prior import Prior, first_prior, learnt_prior
from .quadrature import Group, make_groups
from .sample import Sample

FOLDS = 3
# A species in fewer blocks than this has no error for its score.
_FEWEST_BLOCKS = 3
# Scores are taken on at most so many rows of a species' own records, and of the others'.
_MOST_OWN = 1500
_MOST_OTHERS = 6000


@dataclass(frozen=True)
class WholeFit:
    """What the refits take over from the fit to all the records. Arrays are of fitted species."""

    sample: Sample
    fitted: Array  # marks them among the sample's species
    basis: Basis
    clustering: Array
    first: LaplacePosterior  # under the first prior
    corrected: LaplacePosterior
    uncorrected: LaplacePosterior


@dataclass(frozen=True)
class Skill:
    """One species' held-out scores, as `Standing` defines them."""

    auc: float
    auc_error: float
    auc_uncorrected: float
    auc_even: float
    auc_even_uncorrected: float


def held_out_skill(fit: WholeFit, progress: Progress) -> list[Skill | None] | None:
    """Each fitted species' skill, if it can be scored. None with no coordinates."""
    sample = fit.sample
    if sample.sites.km is None or sample.background.km is None:
        progress.note("With no coordinates, no ground can be held out, so skill is not tested.")
        return None
    folds = _folds(sample.sites.km, sample.tally)
    if folds is None:
        return [None] * int(fit.fitted.sum())
    refits = list(spread(partial(_refit, fit, folds), range(FOLDS), progress.part(0, 0.9)))
    theta = np.stack(refits)
    failed = int(np.isnan(theta).all(axis=(1, 2, 3)).sum())
    progress.leave_out("folds of the held-out test", failed, "they could not be fitted")
    scorer = _Scorer(fit, folds)
    codes = np.flatnonzero(fit.fitted)
    skills = []
    for index, code in enumerate(codes):
        progress.step(0.9 + 0.1 * index / len(codes))
        skills.append(scorer.skill(code, theta[:, :, index]))
    return skills


def _folds(km: Array, tally: Tally) -> Folds | None:
    """None if the sites lie in too few blocks. The deal is fixed, as Map species has no seed."""
    blocks, block = lay_blocks(km, usual_block_side(km) or 1, from_corner=True)
    if len(blocks) < 2 * FOLDS:
        return None
    records = np.bincount(block[tally.pixel], tally.count, len(blocks))
    return deal_folds(blocks, FOLDS, np.random.default_rng(0), balance=records)


def _training_sample(sample: Sample, folds: Folds, fold: int) -> Sample:
    """The sample without the records and the background of one fold's blocks."""
    assert sample.sites.km is not None and sample.background.km is not None  # nosec B101
    sites = folds.outside(fold, sample.sites.km)
    background = folds.outside(fold, sample.background.km)
    return replace(
        sample,
        tally=sample.tally.take(sites[sample.tally.pixel]),
        background=sample.background.take(background),
        weight=sample.weight[background],
    )


def _refit(fit: WholeFit, folds: Folds, fold: int, progress: Progress) -> Array:
    """The coefficients (2, species, columns) with and without correction, or NaN for no fit.

    Each map is given a mean of 1, so that the folds' maps make one mosaic.
    """
    training = _training_sample(fit.sample, folds, fold)
    seen = fit.fitted & (training.tally.by_species() > 0)
    position = np.flatnonzero(seen[fit.fitted])
    theta = np.full((2, *fit.corrected.theta.shape), np.nan)
    if not (len(training.background) and seen.any()):
        return theta
    try:
        groups = make_groups(training, seen, fit.basis, progress)
        prior = _prior(fit, groups, position, progress)
        background = fit.basis.columns(training.background)
        for group in groups:
            species = position[group.species]
            likelihood = tempered(group.likelihood, fit.clustering[species[0]])
            even = in_one_cell(likelihood, background, training.weight)
            own = prior.take(group.species)
            theta[0, species] = rough_mode(likelihood, own, fit.corrected.take(species), progress)
            theta[1, species] = rough_mode(even, own, fit.uncorrected.take(species), progress)
    except FitError:
        return np.full_like(theta, np.nan)
    log_density = theta[:, position] @ fit.basis.columns(fit.sample.background).T
    theta[:, position, 0] -= logsumexp(log_density, axis=2, b=fit.sample.weight)
    return theta


def _prior(fit: WholeFit, groups: list[Group], position: Array, progress: Progress) -> Prior:
    """The prior, learnt again from a fold's records. `position` says which species it has.

    The whole fit's prior points to where the held-out records are, and would give skill to noise.
    """
    plain = first_prior(len(position), fit.basis.part)
    theta = np.empty((len(position), len(fit.basis.part)))
    for group in groups:
        start = fit.first.take(position[group.species])
        own = plain.take(group.species)
        theta[group.species] = rough_mode(group.likelihood, own, start, progress)
    variance = np.einsum("sij,sij->si", fit.first.root, fit.first.root)[position]
    return learnt_prior(theta, variance, fit.basis.part)


@dataclass(frozen=True)
class _Points:
    """Weighted places to score at, with their columns and their blocks."""

    columns: Array
    block: Array
    weight: Array
    species: Array  # of a record, or -1 for the background


class _Scorer:
    """Scores each species' mosaic, in which every block is mapped by the refit that lacked it."""

    def __init__(self, fit: WholeFit, folds: Folds) -> None:
        sample = fit.sample
        assert sample.sites.km is not None and sample.background.km is not None  # nosec B101
        self._fit = fit
        self._folds = folds
        self._site_block = folds.blocks.of(sample.sites.km)
        self._groups = np.array(sample.groups)
        self._pools: dict[str | None, _Points] = {}
        # Ground with no record is in no block, and any refit may map it.
        block = np.maximum(folds.blocks.of(sample.background.km), 0)
        columns = fit.basis.columns(sample.background)
        self._background = _Points(columns, block, sample.weight, np.full(len(block), -1))

    def skill(self, code: int, theta: Array) -> Skill | None:
        """Of the sample's species `code`, from its refits (folds, 2, columns)."""
        tally = self._fit.sample.tally
        own = self._points(tally.take(tally.species == code), _MOST_OWN)
        is_mapped = np.isfinite(theta).all(axis=(1, 2))[self._folds.fold]
        pool = self._pool(code)
        has_others = (is_mapped[pool.block] & (pool.species != code)).any()
        if len(np.unique(own.block[is_mapped[own.block]])) < _FEWEST_BLOCKS or not has_others:
            return None
        corrected, uncorrected = self._aucs(own, pool, theta)
        even = self._aucs(own, self._background, theta)
        return Skill(
            corrected.value, corrected.error, uncorrected.value, even[0].value, even[1].value
        )

    def _aucs(self, own: _Points, others: _Points, theta: Array) -> list[Concordance]:
        """With and without the correction."""
        maps = np.vstack([self._mosaic(own, theta), self._mosaic(others, theta)])
        is_own = np.arange(len(maps)) < len(own.block)
        is_other = np.append(own.species, others.species) != own.species[0]
        used = (is_own | is_other) & np.isfinite(maps).all(axis=1)
        block = np.append(own.block, others.block)[used]
        weight = np.append(own.weight, others.weight)[used]
        blocks = len(self._folds.blocks)
        return [concordance(one, is_own[used], block, blocks, weight) for one in maps[used].T]

    def _mosaic(self, points: _Points, theta: Array) -> Array:
        """Both log densities (points, 2)."""
        by_fold = (points.columns @ theta.reshape(2 * FOLDS, -1).T).reshape(-1, FOLDS, 2)
        return np.asarray(by_fold[np.arange(len(by_fold)), self._folds.fold[points.block]])

    def _pool(self, code: int) -> _Points:
        """The records of a species' group or, if the rest of it has too few, of all groups."""
        tally = self._fit.sample.tally
        in_group = (self._groups == self._groups[code])[tally.species]
        is_enough = tally.count[in_group & (tally.species != code)].sum() >= FEWEST_OTHERS
        key = self._groups[code] if is_enough else None
        if key not in self._pools:
            pool = tally.take(in_group) if is_enough else tally
            self._pools[key] = self._points(pool, _MOST_OTHERS)
        return self._pools[key]

    def _points(self, tally: Tally, most: int) -> _Points:
        """A tally's rows or, if it has too many, its records sampled at even steps."""
        if len(tally.count) > most:
            rows, times = np.unique(even_sample(tally.count, most), return_counts=True)
            tally = replace(tally.take(rows), count=times)
        columns = self._fit.basis.columns(self._fit.sample.sites.take(tally.pixel))
        return _Points(columns, self._site_block[tally.pixel], tally.count, tally.species)
