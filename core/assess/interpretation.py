"""What users of Maxent expect of a model: a 0–1 scale, MESS, and permutation importance.

The last two rest on the sample of the fit's background that its terms keep.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..data.model import SurfaceModel
from ..data.terms import Terms
from ..progress import Progress
from .scores import auc


def suitability(density: Array, typical_log: Array | float) -> Array:
    """Maxent's cloglog scale (Phillips et al. 2017): 0.63 at the species' typical density."""
    return np.asarray(-np.expm1(-density * np.exp(-np.asarray(typical_log, np.float32))))


def similarity(terms: Terms, values: Array) -> tuple[Array, Array]:
    """MESS (Elith et al. 2010) at covariates (covariates, …), and the least similar one, from 1.

    It is 100 at the background's median and 0 at its extremes, and below 0 beyond them, in
    percent of the range. A class that the fit never saw gives −100.
    """
    by_covariate = np.empty(values.shape, np.float32)
    for index, (covariate, column) in enumerate(zip(terms.covariates, values)):
        if covariate.categorical:
            by_covariate[index] = np.where(np.isin(column, terms.classes(index)), 100, -100)
            continue
        low = terms.low[index]
        high = terms.high[index]
        sample = np.sort(terms.background[:, index])
        below = np.searchsorted(sample, column) / len(sample)
        beyond = np.minimum(column - low, high - column) / (high - low)
        by_covariate[index] = 100 * np.where(beyond < 0, beyond, 2 * np.minimum(below, 1 - below))
    missing = np.isnan(values).any(axis=0)
    lowest = np.where(missing, np.nan, by_covariate.min(axis=0))
    least_similar = np.where(missing, np.nan, by_covariate.argmin(axis=0) + 1)
    return lowest, least_similar


def importance(model: SurfaceModel, species: Sequence[int], progress: Progress) -> Array:
    """Percent (species, covariates) of the AUC that is lost by shuffling each covariate.

    Presences are the background weighted by the corrected density, not the records: those would
    credit a covariate for leading people somewhere.
    """
    values = model.terms.background
    unshuffled = model.log_density(values, None, species).T
    weights = np.exp(unshuffled - unshuffled.max(axis=1, keepdims=True))
    best = [
        auc(log_density, log_density, weight) for log_density, weight in zip(unshuffled, weights)
    ]
    lost = np.zeros((len(species), values.shape[1]))
    rng = np.random.default_rng(0)
    for index in range(values.shape[1]):
        progress.check()
        shuffled = values.copy()
        shuffled[:, index] = rng.permutation(values[:, index])
        for row, log_density in enumerate(model.log_density(shuffled, None, species).T):
            lost[row, index] = max(best[row] - auc(log_density, log_density, weights[row]), 0)
    return 100 * lost / np.maximum(lost.sum(axis=1, keepdims=True), 1e-12)
