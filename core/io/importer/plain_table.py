"""Any table in a text file, such as a survey, whose columns may have names of every kind."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ...progress import Progress
from .amounts import read_number
from .batches import Tally
from .encoding import has_stray_bytes, mend
from .opening import list_tables
from .settings import ImportSettings
from .sources import file_source
from .splitting import Splitter
from .table import MAX_TITLE_ROWS, RawTable, Row, header_score
from .text import SEPARATORS, find_separator_and_header, text_table

# Of the columns that the rows fill, a header names at least this share, and a title fewer.
_NAMED = 0.75
WORKBOOKS = (".xlsx", ".xlsm", ".ods", ".xls")


def open_plain_table(path: Path) -> RawTable:
    """The file's table. Raises InputError if its rows do not stand under its header."""
    table = text_table(file_source(path), ImportSettings(), _find_header)
    width = _filled_width(table.header)
    top = [row for row in islice(table.rows(Progress()), MAX_TITLE_ROWS) if _filled_width(row[1])]
    faults = {
        "more": [number for number, cells, _ in top if _filled_width(cells) > len(table.header)],
        "fewer": [number for number, cells, _ in top if len(cells) <= width / 2],
    }
    for kind, lines in faults.items():
        if 2 * len(lines) > len(top):
            raise InputError(
                f"Most lines of {table.name} have {kind} cells than its header, first line "
                f"{lines[0]:,}. A separator inside a number or a text does that. Save it again "
                "with tabs. If it holds records, `import_records()` shows the rows at fault."
            )
    return table


def open_titled_sheet(path: Path, sheet: str, fields: Sequence[str]) -> RawTable | None:
    """A sheet's table, if GDAL missed its header and so made up most of `fields`.

    With no `sheet`, it is the first.
    """
    made_up = sum(bool(re.fullmatch(r"Field\d+", field)) for field in fields)
    if path.suffix.lower() not in WORKBOOKS or 2 * made_up < max(len(fields), 1):
        return None
    tables = list_tables(path, ImportSettings(table=sheet), Progress())
    table = next((table for table in tables if sheet in ("", table.name)), None)
    return None if table is None or _is_data(table.header) else table


def _is_data(cells: list[str]) -> bool:
    """Visits may be headed by their numbers, but a header has no fractions and no dates."""
    return any(re.fullmatch(r"-?\d+[.,/-]\d[\d./-]*", cell) for cell in cells) or all(
        cell.isdigit() for cell in cells if cell
    )


def plain_rows(table: RawTable, progress: Progress) -> Iterator[list[str]]:
    """Rows as wide as the header, without empty ones, repeats of the header and shifted ones."""
    width = len(table.header)
    named = _filled_width(table.header)
    tally = Tally()
    for number, cells, _ in table.rows(progress):
        line = "".join(cells)
        if not line.strip() or (cells[0].strip() == table.header[0] and _is_header(cells, table)):
            continue
        if table.can_shift and len(cells) > width and _filled_width(cells) > width:
            tally.add_row("long", number)
            continue
        if table.can_shift and len(cells) < named:
            tally.add_row("short", number)
        if not line.isascii() and has_stray_bytes(line):
            cells = list(map(mend, cells))
        yield cells if len(cells) == width else (cells + [""] * width)[:width]
    if tally.counts["short"]:
        progress.note(f"Missing cells of {table.name} are read as empty ({tally.cite('short')}).")
    if tally.counts["long"]:
        progress.warn(
            f"Rows of {table.name} with more cells than the header are left out "
            f"({tally.cite('long')}). A separator inside a number or a text does that.",
            remedy="Mend those rows, or save the file again with tabs.",
            code="shifted_cells",
        )


def _is_header(cells: list[str], table: RawTable) -> bool:
    return len(cells) > 1 and [cell.strip() for cell in cells] == table.header


def _filled_width(cells: list[str]) -> int:
    """The position of the last cell that is not empty, from 1."""
    return next((end for end in range(len(cells), 0, -1) if cells[end - 1].strip()), 0)


def _find_header(name: str, lines: list[str], settings: ImportSettings) -> tuple[str, Row]:
    """The first row that is about as full as the table, since its names may all be unknown."""
    readings = []
    for separator in (separator for separator in SEPARATORS if separator != " "):
        rows = list(Splitter(separator).rows(enumerate(lines, 1)))
        header = _first_full_row([row for row in rows if _filled_width(row[1])])
        if header:
            is_known = header_score(header[1], settings) > 1
            readings.append(((is_known, -header[0], len(header[1])), separator, header))
    if readings:
        return max(readings, key=lambda reading: reading[0])[1:]
    separator, header = find_separator_and_header(name, lines, settings)
    if header_score(header[1], settings) > 1:
        return separator, header
    number, line = next((number, line) for number, line in enumerate(lines, 1) if line.strip())
    return ",", next(Splitter(",").rows(iter([(number, line)])))


def _first_full_row(rows: list[Row]) -> Row | None:
    widths = sorted(len(cells) for _, cells, _ in rows)
    if not rows or widths[len(widths) // 2] < 2:
        return None
    usual = sorted(_filled_width(cells) for _, cells, _ in rows)[len(rows) // 2]
    full = next((i for i, row in enumerate(rows) if _named(row) >= max(2, _NAMED * usual)), None)
    if full is None:
        return None
    # Where stray separators have widened the rows, the first of them is fuller than the header.
    above = rows[max(full - 1, 0)]
    is_data = _has_numbers(rows[full]) and not _has_numbers(above) and 2 * _named(above) > usual
    return above if is_data and _named(above) > 1 else rows[full]


def _named(row: Row) -> int:
    """R and pandas leave the column of row numbers without a name, so the first always counts."""
    return 1 + sum(bool(cell.strip()) for cell in row[1][1:])


def _has_numbers(row: Row) -> bool:
    return any(not math.isnan(read_number(cell.strip(), ".")) for cell in row[1])
