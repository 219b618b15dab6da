"""Records reduced to counts. The model sees a record only as its species, cell and pixel."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array


@dataclass(frozen=True)
class Tally:
    """`count` records of a species in a cell (-1 for none) and a pixel."""

    names: tuple[str, ...]
    species: Array
    cell: Array
    pixel: Array
    count: Array

    @classmethod
    def of(cls, names: tuple[str, ...], species: Array, cell: Array, pixel: Array) -> Tally:
        """Count single records. The rows are sorted, so that the records' order changes no sum."""
        return cls(names, species, cell, pixel, np.ones(len(cell), int))._merged()

    @classmethod
    def total(cls, parts: Iterable[Tally]) -> Tally:
        """The sum of tallies that come one at a time, each with species of its own."""
        whole = cls((), *(np.empty(0, int) for _ in range(4)))
        for part in parts:
            spelling = {name.casefold(): name for name in (*part.names, *whole.names)}
            index = {key: i for i, key in enumerate(sorted(spelling))}
            both = (whole, part)
            codes = [np.array([index[n.casefold()] for n in t.names], int)[t.species] for t in both]
            rest = zip(*((t.cell, t.pixel, t.count) for t in both))
            names = tuple(spelling[key] for key in index)
            whole = cls(names, np.concatenate(codes), *map(np.concatenate, rest))._merged()
        return whole

    def _merged(self) -> Tally:
        """The same counts, with one row for each cell, species and pixel, in that order."""
        pair = (self.cell.astype(np.int64) + 1) * len(self.names) + self.species
        key = pair * (int(self.pixel.max(initial=0)) + 1) + self.pixel
        _, first, position = np.unique(key, return_index=True, return_inverse=True)
        return replace(self.take(first), count=np.bincount(position, self.count).astype(int))

    def take(self, keep: Array) -> Tally:
        """The rows picked by a boolean or index array."""
        columns = (self.species, self.cell, self.pixel, self.count)
        return Tally(self.names, *(column[keep] for column in columns))

    def by_species(self) -> Array:
        """The records of each species."""
        return np.bincount(self.species, self.count, len(self.names)).astype(int)

    def by_cell(self, cells: int) -> Array:
        """The records in each cell."""
        return np.bincount(self.cell + 1, self.count, cells + 1)[1:].astype(int)

    def of_species(self, keep: Array) -> Tally:
        """The species marked by a boolean array, numbered afresh."""
        part = self.take(keep[self.species])
        names = tuple(name for name, wanted in zip(self.names, keep) if wanted)
        return replace(part, names=names, species=(np.cumsum(keep) - 1)[part.species])

    def in_cells(self, keep: Array) -> Tally:
        """The cells marked by a boolean array, numbered afresh."""
        part = self.take((self.cell >= 0) & keep[self.cell])
        return replace(part, cell=(np.cumsum(keep) - 1)[part.cell])
