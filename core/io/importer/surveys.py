"""A file's absences and complete lists, as the surveys that the fits and the scores take."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from ... import limits
from ...data.tables import ResultTable, texts, uniquely_named
from ...data.vocabulary import YES, keyword
from ...geometry.crs import WGS84
from ...progress import Progress
from ...wording import quoted
from .amounts import read_number
from .checklists import Checklists, visit_ids
from .descriptors import datasets
from .filter_rows import Rows
from .reader import RecordFile
from .reasons import Reason
from .wide import is_wide

_MOST_CELLS = 200_000_000
# A survey finds a species at fewer of its visits than this. Loose records with a few "not
# found again" among them do not.
_MOST_FOUND = 0.95
# What a visit says of a species. Of several rows, the highest counts.
_NOT_SEARCHED, _ABSENT, _UNCLEAR, _PRESENT = 0, 1, 2, 3


@dataclass
class _Visit:
    name: str
    place: tuple[float, float]
    day: date | None
    observer: str
    dataset: str
    is_complete: bool
    duration_min: float
    distance_km: float
    species: dict[str, int] = field(default_factory=dict)


def has_surveys(file: RecordFile, checklists: Checklists | None) -> bool:
    """Once the file has been read: whether it says where a species was not found."""
    return bool(file.searched_for or checklists or _has_whole_lists(file))


def survey_table(
    file: RecordFile, checklists: Checklists | None, progress: Progress
) -> ResultTable:
    """A point for each visit, and a field for each species: 1, 0, or empty if not searched for."""
    visits: dict[object, _Visit] = {}
    quiet = progress.quiet()  # all that reading the file has to say has been said
    for listed in checklists.file.read(quiet) if checklists else ():
        _add_lists(visits, listed)
    species = set(file.searched_for)
    with_lists = checklists is not None or _has_whole_lists(file)
    names = {name for _, name in species}
    for rows in file.read(quiet):
        if with_lists:
            names.update(name for name, why in zip(rows.species, rows.reason) if why is None)
        if checklists is None and with_lists:
            _add_lists(visits, rows)
        _add_records(visits, rows, species, is_wide(file.table))
    table = _table(list(visits.values()), sorted(names))
    _describe(table, sorted(names), with_lists, progress)
    return table


def _has_whole_lists(file: RecordFile) -> bool:
    return file.roles.profile.whole_lists and "complete" in file.roles


def _add_lists(visits: dict[object, _Visit], rows: Rows) -> None:
    """The lists on which the observer put every species that was found."""
    for row, (name, answer) in enumerate(zip(visit_ids(rows), rows.cells["complete"])):
        if name not in visits and rows.reason[row] is None and keyword(answer) in YES:
            visits[name] = _visit(rows, row, name, "", is_complete=True)


def _add_records(
    visits: dict[object, _Visit], rows: Rows, sought: set[tuple[str, str]], by_row: bool
) -> None:
    """A presence counts only on a complete list, or in a dataset that also reports absences."""
    for row, (name, dataset) in enumerate(zip(visit_ids(rows), datasets(rows.cells))):
        species = rows.species[row]
        if rows.reason[row] in (Reason.REPEAT, Reason.SHARED):
            continue
        is_sound = bool(rows.is_sound[row])
        # Rows are of one visit only if a date shows it. Otherwise they may be repeat visits.
        is_own_visit = by_row or rows.date[row] is None
        occasion = rows.longitude[row], rows.latitude[row], rows.date[row], rows.observer[row]
        key = name or (rows.row[row] if is_own_visit else (*occasion, dataset))
        if key not in visits:
            if not is_sound or (dataset, species) not in sought:
                continue
            visits[key] = _visit(rows, row, name, dataset, is_complete=False)
        visit = visits[key]
        if not (visit.is_complete or (dataset, species) in sought):
            continue
        said = _UNCLEAR if not is_sound else _ABSENT if rows.count[row] == 0 else _PRESENT
        visit.species[species] = max(said, visit.species.get(species, _NOT_SEARCHED))


def _visit(rows: Rows, row: int, name: str, dataset: str, is_complete: bool) -> _Visit:
    return _Visit(
        name,
        (float(rows.longitude[row]), float(rows.latitude[row])),
        rows.date[row],
        rows.observer[row],
        dataset,
        is_complete,
        read_number(rows.cells["duration"][row], "."),
        read_number(rows.cells["distance"][row], "."),
    )


def _table(visits: list[_Visit], names: list[str]) -> ResultTable:
    remedy = "Import fewer species, years or months at a time."
    limits.require_at_most(len(visits) * len(names), _MOST_CELLS, "cells of surveys", remedy)
    columns = {name: index for index, name in enumerate(names)}
    said = np.full((len(visits), len(names)), _NOT_SEARCHED, np.int8)
    said[[visit.is_complete for visit in visits]] = _ABSENT
    for row, visit in enumerate(visits):
        for name in visit.species.keys() & columns.keys():
            said[row, columns[name]] = visit.species[name]
    found = np.ma.array(said == _PRESENT, np.int8, mask=~np.isin(said, (_ABSENT, _PRESENT)))
    fields = [
        ("site", _numbered(visit.place for visit in visits)),
        ("visit", texts(visit.name for visit in visits)),
        ("date", np.array([visit.day for visit in visits], "datetime64[D]")),
        ("observer", texts(visit.observer for visit in visits)),
        ("dataset", texts(visit.dataset for visit in visits)),
        ("duration_min", np.array([visit.duration_min for visit in visits])),
        ("distance_km", np.array([visit.distance_km for visit in visits])),
        *zip(names, found.T),
    ]
    places = np.array([visit.place for visit in visits], float).reshape(-1, 2)
    return ResultTable(uniquely_named(fields), points=places, crs=WGS84)


def _numbered(places: Iterable[tuple[float, float]]) -> np.ndarray:
    seen: dict[tuple[float, float], int] = {}
    return np.array([seen.setdefault(place, len(seen) + 1) for place in places], np.int64)


def _describe(table: ResultTable, names: list[str], with_lists: bool, progress: Progress) -> None:
    source = (
        "A species that is not on a complete list counts as not found."
        if with_lists
        else "A presence is used only if its dataset also reports an absence of that species."
    )
    progress.note(
        f"The surveys hold {len(table.columns['site']):,} visits and {len(names):,} species. "
        f"{source} Their presences are among the records too, so give a fit only one of the two."
    )
    columns = list(table.columns.values())[-len(names) :]
    lopsided = [
        name for name, found in zip(names, columns) if found.sum() > _MOST_FOUND * found.count()
    ]
    if lopsided and not with_lists:
        progress.warn(
            f"Over {_MOST_FOUND:.0%} of the visits found {quoted(lopsided)}, so most searches that "
            "failed were probably never reported.",
            remedy="Use these as surveys only if every search is in the file.",
            code="few_absences",
            species=lopsided,
        )
