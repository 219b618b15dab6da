"""Columns lined up with spaces, as in Excel's "Formatted Text"."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from ...errors import InputError
from .table import Row


def column_starts(header: str, lines: Sequence[str]) -> list[int]:
    """Each name starts a column, unless it is the second word of a name, above unbroken text."""
    starts = [0]
    for word in list(re.finditer(r"[^\s(]\S*|\(.*?\)", header))[1:]:
        start = word.start()
        set_apart = header[max(start - 2, 0) : start] == "  "
        if set_apart or not (word[0][0] == "(" or any(_cuts(line, start) for line in lines)):
            starts.append(start)
    return starts


def cut(line: str, starts: Sequence[int]) -> list[str]:
    return [line[start:end].strip() for start, end in zip(starts, [*starts[1:], len(line)])]


def fixed_rows(name: str, lines: Iterable[tuple[int, str]], starts: Sequence[int]) -> Iterator[Row]:
    for number, line in lines:
        if any(_cuts(line, start) for start in starts[1:]):
            raise InputError(
                f"The columns of {name} are lined up with spaces, and on line {number} they run "
                "into each other. Save the sheet as CSV or xlsx."
            )
        yield number, cut(line, starts), len(line)


def _cuts(line: str, position: int) -> bool:
    """Whether a column that starts here would split a word or a number."""
    before, after = line[position - 1 : position], line[position : position + 1]
    # Excel puts numbers to the right and text to the left, so those two do touch.
    return bool(before.strip() and after.strip()) and not (before.isdigit() and after.isalpha())
