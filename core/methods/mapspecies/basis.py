"""The flexible model's columns, and what is believed of them before any record is seen.

Each part has a `root`: its coefficients are that matrix times independent standard normals. The
spreads below are sds of log density, and are the same for all data.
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
_TREND, _BEND, _WALK = 0.75, 0.35, 0.75
_CLASS = 0.5
_INTERACTION, _INTERACTION_BUMPS = 0.8, 48
_SPATIAL, _SPATIAL_BUMPS = 0.5, 160
# Of the width of the study area.
_SPATIAL_REACH = 0.055
# Responses are straight between these quantiles, and level beyond the outer two.
_QUANTILES = (0.002, 0.06, 0.2, 0.35, 0.5, 0.65, 0.8, 0.94, 0.998)


@dataclass(frozen=True)
class Basis:
    """`root` turns independent coefficients into those of the columns. `part` groups the former."""

    terms: Terms
    smooths: tuple[Smooth, ...]
    root: Array
    part: Array  # -1 for the intercept

    def columns(self, places: Places) -> Array:
        """The columns of the independent coefficients."""
        raw = surface_columns(self.terms, self.smooths, places.values, places.km)
        return np.asarray(raw @ self.root)


def make_basis(sample: Sample, spatial: bool) -> Basis:
    """Knots and bumps go where the sites and the background are, in equal measure."""
    reference = _reference(sample)
    seen = np.concatenate([sample.background.values, sample.sites.values, sample.extremes])
    weights = np.append(sample.weight, np.zeros(len(seen) - len(sample.weight)))
    plain = make_terms(sample.covariates, seen, weights, LINEAR, distinct=False)
    ranking = _ranking(plain, reference.values)
    parts = list(_covariate_parts(plain, ranking))
    terms = replace(plain, terms=tuple(term for own, _ in parts for term in own))
    smooths = list(_smooths(sample, reference, ranking, spatial))
    roots = [root for _, root in parts] + [_bump_root(*smooth) for smooth in smooths]
    part = np.repeat(np.arange(-1, len(roots)), [1, *(root.shape[1] for root in roots)])
    basis = Basis(terms, tuple(smooth for smooth, _ in smooths), block_diag(1, *roots), part)
    # Centred, so that the information keeps its digits in single precision.
    basis.root[0, 1:] = -basis.columns(reference).mean(axis=0)[1:]
    return basis


def _reference(sample: Sample) -> Places:
    sites, background = sample.sites, sample.background
    picked = sites.take(np.linspace(0, len(sites) - 1, len(background)).round().astype(int))
    km = None if background.km is None else np.vstack([background.km, picked.km])  # type: ignore[list-item]
    return Places(np.vstack([background.values, picked.values]), km)


def _ranking(terms: Terms, values: Array) -> Ranking:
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
    rows = dict(zip(ranking.covariates.tolist(), zip(ranking.knots, ranking.scores)))
    for index, covariate in enumerate(plain.covariates):
        if covariate.categorical:
            own = [term for term in plain.terms if term.covariate == index]
            # Every class has an effect of its own, the reference class too.
            yield own, _CLASS * np.linalg.cholesky(np.eye(len(own)) + 1)
            continue
        knots, first = np.unique(rows[index][0], return_index=True)
        hinges = [Term(f"{covariate.name}>{at:.7g}", "hinge", index, at=float(at)) for at in knots]
        root = _curve_root(knots / plain.sd[index], rows[index][1][first])
        yield hinges, root / np.sqrt(len(rows))


def _curve_root(knots: Array, scores: Array) -> Array:
    """Of hinges, for a curve that is a parabola in the scores plus a random walk along them."""
    step, bend = np.diff(scores), np.diff(scores**2)
    rises = _TREND**2 * np.outer(step, step) + _BEND**2 * np.outer(bend, bend)
    slopes = np.linalg.cholesky(rises + _WALK**2 * np.diag(step)) / np.diff(knots)[:, None]
    return np.diff(slopes, axis=0, prepend=0, append=0)


def _smooths(
    sample: Sample, reference: Places, ranking: Ranking, spatial: bool
) -> Iterator[tuple[Smooth, float]]:
    if len(ranking.covariates) > 1:
        centres = cluster_centres(ranking(reference.values), _INTERACTION_BUMPS)
        yield Smooth(centres, float(np.sqrt(len(ranking.covariates))), None, ranking), _INTERACTION
    if spatial and reference.km is not None and np.ptp(reference.km, axis=0).any():
        # For a square, this is its side.
        width = float(np.sqrt(6 * reference.km.var(axis=0).sum()))
        centres = cluster_centres(reference.km, _SPATIAL_BUMPS)
        yield Smooth(centres, _SPATIAL_REACH * width, sample.frame), _SPATIAL


def _bump_root(smooth: Smooth, sd: float) -> Array:
    """Nyström's: the sum of bumps is then a Gaussian process with the bump as its covariance."""
    spread, directions = np.linalg.eigh(smooth.bumps(smooth.centres))
    usable = spread > 1e-5 * spread[-1]
    return np.asarray(sd * directions[:, usable] / np.sqrt(spread[usable]))


def cluster_centres(points: Array, most: int, weight: Array | None = None) -> Array:
    """A few rounds of k-means, from points at even steps through the list."""
    weight = np.ones(len(points)) if weight is None else weight
    centres = np.unique(points[even_sample(weight, most)], axis=0)
    for _ in range(6):
        _, nearest = np.unique(cKDTree(centres).query(points)[1], return_inverse=True)
        sums = np.column_stack([np.bincount(nearest, weight * axis) for axis in points.T])
        centres = sums / np.bincount(nearest, weight)[:, None]
    return centres
