"""The marked Poisson process of Botella et al. (2021), with effort profiled out.

Species i is recorded at a rate e_c exp(θ_i·x) per km², where e_c is the effort in cell c and x
holds 1 and the terms at a place. The log-likelihood is their equation 3 (section 2.3). Given the
species, the best effort is e_c = n_c / A_c: the cell's records, over the integral across the cell
of Σ_i exp(θ_i·x). What remains to minimise is

    Σ_c n_c log A_c − Σ_i θ_i·T_i,

where T_i is the sum of x over the records of species i. With m_ic the expected sum of x over those
in cell c, and B_i the expected sum of x xᵀ over them all,

    gradient_i = Σ_c m_ic − T_i,    Hessian_ij = δ_ij B_i − Σ_c m_ic m_jcᵀ / n_c.

Each integral is a weighted sum over quadrature points.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dsyrk

from ...arrays import Array, chunks
from .tally import Tally

# Points times species in one pass: small enough to stay in the processor's cache.
_PASS = 300_000


@dataclass(frozen=True)
class Sums:
    """The columns summed over the records of each (cell, species) that has any."""

    cell: Array  # (pairs,), in order
    species: Array  # (pairs,)
    columns: Array  # (pairs, columns)

    @classmethod
    def of(cls, tally: Tally, columns_at: Callable[[Array], Array], check: Callable) -> Sums:
        """Add up a tally. `columns_at(pixels)` gives x (pixels, columns), a chunk at a time."""
        count = len(tally.names)
        pairs, position = np.unique(tally.cell * count + tally.species, return_inverse=True)
        columns = np.zeros((len(pairs), columns_at(tally.pixel[:1]).shape[1]))
        for part in chunks(len(position), 2_000_000 // columns.shape[1]):
            check()
            low = position[part].min()
            rows = np.arange(part.stop - part.start)
            gather = sparse.csr_matrix((tally.count[part], (position[part] - low, rows)))
            columns[low : low + gather.shape[0]] += gather @ columns_at(tally.pixel[part])
        return cls(pairs // count, pairs % count, columns)

    def by_species(self, count: int) -> Array:
        """T (species, columns): the sums over all cells, for `count` species."""
        return np.column_stack([np.bincount(self.species, c, count) for c in self.columns.T])


@dataclass(frozen=True)
class Moments:
    """What the model expects of the records, at the best effort for some coefficients."""

    log_effort: Array  # (cells,)
    expected: Array  # (cells, species, columns): m
    blocks: Array  # (species, columns, columns): B, the information if effort were known


@dataclass(frozen=True)
class Likelihood:
    """The profile likelihood of coefficients `theta` (species, columns). Column 0 is the intercept.

    `check` is called between passes over the points, and may raise to cancel.
    """

    columns: Array  # (points, columns): x at the quadrature points, sorted by cell
    weight: Array  # (points,): the km² that each stands for
    cell: Array  # (points,)
    sums: Array  # (species, columns): T
    records: Array  # (cells,): n
    check: Callable[[], object] = bool

    @cached_property
    def starts(self) -> Array:
        """Where each cell's points begin, and where the last one's end."""
        return np.searchsorted(self.cell, np.arange(len(self.records) + 1))

    @cached_property
    def single_columns(self) -> Array:
        """`columns` in single precision, for products that only guide the search."""
        return self.columns.astype(np.float32)

    def _passes(self, theta: Array) -> Iterator[tuple[slice, slice, Array, Array]]:
        """Runs of whole cells: their slice, their points' slice, `rate` and A (cells,).

        `rate` (points, species) is weight · exp(θ_i·x). The caller may overwrite it.
        """
        marks = np.arange(0, len(self.cell), max(_PASS // len(theta), 2000))
        firsts = [*np.unique(self.cell[marks]), len(self.records)]
        for first, last in zip(firsts, firsts[1:]):
            self.check()
            points = slice(self.starts[first], self.starts[last])
            rate = self.columns[points] @ theta.T
            with np.errstate(over="ignore", invalid="ignore"):
                np.exp(rate, out=rate)
                rate *= self.weight[points, None]
                total = np.add.reduceat(rate.sum(axis=1), self.starts[first:last] - points.start)
            yield slice(first, last), points, rate, total

    def totals(self, theta: Array) -> Array:
        """A (cells,): the records expected of all species together, at an effort of 1."""
        return np.concatenate([total for *_, total in self._passes(theta)])

    def rates(self, theta: Array) -> Array:
        """The records (points, species) that each point should have, at the best effort."""
        rates = np.empty((len(self.cell), len(theta)))
        for cells, points, rate, total in self._passes(theta):
            rates[points] = (
                rate / (total / self.records[cells])[self.cell[points] - cells.start, None]
            )
        return rates

    def mixed_pairs(self, theta: Array) -> Array:
        """The expected number (points,) of ordered pairs of records of different species."""
        pairs = np.empty(len(self.cell))
        for cells, points, rate, total in self._passes(theta):
            rate /= (total / self.records[cells])[self.cell[points] - cells.start, None]
            pairs[points] = rate.sum(axis=1) ** 2 - np.einsum("qs,qs->q", rate, rate)
        return pairs

    def value(self, theta: Array) -> float:
        """Minus the profile log-likelihood, but for a constant."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(self.records @ np.log(self.totals(theta)) - (self.sums * theta).sum())

    def moments(self, theta: Array) -> Moments:
        """All that the gradient and the information are made of."""
        log_effort = np.empty(len(self.records))
        expected = np.empty((len(self.records), *theta.shape))
        blocks = np.zeros((*theta.shape, theta.shape[1]))
        for cells, points, rate, total in self._passes(theta):
            log_effort[cells] = np.log(self.records[cells]) - np.log(total)
            cell = self.cell[points] - cells.start
            rate /= (total / self.records[cells])[cell, None]
            columns = self.columns[points]
            edges = (self.starts[cells.start : cells.stop + 1] - points.start).tolist()
            for out, start, end in zip(expected[cells], edges, edges[1:]):
                np.dot(rate[start:end].T, columns[start:end], out=out)
            blocks += weighted_grams(columns, rate)
        return Moments(log_effort, expected, blocks)

    def gradient(self, moments: Moments) -> Array:
        """The gradient (species, columns) of `value`."""
        return np.asarray(moments.blocks[:, 0] - self.sums)

    def information_times(self, moments: Moments, direction: Array) -> Array:
        """The Hessian of `value` times a direction (species, columns), without forming it."""
        self.check()
        expected = moments.expected.reshape(len(self.records), -1)
        through_effort = (expected @ direction.ravel() / self.records) @ expected
        return np.asarray(
            np.einsum("sij,sj->si", moments.blocks, direction)
            - through_effort.reshape(direction.shape)
        )

    def information(self, moments: Moments, free: Array) -> Array:
        """The Hessian of `value` in the coefficients marked `free`, as its lower triangle.

        `free` is (species, columns), and the result has a row for each mark. The information on
        effort and species together (the paper's Appendix A) is arrow-shaped. This is its Schur
        complement: the species' blocks, less what estimating each cell's effort costs.
        """
        size = int(free.sum())
        matrix = np.zeros((size, size), order="F")
        ends = np.cumsum(free.sum(axis=1))
        for block, marks, end in zip(moments.blocks, free, ends):
            place = slice(end - marks.sum(), end)
            matrix[place, place] = block[np.ix_(marks, marks)]
        for cells in chunks(len(self.records), min(2e10 // size**2, 2e6 // size) + 1):
            self.check()
            coupling = moments.expected[cells][:, free] / np.sqrt(self.records[cells, None])
            matrix = dsyrk(-1.0, coupling.T, 1.0, matrix, lower=True, overwrite_c=True)
        return matrix


def weighted_grams(columns: Array, weights: Array) -> Array:
    """Xᵀ diag(w) X for each column w of `weights` (points, count): (count, width, width).

    X is `columns` (points, width).
    """
    width = columns.shape[1]
    count = weights.shape[1]
    if width > 2 * count:
        roots = (columns * np.sqrt(weight)[:, None] for weight in weights.T)
        return np.array([root.T @ root for root in roots])
    # With many species and few columns, one product serves them all.
    first, second = np.triu_indices(width)
    upper = np.zeros((len(first), count))
    for part in chunks(len(columns), max(_PASS // len(first), 200)):
        transposed = np.ascontiguousarray(columns[part].T)
        upper += (transposed[first] * transposed[second]) @ weights[part]
    grams = np.empty((count, width, width))
    grams[:, first, second] = grams[:, second, first] = upper.T
    return grams
