"""Which species a record from one place is likeliest to be of."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..data.model import Model
from ..methods.joint.surfaces import Surfaces
from ..methods.mapspecies.model import MapSpeciesModel


def record_shares(model: Model, density: Array) -> Array:
    """Each species' share of the records expected at a place, from its mapped density there.

    A map in multiples of a species' own average says nothing of how common that species is, so
    the average is put back. Groups with efforts of their own are each shared out by themselves.
    """
    groups: Array
    log_level: Array
    groups, log_level = np.zeros(len(density), int), np.zeros(len(density))
    if isinstance(model, MapSpeciesModel):
        groups, log_level = np.unique(model.groups, return_inverse=True)[1], model.log_abundance
    elif isinstance(model, Surfaces):
        log_level = model.log_mean
    expected = density * np.exp(log_level - log_level.max())
    totals = np.bincount(groups, expected)[groups]
    return np.divide(expected, totals, out=np.full(len(density), np.nan), where=totals > 0)
