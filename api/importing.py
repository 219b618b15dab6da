"""From a portal's download or a spreadsheet to clean points."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.geometry.crs import WGS84
from ..core.io.importer.checklists import Visits, open_checklists, visit_ids
from ..core.io.importer.column_roles import ColumnRoles
from ..core.io.importer.filter_rows import Rows
from ..core.io.importer.reader import open_records
from ..core.io.importer.reasons import OPTIONAL
from ..core.io.importer.settings import ImportSettings, Projection
from .run import calling, listed, require_choice
from .table import Table, as_crs, stacked

_ROLES = (
    "species",
    "longitude",
    "latitude",
    "date",
    "observer",
    "count",
    "uncertainty",
    "id",
    "status",
)


@dataclass(frozen=True)
class Imported:
    """Every row of a file is in `records`, or in `dropped` with its reason. Points are in WGS 84.

    `visits` are eBird's checklists, if there are any. `notes` say how the file was read.
    """

    records: Table
    dropped: Table
    visits: Table | None
    notes: tuple[str, ...]


def import_records(
    path: str | os.PathLike[str],
    *,
    checklists: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Imported:
    """Read a GBIF, iNaturalist or eBird download, or a CSV or xlsx sheet, as it came.

    What is not set is detected. The settings are `crs`, `date_order`, `max_uncertainty` (km),
    `keep` (reasons for dropping that are not to apply), `extra_columns`, `columns` (a name for
    any role), `species_name`, `table`, `encoding`, `separator`, `header_row`, `decimal_mark` and
    `swap_coordinates`.
    """
    with calling("import_records", settings) as call:
        log = call.progress
        file = open_records(os.fspath(path), _settings(**settings), log)
        lists = open_checklists(None if checklists is None else os.fspath(checklists), file, log)
        visits = [_visits(batch) for batch in lists.read(log)] if lists else []
        kept, dropped = [], []
        for rows in file.read(log):
            kept.append(_records(rows, file.layout)[_kept(rows)])
            dropped.append(_dropped(rows, file.layout))
            if lists:
                lists.match(rows)
        if lists:
            lists.report(log)
        notes = (*log.notes, *map(str, log.left_out))
        return Imported(stacked(kept), stacked(dropped), stacked(visits) if visits else None, notes)


def import_chunks(path: str | os.PathLike[str], **settings: Any) -> Iterator[Table]:
    """The records that `import_records` keeps, some thousands at a time, for `fit_joint`."""
    with calling("import_chunks", settings) as call:
        file = open_records(os.fspath(path), _settings(**settings), call.progress)
        for rows in file.read(call.progress):
            yield _records(rows, file.layout)[_kept(rows)]
        if file.kept < file.survey.rows:
            # There is no table of dropped rows here, and they must not go unnoticed.
            call.progress.warn(" ".join(map(str, call.progress.left_out)))


def _settings(
    crs: Any = None,
    date_order: str | None = None,
    max_uncertainty: float = ImportSettings.max_uncertainty_km,
    keep: str | Sequence[str] = (),
    extra_columns: str | Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    species_name: str = "",
    table: str = "",
    encoding: str = "",
    separator: str = "",
    header_row: int | None = None,
    decimal_mark: str | None = None,
    swap_coordinates: bool | None = None,
) -> ImportSettings:
    for reason in listed(keep):
        require_choice("A reason in keep", reason, [own.value for own in OPTIONAL])
    for role in columns or {}:
        require_choice("A role in columns", role, _ROLES)
    text = as_crs(crs)
    name = "the given CRS" if "[" in text else text
    return ImportSettings(
        table=table,
        encoding=encoding,
        separator=separator,
        header_row=header_row or 0,
        decimal_mark=decimal_mark or "",
        date_order=date_order or "",
        swap_coordinates=swap_coordinates,
        projection=Projection.of(text, name) if text else None,
        columns=dict(columns or {}),
        species_name=" ".join(species_name.split()),
        keep_columns=tuple(listed(extra_columns)),
        max_uncertainty_km=max_uncertainty,
        filters=frozenset(own for own in OPTIONAL if own.value not in listed(keep)),
    )


def _kept(rows: Rows) -> Any:
    return np.array([reason is None for reason in rows.reason], bool)


def _texts(cells: Sequence[str]) -> Any:
    return np.array([cell or None for cell in cells], object)


def _points(rows: Rows, columns: Mapping[str, Any], name: str) -> Table:
    return Table(columns, np.column_stack([rows.longitude, rows.latitude]), WGS84, name)


def _records(rows: Rows, layout: ColumnRoles) -> Table:
    columns = {
        "species": _texts(rows.species),
        "date": np.array(rows.date, "datetime64[D]"),
        "observer": _texts(rows.observer),
        "count": rows.count,
        "uncertainty_m": rows.uncertainty_m,
        "record_id": _texts(rows.record_id),
        **({"visit": _texts(visit_ids(rows))} if "checklist" in layout else {}),
    }
    for name, position in layout.kept.items():
        columns[name + "_2" * (name in columns)] = _texts(rows.cells.column(position))
    return _points(rows, columns, "records")


def _dropped(rows: Rows, layout: ColumnRoles) -> Table:
    columns = {
        "reason": _texts([reason.value if reason else "" for reason in rows.reason]),
        "row": rows.row,
        "written_x": _texts(rows.written_x),
        "written_y": _texts(rows.written_y),
    }
    for name, column in _records(rows, layout).columns.items():
        columns[name + "_2" * (name in columns)] = column
    dropped: Table = _points(rows, columns, "dropped")[~_kept(rows)]
    return dropped


def _visits(visits: Visits) -> Table:
    columns = {
        "visit": _texts(visits.visit),
        "date": np.array(visits.rows.date, "datetime64[D]"),
        "observer": _texts(visits.rows.observer),
        "protocol": _texts(visits.protocol),
        "complete": np.array(visits.complete, object),
        "duration_min": visits.duration_min,
        "distance_km": visits.distance_km,
    }
    kept: Table = _points(visits.rows, columns, "visits")[_kept(visits.rows)]
    return kept
