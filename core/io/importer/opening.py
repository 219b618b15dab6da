"""From a path to the one table in it that holds the records."""

from __future__ import annotations

import posixpath
import re
from pathlib import Path

from ...errors import InputError, LimitError
from ...progress import Progress
from . import workbook
from .columns import guess_column
from .darwin_core import archive_table
from .gdal_sheets import OLD_EXCEL, gdal_tables
from .settings import ImportSettings
from .sources import ByteSource, file_source, members
from .table import NotATable, RawTable, header_score
from .text import text_table

_MAX_NESTING = 3
_MAX_CANDIDATES = 200
_NOT_A_TABLE = re.compile(r"\.(jpe?g|png|gif|tiff?|wav|mp[34]|pdf|docx?|xml|html|json|md)$")


def list_tables(path: str | Path, settings: ImportSettings, progress: Progress) -> list[RawTable]:
    """Every table in a file: one for text, and any number for a workbook or an archive."""
    source = file_source(path)
    tables = _tables(source, settings, progress, 0)
    if not tables:
        raise InputError(f"{source.name} holds no table. Give records as CSV, xlsx or their zip.")
    return tables


def choose_records(tables: list[RawTable], settings: ImportSettings) -> RawTable:
    """The table that holds the records. Raises InputError if several could."""
    if settings.table:
        named = [table for table in tables if _is_named(table.name, settings.table)]
        if not named:
            raise InputError(f"No file or sheet is named '{settings.table}': {_names(tables)}.")
        tables = named
    placed = [table for table in tables if _has_places(table, settings)]
    fitting = [table for table in placed if _has(table, "species", settings)] or placed
    # Beside the records, GBIF ships them as they were sent, and eBird those not yet accepted.
    main = [t for t in fitting if not t.name.endswith(("verbatim.txt", "_unvetted.txt"))] or fitting
    if len(main) > 1:
        raise InputError(
            f"More than one file or sheet holds records: {_names(main)}. Name one in `table`."
        )
    # With no fit, the nearest miss gives the most useful message.
    return main[0] if main else max(tables, key=lambda table: header_score(table.header, settings))


def holds_checklists(table: RawTable) -> bool:
    """Whether this is eBird's sampling event data: visits, with no species."""
    return bool(
        guess_column(table.header, "checklist") and not guess_column(table.header, "species")
    )


def _tables(
    source: ByteSource, settings: ImportSettings, progress: Progress, depth: int
) -> list[RawTable]:
    progress.check()
    inside = members(source)
    if inside is None and source.head(len(OLD_EXCEL)) == OLD_EXCEL:
        return gdal_tables(source, "an old Excel workbook (.xls)", settings)
    if inside is None:
        return [text_table(source, settings)]
    if depth > _MAX_NESTING:
        raise LimitError(f"{source.name} is an archive within archives. Unpack it first.")
    by_name = {member.name.lower(): member for member in inside}
    if workbook.INDEX in by_name:
        return workbook.sheet_tables(by_name, settings, progress)
    if {"mimetype", "content.xml"} <= by_name.keys():
        return gdal_tables(source, "an OpenDocument workbook (.ods)", settings)
    if "xl/workbook.bin" in by_name:
        raise NotATable(f"{source.name} is an xlsb workbook. Save it as xlsx or CSV.")
    indexes = [m for name, m in by_name.items() if posixpath.basename(name) == "meta.xml"]
    if indexes and not settings.table:
        return [archive_table(index, by_name, settings, progress) for index in indexes]
    return _member_tables(source, inside, settings, progress, depth)


def _member_tables(
    archive: ByteSource,
    inside: list[ByteSource],
    settings: ImportSettings,
    progress: Progress,
    depth: int,
) -> list[RawTable]:
    candidates = [
        member
        for member in inside
        if not _NOT_A_TABLE.search(member.name.lower())
        and not posixpath.basename(member.name).startswith((".", "~$"))
    ]
    candidates = [m for m in candidates if _is_named(m.name, settings.table)] or candidates
    if len(candidates) > _MAX_CANDIDATES:
        raise LimitError(
            f"{archive.name} holds more than {_MAX_CANDIDATES} files that could be tables. "
            "Name one in `table`."
        )
    tables = []
    refusals = []
    for member in candidates:
        try:
            tables += _tables(member, settings, progress, depth + 1)
        except NotATable as refusal:
            refusals.append(refusal)
    if refusals and not tables:
        raise refusals[0]
    return tables


def _is_named(name: str, wanted: str) -> bool:
    return wanted.strip().casefold() in (name.casefold(), posixpath.basename(name).casefold())


def _has(table: RawTable, role: str, settings: ImportSettings) -> bool:
    return role in settings.columns or guess_column(table.header, role) is not None


def _has_places(table: RawTable, settings: ImportSettings) -> bool:
    return any(_has(table, role, settings) for role in ("latitude", "position", "geometry", "grid"))


def _names(tables: list[RawTable]) -> str:
    return ", ".join(f"'{table.name}'" for table in tables[:20])
