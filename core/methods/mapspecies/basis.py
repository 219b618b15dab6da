"""The design matrix of Map species, scaled so that its coefficients' prior is standard normal.

Log density is a sum of parts: one for each covariate, one for interactions, and one for place
("Responses" in docs/methods/mapspecies.md). A part with raw columns B and prior covariance R Rᵀ
enters as the columns B R. R is called its root. The constants below are prior sds of log density,
and are the same for all data.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial import cKDTree

from ...arrays import Array, even_sample
from ...data.points import Places
from ...data.terms import LINEAR, Term, Terms, make_terms
from ..joint.smooth import Ranking, Smooth
from ..joint.surfaces import surface_columns
from .sample import Sample

# Of the trend, the bend and the random walk of all quantities together. They share them equally.
_TREND = 0.75
_BEND = 0.35
_WALK = 0.75
_CLASS = 0.5
_INTERACTION = 0.8
_INTERACTION_BUMPS = 48
_SPATIAL = 0.5
_SPATIAL_BUMPS = 160
# Of the width of the study area.
_SPATIAL_REACH = 0.055
# Responses are straight between these quantiles, and level beyond the outer two.
_QUANTILES = (0.002, 0.06, 0.2, 0.35, 0.5, 0.65, 0.8, 0.94, 0.998)


@dataclass(frozen=True)
class Basis:
    """The raw columns (the intercept, `terms`, then the bumps of `smooths`), and their scaling."""

    terms: Terms
    smooths: tuple[Smooth, ...]
    root: Array  # (raw columns, columns): turns coefficients into those of the raw columns
    part: Array  # (columns,): the part that each belongs to, or -1 for the intercept

    def columns(self, places: Places) -> Array:
        """The design matrix (places, columns)."""
        raw = surface_columns(self.terms, self.smooths, places.values, places.km)
        return np.asarray(raw @ self.root)


def make_basis(sample: Sample, spatial: bool) -> Basis:
    """Build the basis, with knots and bumps placed among the sites and the background equally."""
    reference = _reference(sample)
    seen = np.concatenate([sample.background.values, sample.sites.values, sample.extremes])
    weights = np.append(sample.weight, np.zeros(len(seen) - len(sample.weight)))
    plain = make_terms(sample.covariates, seen, weights, LINEAR, distinct=False)
    ranking = _ranking(plain, reference.values)
    parts = list(_covariate_parts(plain, ranking))
    terms = replace(plain, terms=tuple(term for part_terms, _ in parts for term in part_terms))
    smooths = list(_smooths(sample, reference, ranking, spatial))
    roots = [root for _, root in parts] + [_bump_root(*smooth) for smooth in smooths]
    part = np.repeat(np.arange(-1, len(roots)), [1, *(root.shape[1] for root in roots)])
    basis = Basis(terms, tuple(smooth for smooth, _ in smooths), block_diag(1, *roots), part)
    # Centred, so that the information keeps its digits in single precision.
    basis.root[0, 1:] = -basis.columns(reference).mean(axis=0)[1:]
    return basis


def _reference(sample: Sample) -> Places:
    """The background points, and as many sites."""
    sites = sample.sites
    background = sample.background
    picked = sites.take(np.linspace(0, len(sites) - 1, len(background)).round().astype(int))
    km = None if background.km is None else np.vstack([background.km, picked.km])  # type: ignore[list-item]
    return Places(np.vstack([background.values, picked.values]), km)


def _ranking(terms: Terms, values: Array) -> Ranking:
    """Each quantity's knots at `_QUANTILES`, and its score at each: half rank, half z-score."""
    quantities = np.flatnonzero([not covariate.categorical for covariate in terms.covariates])
    knots, scores = np.zeros((2, len(quantities), len(_QUANTILES)))
    for row, index in enumerate(quantities):
        column = np.sort(values[:, index])
        at = knots[row] = column[np.round(np.array(_QUANTILES) * (len(column) - 1)).astype(int)]
        if at[0] == at[-1]:  # nearly constant
            at = knots[row] = np.linspace(terms.low[index], terms.high[index], len(at))
        rank = (
            (np.searchsorted(column, at) + np.searchsorted(column, at, "right")) / 2 / len(column)
        )
        standard = (at - column.mean()) / max(column.std(), (at[-1] - at[0]) / 10)
        scores[row] = (standard + (rank - 0.5) * 12**0.5) / 2
    return Ranking(quantities, knots, scores)


