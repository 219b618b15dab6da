"""The posterior that the sampler draws from: a count regression with a bounded CAR field.

    y_i ~ Poisson, or negative binomial with dispersion k, with mean exp(η_i)
    η = offset + X β + z
    z ~ N(0, σ² (D − ρA)⁻¹),  with every |z_i| below a bound

for counts y at the nodes of a graph, a design X and the field z of `car`. These are equations 3
(Poisson) and 4 (negative binomial, with an offset) of Ver Hoef et al. (2021), with covariates
added. The paper's priors are flat; those below are weak but proper.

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
# An unbounded value this far past the bound maps to one that can hardly be told from the bound.
FAR_PAST_BOUND = 25.0


@dataclass(frozen=True)
class FieldRegression:
    """The data and the form of the model.

    With more than one row of `offsets` the offset is uncertain, and the target is the cut
    posterior: the average over rows of the posterior given that row.
    """

    adjacency: sparse.csr_matrix  # (nodes, nodes): A, in which every node has a neighbour
    counts: Array  # (nodes,), NaN where missing
    design: Array  # (nodes, coefficients): ones, then standardised columns
    offsets: Array  # (draws, nodes)
    overdispersed: bool  # negative binomial, or else Poisson
    bound: float


class Target:
    """The regression with its nodes sorted by colour, so that each colour is one slice.

    `values[order]` sorts the caller's nodes, and `values[rank]` puts them back. `colours` holds
    each colour's slice with its rows of A.
    """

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
        self.overdispersed = regression.overdispersed
        self.bound = regression.bound
        self.prior_precision: Array = np.full(self.design.shape[1], COEFFICIENT_PRIOR_SD**-2)
        self.prior_precision[0] = INTERCEPT_PRIOR_SD**-2
        self.mean_degree = float(self.car.degree.mean())

    def natural(self, hyperparameters: Array) -> tuple[float, float, float]:
        """The sd, the reach and the dispersion, from the coordinates of `State.hyperparameters`."""
        reach, log_variance, *log_odds = as_list(hyperparameters)
        variance = math.exp(log_variance)
        odds = math.exp(log_odds[0]) if log_odds else math.inf
        sd = math.sqrt(self.mean_degree * variance / (1 + 1 / odds))
        return sd, reach, (1 + odds) / variance


def log_prior_of_log_sd(sd: float) -> float:
    """The log density of log σ, up to a constant, where σ is exponential."""
    return math.log(sd) - sd / FIELD_SD_PRIOR_MEAN


def log_prior_of_log_dispersion(dispersion: float) -> float:
    """The log density of log k, up to a constant, which is normal about 0."""
    return -0.5 * (math.log(dispersion) / LOG_DISPERSION_PRIOR_SD) ** 2


def to_unbounded(field: Array, bound: float) -> Array:
    """Map the field z from (−b, b) onto the whole line, where no move can cross the bound b.

    u = log((eᶻ − e⁻ᵇ) / (1 − eᶻ e⁻ᵇ)) is a shifted logit of eᶻ. Well inside the bound, u ≈ z.
    """
    least = math.exp(-bound)
    exponential = np.exp(field)
    return np.log((exponential - least) / (1 - exponential * least))


def to_bounded(unbounded: Array, bound: float) -> Array:
    """The inverse of `to_unbounded`."""
    least = math.exp(-bound)
    exponential = np.exp(np.clip(unbounded, -bound - FAR_PAST_BOUND, bound + FAR_PAST_BOUND))
    return np.log((exponential + least) / (1 + exponential * least))


def log_jacobian_to_bounded(field: Array, bound: float) -> float:
    """Σ log dz/du, up to a constant, where `to_bounded` gives this field z."""
    least = math.exp(-bound)
    return float(np.log(1 + least * least - 2 * least * np.cosh(field)).sum())
