"""The importer's batches as tables: the records kept, the rows dropped, and eBird's visits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import compress
from typing import Union

import numpy as np

from ...arrays import Array
from ...data.tables import ResultTable, texts, uniquely_named, whole_or_empty
from ...geometry.crs import WGS84
from .batches import Batch, each_array
from .checklists import Visits, visit_ids
from .column_roles import ColumnRoles
from .descriptors import describe
from .filter_rows import Rows

# Text stays a list until its rows are chosen, since most are only in one of the tables.
Column = Union[Array, list[str]]


def record_table(rows: Rows, roles: ColumnRoles) -> ResultTable:
    """The rows that are kept."""
    return _points(rows, _record_columns(rows, roles), _is_kept(rows))


def dropped_table(rows: Rows, roles: ColumnRoles) -> ResultTable:
    """The other rows, with enough to find each in the file, and to see what was wrong."""
    columns: list[tuple[str, Column]] = [
        ("reason", [reason.value if reason else "" for reason in rows.reason]),
        ("row", np.array(rows.row, np.int64)),
        ("written_x", rows.written_x),
        ("written_y", rows.written_y),
        *_record_columns(rows, roles),
    ]
    return _points(rows, columns, ~_is_kept(rows))


def visit_table(visits: Visits) -> ResultTable:
    """The checklists that are kept."""
    is_unknown = [answer is None for answer in visits.complete]
    columns: list[tuple[str, Column]] = [
        ("visit", visits.visit),
        ("date", _days(visits.rows.date)),
        ("observer", visits.rows.observer),
        ("protocol", visits.protocol),
        ("complete", np.ma.array(list(map(bool, visits.complete)), bool, mask=is_unknown)),
        ("duration_min", visits.duration_min),
        ("distance_km", visits.distance_km),
    ]
    return _points(visits.rows, columns, _is_kept(visits.rows))


def empty_tables(roles: ColumnRoles, with_visits: bool) -> dict[str, ResultTable]:
    """Each table with its columns and no rows, by name."""
    nothing = np.empty(0)
    rows = Rows(
        row=[],
        reason=[],
        species=[],
        longitude=nothing,
        latitude=nothing,
        date=[],
        observer=[],
        count=nothing,
        uncertainty_m=nothing,
        record_id=[],
        written_x=[],
        written_y=[],
        year=nothing,
        is_sound=nothing,
        cells=Batch(roles, [], [], False),
    )
    tables = {"records": record_table(rows, roles), "dropped": dropped_table(rows, roles)}
    if with_visits:
        tables["visits"] = visit_table(Visits(rows, [], [], [], nothing, nothing))
    return tables


def _record_columns(rows: Rows, roles: ColumnRoles) -> list[tuple[str, Column]]:
    columns: list[tuple[str, Column]] = [
        ("species", rows.species),
        ("date", _days(rows.date)),
        ("observer", rows.observer),
        ("count", whole_or_empty(rows.count)),
        ("uncertainty_m", rows.uncertainty_m),
        ("record_id", rows.record_id),
    ]
    if "checklist" in roles:
        columns.append(("visit", visit_ids(rows)))
    carried = [(name, rows.cells.column(position)) for name, position in roles.carried.items()]
    return [*columns, *carried, *_described(rows, roles)]


def _described(rows: Rows, roles: ColumnRoles) -> list[tuple[str, Column]]:
    """They give way to a carried column of the same name, which in most formats has no case."""
    taken = {name.casefold(): position for name, position in roles.carried.items()}
    described: dict[str, Column] = {"year": whole_or_empty(rows.year), **describe(rows.cells)}
    return [
        (f"{name}_2" if name in taken else name, column)
        for name, column in described.items()
        if name == "year" or taken.get(name, -1) != roles.positions.get(name)
    ]


def _points(rows: Rows, columns: Iterable[tuple[str, Column]], chosen: Array) -> ResultTable:
    """A carried column may be named like one of ours, and then gets a number."""
    named = uniquely_named((name, _taken(column, chosen)) for name, column in columns)
    xy = np.column_stack([rows.longitude[chosen], rows.latitude[chosen]])
    return ResultTable(named, points=xy, crs=WGS84)


def _taken(column: Column, chosen: Array) -> Array:
    return texts(compress(column, chosen.tolist())) if isinstance(column, list) else column[chosen]


def _is_kept(rows: Rows) -> Array:
    return np.array([reason is None for reason in rows.reason], bool)


def _days(dates: Sequence[date | None]) -> Array:
    return each_array(lambda day: np.datetime64(day, "D"), dates, "datetime64[D]")
