"""What every kind of file comes down to: a header, and rows that can be read more than once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from ...data.vocabulary import plain
from ...errors import InputError, LimitError
from ...progress import Progress
from .columns import matching_columns
from .settings import ImportSettings

MAX_COLUMNS = 16_384
MAX_TITLE_ROWS = 100
_TELLING_ROLES = (
    "species",
    "longitude",
    "latitude",
    "position",
    "geometry",
    "grid",
    "date",
    "count",
)

# The line or row number from 1, the cells, and about how many characters they hold.
Row = tuple[int, list[str], int]


class NotATable(InputError):
    """A file that holds no rows. In an archive, it is passed over."""


@dataclass(frozen=True)
class RawTable:
    """A header, and a function that gives the rows below it afresh on each call."""

    name: str
    header: list[str]
    rows: Callable[[Progress], Iterator[Row]]
    notes: tuple[str, ...] = ()
    guessed_encoding: str = ""
    # In text, one separator too many moves every cell after it. A sheet's cells cannot move.
    can_shift: bool = True

    def __post_init__(self) -> None:
        if len(self.header) > MAX_COLUMNS:
            raise LimitError(
                f"{self.name} has more than {MAX_COLUMNS:,} columns. Give each record a row."
            )


def header_score(cells: Sequence[str], settings: ImportSettings) -> int:
    """How many of the columns that records need are named in this row."""
    names = [cell for cell in cells[:MAX_COLUMNS] if cell and not cell[0].isdigit()]
    given = {plain(name) for name in settings.columns.values()} - {""}
    known = sum(bool(matching_columns(names, role)) for role in _TELLING_ROLES)
    return known + 2 * len(given.intersection(map(plain, names)) if given else ())


def find_header(
    rows: Iterable[Row], settings: ImportSettings
) -> tuple[tuple[int, int], Row] | None:
    """The row that names the columns, and a rank to compare it with other readings of the file."""
    best = None
    for row in rows:
        number, cells, _ = row
        filled = sum(bool(cell.strip()) for cell in cells)
        if not filled or settings.header_row not in (None, number):
            continue
        score = header_score(cells, settings) if filled > 1 else 0
        if best is None or score > best[0][0] or (best[0][1] == 1 and filled > 1):
            best = (score, filled), row
    return best


def no_header(name: str, settings: ImportSettings) -> NotATable:
    if settings.header_row:
        return NotATable(f"Row {settings.header_row} of {name} is empty. Check `header_row`.")
    return NotATable(f"{name} is empty. Export or save it again.")


def title_note(header_row: int) -> tuple[str, ...]:
    return (f"The header is row {header_row}; the rows above it are skipped.",) * (header_row > 1)


def sheet_table(
    name: str, all_rows: Callable[[Progress], Iterator[Row]], note: str, settings: ImportSettings
) -> list[RawTable]:
    """The table on a workbook's sheet, or none if that is empty."""
    top = islice(all_rows(Progress()), (settings.header_row or 0) + MAX_TITLE_ROWS)
    ranked_header = find_header(top, settings)
    if ranked_header is None:
        return []
    number, header, _ = ranked_header[1]

    def rows(progress: Progress) -> Iterator[Row]:
        return (row for row in all_rows(progress) if row[0] > number)

    names = [" ".join(cell.split()) for cell in header]
    return [RawTable(name, names, rows, (note, *title_note(number)), can_shift=False)]
