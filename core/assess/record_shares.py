"""Which species a record from a place is likeliest to be of."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..data.model import SurfaceModel


def record_shares(model: SurfaceModel, density: Array) -> Array:
    """Each species' share of the records expected at places, from its density (species, places).

    A map in multiples of a species' own average says nothing of how common that species is, so
    the average is put back. Groups with efforts of their own are each shared out by themselves.
    """
    log_levels = model.log_levels()
    expected = density * np.exp(log_levels - log_levels.max())[:, None]
    names, group = np.unique(model.effort_groups(), return_inverse=True)
    totals = np.array([expected[group == index].sum(axis=0) for index in range(len(names))])[group]
    return np.divide(expected, totals, out=np.full(expected.shape, np.nan), where=totals > 0)
