"""Covariates, and the small protocol through which any raster library supplies them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..geometry.grid import Grid


@dataclass(frozen=True)
class Covariate:
    """A quantity, or a map of classes. `labels` names the classes by their whole-number codes."""

    name: str
    categorical: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)

    def label(self, code: float) -> str:
        """The name of a class, or its code where it has none."""
        return self.labels.get(f"{code:.0f}", f"{code:.0f}")


def extreme_rows(covariates: Sequence[Covariate], columns: Iterable[Array]) -> Array:
    """Rows with each quantity's least and greatest value, and with each class."""
    rows = [
        np.unique(column, return_index=True)[1]
        if c.categorical
        else [column.argmin(), column.argmax()]
        for c, column in zip(covariates, columns)
    ]
    return np.concatenate([np.zeros(0, int), *rows])


class Raster(Protocol):
    """One band of a raster."""

    @property
    def covariate(self) -> Covariate:
        """What the band holds."""

    @property
    def grid(self) -> Grid:
        """The grid of the raster's own pixels."""

    def read(self, grid: Grid) -> Array:
        """Its values on any grid, as float32, with NaN for no data."""
