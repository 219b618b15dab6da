"""Which strengths of a penalty are tried, and which of them is chosen.

A lasso minimises  loss(x) + λ Σ_j w_j |x_j|  for a strength λ and weights w. A path is the minima
at falling strengths, from the one that zeroes every penalised coefficient. The caller brings the
solver, and scores each point by an information criterion or on held-out data.

The weights are 1, or for the adaptive lasso (Zou 2006) 1 / |x̃_j|, from a pilot fit x̃. That is
the penalty of Renner et al. (2019, section 2.1) with γ = 1.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array

# Stands in for a pilot estimate of zero, whose weight would be infinite.
_SMALLEST_PILOT = 1e-8
# Stands in for the zeroing strength when the loss is flat, or nothing is penalised.
_WEAKEST_START = 1e-6
# Keeps rounding from letting the first coefficient in at the zeroing strength.
_MARGIN = 1e-6
# No ridge zeroes anything, but so many times the zeroing strength leaves all below 0.01.
_RIDGE_START = 100
# A penalty this weak barely moves a standardised coefficient.
_NEGLIGIBLE = 0.1
# A path is never cut shorter: its score can be level at first, while few coefficients are in.
_FEWEST_POINTS = 10


@dataclass(frozen=True)
class PathPolicy:
    """How a path is laid out and searched.

    `pilot_ridge` is the ridge on the adaptive lasso's pilot fit, which keeps it finite where no
    unpenalised minimum exists. `depth` is the weakest strength as a share of the zeroing one.

    With `whole`, the path is a result in itself: it runs from a point at which every penalised
    coefficient is surely zero to the unpenalised fit, deeper than `depth` if need be. With
    `patience`, it is only a search, given up once so many points in a row have not beaten the best.
    """

    pilot_ridge: float
    depth: float
    whole: bool = False
    patience: int | None = None

    def adaptive_weights(self, penalised: Array, fit_ridge: Callable[[float], Array]) -> Array:
        """Weights (coefficients,) of 1 / |pilot estimate| where `penalised`, and 0 elsewhere.

        `fit_ridge(strength)` gives the estimates (coefficients,) under a ridge.
        """
        pilot = fit_ridge(self.pilot_ridge)
        return np.asarray(penalised / np.maximum(np.abs(pilot), _SMALLEST_PILOT))

    def strengths(self, zeroing: float, count: int, ridge: bool = False) -> Array:
        """`count` strengths that fall by a constant ratio from `zeroing_strength`.

        A `ridge` starts higher, and ends where a lasso would. The last of a `whole` path is 0.
        """
        zeroing = max(zeroing, _WEAKEST_START)
        start = _RIDGE_START if ridge else 1
        if not self.whole:
            return zeroing * np.geomspace(start, self.depth, count)
        zeroing *= 1 + _MARGIN
        weakest = min(zeroing * self.depth, _NEGLIGIBLE)
        return np.append(np.geomspace(start * zeroing, weakest, count - 1), 0.0)

    def choose(self, scores: Iterable[float]) -> int:
        """The position of the lowest score along a path. A tie goes to the stronger penalty.

        Scores are drawn one at a time, so a generator fits no more points than are needed.
        """
        best = 0
        lowest = np.inf
        for position, score in enumerate(scores):
            if score < lowest:
                best = position
                lowest = score
            may_stop = position + 1 >= _FEWEST_POINTS
            if may_stop and self.patience is not None and position - best >= self.patience:
                break
        return best


def zeroing_strength(gradient: Array, weights: Array) -> float:
    """max_j |g_j| / w_j: the weakest lasso that keeps every coefficient with a weight at zero.

    g is the loss's gradient where those are zero and the rest are at their best. Both arrays are
    (coefficients,).
    """
    penalised = weights > 0
    return float((np.abs(gradient[penalised]) / weights[penalised]).max(initial=0))


def aic(loss: float, freedom: float) -> float:
    """Akaike's criterion, from a negative log-likelihood and its degrees of freedom."""
    return 2 * loss + 2 * freedom


def bic(loss: float, freedom: float, observations: float) -> float:
    """The Bayesian information criterion, from the same and the number of observations."""
    return float(2 * loss + np.log(observations) * freedom)
