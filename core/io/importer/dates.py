"""Dates in their usual spellings. The day is the one written: time zones do not move it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from ...errors import InputError
from ...progress import Progress
from ...wording import by_front_end
from .amounts import tidy
from .batches import Batch, Tally, each
from .columns import plain

_MONTH_NAMES = (
    "i january januar januari janvier enero janeiro gennaio janner",
    "ii february februar februari fevrier febrero fevereiro febbraio",
    "iii march marz mars marts maart marzo marco mrz mrt",
    "iv april avril abril aprile",
    "v may mai maj mei mayo maio maggio",
    "vi june juni juin junio junho giugno",
    "vii july juli juillet julio julho luglio",
    "viii august augusti augustus aout agosto",
    "ix september septembre septiembre setembro settembre",
    "x october oktober octobre octubre outubro ottobre",
    "xi november novembre noviembre novembro",
    "xii december dezember desember decembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] not in ("jui", "vii")
} | {"vii": 7}
_FILLERS = frozenset(
    [
        "st",
        "nd",
        "rd",
        "th",
        "of",
        "de",
        "del",
        "er",
        "mon",
        "tue",
        "tues",
        "wed",
        "thu",
        "thur",
        "thurs",
        "fri",
        "sat",
        "sun",
        "monday",
        "tuesday",
        "wednesday",
        "thursday",
        "friday",
        "saturday",
        "sunday",
        "年",
        "月",
        "日",
        "년",
        "월",
        "일",
    ]
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ][^/]*)?")
_RANGE = re.compile(r"(\d{4}-\d\d-\d\d)(?:T[^/]*)?\s*(?:/| - | to )\s*([\d-]+)(?:T.*)?")
_TIME = re.compile(r"(?:T|[\s,]+(?:at\s+)?)\d{1,2}:\d\d.*|(?<=\d{4})\s+\d{1,2}\.\d\d(?:\.\d\d)?$")
_YEAR_AFTER_TIME = re.compile(r"\s\d\d:\d\d:\d\d\s(?:[A-Z]+\s)?(\d{4})$")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0+|T?\d{4,6}Z?)?")
_VAGUE = re.compile(r"\d{4}(?:\.0|-\d\d?|-\d\d-00|-00-00)?(?:/\d{4}(?:-\d\d)?)?")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_LONGEST_RANGE = timedelta(days=7)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Reading:
    """What a text can mean: one day for certain, or a day for each order that makes sense."""

    kind: str  # "day", "serial", "range", "ordered", "vague", "unreadable" or "empty"
    day: date | None = None
    by_order: dict[str, date] = field(default_factory=dict)
    short_year: bool = False

    def under(self, order: str) -> date | None:
        """The day under an order such as "dmy". With no order, the only day that it can be."""
        if order or not self.by_order:
            return self.day or self.by_order.get(order)
        return self.by_order.get("dmy") or self.by_order.get("mdy")


@lru_cache(maxsize=40_000)  # a century of days
def read_date(text: str) -> Reading:
    """Every day that a cell could mean."""
    text = tidy(text[:100])
    if not text:
        return Reading("empty")
    if _VAGUE.fullmatch(text):
        return Reading("vague")
    if match := _RANGE.fullmatch(text):
        return _range(match[1], match[2])
    if match := _SERIAL.fullmatch(text):
        return _certain("serial", _serial(int(match[1])))
    if match := _COMPACT.fullmatch(text):
        return _certain("day", _day(*match.groups()))
    text = _TIME.sub("", _YEAR_AFTER_TIME.sub(r" \1", text))
    tokens = [token for token in _TOKEN.findall(text) if token.lower() not in _FILLERS]
    if len(tokens) == 2 and plain(tokens[0]) in _MONTHS:
        return Reading("vague")
    return _three_parts(*tokens) if len(tokens) == 3 else Reading("unreadable")


def _three_parts(first: str, second: str, third: str) -> Reading:
    if len(first) == 4 and first.isdecimal():
        return _certain("day", _day(first, second, third))
    short = len(third) == 2
    if not first.isdecimal():
        return _certain("day", _day(third, first, second), short)
    if not second.isdecimal():
        return _certain("day", _day(third, second, first), short)
    days = {
        "dmy": _day(third, second, first),
        "mdy": _day(third, first, second),
        "ymd": _day(first, second, third) if short else None,
    }
    by_order = {order: day for order, day in days.items() if day}
    return Reading("ordered" if by_order else "unreadable", None, by_order, short)


def _certain(kind: str, day: date | None, short_year: bool = False) -> Reading:
    return Reading(kind, day, short_year=short_year) if day else Reading("unreadable")


def _day(year: str, month: str, day: str) -> date | None:
    try:
        number = int(year)
        if len(year) == 2:
            number += 2000 if 2000 + number <= date.today().year else 1900
        parsed = date(number, int(month) if month.isdecimal() else _MONTHS[plain(month)], int(day))
    except (ValueError, KeyError, OverflowError):
        return None
    return parsed if 1500 <= parsed.year <= 2100 else None


def _serial(days: int) -> date | None:
    """The day of one of Excel's serial numbers."""
    day = date(1899, 12, 30) + timedelta(days=days)
    return day if day.year <= 2100 else None


