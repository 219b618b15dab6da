"""Smooth terms: sums of bumps, over the map or over several covariates at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Array
from ...geometry.crs import Frame


@dataclass(frozen=True)
class Ranking:
    """Puts covariates on one scale, halfway between their ranks and their standard scores."""

    covariates: Array
    knots: Array  # (covariates, knots), in their own units
    scores: Array

    def __call__(self, values: Array) -> Array:
        rows = zip(self.covariates, self.knots, self.scores)
        return np.column_stack([np.interp(values[:, i], at, score) for i, at, score in rows])


@dataclass(frozen=True)
class Smooth:
    """Radial basis functions (bumps): over the map with a `frame`, or else over ranked covariates.

    At d reaches from its centre, a bump on the map is Matérn 3/2, (1 + √3 d) exp(−√3 d). A bump
    over covariates is Gaussian, exp(−d² / 2).
    """

    centres: Array  # (bumps, dimensions)
    reach: float  # the length scale, in km or in ranked scores
    frame: Frame | None = None
    ranking: Ranking | None = None

    def columns(self, values: Array, km: Array | None) -> Array:
        """The bumps' heights (places, bumps). With no `km`, those over the map are zero."""
        if self.ranking is not None:
            return self.bumps(self.ranking(values))
        if km is None:
            return np.zeros((len(values), len(self.centres)))
        return np.nan_to_num(self.bumps(km), copy=False)

    def bumps(self, points: Array) -> Array:
        """The height of each bump at points of its own space."""
        if self.ranking is not None:
            return np.asarray(
                np.exp(cdist(points, self.centres, "sqeuclidean") / (-2 * self.reach**2))
            )
        distance = cdist(points, self.centres) * (3**0.5 / self.reach)
        return np.asarray((1 + distance) * np.exp(-distance))
