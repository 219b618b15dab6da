"""The covariance of the integrated model's coefficients. Renner et al. (2019) give none.

With H the Hessian of the loss and J the variance of its gradient, it is the sandwich H⁻¹ J H⁻¹.
For sources i with weights w_i and Hessians H_i, H = Σ w_i H_i, and J is:

- H, for a true likelihood without weights, which leaves H⁻¹;
- Σ w_i² H_i, with weights;
- with interaction or a penalty, the scatter between blocks, but never less than Σ w_i² H_i.

A penalised fit also adds b bᵀ, where b estimates the bias that the penalty causes.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...numerics.lasso_path import positive_definite
from ...numerics.sandwich import at_least, cluster_variance
from ...progress import Progress
from .blocks import SharedBlocks
from .estimates import BLOCK_SANDWICH, INFORMATION, PENALISED_SANDWICH, WEIGHTED_SANDWICH
from .likelihood import Combined

_FEW_BLOCKS = 20


def covariance(
    combined: Combined,
    x: Array,
    blocks: SharedBlocks,
    penalised: bool,
    interacting: bool,
    progress: Progress,
) -> tuple[Array, str]:
    """The covariance (coefficients, coefficients) of the estimates `x`, and its method's name."""
    bread = np.linalg.inv(positive_definite(combined.curvature(x)))
    if not (penalised or interacting) and all(part.weight == 1 for part in combined.parts):
        return bread, INFORMATION
    meat = positive_definite(combined.curvature(x, power=2))
    if not (penalised or interacting):
        return bread @ meat @ bread, WEIGHTED_SANDWICH
    if blocks.count < _FEW_BLOCKS:
        progress.warn(
            f"The intervals rest on only {blocks.count} independent blocks of ground, and may be "
            "too narrow.",
            remedy="Use a smaller interaction radius, or a larger study area.",
            code="few_blocks",
        )
    between_blocks = _block_variance(combined, x, blocks, progress)
    sandwich = bread @ at_least(between_blocks, meat) @ bread
    if not penalised:
        return sandwich, BLOCK_SANDWICH
    # One Newton step without the penalty measures how far it has pulled each estimate.
    shrinkage = bread @ combined.slope(x)[1]
    return sandwich + np.outer(shrinkage, shrinkage), PENALISED_SANDWICH


def _block_variance(
    combined: Combined, x: Array, blocks: SharedBlocks, progress: Progress
) -> Array:
    """The gradient's variance from its scatter between blocks, all sources together."""
    gradients = np.zeros((blocks.count, len(x)))
    for part, block in zip(combined.parts, blocks.of_parts):
        progress.check()
        for slot, slopes in zip(part.slots, part.loss.local_slopes(x[part.slots]).T):
            gradients[:, slot] += part.weight * np.bincount(block, slopes, blocks.count)
    # Under a penalty the gradient is not zero at the estimates.
    gradients -= gradients.mean(axis=0)
    return cluster_variance([gradients], len(x))
