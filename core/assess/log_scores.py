"""Held-out records' mean log score, less that of a guess that ignores place. 0 is no skill."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..data.study import Study
from ..errors import InputError
from ..methods.joint.surfaces import SharedEffortSurfaces
from .record_shares import record_shares

_TINY = 1e-300


def species_gain(model: SharedEffortSurfaces, density: Array, species: Array) -> float:
    """How much better than by their overall shares the place tells which species was seen.

    `density` is (species, records). `species` has each record's position in the model, or -1 for
    one that is not scored. Effort cancels.
    """
    shares = record_shares(model, np.maximum(density, _TINY))
    overall = model.records / model.records.sum()
    ratios = shares[species, np.arange(len(species))] / overall[species]
    return _mean_log(ratios[species >= 0])


def place_gain(study: Study, density: Array, effort: Array, pixel: Array, band: Array) -> float:
    """How much better than an even scatter the rate of records, effort included, places them.

    `density` and `effort` are maps (bands, rows, columns). `pixel` and `band` are each record's,
    or -1 for one that is not scored.
    """
    rates = (density * effort).reshape(len(effort), -1)
    means = np.nansum(rates * study.area.ravel(), axis=1, dtype=float) / study.total_area
    ratios = rates[band, pixel] / means[band]
    return _mean_log(ratios[(pixel >= 0) & (band >= 0)])


def _mean_log(ratios: Array) -> float:
    if np.isnan(ratios).all():
        raise InputError("No record can be scored: check the CRS, and that y has fitted names.")
    return float(np.nanmean(np.log(np.maximum(ratios, _TINY))))
