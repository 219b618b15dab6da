"""The outer integration of a nested Laplace approximation (Rue et al. 2009), on a lattice.

For a few hyperparameters θ, such as a field's log range and log sd, the posterior of the rest is

    p(x | y) ≈ Σ_k w_k p(x | θ_k, y),    with  w_k ∝ p(y | θ_k) p(θ_k),

over a regular lattice of points θ_k about the mode. The inner approximation supplies both terms.
Sicacha-Parada et al. (2021, section 3.2.1) use R-INLA for this. A point θ is (dimensions,).
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.special import logsumexp, softmax

from ...arrays import Array
from ...errors import FitError
from ..newton import LineSearch

State = TypeVar("State")
Evaluate = Callable[[Array, Array], tuple[float, Array, State]]

STEP = 1.5  # in standard deviations; the trapezoid rule is then right to 0.1% for a Gaussian
DEPTH = 3.5  # the lattice grows until the log density has dropped this far on every side
TAIL_DEPTH = 3.0  # and up to this much further towards large values, which rule the variances
MAX_POINTS = 200
COARSENINGS = 4  # lattices to try, each with twice the step of the last
MAX_SD = 0.8  # of a log parameter: flat posteriors still get a lattice that can follow them
REFINEMENT = 15  # interpolated points to each step, along each axis
# Each trial is a whole inner fit, and the slope comes from coarse differences. So any gain will do,
# and a point from which a few trials gain nothing is near enough to the mode.
_LINE_SEARCH = LineSearch(sufficient_decrease=0, rounding=0, trials=6)


@dataclass(frozen=True, eq=False)
class Peak:
    """A mode, and the axes (columns) along which the density is nearly a standard normal."""

    centre: Array  # (dimensions,)
    axes: Array  # (dimensions, dimensions)


def find_peak(log_density: Callable[[Array], float], start: Array, widths: Array) -> Peak:
    """Come within about one sd of the mode, by Newton's method on finite differences.

    The differences are over `widths` (dimensions,) at first, and then over the latest axes.
    """
    centre = start
    value = log_density(start)
    axes = np.diag(widths)
    for _ in range(30):
        slope, curvature = _differences(log_density, centre, value, axes)
        inverse = np.linalg.inv(axes)
        # New axes, one sd long, make the curvature the identity, so the slope is the Newton step.
        eigenvalues, vectors = np.linalg.eigh(inverse.T @ curvature @ inverse)
        axes = vectors / np.sqrt(np.maximum(np.abs(eigenvalues), MAX_SD**-2))
        slope = axes.T @ inverse.T @ slope
        step = axes @ slope
        if np.linalg.norm(slope) < 1:  # the lattice does not need the exact mode
            return Peak(centre + step, axes)
        step /= max(np.abs(step).max(), 1.0)
        accepted = _LINE_SEARCH.backtrack(lambda at: -log_density(at), centre, -value, step, 0.0)
        if accepted is None:
            return Peak(centre, axes)
        centre, lowest = accepted
        value = -lowest
    raise FitError("The field's range and sd did not converge. Give them firmer priors.")


def _differences(
    log_density: Callable[[Array], float], centre: Array, value: float, axes: Array
) -> tuple[Array, Array]:
    """The gradient and minus the Hessian, in units of the axes."""
    ahead = np.array([log_density(centre + axis) for axis in axes.T])
    curvature = np.zeros((len(centre), len(centre)))
    for i, j in itertools.combinations(range(len(centre)), 2):
        both = log_density(centre + axes[:, i] + axes[:, j])
        curvature[i, j] = curvature[j, i] = ahead[i] + ahead[j] - both - value
    behind = np.array([log_density(centre - axis) for axis in axes.T])
    return (ahead - behind) / 2, curvature + np.diag(2 * value - ahead - behind)


class Lattice:
    """Points around a peak, added outwards for as long as the density is worth counting."""

    def __init__(self, peak: Peak) -> None:
        self._peak = peak
        self._values: dict[tuple[int, ...], float] = {}  # log densities, by steps along each axis

    def explore(self, evaluate: Evaluate[State], start: Array) -> tuple[Array, list[State]]:
        """Each point's weight w_k (points,), and its state.

        `evaluate(point, start)` returns the log density, a start for the point's neighbours,
        and any state. A density far wider than its peak suggests gets a coarser lattice.
        """
        for _ in range(COARSENINGS):
            states = self._grow(evaluate, start)
            if states is not None:
                return softmax(list(self._values.values())), states
            self._peak = Peak(self._peak.centre, 2 * self._peak.axes)
            self._values = {}
        raise FitError("The field's range and sd are not determined. Give them firmer priors.")

    def _grow(self, evaluate: Evaluate[State], start: Array) -> list[State] | None:
        """Breadth first from the peak. None if it would take more than `MAX_POINTS`."""
        origin = (0,) * len(self._peak.centre)
        queue: list[tuple[tuple[int, ...], Array]] = [(origin, start)]
        seen = {origin}
        states = []
        for index, guess in queue:
            point = self._points(np.array(index))
            self._values[index], solution, state = evaluate(point, guess)
            states.append(state)
            tail = np.clip(2 * np.max(point - self._peak.centre), 0, TAIL_DEPTH)
            if self._values[index] + tail < max(self._values.values()) - DEPTH:
                continue
            for axis, side in itertools.product(range(len(index)), (-1, 1)):
                neighbour = (*index[:axis], index[axis] + side, *index[axis + 1 :])
                if neighbour not in seen:
                    seen.add(neighbour)
                    queue.append((neighbour, solution))
            if len(queue) > MAX_POINTS:
                return None
        return states

    def log_integral(self) -> float:
        """log ∫ density dθ, once explored: the log of the marginal likelihood."""
        volume = abs(np.linalg.det(STEP * self._peak.axes))
        return float(logsumexp(list(self._values.values())) + np.log(volume))

    def refined(self) -> tuple[Array, Array]:
        """Many points (n, dimensions) and weights (n,), interpolated, for smooth quantiles."""
        indices = np.array(list(self._values), dtype=float)
        values = np.array(list(self._values.values()))
        # A steep wall at the rim would make the interpolant ripple.
        values = np.maximum(values - values.max(), -6 * DEPTH)
        within = (np.arange(REFINEMENT) + 0.5) / REFINEMENT - 0.5
        offsets = np.array(list(itertools.product(within, repeat=indices.shape[1])))
        fine = (indices[:, None] + offsets).reshape(-1, indices.shape[1])
        smooth = RBFInterpolator(indices, values, kernel="cubic", degree=2)
        return self._points(fine), softmax(smooth(fine))

    def _points(self, indices: Array) -> Array:
        return self._peak.centre + STEP * indices @ self._peak.axes.T
