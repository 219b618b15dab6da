"""The global envelope test by extreme rank length (Myllymäki et al. 2017).

A curve is judged by its most extreme rank among all the curves at any distance, then by its next
most extreme, and so on. One test thus covers every distance.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array


@dataclass(frozen=True)
class Envelope:
    """A curve beside simulated ones. It leaves the envelope only if `p_value` ≤ `level`."""

    distances: Array
    observed: Array
    centre: Array
    lower: Array
    upper: Array
    p_value: float
    level: float

    @property
    def above(self) -> Array:
        """The distances at which there are more pairs than chance allows."""
        return np.asarray(self.distances[self.observed > self.upper])

    @property
    def below(self) -> Array:
        """The distances at which there are fewer."""
        return np.asarray(self.distances[self.observed < self.lower])


def global_envelope(distances: Array, observed: Array, simulated: Array, level: float) -> Envelope:
    """Test a curve against simulated ones (simulations, distances), in both directions."""
    from scipy.stats import rankdata  # slow to import, and QGIS loads this file at start

    curves = np.vstack([observed, simulated])
    ranks = np.minimum(rankdata(curves, "max", axis=0), rankdata(-curves, "max", axis=0))
    # `unique` sorts rows as a dictionary does, which is the order of extremeness.
    order = np.unique(np.sort(ranks, axis=1), axis=0, return_inverse=True)[1].ravel()
    p_values = rankdata(order, "max") / len(curves)
    usual = curves[p_values > level]
    bounds = np.median(simulated, axis=0), usual.min(axis=0), usual.max(axis=0)
    return Envelope(distances, observed, *bounds, float(p_values[0]), level)
