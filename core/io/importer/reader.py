"""Import a file of records: open it, look through it, then hand over its rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...progress import Progress
from .batches import read_batches
from .column_roles import ColumnRoles
from .descriptors import datasets
from .filter_rows import RowFilter, Rows
from .first_pass import FirstPass, run_first_pass
from .linked_tables import with_records
from .opening import choose_records, holds_checklists, list_tables
from .reasons import Reason
from .settings import ImportSettings
from .table import RawTable
from .wide import as_long


@dataclass
class RecordFile:
    """A table that has been looked through, and can be read without further questions."""

    table: RawTable
    first_pass: FirstPass
    settings: ImportSettings
    what: str = "records"  # what messages call its rows
    beside: tuple[RawTable, ...] = ()  # the other tables of its archive
    kept: int = 0
    dropped: Counter[Reason] = field(default_factory=Counter)
    # Each dataset and species of which the file reports an absence.
    searched_for: set[tuple[str, str]] = field(default_factory=set)

    @property
    def roles(self) -> ColumnRoles:
        return self.first_pass.roles

    def read(self, progress: Progress) -> Iterator[Rows]:
        """Every row, in the file's order. When the last is out, the totals go to `progress`."""
        row_filter = RowFilter(
            self.roles, self.first_pass, self.settings, self.table.guessed_encoding
        )
        self.kept = 0
        self.dropped = Counter()
        species: set[str] = set()
        corners = []
        for batch in read_batches(self.table, self.roles, progress):
            rows = row_filter.apply(batch)
            kept = [index for index, reason in enumerate(rows.reason) if reason is None]
            self.kept += len(kept)
            self.dropped.update(filter(None, rows.reason))
            species.update(rows.species[index] for index in kept)
            absences = np.flatnonzero(rows.is_sound & (rows.count == 0))
            if absences.size:
                sources = datasets(batch)
                self.searched_for.update((sources[row], rows.species[row]) for row in absences)
            if kept:
                places = np.array([rows.longitude[kept], rows.latitude[kept]])
                corners += [places.min(axis=1), places.max(axis=1)]
            yield rows
        if self.kept + sum(self.dropped.values()) != self.first_pass.rows:
            raise InputError(f"{self.table.name} changed while it was read. Import it again.")
        row_filter.report(progress)
        self._report(len(species), np.array(corners), progress)

    def _report(self, species: int, corners: np.ndarray, progress: Progress) -> None:
        for reason in Reason:
            progress.leave_out(self.what, self.dropped[reason], reason.value)
        of_species = f" of {species:,} species" * (self.what == "records")
        progress.note(
            f"Read {self.first_pass.rows:,} rows: kept {self.kept:,} {self.what}{of_species}, "
            f"dropped {self.first_pass.rows - self.kept:,}."
        )
        if self.kept:
            (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
            progress.note(
                f"They lie between latitudes {south:.2f} and {north:.2f}, "
                f"and longitudes {west:.2f} and {east:.2f}."
            )
        elif commonest := self.dropped.most_common(1):
            progress.warn(
                f"No {self.what} are kept. The commonest reason: {commonest[0][0].value}.",
                remedy="Look at the dropped rows, and mend the file or turn a filter off.",
                code="nothing_kept",
            )


def open_records(path: str | Path, settings: ImportSettings, progress: Progress) -> RecordFile:
    """Look through a whole file. Whatever is ambiguous is raised here, before any row is given."""
    tables = list_tables(path, settings, progress.part(0, 0))
    table = choose_records(tables, settings)
    if holds_checklists(table) and not (settings.species_name or "species" in settings.columns):
        raise InputError(
            f"{table.name} holds eBird's checklists, which are visits and name no species. "
            "Give it as `checklists`, and the file of observations as `path`."
        )
    beside = [other for other in tables if other is not table]
    long, long_settings = as_long(table, settings, progress)
    if long is table and not (settings.species_name or "species" in settings.columns):
        long = with_records(table, [] if settings.table else beside, progress)
        beside = [other for other in beside if long is table or other.name != long.name]
    records = open_table(long, long_settings, progress)
    records.beside = tuple(beside)
    if records.beside:
        names = ", ".join(other.name for other in records.beside[:10])
        progress.note(f"No records are taken from {names}.")
    return records


def open_table(table: RawTable, settings: ImportSettings, progress: Progress) -> RecordFile:
    """Run the first pass over one table."""
    progress.note(" ".join((f"Reading {table.name}.", *table.notes)))
    return RecordFile(table, run_first_pass(table, settings, progress), settings)
