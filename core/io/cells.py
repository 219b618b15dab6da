"""The cells of any table that is given to a tool, read by the importer's rules.

Text stays text, in the one spelling that the rest of core knows: 3.5, 2021-05-27, None for nothing.
So a column of codes such as 007 comes through as it was.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ..arrays import Array
from ..data.records import as_text
from ..data.vocabulary import ABSENT, NO, PRESENT, YES, keyword
from ..errors import InputError
from ..findings import BAD
from ..progress import Progress
from ..wording import quoted
from .importer.amounts import DecimalEvidence, read_number
from .importer.batches import BLANKS
from .importer.columns import guess_column
from .importer.date_order import DateEvidence
from .importer.dates import read_date
from .importer.degrees import read_degrees
from .importer.species import tidy_name

_EMPTY = frozenset(("", ".", "na", "Na", *BLANKS))
_SAMPLE = 200  # distinct cells, by which a column is known for one of numbers
_ANSWERS = {**dict.fromkeys(YES | PRESENT, "1"), **dict.fromkeys(NO | ABSENT | {"a"}, "0")}
# (3.5), 3.5- and - 3.5
_ODD_NEGATIVE = re.compile(r"\s*(?:\((\d[\d.,' ]*)\)|(\d[\d.,' ]*)[-−]|[-−–] (\d[\d.,' ]*))\s*")
_AS_ISO = "Write them with the year first, as in 2021-05-27."


@dataclass
class NumberSpelling:
    """Respells the numbers of one table, which may come in parts."""

    label: str
    _table: DecimalEvidence = field(default_factory=DecimalEvidence)

    def respell(
        self, columns: Mapping[str, Array], progress: Progress, axes: Collection[str] = ()
    ) -> dict[str, Array]:
        """Decimal commas, thousands, odd minus signs and, in `axes`, minutes and seconds."""
        columns = {name: _with_minus(name, column, progress) for name, column in columns.items()}
        texts = {name: _texts(column) for name, column in columns.items()}
        evidence = {}
        for name, cells in texts.items():
            if cells and (name in axes or _are_numbers(cells)):
                evidence[name] = DecimalEvidence()
                evidence[name].add(list(cells), can_be_thousands=True)
                self._table.marks |= evidence[name].marks
        respelt = dict(columns)
        for name, seen in evidence.items():
            mark = self._mark(name, seen, progress)
            changes = _plain_numbers(texts[name], mark, name in axes) if mark else {}
            respelt[name] = _replaced(columns[name], changes)
        return respelt

    def _mark(self, name: str, column: DecimalEvidence, progress: Progress) -> str:
        """What the column's own numbers show, or else the others'. "" if it cannot be told."""
        for marks in (column.marks, self._table.marks):
            if len(marks) == 1:
                return next(iter(marks))
        if "," not in column.doubtful:
            return "."
        progress.warn(
            f"'{column.doubtful}' in the field '{name}' of {self.label} could have decimals or be "
            "thousands, and the other numbers do not tell which. It is read as text.",
            remedy="Write the numbers with a decimal point, and nothing between the thousands.",
            code="unreadable_values",
        )
        return ""


def plain_columns(
    columns: Mapping[str, Array], label: str, progress: Progress, axes: Collection[str] = ()
) -> dict[str, Array]:
    """The columns of a whole table, with their numbers respelt and their names spelt one way."""
    respelt = NumberSpelling(label).respell(columns, progress, axes)
    return {
        name: column if name in axes else _one_spelling(name, column, _typed_alike, progress)
        for name, column in respelt.items()
    }


def plain_survey(
    columns: Mapping[str, Array],
    detections: Sequence[str],
    covariates: Sequence[str],
    label: str,
    progress: Progress,
) -> dict[str, Array]:
    """A survey's columns, with words for found and not found as 1 and 0, and dates in ISO form."""
    respelt = dict(columns)
    for name in detections:
        answers = {cell: _ANSWERS.get(keyword(cell), cell) for cell in _texts(columns[name])}
        respelt[name] = _replaced(columns[name], answers)
    written = {name: list(map(as_text, columns[name].tolist())) for name in covariates}
    dated = {name: cells for name, cells in written.items() if _are_dates(name, cells)}
    for name in written.keys() - dated.keys():
        respelt[name] = _one_spelling(name, columns[name], str.casefold, progress)
    order = _date_order(dated, label, progress) if dated else None
    for name, cells in dated.items() if order is not None else ():
        days = {cell: None if cell in _EMPTY else _iso(cell, order or "") for cell in set(cells)}
        respelt[name] = np.array([days[cell] for cell in cells], object)
    return respelt


