"""Records that came twice. Only 64-bit hashes are remembered, at 16 bytes a record."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from ...arrays import as_list
from .batches import Batch, Tally

# What Excel leaves of a long number. Thousands of records then share one id.
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d\d")


def hashes(values: Iterable[Hashable]) -> np.ndarray:
    return np.fromiter(map(hash, values), np.int64)


class FirstSeen:
    """The first value that came with each key, in sorted runs that are merged as they grow."""

    _LONGEST_RUN = 2_000_000  # merging needs room for a copy

    def __init__(self) -> None:
        self._runs: list[tuple[np.ndarray, np.ndarray]] = []

    def add(self, keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each key: whether it has come before, and the value that it first came with."""
        distinct, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        earliest = values[first]
        new = np.ones(distinct.size, dtype=bool)
        for run_keys, run_values in self._runs:
            at = np.minimum(np.searchsorted(run_keys, distinct), run_keys.size - 1)
            known = run_keys[at] == distinct
            earliest[known] = run_values[at[known]]
            new[known] = False
        if new.any():
            self._store(distinct[new], earliest[new])
        repeated = np.ones(keys.size, dtype=bool)
        repeated[first[new]] = False
        return repeated, earliest[inverse]

    def contains(self, keys: np.ndarray) -> np.ndarray:
        is_known = np.zeros(keys.size, dtype=bool)
        for run, _ in self._runs:
            is_known |= run[np.minimum(np.searchsorted(run, keys), run.size - 1)] == keys
        return is_known

    def _store(self, keys: np.ndarray, values: np.ndarray) -> None:
        while self._runs and self._runs[-1][0].size <= min(2 * keys.size, self._LONGEST_RUN):
            older_keys, older_values = self._runs.pop()
            keys = np.concatenate([older_keys, keys])
            order = np.argsort(keys, kind="stable")
            keys = keys[order]
            values = np.concatenate([older_values, values])[order]
        self._runs.append((keys, values))


class Repeats:
    """Finds repeats among the rows still kept, so that a sound copy outlives a faulty one."""

    def __init__(self, ids_name_records: bool, tally: Tally) -> None:
        self._ids_name_records = ids_name_records
        self._tally = tally
        self._ids = FirstSeen()
        self._groups = FirstSeen()

    def same_id(self, batch: Batch, kept: np.ndarray, contents: np.ndarray) -> np.ndarray:
        """Marks the rows whose id has come before.

        `contents` hashes what each row says. A doubtful id is a repeat only if that is the same
        too.
        """
        is_repeat = np.zeros(len(batch), dtype=bool)
        ids = batch["id"]
        rows = [row for row in as_list(np.flatnonzero(kept)) if ids[row]]
        if not rows:
            return is_repeat
        rounded = np.array(["+" in cell and bool(_ROUNDED.fullmatch(cell)) for cell in ids])
        self._tally.add("rounded id", rounded & kept, batch, ids)
        # Publishers number their records each for themselves.
        keys = hashes(zip(ids, batch["dataset"]))
        keys = np.where(rounded | (not self._ids_name_records), keys ^ contents, keys)
        is_repeat[rows], earliest = self._ids.add(keys[rows], contents[rows])
        differing = np.zeros(len(batch), dtype=bool)
        differing[rows] = earliest != contents[rows]
        self._tally.add("differing repeat", differing, batch, ids)
        return is_repeat

    def shared_copy(self, batch: Batch, kept: np.ndarray, species: Sequence[str]) -> np.ndarray:
        """Marks the copies in shared checklists: each species is kept from the first that has it.

        Members can add species of their own, and one checklist can list two subspecies.
        """
        is_copy = np.zeros(len(batch), dtype=bool)
        groups = batch["group"]
        rows = [row for row in as_list(np.flatnonzero(kept)) if groups[row]]
        if rows:
            owners = batch["checklist" if "checklist" in batch.roles else "observer"]
            lists = hashes(owners[row] for row in rows)
            _, first = self._groups.add(hashes((groups[row], species[row]) for row in rows), lists)
            is_copy[rows] = first != lists
        return is_copy
