"""Virtual species with known responses, and the records that a known effort makes of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, chunks
from ..data.study import Study


@dataclass(frozen=True)
class VirtualSpecies:
    """A species whose log density is  −½ Σ ((x − optimum) / tolerance)² + Σ effect of the class.

    Both mappings are keyed by a covariate's position. `bells` holds the (optimum, tolerance) of a
    Gaussian response curve, and `classes` the effect of each class's code, which is 0 if not given.
    """

    name: str
    bells: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    classes: Mapping[int, Mapping[int, float]] = field(default_factory=dict)

    def log_density(self, values: Array) -> Array:
        """The log density (n,) at covariates (n, covariates), but for a constant."""
        total = np.zeros(len(values))
        for index, (optimum, tolerance) in self.bells.items():
            total -= ((values[:, index] - optimum) / tolerance) ** 2 / 2
        for index, effects in self.classes.items():
            for code, effect in effects.items():
                total += effect * (values[:, index] == code)
        return total

    def density(self, study: Study) -> Array:
        """The density (pixels,) at the study's pixels, with a mean of 1 over its area."""
        pixels = study.pixels
        log_density = np.concatenate(
            [self.log_density(study.at(pixels[part])) for part in chunks(len(pixels), 500_000)]
        )
        return relative(study, np.exp(log_density - log_density.max()))


def relative(study: Study, values: Array) -> Array:
    """Values (pixels,) at the study's pixels, scaled to a mean of 1 over its area."""
    return np.asarray(values / np.average(values, weights=study.area.ravel()[study.pixels]))


def scatter(study: Study, rate: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw a Poisson process at `rate` (pixels,) per km², given that it has `count` points.

    Returns their coordinates (count, 2) in the grid's CRS, and their positions (count,) in
    `study.pixels`. A pixel's chance is in proportion to rate × area.
    """
    cumulative = np.cumsum(rate * study.area.ravel()[study.pixels], dtype=float)
    place = np.searchsorted(cumulative, rng.random(count) * cumulative[-1])
    grid = study.grid
    centres = grid.centres(study.pixels[place])
    positions = centres.copy()
    to_place: Array = np.arange(count)
    # In a pixel that the boundary cuts, try again until the point is inside.
    for _ in range(200):
        positions[to_place] = centres[to_place] + rng.uniform(-0.4999, 0.4999, (len(to_place), 2))
        if study.boundary is None or not len(to_place):
            break
        to_place = to_place[~study.contains(grid.km(positions[to_place], study.frame))]
    return grid.coordinates(positions), place