def _texts(column: Array) -> set[str]:
    """The distinct cells that are text."""
    if column.dtype.kind not in "OU":
        return set()
    return {cell for cell in column.tolist() if isinstance(cell, str)}


def _replaced(column: Array, changes: Mapping[str, str | None]) -> Array:
    if not changes:
        return column
    cells = (changes.get(cell, cell) if isinstance(cell, str) else cell for cell in column.tolist())
    return np.fromiter(cells, object, len(column))


def _with_minus(name: str, column: Array, progress: Progress) -> Array:
    """Accountants' negative numbers. Among words or minus signs, brackets mean something else."""
    cells = _texts(column)
    matches = filter(None, map(_ODD_NEGATIVE.fullmatch, cells))
    changes = {match[0]: "-" + "".join(match.groups("")).strip() for match in matches}
    if not changes:
        return column
    others = {cell.strip() for cell in cells - changes.keys()} - _EMPTY
    are_labels = not others and all(cell[1:].isdigit() for cell in changes.values())
    if are_labels or not all(read_number(cell, ".") >= 0 for cell in others):
        return column
    progress.note(f"In '{name}', '{min(changes)}' is read as {changes[min(changes)]}.")
    return _replaced(column, changes)


def _one_spelling(name: str, column: Array, key: Callable[[str], str], progress: Progress) -> Array:
    """Texts with one `key` all take the commonest spelling among them."""
    cells = _texts(column)
    keys = {cell: key(cell) for cell in cells}
    if len(set(keys.values())) == len(cells):
        return column
    counts = Counter(cell for cell in column.tolist() if isinstance(cell, str))
    best = {keys[cell]: cell for cell in sorted(cells, key=lambda cell: (counts[cell], cell))}
    changes = {cell: best[keys[cell]] for cell in cells if best[keys[cell]] != cell}
    shown = [cell for cell in sorted(changes) if as_text(cell) != as_text(changes[cell])]
    if shown:
        progress.note(f"In '{name}', '{shown[0]}' is read as '{changes[shown[0]]}'.")
    return _replaced(column, changes)


def _typed_alike(cell: str) -> str:
    """Without a full stop after it, unseen characters, or another way to encode its letters."""
    if not (cell.isascii() and cell.isprintable()):
        cell = tidy_name(cell)
    return cell.strip().removesuffix(".")


def _are_numbers(cells: set[str]) -> bool:
    filled = list(islice((cell for cell in map(str.strip, cells) if cell not in _EMPTY), _SAMPLE))
    return 2 * sum(not math.isnan(read_number(cell, ".")) for cell in filled) > len(filled)


def _plain_numbers(cells: set[str], mark: str, is_axis: bool) -> dict[str, str | None]:
    """A new spelling for each cell that needs one. What is no number stays, to be pointed out."""
    changes: dict[str, str | None] = {}
    for cell in cells:
        if (mark == "." or "." not in cell) and _is_plain(cell):
            continue
        number = read_number(cell.strip(), mark)
        if is_axis and math.isnan(number):
            number = read_degrees(cell.strip())[0]
        if not math.isnan(number):
            changes[cell] = repr(number).removesuffix(".0")
        elif cell.strip() in _EMPTY:
            changes[cell] = None
    return changes


def _is_plain(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _are_dates(name: str, cells: Sequence[str]) -> bool:
    """A bare number such as 20210527 or 44343 is a date only under a date's name."""
    filled = set(cells) - _EMPTY
    is_named = guess_column([name.rstrip("0123456789_. ")], "date") is not None
    dates = [
        cell
        for cell in filled
        if read_date(cell).kind in ("day", "ordered", "serial")
        and (is_named or not _is_plain(cell))
    ]
    return 2 * len(dates) > len(filled)


def _date_order(dated: Mapping[str, list[str]], label: str, progress: Progress) -> str | None:
    """As `DateEvidence.decide`, from all the columns of dates together. None if it is unknown."""
    evidence = DateEvidence()
    for cells in dated.values():
        evidence.add(_RowNumbers(list(range(1, len(cells) + 1))), cells)
    try:
        return evidence.decide(progress, remedy=_AS_ISO)
    except InputError as error:
        progress.warn(
            f"In {quoted(list(dated))} of {label}, each date is used as a class of its own. "
            + error.message.removesuffix(_AS_ISO).removesuffix("Mend them. Or: ").strip(),
            remedy=_AS_ISO,
            code="doubtful_dates",
            level=BAD,
        )
        return None


@dataclass(frozen=True)
class _RowNumbers:
    numbers: list[int]


def _iso(cell: str, order: str) -> str:
    day = read_date(cell).under(order)
    return day.isoformat() if day else cell
