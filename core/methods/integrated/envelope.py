"""The global envelope test by extreme rank length (Myllymäki et al. 2017).

At each distance, every curve is ranked among all the curves, from whichever end is nearer. A curve
is judged by its most extreme rank at any distance, then by its next most extreme, and so on. With n
simulated curves,

    p = (the curves at least as extreme as the observed one, itself included) / (n + 1).

The envelope is the range of the curves whose own p is above the level. One test thus covers every
distance, and keeps its level however many there are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array


@dataclass(frozen=True)
class Envelope:
    """A curve beside simulated ones. It leaves the envelope only if `p_value` ≤ `level`.

    Every array is (distances,). `centre` is the median of the simulated curves.
    """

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
        """The distances at which there are fewer pairs than chance allows."""
        return np.asarray(self.distances[self.observed < self.lower])


def global_envelope(distances: Array, observed: Array, simulated: Array, level: float) -> Envelope:
    """Test `observed` (distances,) against `simulated` (simulations, distances), two-sided."""
    from scipy.stats import rankdata  # slow to import, and QGIS loads this file at start

    curves = np.vstack([observed, simulated])
    ranks = np.minimum(rankdata(curves, "max", axis=0), rankdata(-curves, "max", axis=0))
    # `unique` sorts rows as a dictionary does, which is the order of extremeness.
    order = np.unique(np.sort(ranks, axis=1), axis=0, return_inverse=True)[1].ravel()
    p_values = rankdata(order, "max") / len(curves)
    accepted = curves[p_values > level]
    return Envelope(
        distances,
        observed,
        centre=np.median(simulated, axis=0),
        lower=accepted.min(axis=0),
        upper=accepted.max(axis=0),
        p_value=float(p_values[0]),
        level=level,
    )