def _covariate_parts(plain: Terms, ranking: Ranking) -> Iterator[tuple[list[Term], Array]]:
    """Each covariate's terms, with the root of their coefficients' prior covariance."""
    knots_and_scores = dict(zip(ranking.covariates.tolist(), zip(ranking.knots, ranking.scores)))
    for index, covariate in enumerate(plain.covariates):
        if covariate.categorical:
            classes = [term for term in plain.terms if term.covariate == index]
            # Every class has an effect of its own, the reference class too.
            yield classes, _CLASS * np.linalg.cholesky(np.eye(len(classes)) + 1)
            continue
        knots, first = np.unique(knots_and_scores[index][0], return_index=True)
        hinges = [Term(f"{covariate.name}>{at:.7g}", "hinge", index, at=float(at)) for at in knots]
        root = _curve_root(knots / plain.sd[index], knots_and_scores[index][1][first])
        yield hinges, root / np.sqrt(len(knots_and_scores))


def _curve_root(knots: Array, scores: Array) -> Array:
    """The prior's root (knots, knots − 1) for the coefficients of one covariate's hinges.

    In the score z, the curve is a z + b z² plus a random walk, with sds `_TREND`, `_BEND` and
    `_WALK`. A hinge's coefficient is the change of slope at its knot.
    """
    step = np.diff(scores)
    bend = np.diff(scores**2)
    rise_covariance = _TREND**2 * np.outer(step, step) + _BEND**2 * np.outer(bend, bend)
    slopes = (
        np.linalg.cholesky(rise_covariance + _WALK**2 * np.diag(step)) / np.diff(knots)[:, None]
    )
    return np.diff(slopes, axis=0, prepend=0, append=0)


def _smooths(
    sample: Sample, reference: Places, ranking: Ranking, spatial: bool
) -> Iterator[tuple[Smooth, float]]:
    """The interaction and the spatial term, where they apply, each with its prior sd."""
    if len(ranking.covariates) > 1:
        centres = cluster_centres(ranking(reference.values), _INTERACTION_BUMPS)
        yield Smooth(centres, float(np.sqrt(len(ranking.covariates))), None, ranking), _INTERACTION
    if spatial and reference.km is not None and np.ptp(reference.km, axis=0).any():
        # For a square, this is its side.
        width = float(np.sqrt(6 * reference.km.var(axis=0).sum()))
        centres = cluster_centres(reference.km, _SPATIAL_BUMPS)
        yield Smooth(centres, _SPATIAL_REACH * width, sample.frame), _SPATIAL


def _bump_root(smooth: Smooth, sd: float) -> Array:
    """The Nyström root, sd · K^(−1/2), where K holds the bumps' heights at each other's centres.

    The sum of bumps then approximates a Gaussian process whose covariance has the bump's shape.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(smooth.bumps(smooth.centres))
    usable = eigenvalues > 1e-5 * eigenvalues[-1]
    return np.asarray(sd * eigenvectors[:, usable] / np.sqrt(eigenvalues[usable]))


def cluster_centres(points: Array, most: int, weight: Array | None = None) -> Array:
    """A few rounds of k-means, from points at even steps through the list."""
    weight = np.ones(len(points)) if weight is None else weight
    centres = np.unique(points[even_sample(weight, most)], axis=0)
    for _ in range(6):
        _, nearest = np.unique(cKDTree(centres).query(points)[1], return_inverse=True)
        sums = np.column_stack([np.bincount(nearest, weight * axis) for axis in points.T])
        centres = sums / np.bincount(nearest, weight)[:, None]
    return centres
