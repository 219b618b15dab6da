"""Poisson and negative binomial log-likelihoods, as functions of the log of the mean.

The dispersion k gives the variance m + m²/k for the mean m. An infinite k is the Poisson.
With η = log m, and leaving out log y!, the log-likelihood of a count y is

    Poisson:            y η − m
    negative binomial:  y η − (y + k) log(1 + m/k)  +  log Γ(y + k) − log Γ(k) − y log k

`terms` gives the part that depends on η, and `constant` the rest.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammaln

from ...arrays import Array

# Far past any count, and short of overflow when proposals are wild.
_MAX_LOG_MEAN = 200.0


class CountLikelihood:
    """Counts (nodes,). NaN is a missing count, whose terms are all zero."""

    def __init__(self, counts: Array) -> None:
        self.observed: Array = np.isfinite(counts).astype(float)
        self.counts: Array = np.nan_to_num(counts)
        self._distinct, self._repeats = np.unique(counts[counts > 0], return_counts=True)

    def terms(self, log_mean: Array, dispersion: float, nodes: slice = slice(None)) -> Array:
        """The part of the log-likelihood that depends on η, at the `nodes` that η is given for."""
        counts = self.counts[nodes]
        # Capped in both of its uses, or the likelihood would rise without end past the cap.
        log_mean = np.minimum(log_mean, _MAX_LOG_MEAN)
        # m, or (y + k) log(1 + m/k), worked in place: every move calls this.
        cost = np.exp(log_mean)
        if dispersion < math.inf:
            cost *= 1 / dispersion
            np.log1p(cost, out=cost)
            cost *= counts + dispersion
        cost *= self.observed[nodes]
        return np.subtract(counts * log_mean, cost, out=cost)

    def constant(self, dispersion: float) -> float:
        """The rest of the negative binomial's total, as far as it depends on the dispersion."""
        counts = self._distinct
        each = gammaln(counts + dispersion) - gammaln(dispersion) - counts * math.log(dispersion)
        return float((self._repeats * each).sum())

    def derivatives(self, log_mean: Array, dispersion: float) -> tuple[Array, Array]:
        """Each term's first derivative in η, and minus its second. η is (..., nodes)."""
        mean = np.exp(np.minimum(log_mean, _MAX_LOG_MEAN))
        variance_ratio = 1 + mean / dispersion
        slope = (self.counts - mean) / variance_ratio
        curvature = mean / variance_ratio * (1 + self.counts / dispersion) / variance_ratio
        return self.observed * slope, self.observed * curvature
