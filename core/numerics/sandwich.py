"""The parts of a cluster-robust (sandwich) covariance, H⁻¹ J H⁻¹.

H, the bread, is the Hessian of the loss at its minimum. J, the meat, is the variance of the loss's
gradient. Where observations depend on each other within clusters, J is estimated from how the
gradient scatters between the clusters.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.linalg import eigh

from ..arrays import Array


def cluster_variance(scores: Iterable[Array], size: int) -> Array:
    """G / (G − 1) Σ_g u_g u_gᵀ: the variance (size, size) of a sum over G independent clusters.

    `scores` yields the rows u_g in batches (clusters, size), so that they need not all be in
    memory. Their mean must be zero. Each cluster's gradient gives J; times H⁻¹, the sandwich.
    """
    total = np.zeros((size, size))
    clusters = 0
    for batch in scores:
        total += batch.T @ batch
        clusters += len(batch)
    return total * clusters / max(clusters - 1, 1)


def at_least(variance: Array, floor: Array) -> Array:
    """Raise a variance to a floor along the directions in which it falls short of it.

    An estimate from few clusters is too small in some directions, and zero in some if there are
    fewer clusters than coefficients. The floor is what the model itself gives. With the
    generalised eigenvectors V of the pair, for which variance V = floor V diag(r), the result is

        floor V diag(max(r, 1)) Vᵀ floor.

    It is no less than either matrix in any direction, and does not depend on the units. All are
    (size, size). A coefficient with a floor of zero was not estimated, and stays at zero. Raises
    `LinAlgError` unless the floor is positive definite on the others.
    """
    estimated = floor.diagonal() > 0
    among = np.ix_(estimated, estimated)
    ratios, vectors = eigh(variance[among], floor[among], check_finite=False)
    directions = floor[among] @ vectors
    raised = np.zeros_like(variance)
    raised[among] = (directions * np.maximum(ratios, 1)) @ directions.T
    return raised
