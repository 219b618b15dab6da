"""A table a few thousand rows at a time, as columns of text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, Protocol, TypeVar

import numpy as np

from ...errors import LimitError
from ...progress import Progress
from .column_roles import ColumnRoles
from .encoding import has_stray_bytes, mend
from .table import RawTable

MAX_ROWS = 50_000_000
BATCH_ROWS = 2_000  # few enough to stay in the processor's cache
_BATCH_CHARACTERS = 4_000_000
# How R, databases and spreadsheets write "nothing".
BLANKS = ("NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "\\N", "-", "–")
_NOTHING = dict.fromkeys(BLANKS, "")

Key = TypeVar("Key")
Value = TypeVar("Value")


def each(read: Callable[[Key], Value], values: Sequence[Key]) -> list[Value]:
    """`read` of every value. Columns repeat themselves, so each distinct one is read once."""
    known = {value: read(value) for value in set(values)}
    return list(map(known.__getitem__, values))


def each_array(read: Callable[[Key], Any], values: Sequence[Key], dtype: Any = bool) -> np.ndarray:
    """`each`, as an array."""
    return np.array(each(read, values), dtype=dtype)


@dataclass
class Batch:
    """Some rows of a table, whose columns are cut out and cleaned when first asked for."""

    roles: ColumnRoles
    numbers: list[int]
    rows: list[list[str]]
    can_shift: bool
    _columns: dict[int, list[str]] = field(default_factory=dict)
    mended: dict[int, str] = field(default_factory=dict)  # by row: text that was not UTF-8

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, role: str) -> list[str]:
        """A column's cells, trimmed. They are all empty if the table has no such column."""
        if role not in self.roles:
            return [""] * len(self)
        return self.column(self.roles.positions[role])

    def column(self, position: int) -> list[str]:
        """The cells at a position in the header, trimmed, with the likes of "NA" made empty."""
        if position not in self._columns:
            try:
                cells = list(map(str.strip, map(itemgetter(position), self.rows)))
            except IndexError:
                cells = [row[position].strip() if position < len(row) else "" for row in self.rows]
            self._columns[position] = self._cleaned(cells)
        return self._columns[position]

    def widths(self) -> np.ndarray:
        """How many cells each row has."""
        return np.fromiter(map(len, self.rows), int, len(self))

    def misaligned(self) -> np.ndarray:
        """The rows with text beyond the last column: their cells are not under their names."""
        width = len(self.roles.header)
        is_misaligned = (self.widths() > width) & self.can_shift
        for index in np.flatnonzero(is_misaligned):
            is_misaligned[index] = bool("".join(self.rows[index][width:]).strip())
        return is_misaligned

    def _cleaned(self, cells: list[str]) -> list[str]:
        text = "".join(cells)
        if "\0" in text:
            cells = [cell.replace("\0", "").strip() for cell in cells]
        if not text.isascii() and has_stray_bytes(text):
            before = cells
            cells = each(mend, cells)
            self.mended.update({i: cell for i, cell in enumerate(cells) if cell != before[i]})
        if _NOTHING.keys().isdisjoint(cells):
            return cells
        return [_NOTHING.get(cell, cell) for cell in cells]


def read_batches(table: RawTable, roles: ColumnRoles, progress: Progress) -> Iterator[Batch]:
    """The table's rows in batches of bounded size, without the empty ones."""
    numbers: list[int] = []
    rows: list[list[str]] = []
    characters = total = 0
    for number, cells, size in table.rows(progress):
        if not (cells and cells[0].strip()) and not "".join(cells).strip():
            continue
        numbers.append(number)
        rows.append(cells)
        characters += size
        if characters > _BATCH_CHARACTERS or len(rows) == BATCH_ROWS:
            total += len(rows)
            if total > MAX_ROWS:
                raise LimitError(
                    f"{table.name} has more than {MAX_ROWS:,} rows. "
                    "Export fewer species, years or regions at a time."
                )
            yield Batch(roles, numbers, rows, table.can_shift)
            numbers = []
            rows = []
            characters = 0
    if rows:
        yield Batch(roles, numbers, rows, table.can_shift)


class Numbered(Protocol):
    """Rows, with the number by which the user finds each."""

    @property
    def numbers(self) -> list[int]: ...


@dataclass
class Tally:
    """How often each thing was met, with the first example, for one message at the end."""

    counts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)

    def add(self, kind: str, where: np.ndarray, batch: Numbered, *columns: Sequence[str]) -> None:
        """Count the rows that `where` marks. The example shows the first one's `columns`."""
        rows = np.flatnonzero(where)
        if rows.size:
            self.counts[kind] += rows.size
            text = ", ".join(cells[rows[0]][:60] for cells in columns)
            shown = f": '{text}'" if columns else ""
            self.examples.setdefault(kind, f"row {batch.numbers[rows[0]]}{shown}")

    def add_row(self, kind: str, number: int) -> None:
        self.counts[kind] += 1
        self.examples.setdefault(kind, f"row {number}")

    def cite(self, kind: str) -> str:
        """The count and the first example, as part of a message."""
        count = self.counts[kind]
        return f"{count:,} rows, first {self.examples[kind]}" if count > 1 else self.examples[kind]
