"""The posterior that the sampler draws from: a count regression with a bounded CAR field.

    count ~ Poisson or negative binomial, with log mean = offset + design · coefficients + field

The prior is that of the field and its hyperparameters together, given that no value of the field
is past the bound. So the bound enters the density only as an indicator, with no normalising
constant, and it weighs against any sd and ρ under which the field would often cross it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Array, as_list
from ...progress import Progress
from .car import CarField, colour_nodes
from .count_likelihood import CountLikelihood

# Weak, but proper, so that a handful of counts still has a posterior. ρ's reach is uniform.
FIELD_SD_PRIOR_MEAN = 2.0
LOG_DISPERSION_PRIOR_SD = 2.0
INTERCEPT_PRIOR_SD = 20.0
COEFFICIENT_PRIOR_SD = 5.0
# An unfolded value this far past the bound can hardly be told from the bound once it is folded.
FAR = 25.0


@dataclass(frozen=True)
class FieldRegression:
    """`counts` is NaN where missing. `design` has ones first, then standardised columns.

    `offsets` is (draws, nodes). With more than one row the offset is uncertain, and the target is
    the cut posterior: the average over rows of the posterior given that row.
    """

    adjacency: sparse.csr_matrix
    counts: Array
    design: Array
    offsets: Array
    overdispersed: bool
    bound: float


class Target:
    """The regression with its nodes sorted by colour, so that each colour is one slice."""

    def __init__(self, regression: FieldRegression, progress: Progress) -> None:
        colours = colour_nodes(regression.adjacency)
        self.order: Array = np.argsort(colours, kind="stable")
        self.rank: Array = np.argsort(self.order)
        self.car = CarField(regression.adjacency[self.order][:, self.order], progress)
        edges = np.concatenate([[0], np.cumsum(np.bincount(colours))])
        parts = [slice(start, end) for start, end in zip(edges, edges[1:])]
        self.colours = [(part, self.car.adjacency[part]) for part in parts]
        self.likelihood = CountLikelihood(regression.counts[self.order].astype(float))
        self.design: Array = regression.design[self.order]
        self.overdispersed, self.bound = regression.overdispersed, regression.bound
        self.prior_precision: Array = np.full(self.design.shape[1], COEFFICIENT_PRIOR_SD**-2)
        self.prior_precision[0] = INTERCEPT_PRIOR_SD**-2
        self.usual_degree = float(self.car.degree.mean())

    def natural(self, hyperparameters: Array) -> tuple[float, float, float]:
        """The sd, the reach and the dispersion, from the coordinates of `State.hyperparameters`."""
        reach, log_variance, *log_odds = as_list(hyperparameters)
        variance, odds = math.exp(log_variance), math.exp(log_odds[0]) if log_odds else math.inf
        sd = math.sqrt(self.usual_degree * variance / (1 + 1 / odds))
        return sd, reach, (1 + odds) / variance


def log_prior_of_log_sd(sd: float) -> float:
    """The sd is exponential."""
    return math.log(sd) - sd / FIELD_SD_PRIOR_MEAN


def log_prior_of_log_dispersion(dispersion: float) -> float:
    """The dispersion is log-normal about 1."""
    return -0.5 * (math.log(dispersion) / LOG_DISPERSION_PRIOR_SD) ** 2


def unfold(field: Array, bound: float) -> Array:
    """Stretch the bounded field over the whole line. Well inside the bound, it barely changes."""
    low, grown = math.exp(-bound), np.exp(field)
    return np.log((grown - low) / (1 - grown * low))


def fold(free: Array, bound: float) -> Array:
    """The inverse of `unfold`."""
    low, grown = math.exp(-bound), np.exp(np.clip(free, -bound - FAR, bound + FAR))
    return np.log((grown + low) / (1 + grown * low))


def log_fold_slope(field: Array, bound: float) -> float:
    """The log of `fold`'s Jacobian where it gives this field, up to a constant."""
    low = math.exp(-bound)
    return float(np.log(1 + low * low - 2 * low * np.cosh(field)).sum())
