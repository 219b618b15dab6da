"""Which records belong to one visit: one observer on one day in one cell, whatever was seen.

That is the "ship-day" of Ver Hoef et al. (2021, section 1.2).
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...data.records import Records, as_text
from ...progress import Progress

_TIME_OF_DAY = re.compile(r"[T ,]+\d{1,2}:\d\d.*")
# By whether there is an observer field, and a date field.
_DEFINITIONS = {
    (True, True): "A visit is one observer on one day in a cell.",
    (True, False): "With no date field, each different observer in a cell stands in for a visit.",
    (False, True): "With no observer field, each different day in a cell stands in for a visit.",
    (False, False): "With no observer or date field, each different spot in a cell stands in for "
    "a visit. Effort is then less independent of the counts: give those fields if you have them.",
}


@dataclass(frozen=True)
class Labels:
    """The records' observers, or their dates. Code 0 is the name "", for an empty value."""

    codes: Array  # (records,)
    names: tuple[str, ...]


@dataclass(frozen=True)
class Visits:
    """The cell and the visit of each record, with what told the visits apart."""

    cell: Array  # (records,)
    visit: Array  # (records,)
    observers: Labels
    days: Labels
    cell_count: int

    @cached_property
    def first(self) -> Array:
        """One record (visits,) of each visit."""
        return np.unique(self.visit, return_index=True)[1]

    def per_cell(self) -> Array:
        """How many visits (cells,) each cell had."""
        return np.bincount(self.cell[self.first], minlength=self.cell_count)


def find_visits(
    records: Records, cell: Array, cell_count: int, observer: str, date: str, progress: Progress
) -> Visits:
    """`observer` and `date` name columns of the records, or are "" for none."""
    progress.note(_DEFINITIONS[bool(observer), bool(date)])
    observers = _labels(records, observer, "observer", progress)
    days = _labels(records, date, "date", progress)
    if date and any(isinstance(day, float) and day % 1 > 0 for day in records.columns[date]):
        progress.warn(
            f"The date field '{date}' holds numbers with fractions, and each different number is "
            "taken as another day.",
            remedy="If the fraction is the time of day, round the numbers down.",
            code="doubtful_dates",
        )
    spot = np.unique(records.xy[:, 0] + 1j * records.xy[:, 1], return_inverse=True)[1]
    is_labelled = (observers.codes > 0) | (days.codes > 0)
    visit = cell
    for key in (observers.codes, days.codes, np.where(is_labelled, 0, spot + 1)):
        progress.check()
        visit = distinct_pairs(visit, key)[1]
    return Visits(cell, visit, observers, days, cell_count)


def distinct_pairs(first: Array, second: Array) -> tuple[Array, Array]:
    """Of two columns of codes: one row for each different pair, and each row's pair."""
    codes = first.astype(np.int64) * (int(second.max()) + 1) + second
    _, rows, pair = np.unique(codes, return_index=True, return_inverse=True)
    return rows, pair


def _labels(records: Records, field: str, what: str, progress: Progress) -> Labels:
    """Case and spacing make no new observer, nor the time of day a new date."""
    if not field:
        return Labels(np.zeros(len(records), int), ("",))
    values = records.columns[field].tolist()
    names = {"": 0}
    by_value = {}
    for value in dict.fromkeys(values):
        text = as_text(value)
        text = _TIME_OF_DAY.sub("", text) if what == "date" else text.casefold()
        by_value[value] = names.setdefault(text, len(names))
    # NaN equals nothing, not even itself.
    codes = np.array([by_value.get(value, 0) for value in values])
    if blank := int((codes == 0).sum()):
        progress.note(f"{blank:,} records have no {what}, and are taken to share one.")
    return Labels(codes, tuple(names))
