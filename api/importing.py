"""From a portal's download or a spreadsheet to clean points."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..core.data.result import Result, TableStream
from ..core.data.settings import require_choice
from ..core.io.importer.settings import COLUMN_ROLES, ImportSettings
from ..core.progress import Progress
from ..core.workflows.import_records import IMPORT_RECORDS
from .arguments import core_values
from .docstrings import documented
from .layers import as_table
from .result import notes_of
from .run import PathLike, messages
from .table import Table, stacked


@dataclass(frozen=True)
class Imported:
    """What `import_records` returns. Every row of the file is in `records` or in `dropped`.

    Attributes
    ----------
    records : Table
        Points in WGS 84, with species, date, observer, count, uncertainty_m and record_id, and
        after any extra columns year, kingdom, class, order, dataset, record_kind and individual.
    dropped : Table
        Every other row, with its `reason` and its `row` in the file.
    visits : Table or None
        eBird's checklists, if there are any.
    notes : tuple of str
        How the file was read, and what was left out.
    surveys : Table or None
        If they were asked for, and the file has absences or complete lists: a point for each
        visit, with a field of 1 and 0 for each species.
    """

    records: Table
    dropped: Table
    visits: Table | None
    notes: tuple[str, ...]
    surveys: Table | None = None


@documented(IMPORT_RECORDS.declarations)
def import_records(
    path: PathLike,
    *,
    checklists: PathLike | None = None,
    crs: Any = None,
    date_order: str | None = ImportSettings.date_order,
    max_uncertainty: float = ImportSettings.max_uncertainty,
    keep: str | Sequence[str] = ImportSettings.keep,
    extra_columns: str | Sequence[str] = ImportSettings.extra_columns,
    columns: Mapping[str, str] | None = None,
    species_name: str = ImportSettings.species_name,
    table: str = ImportSettings.table,
    encoding: str = ImportSettings.encoding,
    separator: str = ImportSettings.separator,
    header_row: int | None = ImportSettings.header_row,
    decimal_mark: str | None = ImportSettings.decimal_mark,
    swap_coordinates: bool | None = ImportSettings.swap_coordinates,
    first_year: int | None = ImportSettings.first_year,
    last_year: int | None = ImportSettings.last_year,
    months: int | str | Sequence[int | str] = ImportSettings.months,
    drop_where: str | Sequence[str] = ImportSettings.drop_where,
    species_columns: str | Sequence[str] = ImportSettings.species_columns,
    surveys: bool = False,
) -> Imported:
    """Read a download from GBIF or another portal, or a spreadsheet, as it came.

    What is not set is detected. Where a file can be read in two ways, it raises InputError and
    names the argument that decides. Absences, doubtful places, fossils, captive, rejected and
    doubtful records, records not named to species and repeats are dropped.

    Parameters
    ----------
    columns : dict, optional
        The name in the header for any of the roles "species", "longitude", "latitude", "date",
        "observer", "count", "uncertainty", "id", "status" and "grid". A hyphen (-) says there is
        none.
    surveys : bool, default False
        Also give the absences and complete lists as surveys. The file is read once more for them.

    Returns
    -------
    Imported
        The records that are kept, and every other row with its reason.

    Examples
    --------
    >>> import effortmap as em
    >>> with open("sheet.csv", "w", encoding="utf-8") as sheet:
    ...     print("Art;Lat;Lon", "Alces alces;61,2;11,5", "Alces alces;;", sep="\\n", file=sheet)
    >>> imported = em.import_records("sheet.csv", columns={"species": "Art"})
    >>> len(imported.records), imported.dropped["reason"].tolist()
    (1, ['missing coordinates'])
    """
    arguments = dict(locals())
    with messages() as progress:
        result, stream = _open(arguments, progress)
        parts = {name: [as_table(empty, name)] for name, empty in stream.empty.items()}
        for name, batch in stream.read(parts.keys(), progress):
            parts[name].append(as_table(batch, name))
        if surveys and "surveys" in result.tables:
            parts["surveys"] = [as_table(result.tables["surveys"](progress), "surveys")]
    tables = {name: stacked(batches) for name, batches in parts.items()}
    return Imported(
        tables["records"],
        tables["dropped"],
        tables.get("visits"),
        notes_of(progress),
        tables.get("surveys"),
    )


@documented(IMPORT_RECORDS.declarations)
def import_chunks(path: PathLike, **settings: Any) -> Iterator[Table]:
    """Read the records that `import_records` keeps, some thousands at a time, for `fit_joint`.

    Parameters
    ----------
    **settings : optional
        Any keyword of `import_records`.

    Yields
    ------
    Table
        The next records. If any row was dropped, a warning at the end counts them by reason.

    Examples
    --------
    >>> import effortmap as em
    >>> with open("sheet.csv", "w", encoding="utf-8") as sheet:
    ...     print("species,lat,lon", "Alces alces,61.2,11.5", sep="\\n", file=sheet)
    >>> sum(map(len, em.import_chunks("sheet.csv")))
    1
    """
    arguments = inspect.signature(import_records).bind(path, **settings).arguments
    with messages() as progress:
        result, stream = _open(arguments, progress)
        for name, batch in stream.read(["records"], progress):
            yield as_table(batch, name)
        if result.values["rows_dropped"]:
            # There is no table of dropped rows here, and they must not go unnoticed.
            progress.warn(
                " ".join(map(str, progress.left_out)),
                remedy="import_records() gives those rows.",
                code="dropped_rows",
            )


def _open(arguments: Mapping[str, Any], progress: Progress) -> tuple[Result, TableStream]:
    columns = arguments.get("columns") or {}
    for role in columns:
        require_choice("A role in `columns`", role, COLUMN_ROLES)
    named = {f"{role}_column": name for role, name in columns.items()}
    result = IMPORT_RECORDS.run(core_values(IMPORT_RECORDS, arguments, **named), progress)
    assert result.stream is not None  # nosec B101  # narrows a type
    return result, result.stream
