"""eBird's checklists: the visits, also those on which none of the species was seen."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...progress import Progress
from .amounts import read_number
from .batches import Tally, each, each_array
from .columns import guess_column
from .duplicates import FirstSeen, hashes
from .filter_rows import Rows
from .opening import holds_checklists, list_tables
from .reader import RecordFile, open_table
from .settings import ImportSettings


@dataclass(frozen=True)
class Visits:
    """A batch of checklists, with what eBird says of each one's effort."""

    rows: Rows
    visit: list[str]
    protocol: list[str]
    complete: list[bool | None]
    duration_min: np.ndarray
    distance_km: np.ndarray


def visit_ids(rows: Rows) -> list[str]:
    """The checklist's id or, for a shared one, the group's, which all its copies have."""
    return [
        group or checklist for group, checklist in zip(rows.cells["group"], rows.cells["checklist"])
    ]


class Checklists:
    """eBird's file of checklists. Call `read`, then `match` for the records, then `report`."""

    def __init__(self, file: RecordFile) -> None:
        self.file = file
        self._known = FirstSeen()
        self._tally = Tally()

    def read(self, progress: Progress) -> Iterator[Visits]:
        """The checklists in batches. Their ids are remembered for `match`."""

        def numbers(cells: list[str]) -> np.ndarray:
            return each_array(lambda cell: read_number(cell, mark), cells, float)

        mark = self.file.first_pass.decimal_mark
        answers = {"1": True, "true": True, "0": False, "false": False}
        for rows in self.file.read(progress):
            cells = rows.cells
            ids = hashes(cells["checklist"])
            self._known.add(ids, ids)
            yield Visits(
                rows,
                visit_ids(rows),
                cells["protocol"],
                each(lambda cell: answers.get(cell.lower()), cells["complete"]),
                numbers(cells["duration"]),
                numbers(cells["distance"]),
            )

    def match(self, rows: Rows) -> None:
        """After `read`, note the records whose checklist is not among these."""
        ids = rows.cells["checklist"]
        self._tally.add("unmatched", ~self._known.contains(hashes(ids)), rows.cells, ids)

    def report(self, progress: Progress) -> None:
        """Warn if some records had no checklist."""
        if self._tally.counts["unmatched"]:
            progress.warn(
                f"Some records' checklists are not in {self.file.table.name} "
                f"({self._tally.cite('unmatched')}). The records are kept, but the visits are "
                "incomplete.",
                remedy="Take both files from the same download.",
                code="missing_checklists",
            )


def open_checklists(
    path: str | Path | None, records: RecordFile, progress: Progress
) -> Checklists | None:
    """The checklists at `path` or, with none, those in the records' own archive."""
    tables = list_tables(path, ImportSettings(), progress.part(0, 0)) if path else records.beside
    table = next(filter(holds_checklists, tables), None)
    if path and table is None:
        raise InputError(
            f"{Path(path).name} is not eBird's sampling event data, which has a column SAMPLING "
            "EVENT IDENTIFIER and no species. Give that file, or leave `checklists` empty."
        )
    if path and "checklist" not in records.roles:
        raise InputError(
            f"{records.table.name} has no SAMPLING EVENT IDENTIFIER to tie it to the checklists. "
            "Leave `checklists` empty unless the records are eBird's basic dataset."
        )
    if table is None or "checklist" not in records.roles:
        return None
    settings = ImportSettings(
        species_name="any",
        id_column=guess_column(table.header, "checklist") or "",
        date_order=records.settings.date_order,
        keep=records.settings.keep,
    )
    file = open_table(table, settings, progress)
    file.what = "checklists"
    return Checklists(file)
