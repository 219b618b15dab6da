"""How well a map tells presences from absences, or from a background."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_expit
from scipy.stats import spearmanr

from ..arrays import Array


@dataclass(frozen=True)
class Scores:
    """Higher is better, except for `deviance`. NaN where a score cannot be had."""

    auc: float = np.nan
    boyce: float = np.nan
    tss: float = np.nan
    deviance: float = np.nan


def score(log_density: Array, present: Array, surveyed: bool) -> Scores:
    """If the sites were not `surveyed`, those not marked `present` are background."""
    if present.all() or not present.any():
        return Scores()
    seen = log_density[present]
    others = log_density[~present]
    available = log_density if surveyed else others
    peak = np.quantile(available, 0.99)
    shape = (np.exp(np.minimum(values - peak, 0)) for values in (seen, available))
    return Scores(
        auc(seen, others),
        boyce(*shape),
        tss(seen, others),
        deviance(log_density, present, surveyed),
    )


def roc(
    present: Array, absent: Array, weights: tuple[Array | None, Array | None] = (None, None)
) -> tuple[Array, Array, Array]:
    """Each value as a threshold, and the shares of presences and of absences that reach it."""
    thresholds, rank = np.unique(np.concatenate([present, absent]), return_inverse=True)
    shares = []
    for ranks, weight in zip(np.split(rank, [len(present)]), weights):
        reaching = np.cumsum(np.bincount(ranks, weight, len(thresholds))[::-1])[::-1]
        shares.append(reaching / reaching[0])
    return thresholds, shares[0], shares[1]


def auc(present: Array, absent: Array, weight: Array | None = None) -> float:
    """The chance that a presence, drawn by `weight`, outranks an absence. Ties count half."""
    _, true_positives, false_positives = roc(present, absent, (weight, None))
    true_positives = np.append(true_positives, 0)
    false_positives = np.append(false_positives, 0)
    return float((true_positives[:-1] + true_positives[1:]) @ -np.diff(false_positives) / 2)


def tss(present: Array, absent: Array) -> float:
    """Sensitivity plus specificity less one, at the best threshold."""
    _, true_positives, false_positives = roc(present, absent)
    return float((true_positives - false_positives).max())


def boyce(present: Array, available: Array, windows: int = 101, width: float = 0.1) -> float:
    """The continuous Boyce index (Hirzel et al. 2006).

    It is the rank correlation between a window's place on the scale of the map, and how many
    more presences fall in the window than its share of what is available.
    """
    low = min(present.min(), available.min())
    high = max(present.max(), available.max())
    starts = np.linspace(low, high - width * (high - low), windows)
    ends = np.append(starts[:-1] + width * (high - low), high)
    observed, expected = (
        np.searchsorted(ordered, ends, "right") - np.searchsorted(ordered, starts)
        for ordered in (np.sort(present), np.sort(available))
    )
    ratio = observed[expected > 0] / expected[expected > 0]
    return float(spearmanr(np.arange(len(ratio)), ratio)[0]) if np.ptp(ratio) else np.nan


def deviance(log_density: Array, present: Array, surveyed: bool) -> float:
    """Per site. Density is only relative, so its level is set to suit these sites.

    A surveyed site is occupied with chance 1 − exp(−level × density). Against a background, the
    odds of a presence are level × density.
    """
    centred = np.clip(log_density - np.median(log_density[present]), -25, 25)

    def mean_deviance(level: float) -> float:
        predictor = centred + level
        if not surveyed:
            return float(-2 * log_expit(np.where(present, predictor, -predictor)).mean())
        rate = np.exp(predictor)
        return float(-2 * np.where(present, np.log(-np.expm1(-rate)), -rate).mean())

    return float(minimize_scalar(mean_deviance, bounds=(-40, 15), method="bounded").fun)
