"""The filters of years and months."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from ...errors import InputError
from .dates import month_number
from .reasons import Reason

ALL_MONTHS = frozenset(range(1, 13))


@dataclass(frozen=True)
class Season:
    """The years and months to keep. None is no limit."""

    first_year: int | None = None
    last_year: int | None = None
    months: frozenset[int] = ALL_MONTHS

    @property
    def is_set(self) -> bool:
        return self != Season()

    def fault(self, first: date | None, last: date | None, months: frozenset[int]) -> Reason | None:
        """Why a record made from `first` to `last`, in one of `months`, is not to be kept."""
        earliest = first.year if first else date.min.year
        latest = last.year if last else date.max.year
        low = self.first_year or date.min.year
        high = self.last_year or date.max.year
        if latest < low or earliest > high:
            return Reason.OTHER_YEARS
        if months.isdisjoint(self.months):
            return Reason.OTHER_MONTHS
        is_within = low <= earliest and latest <= high and months <= self.months
        return None if is_within else Reason.UNDATED


def chosen_months(items: Iterable[object]) -> frozenset[int]:
    """The months that items such as 5, "June" and "11-2" name. With none, all twelve."""
    months: set[int] = set()
    for item in items:
        joined = re.sub(r"\s*(?:[-–:]|\bto\b)\s*", "-", str(item))
        for part in joined.replace(",", " ").split():
            ends = [month_number(end.removesuffix(".0")) for end in part.split("-")]
            if not all(ends) or len(ends) > 2:
                raise InputError(
                    f"'{part}' in `months` is not a month. Give numbers from 1 to 12, names, or "
                    "ranges such as 4-7."
                )
            length = (ends[-1] - ends[0]) % 12 + 1
            months.update((ends[0] - 1 + step) % 12 + 1 for step in range(length))
    return frozenset(months) or ALL_MONTHS
