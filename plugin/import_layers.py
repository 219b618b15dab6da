"""The layers that Import records writes, a batch of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY
from qgis.PyQt.QtCore import QDate

from ..core.arrays import Array, as_list
from ..core.geometry.crs import WGS84
from ..core.io.importer.checklists import Visits, visit_ids
from ..core.io.importer.column_roles import ColumnRoles
from ..core.io.importer.filter_rows import Rows
from .framework.outputs import Outputs
from .layers import styles
from .layers.sinks import column_values

# A field's name, its kind, and how to get its values from a batch.
Field = tuple[str, str, Callable[[Any], Sequence[Any]]]


def record_fields(layout: ColumnRoles) -> list[Field]:
    """The fields of OUTPUT."""
    fields: list[Field] = [
        ("species", "text", lambda rows: _texts(rows.species)),
        ("date", "date", _dates),
        ("observer", "text", lambda rows: _texts(rows.observer)),
        ("count", "integer", lambda rows: _whole(rows.count)),
        ("uncertainty_m", "real", lambda rows: column_values(rows.uncertainty_m)),
        ("record_id", "text", lambda rows: _texts(rows.record_id)),
    ]
    if "checklist" in layout:
        fields.append(("visit", "text", lambda rows: _texts(visit_ids(rows))))
    return fields + [_carried(name, position) for name, position in layout.kept.items()]


def dropped_fields(layout: ColumnRoles) -> list[Field]:
    """The fields of DROPPED: enough to find each row in the file, and to see what was wrong."""
    return [
        ("reason", "text", lambda rows: [reason and reason.value for reason in rows.reason]),
        ("row", "integer", lambda rows: rows.row),
        ("written_x", "text", lambda rows: _texts(rows.written_x)),
        ("written_y", "text", lambda rows: _texts(rows.written_y)),
        *record_fields(layout),
    ]


VISIT_FIELDS: list[Field] = [
    ("visit", "text", lambda visits: _texts(visits.visit)),
    ("date", "date", lambda visits: _dates(visits.rows)),
    ("observer", "text", lambda visits: _texts(visits.rows.observer)),
    ("protocol", "text", lambda visits: _texts(visits.protocol)),
    ("complete", "boolean", lambda visits: visits.complete),
    ("duration_min", "real", lambda visits: column_values(visits.duration_min)),
    ("distance_km", "real", lambda visits: column_values(visits.distance_km)),
]
_PLACE_FIELDS: list[Field] = [
    ("longitude", "real", lambda batch: column_values(_rows(batch).longitude)),
    ("latitude", "real", lambda batch: column_values(_rows(batch).latitude)),
]


@contextmanager
def point_writer(
    outputs: Outputs, name: str, fields: Sequence[Field], colour: str, dropped: bool = False
) -> Iterator[Callable[[Rows | Visits], None]]:
    """A function that adds a batch's kept rows, or else its dropped ones, to a layer."""
    if not outputs.wanted(name):
        yield lambda _: None
        return

    if outputs.is_spreadsheet(name):
        fields = [*_PLACE_FIELDS, *fields]

    def write(batch: Rows | Visits) -> None:
        rows = _rows(batch)
        chosen = [(reason is not None) == dropped for reason in rows.reason]
        if any(chosen):
            values = zip(*(compress(read(batch), chosen) for _, _, read in fields))
            x, y = as_list(rows.longitude[chosen]), as_list(rows.latitude[chosen])
            table.add(values, map(_point, x, y))

    with outputs.sink(name, _kinds(fields), "Point", WGS84, styles.dots(colour, 1.4)) as table:
        yield write


def _rows(batch: Rows | Visits) -> Rows:
    return batch.rows if isinstance(batch, Visits) else batch


def _kinds(fields: Sequence[Field]) -> Mapping[str, str]:
    """A carried column may be named like one of ours."""
    kinds: dict[str, str] = {}
    for name, kind, _ in fields:
        while name in kinds:
            name += "_2"
        kinds[name] = kind
    return kinds


def _carried(name: str, position: int) -> Field:
    return name, "text", lambda rows: _texts(rows.cells.column(position))


def _point(x: float, y: float) -> QgsGeometry:
    return QgsGeometry.fromPointXY(QgsPointXY(x, y)) if x == x else QgsGeometry()


def _texts(cells: Sequence[str]) -> list[str | None]:
    return [cell or None for cell in cells]


def _dates(rows: Rows) -> list[Any]:
    return list(map(_qt_date, rows.date))


@lru_cache(maxsize=40_000)  # making one costs as much as writing a field
def _qt_date(day: date | None) -> Any:
    return day and QDate(day)


def _whole(counts: Array) -> list[Any]:
    return column_values(np.ma.array(np.nan_to_num(counts).astype(int), mask=np.isnan(counts)))
