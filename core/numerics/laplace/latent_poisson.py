"""The inner Laplace approximation: a Poisson process whose log rate is a field plus a regression.

The latent vector x is the field at the mesh's nodes, followed by the coefficients. The log rate at
a site is a·x, where a holds the site's weights on its triangle's corners, and then its terms. With
the integral of the rate taken as a sum over cells c,

    log p(points, x) = Σ_points a·x − Σ_c μ_c − ½ xᵀ Q x + ½ log |Q| + constant,

where μ_c = exposure_c exp(a_c·x) and Q is the prior precision. This is the log-Gaussian Cox process
of Sicacha-Parada et al. (2021), equations 1 and 10, with the caller's cells for their dual mesh.
The posterior of x is taken as Gaussian about its mode, with precision H = Q + Σ_c μ_c a_c a_cᵀ.
Laplace's approximation to the log evidence is then log p(points, mode) − ½ log |H|.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ...arrays import Array
from ...errors import FitError
from ...progress import Progress
from ..newton import LineSearch
from ..sparse_factors import Cholesky, NotPositiveDefinite
from .matern import MaternField
from .selected_inverse import selected_inverse

# On the squared Newton decrement, gᵀH⁻¹g. It is tight because the log determinant moves in
# proportion to the distance from the mode.
TOLERANCE = 1e-6
MAX_FACTORISATIONS = 60
STEPS_PER_FACTOR = 4
# Steps from an old factor can overshoot badly, so they must gain more and may be cut further. The
# log joint is a small difference of sums over every cell, and rounds accordingly.
_LINE_SEARCH = LineSearch(sufficient_decrease=0.1, rounding=1e-10, trials=60)


class Sites:
    """Places where the log rate is needed: the matrix whose rows are their vectors a.

    `triangle` (sites,) holds each one, with `weights` (sites, 3) on its corners. `projector`
    (sites, nodes) is the same weights as a sparse matrix, and `terms` is (sites, coefficients).
    """

    def __init__(self, triangle: Array, weights: Array, projector: sparse.csr_matrix, terms: Array):
        self.triangle = triangle
        self.weights = weights
        self.projector = projector
        self.terms = terms
        self._nodes = projector.shape[1]
        self._to_nodes = projector.T

    @cached_property
    def products(self) -> Array:
        """The products (sites, 9) of the weights of each pair of corners."""
        return (self.weights[:, :, None] * self.weights[:, None, :]).reshape(-1, 9)

    def with_terms(self, terms: Array) -> Sites:
        """The same places, with other terms (sites, coefficients)."""
        return Sites(self.triangle, self.weights, self.projector, np.ascontiguousarray(terms))

    def values(self, latent: Array) -> Array:
        """a·x, the log rate (sites,). `latent` is (latent,), or has a column for each x."""
        return self.projector @ latent[: self._nodes] + self.terms @ latent[self._nodes :]

    def gather(self, amounts: Array) -> Array:
        """Σ amount · a over the sites, which is (latent,): the transpose of `values`."""
        return np.concatenate([self._to_nodes @ amounts, self.terms.T @ amounts])

    def variances(self, covariance: Covariance) -> Array:
        """aᵀ Σ a, the variance (sites,) of the log rate under the latent covariance Σ."""
        field = np.einsum("ij,ij->i", self.products, covariance.corners[self.triangle])
        rest = 2 * (self.projector @ covariance.cross) + self.terms @ covariance.coefficients
        return np.maximum(field + np.einsum("ij,ij->i", rest, self.terms), 0.0)


@dataclass(frozen=True, eq=False)
class Covariance:
    """As much of the latent covariance as the variance at any one place needs."""

    corners: Array  # (triangles, 9): among the corners of each triangle
    cross: Array  # (nodes, coefficients)
    coefficients: Array  # (coefficients, coefficients)

    def of_first(self, count: int) -> Covariance:
        """The marginal covariance of the field and the first so many coefficients."""
        return Covariance(self.corners, self.cross[:, :count], self.coefficients[:count, :count])

    @staticmethod
    def of_columns(columns: Array, field: MaternField) -> Covariance:
        """The covariance `columns @ columns.T`, for columns (latent, any number)."""
        nodes = columns[: field.size]
        fixed = columns[field.size :]
        at_corners = nodes[field.triangles]
        corners = (at_corners @ at_corners.transpose(0, 2, 1)).reshape(-1, 9)
        return Covariance(corners, nodes @ fixed.T, fixed @ fixed.T)

    @staticmethod
    def total(parts: Sequence[Covariance], weights: Array | None = None) -> Covariance:
        """The sum of covariances, with `weights` (parts,) if given."""
        factors = np.ones(len(parts)) if weights is None else weights

        def summed(name: str) -> Array:
            return np.asarray(sum(f * getattr(part, name) for f, part in zip(factors, parts)))

        return Covariance(summed("corners"), summed("cross"), summed("coefficients"))


class Curvature:
    """The posterior precision H = [[F, C], [Cᵀ, D]], factorised by blocks.

    The `field`'s block F is sparse. The coefficients' rows, `cross` C (nodes, coefficients) and
    `coefficients` D, are dense, so they are kept apart, in the Schur complement D − Cᵀ F⁻¹ C.
    """

    def __init__(self, field: Cholesky, cross: Array, coefficients: Array) -> None:
        self._field = field
        self._cross = field.forward(cross)
        try:
            self._root = linalg.cholesky(coefficients - self._cross.T @ self._cross, lower=True)
        except (linalg.LinAlgError, ValueError) as error:
            raise NotPositiveDefinite from error

    def logdet(self) -> float:
        """log |H|."""
        return self._field.logdet() + 2 * float(np.log(np.diag(self._root)).sum())

    def solve(self, right: Array) -> Array:
        """H⁻¹ right, for a vector (latent,) or a matrix of such columns."""
        nodes = len(self._cross)
        whitened = self._field.forward(right[:nodes])
        remainder: Array = right[nodes:] - self._cross.T @ whitened
        fixed = linalg.cho_solve((self._root, True), remainder, check_finite=False)
        return np.concatenate([self._field.backward(whitened - self._cross @ fixed), fixed])

    def covariance(self, field: MaternField) -> Covariance:
        """H⁻¹: it is F⁻¹ on the nodes, plus a part of low rank from the coefficients."""
        fixed = linalg.solve_triangular(self._root, np.eye(len(self._root)), lower=True).T
        columns = np.concatenate([-self._field.backward(self._cross @ fixed), fixed])
        low_rank = Covariance.of_columns(columns, field)
        of_field = selected_inverse(self._field, field.pair_rows, field.pair_columns)
        return Covariance(low_rank.corners + of_field, low_rank.cross, low_rank.coefficients)


@dataclass(frozen=True, eq=False)
class Mode:
    """The Gaussian approximation at one range and sd of the field."""

    latent: Array  # (latent,)
    expected: Array  # (cells,): μ
    precision: sparse.csr_matrix  # (nodes, nodes): the field's block of Q
    curvature: Curvature
    log_evidence: float


class LatentPoisson:
    """The model of one point pattern, which enters only through `totals` (latent,), its Σ a.

    The coefficients have independent normal priors about 0, of `coefficient_precision`.
    """

    def __init__(
        self, field: MaternField, cells: Sites, totals: Array, coefficient_precision: Array
    ) -> None:
        self.field = field
        self.cells = cells
        self.totals = totals
        self.coefficient_precision = coefficient_precision
        count = len(cells.triangle)
        entries = field.pair_entries[cells.triangle].ravel()
        # Takes μ to what Σ μ a aᵀ adds to each stored entry of the field's precision.
        self._to_entries = sparse.csc_matrix(
            (cells.products.ravel(), entries, np.arange(0, 9 * count + 1, 9)),
            shape=(field.entry_count, count),
        )

    def mode(
        self, exposure: Array, field_range: float, sd: float, start: Array, progress: Progress
    ) -> Mode:
        """The Laplace approximation for an `exposure` (cells,), from the latent vector `start`.

        It is Newton's method, in which each factorisation serves for several steps. It ends only on
        a fresh one, so that the evidence has the determinant at the mode.
        """
        precision, prior_logdet = self.field.precision(field_range, sd)
        prior_logdet += float(np.log(self.coefficient_precision).sum())
        latent = start
        value, expected = self._log_joint(latent, exposure, precision)
        for _ in range(MAX_FACTORISATIONS):
            progress.check()
            curvature = self._curvature(expected, precision)
            for reuse in range(STEPS_PER_FACTOR):
                score = self.totals - self.cells.gather(expected)
                gradient = score - self.prior_times(latent, precision)
                step = curvature.solve(gradient)
                gain = float(gradient @ step)
                if gain < TOLERANCE and reuse == 0:
                    evidence = value + (prior_logdet - curvature.logdet()) / 2
                    return Mode(latent, expected, precision, curvature, evidence)
                if gain < TOLERANCE:
                    break
                latent, value, expected = self._ascend(
                    latent, step, gain, value, exposure, precision
                )
        raise FitError("The spatial field did not converge. Use fewer terms or a coarser mesh.")

    def mean(self, mode: Mode, variances: Array) -> Array:
        """The posterior mean (latent,), given the variances (cells,) of the log rate.

        The likelihood is skewed, so the mode overstates the rate. This is the first-order
        correction, −½ H⁻¹ Σ_c μ_c variance_c a_c, from the third derivatives.
        """
        return mode.latent - mode.curvature.solve(self.cells.gather(mode.expected * variances)) / 2

    def prior_times(self, latent: Array, precision: sparse.csr_matrix) -> Array:
        """Q x, given the field's `precision`. `latent` may have several columns."""
        nodes = self.field.size
        fixed = (self.coefficient_precision * latent[nodes:].T).T
        return np.concatenate([precision @ latent[:nodes], fixed])

    def _log_joint(
        self, latent: Array, exposure: Array, precision: sparse.csr_matrix
    ) -> tuple[float, Array]:
        """log p(points, x) without its log determinant, and μ."""
        expected = exposure * np.exp(np.minimum(self.cells.values(latent), 300.0))
        log_likelihood = self.totals @ latent - expected.sum()
        return float(log_likelihood - latent @ self.prior_times(latent, precision) / 2), expected

    def _curvature(self, expected: Array, precision: sparse.csr_matrix) -> Curvature:
        field = self.field.matrix(precision.data + self._to_entries @ expected)
        dense = self.cells.gather(self.cells.terms * expected[:, None])
        nodes = self.field.size
        fixed = dense[nodes:] + np.diag(self.coefficient_precision)
        return Curvature(self.field.ordering.factorise(field), dense[:nodes], fixed)

    def _ascend(
        self,
        latent: Array,
        step: Array,
        gain: float,
        value: float,
        exposure: Array,
        precision: sparse.csr_matrix,
    ) -> tuple[Array, float, Array]:
        """Search along a step: the new latent vector, its log joint and its expected counts."""
        expected: Array = np.empty(0)

        def loss(trial: Array) -> float:
            nonlocal expected
            log_joint, expected = self._log_joint(trial, exposure, precision)
            return -log_joint

        accepted = _LINE_SEARCH.backtrack(loss, latent, -value, step, -gain)
        if accepted is None:
            raise NotPositiveDefinite
        moved, lowest = accepted
        return moved, -lowest, expected
