"""The combined loss: a weighted sum of the sources' losses, which share the habitat's terms.

    loss(β, α) = −Σᵢ wᵢ ℓᵢ(αᵢ, β)

This is equation 1 of Renner et al. (2019, section 2.1) with the sign turned, a weight wᵢ for each
source, and no penalty: `penalty_selection.py` adds that. β is the response to the habitat. αᵢ holds
source i's intercept and its bias and interaction, or a survey's detection. ℓᵢ is in `presence.py`
for records and in `occupancy.py` for surveys.

All the coefficients make one vector `x` (coefficients,), on the scale of the standardised terms: β,
then one intercept for all the surveys if there are any, then each αᵢ.
"""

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
    """The loss of one source or survey, and where its coefficients lie among them all.

    The loss takes `x[slots]`: an intercept, the habitat's terms, and then the part's own `terms`.
    These are bias and interaction or, after a second intercept, detection.
    """

    name: str
    loss: PresenceLoss | OccupancyLoss
    slots: Array
    terms: Terms
    weight: float = 1.0


@dataclass(frozen=True)
class Combined:
    """The loss of all the parts together: the sources first, then the surveys."""

    habitat: Terms
    parts: tuple[Part, ...]
    labels: tuple[tuple[str, str], ...]  # each coefficient's source ("" if shared) and term
    start: Array  # (coefficients,): where a fit begins
    penalised: Array  # (coefficients,) booleans: all but the intercepts and any curved bias
    observations: int  # records and sites

    def slope(self, x: Array) -> tuple[float, Array]:
        """The negative log-likelihood and its gradient (coefficients,)."""
        total = 0.0
        gradient = np.zeros(len(x))
        with np.errstate(over="ignore", invalid="ignore"):
            for part in self.parts:
                value, part_gradient = part.loss.slope(x[part.slots])
                total += part.weight * value
                gradient[part.slots] += part.weight * part_gradient
        # Past an overflow, NaN is the one value that later sums take without a warning.
        return (total, gradient) if np.isfinite(total + gradient.sum()) else (np.nan, x * np.nan)

    def curvature(self, x: Array, power: int = 1) -> Array:
        """Σᵢ wᵢ^power Hᵢ (coefficients, coefficients), where Hᵢ is the Hessian of part i.

        A power of 1 gives the loss's Hessian, and 2 the gradient's variance if the model holds.
        """
        hessian = np.zeros((len(x), len(x)))
        for part in self.parts:
            part_hessian = part.loss.curvature(x[part.slots])
            hessian[np.ix_(part.slots, part.slots)] += part.weight**power * part_hessian
        return hessian

    def take(self, keep: Sequence[Array]) -> Combined:
        """The loss over the places that `keep` marks, with booleans (places,) for each part."""
        parts = (replace(p, loss=p.loss.take(marks)) for p, marks in zip(self.parts, keep))
        return replace(self, parts=tuple(parts))

    def names(self, marks: Array) -> str:
        """The coefficients that the booleans `marks` pick, as a message names them."""
        chosen = (self.labels[slot] for slot in np.flatnonzero(marks))
        return ", ".join(
            f"'{term}' of '{source}'" if source else f"'{term}'" for source, term in chosen
        )
