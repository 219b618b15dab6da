"""The models of effort and of density, as the regressions that the sampler takes.

For cells i of area aᵢ, with cᵢ visits and yᵢ animals (Ver Hoef et al. 2021, section 2.1):

    effort, equation 3:   cᵢ ~ Poisson(eᵢ),                   log eᵢ = log(aᵢ / median a) + α + rᵢ
    density, equation 4:  yᵢ ~ negative binomial(eᵢ μᵢ, k),   log μᵢ = β₀ + xᵢ·β + zᵢ

So e is the expected number of visits, and μ the expected number of animals on one visit. The
areas and the covariates x are additions to the paper. A missing count adds nothing to the
likelihood, and its cell is estimated from its neighbours.

The prior of each field, r or z, is a proper conditional autoregression (CAR), truncated at ±bound:

    field ~ N(0, σ² (D − ρA)⁻¹)

A is the cells' adjacency matrix, and D the diagonal of its row sums. The paper's other priors are
flat. Here they are weak but proper, with the scales that `numerics.mcmc.target` sets:

    α, β₀ ~ N(0, INTERCEPT_PRIOR_SD²)            σ ~ exponential, with mean FIELD_SD_PRIOR_MEAN
    β ~ N(0, COEFFICIENT_PRIOR_SD²)              −log(1 − ρ) ~ uniform
    log k ~ N(0, LOG_DISPERSION_PRIOR_SD²)
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array
from ...numerics.mcmc.target import FieldRegression
from .quadrature import Cells
from .settings import NEGATIVE_BINOMIAL, DensitySettings, EffortSettings


def effort_regression(cells: Cells, visits: Array, settings: EffortSettings) -> FieldRegression:
    """Equation 3, for visits (cells,) that are NaN where none is on record.

    An unvisited cell within `settings.buffer` rings of a visited one stays missing, since someone
    may have passed and seen nothing. One beyond is a structural zero (section 3.1).
    """
    visited = np.flatnonzero(visits > 0)
    rings_away = dijkstra(cells.adjacency(bridged=False), indices=visited, min_only=True)
    log_relative_area = np.log(cells.areas / np.median(cells.areas))
    return FieldRegression(
        adjacency=cells.adjacency(bridged=True),
        counts=np.where(rings_away > settings.buffer, 0, visits),
        design=np.ones((len(cells), 1)),
        offsets=log_relative_area[None],
        overdispersed=False,
        bound=settings.bound,
    )


def searched_cells(visits: Array, log_effort: Array, threshold: float) -> Array:
    """Marks the cells (cells,) in which no sighting is a count of zero, and not a missing count.

    They were visited, or the mean of their draws of effort (draws, cells) is above the threshold.
    """
    return (visits > 0) | (np.exp(log_effort).mean(axis=0) > threshold)


def density_regression(
    cells: Cells, counts: Array, design: Array, log_effort: Array, settings: DensitySettings
) -> FieldRegression:
    """Equation 4, for one species' counts (cells,), which are NaN where missing.

    `design` is (cells, coefficients), and `log_effort` the first stage's draws (draws, cells).
    Each draw of density is conditioned on one of them, so that the uncertainty of effort carries
    over, while the counts never update effort: the cut posterior of equation 5.
    """
    return FieldRegression(
        adjacency=cells.adjacency(bridged=True),
        counts=counts,
        design=design,
        offsets=log_effort,
        overdispersed=settings.distribution == NEGATIVE_BINOMIAL,
        bound=settings.bound,
    )
