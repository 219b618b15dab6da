"""Monotone splines (Ramsay 1988): with positive weights, their sum can only rise.

They are the basis B_k in Σ_k ζ_k B_k, equation 5 of Sicacha-Parada et al. (2021).
"""

from __future__ import annotations

import numpy as np
from scipy.interpolate import BSpline

from ..arrays import Array

ORDER = 3


def isplines(values: Array, knots: Array) -> Array:
    """The I-splines of order 3 at `values` (n,), as an array (n, len(knots) + 1).

    Each rises from 0 at the first knot to 1 at the last, and is constant beyond them.
    """
    padded = np.concatenate([[knots[0]] * ORDER, knots, [knots[-1]] * ORDER])
    count = len(padded) - ORDER - 1
    # An I-spline is the sum of the B-splines, one order higher, from its own onwards.
    sums = np.tril(np.ones((count, count)))[:, 1:]
    return BSpline(padded, sums, ORDER)(np.clip(values, knots[0], knots[-1]))
