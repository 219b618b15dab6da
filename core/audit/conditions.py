"""Conditions that nobody visited: ground whose covariates are unlike those at every record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, strided
from ..data.covariates import Covariate

# A place is unlike the records' when it is so many of the area's sds from the most similar one,
# and also farther than nearly all records are from each other.
_LEAST_GAP = 0.5
_AMONG_RECORDS = 0.99
_MOST_PLACES = 3000
_MOST_SITES = 20_000


@dataclass(frozen=True)
class Unvisited:
    """The share of the area that is unlike any visited place, and the covariate most to blame."""

    share: float
    covariate: str


def find_unvisited(
    covariates: Sequence[Covariate], visited: Array, available: Array, weight: Array
) -> Unvisited:
    """Compare the covariates (n, covariates) of visited places with those of weighted points."""
    available = strided(available, _MOST_PLACES)
    weight = strided(weight, _MOST_PLACES)
    visited = np.unique(visited, axis=0)
    is_class = np.array([covariate.categorical for covariate in covariates])
    gaps = np.zeros(available.shape)
    is_unlike = np.zeros(len(available), bool)
    if not is_class.all():
        quantities = _gaps(strided(visited, _MOST_SITES)[:, ~is_class], available[:, ~is_class])
        gaps[:, ~is_class], is_unlike = quantities
    for index in np.flatnonzero(is_class):
        is_new = ~np.isin(available[:, index], visited[:, index])
        gaps[is_new, index] = np.inf
        is_unlike |= is_new
    if not is_unlike.any():
        return Unvisited(0.0, "")
    blamed = np.bincount(gaps[is_unlike].argmax(axis=1), weight[is_unlike]).argmax()
    return Unvisited(float(np.average(is_unlike, weights=weight)), covariates[int(blamed)].name)


def _gaps(visited: Array, available: Array) -> tuple[Array, Array]:
    """Each place's gaps to the most similar visited one, and whether they are large together."""
    spread = available.std(axis=0)
    spread[spread == 0] = 1
    tree = cKDTree(visited / spread)
    distance, nearest = tree.query(available / spread)
    among = tree.query(strided(tree.data, _MOST_PLACES), 2)[0][:, 1]
    usual = np.quantile(among, _AMONG_RECORDS) if len(visited) > 1 else 0
    return np.abs(available - visited[nearest]) / spread, distance > max(_LEAST_GAP, usual)
