"""Whether a file's dates have the day or the month first."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...progress import Progress
from ...wording import by_front_end
from .amounts import tidy
from .batches import Numbered, Tally, each
from .dates import read_date, split_range

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SET_ORDER = by_front_end(
    qgis="Set `date_order` to day first, month first or year first.",
    python="Set `date_order` to 'dmy', 'mdy' or 'ymd'.",
)


@dataclass
class DateEvidence:
    """Finds whether day or month comes first, from all the dates in a file."""

    tally: Tally = field(default_factory=Tally)
    years: dict[str, set[int]] = field(default_factory=lambda: {"dmy": set(), "ymd": set()})

    def add(self, batch: Numbered, cells: Sequence[str]) -> None:
        """Take in one column of dates, or of ranges."""
        doubtful = [cell if cell[4:5] != "-" or not cell[:4].isdecimal() else "" for cell in cells]
        if not any(doubtful):
            return
        for ends in zip(*each(split_range, doubtful)):
            kinds = np.array(each(self._classify, ends))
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

    def decide(self, progress: Progress, usual: str = "", remedy: str = _SET_ORDER) -> str:
        """The order, or nothing if each date reads in one way only. `usual` is the portal's."""
        counts = self.tally.counts
        examples = self.tally.examples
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
                    f"Few dates show the order ({self.tally.cite(order)}).",
                    remedy=f"Compare some with the file. If they are misread: {remedy}",
                    code="doubtful_dates",
                )
            return order
        if proven and counts["either"]:
            raise InputError(
                f"The dates are a mix of day first ({examples['dmy']}) and month first "
                f"({examples['mdy']}), so {examples['either']} is ambiguous. "
                f"Mend them. Or: {remedy}"
            )
        if counts["either"] and usual:
            progress.note(f"Dates are taken as {_ORDERS[usual]}, as the portal writes them.")
            return usual
        if counts["either"]:
            raise InputError(
                "The dates are ambiguous: every one reads both day first and month first "
                f"({examples['either']}). {remedy}"
            )
        if proven:
            progress.warn(
                "The dates are a mix of day first and month first. Each has one reading.",
                remedy="Compare some with the file, and write them all in one way.",
                code="doubtful_dates",
            )
        return ""
