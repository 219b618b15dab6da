"""The marked Poisson process of Botella et al. (2021), with effort profiled out.

Species i is recorded at a rate e_c exp(θ_i·x) per km², where e_c is the effort in cell c. Given
the species, the best effort is the cell's records n_c over A_c, the integral over the cell of
Σ_i exp(θ_i·x). What remains to minimise is Σ_c n_c log A_c − Σ_i θ_i·T_i, where T_i is the sum
of x over the records of species i.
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

    cell: Array
    species: Array
    columns: Array

    @classmethod
    def of(cls, tally: Tally, columns_at: Callable[[Array], Array], check: Callable) -> Sums:
        """`columns_at(pixels)` is asked for a chunk at a time; its first column is 1."""
        count = len(tally.names)
        pairs, position = np.unique(tally.cell * count + tally.species, return_inverse=True)
        columns = np.zeros((len(pairs), columns_at(tally.pixel[:1]).shape[1]))
        for part in chunks(len(position), 2_000_000 // columns.shape[1]):
            check()
            low, rows = position[part].min(), np.arange(part.stop - part.start)
            gather = sparse.csr_matrix((tally.count[part], (position[part] - low, rows)))
            columns[low : low + gather.shape[0]] += gather @ columns_at(tally.pixel[part])
        return cls(pairs // count, pairs % count, columns)

    def by_species(self, count: int) -> Array:
        """The sums (species, columns) over all cells."""
        return np.column_stack([np.bincount(self.species, c, count) for c in self.columns.T])


@dataclass(frozen=True)
class Moments:
    """What the model expects of the records, at the best effort for some coefficients."""

    log_effort: Array  # (cells,)
    expected: Array  # (cells, species, columns): of the records' sums
    blocks: Array  # (species, columns, columns): the information if effort were known


@dataclass(frozen=True)
class Likelihood:
    """Coefficients are arrays (species, columns), and column 0 is the intercept."""

    columns: Array  # (points, columns), sorted by cell
    weight: Array
    cell: Array
    sums: Array  # (species, columns)
    records: Array  # (cells,)
    check: Callable[[], object] = bool

    @cached_property
    def starts(self) -> Array:
        """Where each cell's points begin, and where the last one's end."""
        return np.searchsorted(self.cell, np.arange(len(self.records) + 1))

    @cached_property
    def single_columns(self) -> Array:
        """In single precision, for products that only guide the search."""
        return self.columns.astype(np.float32)

    def _passes(self, theta: Array) -> Iterator[tuple[slice, slice, Array, Array]]:
        """Runs of whole cells: their points, each point's integrals, and each cell's total."""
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
        """Each cell's records, all species together, at an effort of 1."""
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
        """The ordered pairs of records of different species that each point should have."""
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
            own = self.cell[points] - cells.start
            rate /= (total / self.records[cells])[own, None]
            columns = self.columns[points]
            edges = (self.starts[cells.start : cells.stop + 1] - points.start).tolist()
            for out, start, end in zip(expected[cells], edges, edges[1:]):
                np.dot(rate[start:end].T, columns[start:end], out=out)
            blocks += weighted_grams(columns, rate)
        return Moments(log_effort, expected, blocks)

    def gradient(self, moments: Moments) -> Array:
        """Of `value`."""
        return np.asarray(moments.blocks[:, 0] - self.sums)

    def information_times(self, moments: Moments, direction: Array) -> Array:
        """The Hessian of `value` times a direction, without forming it."""
        self.check()
        expected = moments.expected.reshape(len(self.records), -1)
        shared = (expected @ direction.ravel() / self.records) @ expected
        return np.asarray(
            np.einsum("sij,sj->si", moments.blocks, direction) - shared.reshape(direction.shape)
        )

    def information(self, moments: Moments, free: Array) -> Array:
        """The Hessian of `value` in the coefficients marked `free`, as its lower triangle.

        The whole information is arrow-shaped, and this is its Schur complement: the species'
        own blocks, less what estimating each cell's effort costs.
        """
        size = int(free.sum())
        matrix = np.zeros((size, size), order="F")
        ends = np.cumsum(free.sum(axis=1))
        for block, own, end in zip(moments.blocks, free, ends):
            place = slice(end - own.sum(), end)
            matrix[place, place] = block[np.ix_(own, own)]
        for cells in chunks(len(self.records), min(2e10 // size**2, 2e6 // size) + 1):
            self.check()
            coupling = moments.expected[cells][:, free] / np.sqrt(self.records[cells, None])
            matrix = dsyrk(-1.0, coupling.T, 1.0, matrix, lower=True, overwrite_c=True)
        return matrix


def weighted_grams(columns: Array, weights: Array) -> Array:
    """Xᵀ diag(w) X for each column w of `weights`."""
    width, count = columns.shape[1], weights.shape[1]
    if width > 2 * count:
        roots = (columns * np.sqrt(weight)[:, None] for weight in weights.T)
        return np.array([root.T @ root for root in roots])
    # With many species and few columns, one product serves them all.
    first, second = np.triu_indices(width)
    upper = np.zeros((len(first), count))
    for part in chunks(len(columns), max(_PASS // len(first), 200)):
        turned = np.ascontiguousarray(columns[part].T)
        upper += (turned[first] * turned[second]) @ weights[part]
    grams = np.empty((count, width, width))
    grams[:, first, second] = grams[:, second, first] = upper.T
    return grams
