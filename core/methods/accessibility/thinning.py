"""The share of records that survive at a distance: q = exp(−Σ weight · basis(distance))."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...numerics.isplines import isplines
from ...numerics.laplace.positive_weights import LogNormal

BEST, NONE, HALF_NORMAL, SPLINE = FORMS = ("best of all", "none", "half-normal", "spline")
KNOT_SHARES = (0.5, 0.85, 0.97)  # of the records, nearer than each inner knot
HALF_NORMAL_LOG_SD = np.sqrt(20)
# A spline's weight is a fall in log q. This prior puts 95% between 0.007 and 19.
SPLINE_LOG_MEAN, SPLINE_LOG_SD = -1.0, 2.0


@dataclass(frozen=True, eq=False)
class Curve:
    """The basis for one distance. q is 1 at the first knot, the least distance in the area."""

    name: str
    form: str
    knots: Array

    @property
    def size(self) -> int:
        return 1 if self.form == HALF_NORMAL else len(self.knots) + 1

    def basis(self, distances: Array) -> Array:
        if self.form == HALF_NORMAL:
            return np.maximum(distances**2 - self.knots[0] ** 2, 0)[:, None] / 2
        return isplines(distances, self.knots)


@dataclass(frozen=True, eq=False)
class Thinning:
    """The curves, which multiply, and posterior draws of their weights, side by side."""

    curves: tuple[Curve, ...]
    draws: Array

    def term_names(self) -> list[str]:
        """`zeta`, or `zeta_1` and on for a spline; with `:<layer>` if several distances thin."""
        return [
            "zeta"
            + (f"_{number}" if curve.form == SPLINE else "")
            + (f":{curve.name}" if len(self.curves) > 1 else "")
            for curve in self.curves
            for number in range(1, curve.size + 1)
        ]

    def share(self, distances: Array) -> Array:
        """q for rows of distances, at the weights' posterior mean."""
        return np.exp(-joint_basis(self.curves, distances) @ self.draws.mean(axis=0))

    def share_draws(self, distances: Array) -> Array:
        """Draws (columns) of q for rows of distances."""
        return np.exp(-joint_basis(self.curves, distances) @ self.draws.T)

    def only(self, index: int) -> Thinning:
        """The thinning by one of the distances."""
        first = sum(curve.size for curve in self.curves[:index])
        own = self.curves[index : index + 1]
        return Thinning(own, self.draws[:, first : first + sum(curve.size for curve in own)])


def joint_basis(curves: tuple[Curve, ...], distances: Array) -> Array:
    columns = [curve.basis(column) for curve, column in zip(curves, distances.T)]
    return np.hstack([np.empty((len(distances), 0)), *columns])


def make_curve(name: str, form: str, at_records: Array, least: float, resolution: float) -> Curve:
    """A spline's knots follow the records, but are no closer than the distances can resolve."""
    if form == HALF_NORMAL:
        return Curve(name, form, np.array([least]))
    last = max(at_records.max(), least + resolution)
    knots = [least]
    for knot in np.quantile(at_records, KNOT_SHARES):
        knot = max(knot, knots[-1] + resolution)
        if knot <= last - resolution:
            knots.append(knot)
    return Curve(name, form, np.array([*knots, last]))


def weight_prior(curves: tuple[Curve, ...], mean_basis: Array) -> LogNormal:
    """A half-normal's prior is centred where log q averages −1 over the area."""
    half_normal = np.array([c.form == HALF_NORMAL for c in curves for _ in range(c.size)], bool)
    return LogNormal(
        np.where(half_normal, -np.log(np.maximum(mean_basis, 1e-12)), SPLINE_LOG_MEAN),
        np.where(half_normal, HALF_NORMAL_LOG_SD, SPLINE_LOG_SD),
    )
