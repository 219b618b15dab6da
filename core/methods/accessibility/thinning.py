"""The thinning q: the share of records that remain at a distance d from the roads.

From Sicacha-Parada et al. (2021), sections 3.1.2 and 3.1.3, with positive weights ζ:

    half-normal:  −log q = ζ d² / 2           (equation 3)
    spline:       −log q = Σₖ ζₖ Bₖ(d)        (equation 5), for I-splines B, which only rise

Both are q = exp(−basis(d) · ζ). Here q is scaled to 1 at the least distance in the study area,
and the thinnings by several distances multiply.
"""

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
SPLINE_LOG_MEAN = -1.0
SPLINE_LOG_SD = 2.0


@dataclass(frozen=True, eq=False)
class Curve:
    """The basis for one distance. q is 1 at the first knot, the least distance in the area."""

    name: str
    form: str
    knots: Array  # (knots,), in km; a half-normal has only the first

    @property
    def size(self) -> int:
        """The number of its weights."""
        return 1 if self.form == HALF_NORMAL else len(self.knots) + 1

    def basis(self, distances: Array) -> Array:
        """The basis (points, size) at distances (points,)."""
        if self.form == HALF_NORMAL:
            return np.maximum(distances**2 - self.knots[0] ** 2, 0)[:, None] / 2
        return isplines(distances, self.knots)


@dataclass(frozen=True, eq=False)
class Thinning:
    """The curves, which multiply, and posterior draws of their weights."""

    curves: tuple[Curve, ...]
    draws: Array  # (draws, weights), curve after curve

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
        """q (points,) at distances (points, curves), for the weights' posterior mean."""
        return np.exp(-joint_basis(self.curves, distances) @ self.draws.mean(axis=0))

    def share_draws(self, distances: Array) -> Array:
        """Draws of q (points, draws) at distances (points, curves)."""
        return np.exp(-joint_basis(self.curves, distances) @ self.draws.T)

    def only(self, index: int) -> Thinning:
        """The thinning by one of the distances."""
        first = sum(curve.size for curve in self.curves[:index])
        curves = self.curves[index : index + 1]
        return Thinning(curves, self.draws[:, first : first + sum(curve.size for curve in curves)])


def joint_basis(curves: tuple[Curve, ...], distances: Array) -> Array:
    """All the curves' bases side by side (points, weights), at distances (points, curves)."""
    columns = [curve.basis(column) for curve, column in zip(curves, distances.T)]
    return np.hstack([np.empty((len(distances), 0)), *columns])


def make_curve(name: str, form: str, at_records: Array, least: float, resolution: float) -> Curve:
    """The curve for one distance, from its values at the records and its `least` in the area.

    A spline's knots are quantiles of the records, but at least `resolution` km apart.
    """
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
    """Independent log-normal priors on ζ, given the area's mean of the basis (weights,).

    A half-normal's is centred where log q averages −1 over the area, so it suits any scale.
    """
    half_normal = np.array([c.form == HALF_NORMAL for c in curves for _ in range(c.size)], bool)
    return LogNormal(
        np.where(half_normal, -np.log(np.maximum(mean_basis, 1e-12)), SPLINE_LOG_MEAN),
        np.where(half_normal, HALF_NORMAL_LOG_SD, SPLINE_LOG_SD),
    )
