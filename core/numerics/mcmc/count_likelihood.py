"""Poisson and negative binomial log-likelihoods, as functions of the log of the mean.

The dispersion k gives the variance m + m²/k for the mean m. An infinite k is the Poisson.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammaln

from ...arrays import Array

# Far past any count, and short of overflow when proposals are wild.
_MAX_LOG_MEAN = 200.0


class CountLikelihood:
    """Counts at the nodes of a graph. NaN is a missing count, whose terms are all zero."""

    def __init__(self, counts: Array) -> None:
        self.observed: Array = np.isfinite(counts).astype(float)
        self.counts: Array = np.nan_to_num(counts)
        self._values, self._repeats = np.unique(counts[counts > 0], return_counts=True)

    def terms(self, log_mean: Array, dispersion: float, part: slice = slice(None)) -> Array:
        """The part of each node's log-likelihood that depends on its mean."""
        counts = self.counts[part]
        # Capped in both of its uses, or the likelihood would rise without end past the cap.
        log_mean = np.minimum(log_mean, _MAX_LOG_MEAN)
        cost = np.exp(log_mean)
        if dispersion < math.inf:
            cost *= 1 / dispersion
            np.log1p(cost, out=cost)
            cost *= counts + dispersion
        cost *= self.observed[part]
        return np.subtract(counts * log_mean, cost, out=cost)

    def constant(self, dispersion: float) -> float:
        """The rest of the negative binomial's total, as far as it depends on the dispersion."""
        values = self._values
        each = gammaln(values + dispersion) - gammaln(dispersion) - values * math.log(dispersion)
        return float((self._repeats * each).sum())

    def derivatives(self, log_mean: Array, dispersion: float) -> tuple[Array, Array]:
        """Each term's slope, and its curvature, which is minus the second derivative."""
        mean = np.exp(np.minimum(log_mean, _MAX_LOG_MEAN))
        excess = 1 + mean / dispersion
        slope = (self.counts - mean) / excess
        curvature = mean / excess * (1 + self.counts / dispersion) / excess
        return self.observed * slope, self.observed * curvature
