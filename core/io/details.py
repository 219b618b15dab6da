"""Finding and reading the fields that the audit uses: the importer's, and Darwin Core's."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..data import details
from ..data.details import Details
from ..data.records import as_text
from ..data.vocabulary import ABSENT, NO, PRESENT, YES, keyword, plain
from .importer.amounts import read_count, read_metres, unit_of
from .importer.columns import guess_column
from .importer.dates import read_date

_DATE, _STATUS, _NOT_FOUND, _COUNT = "date", "status", "absent", "count"
# For each, the importer's role, whose usual names it knows; then further names, as `plain` writes
# them. A shapefile cuts each name to ten letters.
_NAMES = {
    _DATE: ("date", ""),
    _STATUS: ("status", "occurren1"),
    _NOT_FOUND: ("absent", ""),
    _COUNT: ("count", "organismquantity"),
    details.YEAR: ("year", ""),
    details.MONTH: ("month", ""),
    details.OBSERVER: ("observer", ""),
    details.UNCERTAINTY_KM: ("uncertainty", "uncertaint coordinate"),
    details.DATASET: ("source", "datasetkey datasetid datasetnam"),
    details.INDIVIDUAL: ("individual", "individual"),
    details.BY_MACHINE: ("basis", "recordkin basisofrec"),
    details.KINGDOM: ("kingdom", ""),
    details.CLASS: ("class", "iconictaxonname taxongroup"),
    details.ORDER: ("order", ""),
}
_BLANKS = frozenset(("", "na", "nan", "null", "none", "unknown", "notrecorded", "unmarked"))
_YEAR = re.compile(r"(?<!\d)(1[5-9]|20)\d\d(?!\d)")
_ISO_MONTH = re.compile(r"(\d{4})-(\d\d)(?!\d)")


def detail_fields(fields: Sequence[str], taken: Sequence[str] = ()) -> dict[str, str]:
    """The field that holds each thing that the audit can use. Those `taken` hold something else."""
    fields = [name for name in fields if name not in taken]
    by_plain_name = {plain(name): name for name in reversed(fields)}
    found = {}
    for role, (usual, further) in _NAMES.items():
        spelt = (by_plain_name[name] for name in further.split() if name in by_plain_name)
        found[role] = guess_column(fields, usual) or next(spelt, None)
    return {role: name for role, name in found.items() if name}


def read_details(fields: Mapping[str, str], columns: Mapping[str, Array], rows: int) -> Details:
    """Make sense of the columns that `detail_fields` chose. What cannot be read is left empty."""
    fields = _without_counts_as_individuals(fields, columns)
    cells = {role: columns[name] for role, name in fields.items()}
    values = {details.ROW: np.arange(rows), **_years_and_months(cells)}
    values.update(_absences(cells, fields))
    for role in (details.OBSERVER, details.DATASET, details.INDIVIDUAL):
        if role in cells:
            values[role] = _each(_name, cells[role], object)
    for role in (details.KINGDOM, details.CLASS, details.ORDER):
        if role in cells:
            values[role] = _each(_taxon, cells[role], object)
    if details.BY_MACHINE in cells:
        kinds = cells[details.BY_MACHINE]
        values[details.BY_MACHINE] = _each(lambda text: "machine" in plain(text), kinds, bool)
    if details.UNCERTAINTY_KM in cells:
        unit = unit_of(fields[details.UNCERTAINTY_KM])
        stated = cells[details.UNCERTAINTY_KM]
        metres = _each(lambda text: read_metres(text, ".", unit), stated, float)
        values[details.UNCERTAINTY_KM] = metres / 1000
    sources = {
        details.YEAR: fields.get(_DATE, ""),
        details.SAID_ABSENT: fields.get(_STATUS) or fields.get(_NOT_FOUND, ""),
        details.ZERO_COUNT: fields.get(_COUNT, ""),
    }
    return Details(values, {**sources, **fields})


def _each(read: Callable[[str], Any], column: Array, dtype: type) -> Array:
    """Read each cell as text. Each distinct one is read once."""
    cells = column.tolist()
    try:
        known = {cell: read(as_text(cell)) for cell in set(cells)}
    except TypeError:  # lists, which JSON and some databases allow
        return np.array([read(as_text(cell)) for cell in cells], dtype)
    empty = read("")  # NaN is not equal to itself, and so is never found again
    return np.array([known.get(cell, empty) for cell in cells], dtype)


def _name(text: str) -> str:
    return "" if text.isascii() and plain(text) in _BLANKS else text


def _taxon(text: str) -> str:
    """A field called "class" or "order" may hold codes of something else."""
    return _name(text).capitalize() if text[:1].isalpha() else ""


def _without_counts_as_individuals(
    fields: Mapping[str, str], columns: Mapping[str, Array]
) -> dict[str, str]:
    """A shapefile cuts "individualCount" to "individual", which the importer uses for an id."""
    chosen = dict(fields)
    name = chosen.get(details.INDIVIDUAL, "")
    if plain(name) == "individual" and _COUNT not in chosen:
        is_count = _each(lambda text: not text or text.isdigit(), columns[name], bool)
        if is_count.all():
            chosen[_COUNT] = chosen.pop(details.INDIVIDUAL)
    return chosen


def _absences(cells: Mapping[str, Array], fields: Mapping[str, str]) -> dict[str, Array]:
    marks = {}
    said = [
        _among(cells[role], _words_for_absent(role, fields[role]))
        for role in (_STATUS, _NOT_FOUND, _COUNT)
        if role in cells
    ]
    if said:
        marks[details.SAID_ABSENT] = np.logical_or.reduce(said)
    if _COUNT in cells:
        is_zero = _each(lambda text: read_count(text, ".") == 0, cells[_COUNT], bool)
        # A field such as "n" that never repeats a value numbers the rows.
        is_loose = plain(fields[_COUNT]) in ("n", "number")
        if is_loose and len(set(map(str, cells[_COUNT]))) == len(is_zero):
            is_zero[:] = False
        if _STATUS in cells:
            is_zero &= ~_among(cells[_STATUS], PRESENT | YES)
        marks[details.ZERO_COUNT] = is_zero
    return marks


def _words_for_absent(role: str, field: str) -> frozenset[str]:
    if role == _NOT_FOUND:
        return ABSENT | YES
    # Under so loose a name as "status", a 0 or a "no" could be about anything.
    return ABSENT | NO | {"a"} if role == _STATUS and plain(field) != "status" else ABSENT


def _among(column: Array, words: frozenset[str]) -> Array:
    return _each(lambda text: keyword(text) in words, column, bool)


def _years_and_months(cells: Mapping[str, Array]) -> dict[str, Array]:
    """From their own fields, and from the date where those are empty."""
    values = {}
    if _DATE in cells:
        from_dates = _each(_year_and_month, cells[_DATE], float).reshape(-1, 2)
        values = dict(zip((details.YEAR, details.MONTH), from_dates.T))
    for role, low, high in ((details.YEAR, 1500, 2100), (details.MONTH, 1, 12)):
        if role in cells:
            stated = _each(lambda text: read_count(text, "."), cells[role], float)
            is_valid = (stated >= low) & (stated <= high)
            values[role] = np.where(is_valid, stated, values.get(role, np.nan))
    return values


def _year_and_month(text: str) -> tuple[float, float]:
    """The month is left empty where day and month could be either way round."""
    if (iso := _ISO_MONTH.match(text)) and 1 <= int(iso[2]) <= 12:
        return int(iso[1]), int(iso[2])
    reading = read_date(text)
    days = [reading.day] if reading.day else list(reading.by_order.values())
    if days and not reading.short_year:
        months = {day.month for day in days}
        return days[0].year, months.pop() if len(months) == 1 else np.nan
    year = _YEAR.search(text[:100])
    return int(year[0]) if year else np.nan, np.nan
