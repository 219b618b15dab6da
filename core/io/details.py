"""Reading the fields that the audit uses: the importer's, and Darwin Core's."""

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
from .detail_fields import COUNT, DATE, NOT_FOUND, OBSCURED, STATUS, WITHHELD, first_readable
from .importer.amounts import read_count, read_metres, unit_of
from .importer.dates import read_date
from .importer.flags import HIDDEN, is_answer, says_blurred

_BLANKS = frozenset(("", "na", "nan", "null", "none", "unknown", "notrecorded", "unmarked"))
_NO_IDS = frozenset(("yes", "no", "y", "n", "true", "false"))
_YEAR = re.compile(r"(?<!\d)(1[5-9]|20)\d\d(?!\d)")
_ISO_MONTH = re.compile(r"(\d{4})-(\d\d)(?!\d)")
# Day 0 of spreadsheets and databases, which they write for an empty date.
_NO_DATE = re.compile(r"1899\D12\D3[01]|3[01]\D12\D1899|12\D3[01]\D1899|1900\D01\D00")
_DISTANCE = re.compile(r"(?<![\d.,])\d+(\.\d+)?\s*k?m\b", re.IGNORECASE)
_LOOSE_STATUSES = ("status", "result", "outcome", "recordtype", "obstype", "type")


def read_details(
    candidates: Mapping[str, Sequence[str]], columns: Mapping[str, Array], rows: int
) -> Details:
    """Make sense of the columns that `detail_fields` found. What cannot be read is left empty."""
    fields = _without_counts_as_individuals(_chosen(candidates, columns), columns)
    cells = {role: columns[name] for role, name in fields.items()}
    values = {details.ROW: np.arange(rows), **_years_and_months(cells)}
    values.update(_absences(cells, fields))
    for role in (details.OBSERVER, details.DATASET):
        if role in cells:
            values[role] = _each(_name, cells[role], object)
    if details.INDIVIDUAL in cells:
        values[details.INDIVIDUAL] = _each(_animal, cells[details.INDIVIDUAL], object)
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
    values.update(_obscured(candidates, columns, values.get(details.UNCERTAINTY_KM), rows))
    sources = {
        details.YEAR: fields.get(DATE, ""),
        details.SAID_ABSENT: fields.get(STATUS) or fields.get(NOT_FOUND, ""),
        details.ZERO_COUNT: fields.get(COUNT, ""),
    }
    return Details(values, {**sources, **fields})


def _chosen(
    candidates: Mapping[str, Sequence[str]], columns: Mapping[str, Array]
) -> dict[str, str]:
    readers: dict[str, Callable[[str], bool]] = {
        DATE: lambda text: bool(np.isfinite(_year_and_month(text)[0])),
        STATUS: lambda text: is_answer(text) and not (text.isdigit() and len(text) > 1),
        details.YEAR: lambda text: bool(_YEAR.fullmatch(text)),
        details.UNCERTAINTY_KM: lambda text: read_metres(text, ".", "m") >= 0,
    }
    return {
        role: first_readable(names, columns, readers.get(role, bool))
        for role, names in candidates.items()
    }


def _obscured(
    candidates: Mapping[str, Sequence[str]],
    columns: Mapping[str, Array],
    stated_km: Array | None,
    rows: int,
) -> dict[str, Array]:
    """The places that a portal has blurred: by a distance that it gives, or by an unknown one."""
    if OBSCURED not in candidates and WITHHELD not in candidates:
        return {}
    km = np.full(rows, np.nan) if stated_km is None else stated_km
    is_obscured = np.zeros(rows, bool)
    for name in candidates.get(WITHHELD, ()):
        km = np.fmax(km, _each(_blurred_by_km, columns[name], float))
        is_obscured |= _each(says_blurred, columns[name], bool) & ~(km >= 0)
    for name in candidates.get(OBSCURED, ()):
        is_obscured |= _among(columns[name], YES | HIDDEN)
    return {details.OBSCURED: is_obscured, details.UNCERTAINTY_KM: km}


