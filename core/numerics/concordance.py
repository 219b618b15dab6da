"""The area under the ROC curve, with a standard error for points that come in clusters.

A case's placement is the share of controls below it, and a control's the share of cases above it.
The AUC is the mean of either. To first order, its error is a sum of one term for each point,

    w_i (placement_i − AUC) / Σ w,    with the sum over the point's own class.

Terms are added up within each cluster, and the clusters are taken as independent. Terms of two
predictors at the same points can be subtracted, which gives the error of their difference.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class Concordance:
    """An AUC, or a difference of AUCs, with each cluster's term of its error."""

    value: float
    terms: Array  # (clusters,)

    def __sub__(self, other: Concordance) -> Concordance:
        return Concordance(self.value - other.value, self.terms - other.terms)

    @property
    def error(self) -> float:
        """The standard error."""
        clusters = max(np.count_nonzero(self.terms), 2)
        return float(np.sqrt((self.terms**2).sum() * clusters / (clusters - 1)))


def concordance(
    values: Array, is_case: Array, cluster: Array, clusters: int, weight: Array | None = None
) -> Concordance:
    """The chance that a case outranks a control, of which there must be some. Ties count half."""
    weight = np.ones(len(values)) if weight is None else weight
    share = weight / np.where(is_case, weight[is_case].sum(), weight[~is_case].sum())
    rank = np.unique(values, return_inverse=True)[1]
    cases = np.bincount(rank, share * is_case)
    controls = np.bincount(rank, share * ~is_case)
    controls_below = np.cumsum(controls) - controls / 2
    cases_above = 1 - np.cumsum(cases) + cases / 2
    auc = float(cases @ controls_below)
    placement = np.where(is_case, controls_below[rank], cases_above[rank])
    return Concordance(auc, np.bincount(cluster, share * (placement - auc), clusters))


def mean_concordance(parts: list[Concordance]) -> Concordance:
    """The mean of several on the same clusters."""
    value = float(np.mean([part.value for part in parts]))
    return Concordance(value, np.mean([part.terms for part in parts], axis=0))
