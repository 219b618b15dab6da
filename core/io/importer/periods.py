"""When each record was made: its day or, where the date is vague, the period that it lies in."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from .batches import Batch, each
from .dates import full_year, read_date, split_range

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+ ?(?:[A-Z]{1,4}|[-+]\d\d:?\d*)?")
# Days that every month has, so that no calendar is needed to accept them.
_ISO_DAY = re.compile(r"(?:1[5-9]|20)[0-9]{2}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1[0-9]|2[0-8])")
_LONGEST_RANGE = timedelta(days=7)

# A record's start, its end, and the year of another column, each as text.
DateCells = tuple[str, str, str]


@dataclass(frozen=True)
class Period:
    """The first and last day on which a record can have been made, and how its date was read."""

    kind: str  # a `Reading`'s, or "range" or "short year"
    day: date | None = None
    first: date | None = None
    last: date | None = None

    @property
    def year(self) -> float:
        """The year in which it starts or, with no start, ends. NaN if neither is known."""
        known = self.first or self.last
        return known.year if known else math.nan

    @property
    def months(self) -> frozenset[int]:
        """The months of the year that it touches, from 1."""
        if self.first is None or self.last is None:
            return frozenset(range(1, 13))
        count = 12 * (self.last.year - self.first.year) + self.last.month - self.first.month + 1
        return frozenset((self.first.month - 1 + i) % 12 + 1 for i in range(min(count, 12)))


def date_cells(batch: Batch) -> list[DateCells]:
    """The dates as text, from year, month and day where there is no other."""
    return list(zip(_one_end(batch, ""), _one_end(batch, "end_"), batch["year"]))


def _one_end(batch: Batch, prefix: str) -> list[str]:
    cells = batch[f"{prefix}date"]
    if f"{prefix}date" in batch.roles:
        # Times make every cell distinct, and so slow to read.
        cells = [cell[:10] if len(cell) > 10 and _ISO.fullmatch(cell) else cell for cell in cells]
    if f"{prefix}year" in batch.roles and not all(cells):
        parts = zip(*(batch[prefix + part] for part in ("year", "month", "day")))
        return [cell or joined for cell, joined in zip(cells, each(_joined, list(parts)))]
    return cells


def _joined(parts: tuple[str, ...]) -> str:
    year, month, day = (part.removesuffix(".0") for part in parts)
    year = full_year(year)
    month = month.lstrip("0")
    if year and month and day.strip("0"):
        return f"{year}-{month}-{day}"
    return f"{year}-{month}" if year and month else year


@lru_cache(maxsize=40_000)
def read_period(cells: DateCells, order: str) -> Period:
    """The period under an order such as "dmy". A range of up to a week gives its first day."""
    if not cells[1] and _ISO_DAY.fullmatch(cells[0]):  # as nearly all of a portal's dates are
        day = date.fromisoformat(cells[0])
        return Period("day", day, day, day)
    start, end = split_range(cells[0])
    end = end or cells[1]
    period = _single(start, order)
    if end and end != start:
        period = _between(period, _single(end, order))
    if period.first is None and cells[2]:
        year = _single(full_year(cells[2].removesuffix(".0")), order)
        return Period(period.kind, None, year.first, year.last)
    return period


def _single(text: str, order: str) -> Period:
    reading = read_date(text)
    day = reading.under(order)
    if day is not None:
        return Period("short year" if reading.short_year else reading.kind, day, day, day)
    kind = reading.kind if reading.kind in ("vague", "empty") else "date"
    return Period(kind, None, *reading.span)


def _between(start: Period, end: Period) -> Period:
    if start.kind == "empty":  # as in "before 1950", which may be any time until then
        return Period("vague" if end.last else end.kind, None, None, end.last)
    if start.first is None or end.last is None or end.last < start.first:
        return Period("date", None, start.first, start.last)
    if not (start.day and end.day) or end.day - start.day > _LONGEST_RANGE:
        return Period("vague", None, start.first, end.last)
    kind = "range" if end.day > start.day and start.kind == "day" else start.kind
    return Period(kind, start.day, start.day, end.day)