def _blurred_by_km(text: str) -> float:
    distance = _DISTANCE.search(text[:1000]) if says_blurred(text) else None
    return read_metres(distance[0], ".", "m") / 1000 if distance else np.nan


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


def _animal(text: str) -> str:
    """A field called "collar" may only say whether the animal wore one."""
    return "" if plain(text) in _NO_IDS else _name(text)


def _taxon(text: str) -> str:
    """A field called "class" or "order" may hold codes of something else."""
    return _name(text).capitalize() if text[:1].isalpha() else ""


def _without_counts_as_individuals(
    fields: Mapping[str, str], columns: Mapping[str, Array]
) -> dict[str, str]:
    """A shapefile cuts "individualCount" to "individual", which the importer uses for an id."""
    chosen = dict(fields)
    name = chosen.get(details.INDIVIDUAL, "")
    if plain(name) == "individual" and COUNT not in chosen:
        is_count = _each(lambda text: not text or text.isdigit(), columns[name], bool)
        if is_count.all():
            chosen[COUNT] = chosen.pop(details.INDIVIDUAL)
    return chosen


def _absences(cells: Mapping[str, Array], fields: Mapping[str, str]) -> dict[str, Array]:
    marks = {}
    said = [
        _among(cells[role], _words_for_absent(role, fields[role]))
        for role in (STATUS, NOT_FOUND, COUNT)
        if role in cells
    ]
    if said:
        marks[details.SAID_ABSENT] = np.logical_or.reduce(said)
    if COUNT in cells:
        is_zero = _each(lambda text: read_count(text, ".") == 0, cells[COUNT], bool)
        # A field such as "n" that never repeats a value numbers the rows.
        is_loose = plain(fields[COUNT]) in ("n", "number")
        if is_loose and len(set(map(str, cells[COUNT]))) == len(is_zero):
            is_zero[:] = False
        if STATUS in cells:
            is_zero &= ~_among(cells[STATUS], PRESENT | YES)
        marks[details.ZERO_COUNT] = is_zero
    return marks


def _words_for_absent(role: str, field: str) -> frozenset[str]:
    if role == NOT_FOUND:
        return ABSENT | YES
    # Under so loose a name as "status", a 0 or a "no" could be about anything.
    is_strict = role == STATUS and plain(field) not in _LOOSE_STATUSES
    return ABSENT | NO | {"a"} if is_strict else ABSENT


def _among(column: Array, words: frozenset[str]) -> Array:
    return _each(lambda text: keyword(text) in words, column, bool)


def _years_and_months(cells: Mapping[str, Array]) -> dict[str, Array]:
    """From their own fields, and from the date where those are empty."""
    values = {}
    if DATE in cells:
        from_dates = _each(_year_and_month, cells[DATE], float).reshape(-1, 2)
        values = dict(zip((details.YEAR, details.MONTH), from_dates.T))
    for role, low, high in ((details.YEAR, 1500, 2100), (details.MONTH, 1, 12)):
        if role in cells:
            stated = _each(lambda text: read_count(text, "."), cells[role], float)
            is_valid = (stated >= low) & (stated <= high)
            values[role] = np.where(is_valid, stated, values.get(role, np.nan))
    return values


def _year_and_month(text: str) -> tuple[float, float]:
    """The month is left empty where day and month could be either way round."""
    if _NO_DATE.match(text):
        return np.nan, np.nan
    if (iso := _ISO_MONTH.match(text)) and 1 <= int(iso[2]) <= 12:
        return int(iso[1]), int(iso[2])
    reading = read_date(text)
    days = [reading.day] if reading.day else list(reading.by_order.values())
    if days and not reading.short_year:
        months = {day.month for day in days}
        return days[0].year, months.pop() if len(months) == 1 else np.nan
    year = _YEAR.search(text[:100])
    return int(year[0]) if year else np.nan, np.nan