def _range(start: str, end: str) -> Reading:
    # The end may leave out what it shares with the start, as in 2020-05-13/15.
    end = start[: max(10 - len(end), 0)] + end
    first = _day(start[:4], start[5:7], start[8:])
    last = _day(end[:4], end[5:7], end[8:])
    if not first or not last or last < first:
        return Reading("unreadable")
    if last - first > _LONGEST_RANGE:
        return Reading("vague")
    return Reading("range" if last > first else "day", first)


def date_cells(batch: Batch) -> list[str]:
    """The dates as text, from year, month and day where there is no other."""
    # Times make every cell distinct, and so slow to read.
    cells = [
        cell[:10] if len(cell) > 10 and _ISO.fullmatch(cell) else cell for cell in batch["date"]
    ]
    if "year" in batch.roles and not all(cells):
        parts = each(_joined, list(zip(batch["year"], batch["month"], batch["day"])))
        return [cell or joined for cell, joined in zip(cells, parts)]
    return cells


def _joined(parts: tuple[str, ...]) -> str:
    year, month, day = (part.removesuffix(".0") for part in parts)
    if len(year) == 2 and year.isdecimal() and (known := _day(year, "1", "1")):
        year = str(known.year)
    return f"{year}-{month}-{day}" if year and month and day else year


@dataclass
class DateEvidence:
    """Finds whether day or month comes first, from all the dates in a file."""

    tally: Tally = field(default_factory=Tally)
    years: dict[str, set[int]] = field(default_factory=lambda: {"dmy": set(), "ymd": set()})

    def add(self, batch: Batch) -> None:
        cells = date_cells(batch)
        kinds = np.array(
            each(
                self._classify, [c if c[4:5] != "-" or not c[:4].isdecimal() else "" for c in cells]
            )
        )
        kinds[batch.misaligned()] = ""
        for kind in set(kinds.tolist()) - {""}:
            self.tally.add(kind, kinds == kind, batch, cells)

    def _classify(self, text: str) -> str:
        reading = read_date(text)
        days = reading.by_order
        if not days:
            return ""
        if reading.short_year:
            first, _, last = (int(part) for part in re.findall(r"\d+", tidy(text))[:3])
            self.years["ymd"].add(first if "ymd" in days else -1)
            self.years["dmy"].add(last if days.keys() != {"ymd"} else -1)
        if "dmy" in days and "mdy" in days:
            return "either" if days["dmy"] != days["mdy"] else "both"
        return next(iter(days))

    def decide(self, progress: Progress) -> str:
        """The order, or nothing if each date can be read in one way only."""
        counts = self.tally.counts
        examples = self.tally.examples
        remedy = by_front_end(
            qgis="Set `date_order` to day first, month first or year first.",
            python="Set `date_order` to 'dmy', 'mdy' or 'ymd'.",
        )
        first = self.years["ymd"]
        last = self.years["dmy"]
        # A survey has fewer years than days, so a steady first number may be the year.
        if first and -1 not in first and (len(first) < len(last) or -1 in last):
            raise InputError(
                "The dates have two-digit years, which could come first or last "
                f"({next(iter(examples.values()))}). {remedy}"
            )
        proven = [order for order in ("dmy", "mdy") if counts[order]]
        if len(proven) == 1:
            order = proven[0]
            progress.note(f"Dates are {_ORDERS[order]}, as shown by {examples[order]}.")
            if counts["either"] > 20 * counts[order]:  # far fewer days above 12 than chance gives
                progress.warn(
                    f"Few dates show the order ({self.tally.cite(order)}). Check them.",
                    code="doubtful_dates",
                )
            return order
        if proven and counts["either"]:
            raise InputError(
                f"The dates are a mix of day first ({examples['dmy']}) and month first "
                f"({examples['mdy']}), so {examples['either']} is ambiguous. "
                f"Mend them. Or: {remedy}"
            )
        if counts["either"]:
            raise InputError(
                "The dates are ambiguous: every one reads both day first and month first "
                f"({examples['either']}). {remedy}"
            )
        if proven:
            progress.warn(
                "The dates are a mix of day first and month first. Each has one reading.",
                code="doubtful_dates",
            )
        return ""
