"""Dates in their usual spellings. The day is the one written: time zones do not move it."""

from __future__ import annotations

import re
from calendar import monthrange
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache, partial
from typing import Optional

from ...data.vocabulary import plain, words
from .amounts import tidy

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
_FILLERS = words(
    """st nd rd th of de del er mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday
    thursday friday saturday sunday 年 月 日 년 월 일"""
)
_ISO_RANGE = re.compile(r"(\d{4}-\d\d(?:-\d\d)?)(?:T[^/]*)?\s*(?:/| - | to )\s*([\d-]+)(?:T.*)?")
_RANGE_MARK = re.compile(r"\s*(?:-+|/|\.\.+|\b(?:to|till|til|bis|au|tot)\b)\s*")
_UNTIL = re.compile(r"(?:-|<|to |pre[- ]?|before |until )\s*(.*\d{4}.*)", re.IGNORECASE)
_DAYS_OF_A_MONTH = re.compile(r"(\d\d?)\.?\s*-\s*(\d\d?)([./ ]+\w+[./ ]+\d{4})")
_DATED = ("day", "ordered", "vague")
_TIME = re.compile(
    r"(?:T|[\s,]+(?:at\s+|\[)?)\d{1,2}:\d\d.*|(?<=\d{4})\s+\d{1,2}\.\d\d(?:\.\d\d)?$"
)
_YEAR_AFTER_TIME = re.compile(r"\s\d\d:\d\d:\d\d\s(?:[A-Z]+\s)?(\d{4})$")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0+|T?\d{4,6}Z?)?")
_YEAR = re.compile(r"1[5-9]\d\d|20\d\d")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")

Span = tuple[Optional[date], Optional[date]]


@dataclass(frozen=True)
class Reading:
    """What a text can mean: one day for certain, or a day for each order that makes sense."""

    kind: str  # "day", "serial", "ordered", "vague", "unreadable" or "empty"
    day: date | None = None
    by_order: dict[str, date] = field(default_factory=dict)
    short_year: bool = False
    span: Span = (None, None)  # the first and last day that it can be, where it gives no day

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
    if match := _SERIAL.fullmatch(text):
        return _certain("serial", _serial(int(match[1])))
    if match := _COMPACT.fullmatch(text):
        return _certain("day", _day(*match.groups()))
    text = _TIME.sub("", _YEAR_AFTER_TIME.sub(r" \1", text))
    tokens = [token for token in _TOKEN.findall(text) if plain(token) not in _FILLERS]
    reading = _three_parts(*tokens) if len(tokens) == 3 else Reading("unreadable")
    if reading.kind != "unreadable":
        return reading
    return _vague(tokens) or Reading("unreadable", span=_year_within(tokens))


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
        parsed = date(int(full_year(year)), month_number(month), int(day))
    except (ValueError, OverflowError):
        return None
    return parsed if 1500 <= parsed.year <= 2100 else None


def _serial(days: int) -> date | None:
    """The day of one of Excel's serial numbers."""
    day = date(1899, 12, 30) + timedelta(days=days)
    return day if day.year <= 2100 else None


@lru_cache(maxsize=40_000)
def split_range(text: str) -> tuple[str, str]:
    """The start and the end of a range. The end is "" if the text is one date."""
    text = tidy(text[:100])
    if match := _ISO_RANGE.fullmatch(text):
        # The end may leave out what it shares with the start, as in 2020-05-13/15.
        start, end = match.groups()
        return start, end if end[:4].isdecimal() and len(end) > 3 else start[: -len(end)] + end
    if match := _UNTIL.fullmatch(text):
        return "", match[1]
    if match := _DAYS_OF_A_MONTH.fullmatch(text):
        return match[1] + match[3], match[2] + match[3]
    for mark in _RANGE_MARK.finditer(text):
        start, end = text[: mark.start()], text[mark.end() :]
        if read_date(start).kind in _DATED and read_date(end).kind in _DATED:
            return start, end
    return text, ""


def date_respeller(date_format: str) -> Callable[[str], str] | None:
    """Rewrites dates of a form such as DDMMYYYY so that they have one reading. None for ISO's."""
    pieces = re.findall(r"Y+|M+|D+|.", re.split(r"[T ]H", date_format.upper())[0])
    letters = "".join(piece[0] for piece in pieces if piece[0] in "YMD")
    if sorted(letters) != ["D", "M", "Y"] or (letters == "YMD" and "YYYY" in pieces):
        return None
    digits = r"\d\d" if len(pieces) == 3 else r"\d\d?"
    parts = {"Y": r"\d{4}" if "YYYY" in pieces else r"\d\d", "M": digits, "D": digits}
    between = "" if len(pieces) == 3 else r"[-./ ]"
    pattern = between.join(f"(?P<{letter}>{parts[letter]})" for letter in letters)

    def unambiguous(match: re.Match[str]) -> str:
        month = month_number(match["M"])
        name = _MONTH_NAMES[month - 1].split()[1]
        return f"{match['D']} {name} {match['Y']}" if month else match[0]

    return partial(re.compile(rf"(?<!\d){pattern}(?!\d)").sub, unambiguous)


def month_number(text: str) -> int:
    """The month that a number or a name stands for, from 1, or else 0."""
    number = int(text[:3]) if text.isdecimal() else _MONTHS.get(plain(text), 0)
    return number if number <= 12 else 0


def full_year(text: str) -> str:
    """A year of two digits as the latest that it can be. Other text stays."""
    if len(text) != 2 or not text.isdecimal():
        return text
    return str(int(text) + (2000 if 2000 + int(text) <= date.today().year else 1900))


def _vague(tokens: list[str]) -> Reading | None:
    """A year with at most a month or some words, as in 05/1998, "summer 1998" and "1990s"."""
    years = [token for token in tokens if _YEAR.fullmatch(token)]
    # Databases write an unknown day or month as 00.
    others = [token for token in tokens if token not in years and token.strip("0")]
    months = [month for month in map(month_number, others) if month]
    numbers = [token for token in others if token.isdecimal()]
    if len(years) != 1 or len(numbers) > 1 or (numbers and (len(others) > 1 or not months)):
        return None
    year = int(years[0])
    if others == ["s"]:
        return Reading("vague", span=(date(year, 1, 1), date(year + 9, 12, 31)))
    is_day_of_no_month = len(tokens) == 3 and bool(numbers) and tokens[1] not in numbers
    if not months or is_day_of_no_month or months[-1] < months[0]:
        months = [1, 12]
    last = date(year, months[-1], monthrange(year, months[-1])[1])
    return Reading("vague", span=(date(year, months[0], 1), last))


def _year_within(tokens: list[str]) -> Span:
    """What is left of a date that cannot be, such as 30 February 2020."""
    years = [int(token) for token in tokens if _YEAR.fullmatch(token)]
    return (date(min(years), 1, 1), date(max(years), 12, 31)) if years else (None, None)
