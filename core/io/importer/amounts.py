"""Numbers as people write them: counts and distances, with either decimal mark."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...data.vocabulary import PRESENT, YES, keyword
from ...errors import InputError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<by>[., '’])\d{3}(?:(?P=by)\d{3})*(?P<end>[.,]\d+)?")
_EITHER = re.compile(r"^[^\d\n]*[1-9]\d{0,2}[.,]\d{3}[^\d\n]*$", re.MULTILINE)
_DECIMAL = {
    mark: re.compile(rf"^[^.,\n]*\d[{mark}]\d[^.,\n]*$", re.MULTILINE) for mark in (".", ",")
}
_DISTANCE = re.compile(r"(?:[±~<]|\+/?-)?\s*(.*\d)\s*(km|m|met(?:er|re)s?|ft|)\.?")
# Of "10-100 m" the upper end counts, and ">10 km" is a metre more, to lie past a limit of 10 km.
_BOUND = re.compile(r"(?:(?P<over>>)|[≥≤]|[<>]=|\d[\d.,]* ?(?:k?m)? ?(?:-|to)) ?(?P<most>\d.*)")
_NONE_OF = re.compile(r"[^\d>≥]?0 ?[^\d+-]*")  # as in "0 ind."
_DASHES = dict.fromkeys(map(ord, "−‐‒–—"), "-")
_METRES = {"km": 1000.0, "ft": 0.3048}
_PRESENT = (PRESENT | YES | {"+", "noterad"}) - {"1"}


def tidy(text: str) -> str:
    """The text with full-width digits, odd spaces and typographic minus signs made plain."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).translate(_DASHES).strip()


def read_number(text: str, mark: str) -> float:
    """The number, or NaN if it is none. `mark`, the decimal mark, settles the likes of 1,234."""
    text = tidy(text[:100])
    if grouped := _GROUPED.fullmatch(text):
        by = grouped["by"]
        end = grouped["end"]
        used_twice = end and end[0] == by  # as in 1.234.5, which is no number
        if not used_twice and (by != mark or end or text.count(by) > 1):
            text = text.replace(by, "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def read_count(text: str, mark: str) -> float:
    """The count: NaN for a presence that was not counted, and -1 for text that is no count."""
    if not text or keyword(text) in _PRESENT:
        return math.nan
    count = 0.0 if _NONE_OF.fullmatch(text[:100]) else read_number(text, mark)
    return count if 0 <= count < 2**31 and count.is_integer() else -1.0


def read_metres(text: str, mark: str, unit: str) -> float:
    """The distance in metres: NaN if empty, and -1 if unreadable. Bare numbers are in `unit`."""
    if not text:
        return math.nan
    text = tidy(text[:100]).lower()
    if bound := _BOUND.fullmatch(text):
        metres = read_metres(bound["most"], mark, unit)
        return metres + bool(bound["over"]) if metres >= 0 else metres
    match = _DISTANCE.fullmatch(text)
    metres = read_number(match[1], mark) * _METRES.get(match[2] or unit, 1.0) if match else -1.0
    return metres if 0 <= metres < math.inf else -1.0


def unit_of(column: str) -> str:
    """The unit that a column's name ends with: "km", "ft", or else "m"."""
    match = re.search(r"(km|kilomet(er|re)s?)\W*$|(\bft|_ft|feet)\W*$", column.lower())
    return "m" if not match else "km" if match[1] else "ft"


@dataclass
class DecimalEvidence:
    """Finds a file's decimal mark from the numbers that can be read in one way only."""

    marks: set[str] = field(default_factory=set)
    doubtful: str = ""

    def add(self, cells: Sequence[str], can_be_thousands: bool) -> None:
        text = "\n".join(cell[:100] for cell in set(cells))
        if can_be_thousands and (either := _EITHER.search(text)):
            self.doubtful = self.doubtful or either[0]
            text = _EITHER.sub("", text)
        for mark, pattern in _DECIMAL.items():
            if mark not in self.marks and mark in text and pattern.search(text):
                self.marks.add(mark)

    def decide(self) -> str:
        """The decimal mark. Raises InputError if it matters and the numbers do not show it."""
        if len(self.marks) != 1 and self.doubtful:
            raise InputError(
                f"'{self.doubtful}' could have decimals or be thousands, and the other numbers do "
                "not tell which. Set `decimal_mark`."
            )
        return "," if self.marks == {","} else "."
