"""The Gaussian prior on each species' coefficients, and how the species teach it to each other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array

# The share of the parts' own variance that stays beside what the other species show.
_KEPT = 0.55
# No part's variance moves by more than this factor.
_MOST_CHANGE = 20


@dataclass(frozen=True)
class Prior:
    """A species' precision is `shared` plus the outer product of its row of `own`."""

    shared: Array
    own: Array

    def take(self, species: Array) -> Prior:
        """Of some of the species."""
        return Prior(self.shared, self.own[species])

    def times(self, theta: Array) -> Array:
        """Each species' precision times its row."""
        return np.asarray(theta @ self.shared + self.own * (self.own * theta).sum(axis=1)[:, None])

    def precision(self, species: int) -> Array:
        """Of one species."""
        return self.shared + np.outer(self.own[species], self.own[species])


def first_prior(species: int, part: Array) -> Prior:
    """Independent standard normals, and nothing on the intercept."""
    return Prior(np.diag((part >= 0).astype(float)), np.zeros((species, len(part))))


def learnt_prior(theta: Array, variance: Array, part: Array) -> Prior:
    """From a fit under the first prior, with these posterior variances.

    Parts that matter to the species as a whole get more room and others less, and each species
    may move further along the ways in which the *other* species differ. That is how a rare
    species borrows from the common ones.
    """
    slopes, part = theta[:, 1:], part[1:]
    # MacKay's update, steadied by two coefficients' worth of the first prior.
    determined = np.bincount(part, np.maximum(1 - variance[:, 1:], 0).sum(axis=0))
    room = (np.bincount(part, (slopes**2).sum(axis=0)) + 2) / (determined + 2)
    # Only the balance is learnt. Records cluster, so the evidence would ask too much room in all.
    room = np.clip(room / np.exp(np.log(room).mean()), 1 / _MOST_CHANGE, _MOST_CHANGE)
    others = slopes / np.sqrt(len(slopes) + 2)
    shared = np.linalg.inv(np.diag(_KEPT * room[part]) + others.T @ others)
    # Sherman and Morrison take each species' own row out again.
    pulled = others @ shared
    own = pulled / np.sqrt(np.maximum(1 - (pulled * others).sum(axis=1), 1e-9))[:, None]
    return Prior(np.pad(shared, (1, 0)), np.pad(own, [(0, 0), (1, 0)]))
