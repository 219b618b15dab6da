"""The combined loss: a weighted sum of the sources' losses, which share the habitat's terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...data.terms import Terms
from .occupancy import OccupancyLoss
from .presence import PresenceLoss


@dataclass(frozen=True)
class Part:
    """One source's loss. `slots` says which of all the coefficients it takes, in its own order.

    That order is an intercept, the habitat's terms, and then its own `terms`: bias and
    interaction, or detection after an intercept for detection.
    """

    name: str
    loss: PresenceLoss | OccupancyLoss
    slots: Array
    terms: Terms
    weight: float = 1.0


@dataclass(frozen=True)
class Combined:
    """The habitat's coefficients come first. `labels` gives each one's source and term."""

    habitat: Terms
    parts: tuple[Part, ...]
    labels: tuple[tuple[str, str], ...]
    start: Array
    penalised: Array
    observations: int  # records and sites

    def slope(self, x: Array) -> tuple[float, Array]:
        """The negative log-likelihood and its gradient."""
        total, gradient = 0.0, np.zeros(len(x))
        with np.errstate(over="ignore", invalid="ignore"):
            for part in self.parts:
                value, own = part.loss.slope(x[part.slots])
                total += part.weight * value
                gradient[part.slots] += part.weight * own
        # Past an overflow, NaN is the one value that later sums take without a warning.
        return (total, gradient) if np.isfinite(total + gradient.sum()) else (np.nan, x * np.nan)

    def curvature(self, x: Array, power: int = 1) -> Array:
        """The Hessian. With the weights to the power 2, the gradient's variance in theory."""
        hessian = np.zeros((len(x), len(x)))
        for part in self.parts:
            own = part.loss.curvature(x[part.slots])
            hessian[np.ix_(part.slots, part.slots)] += part.weight**power * own
        return hessian

    def take(self, keep: Sequence[Array]) -> Combined:
        """The loss over some of each part's places."""
        parts = (replace(p, loss=p.loss.take(marks)) for p, marks in zip(self.parts, keep))
        return replace(self, parts=tuple(parts))

    def names(self, marks: Array) -> str:
        """Some coefficients, as a message names them."""
        chosen = (self.labels[slot] for slot in np.flatnonzero(marks))
        return ", ".join(
            f"'{term}' of '{source}'" if source else f"'{term}'" for source, term in chosen
        )
