"""From a portal's download or a spreadsheet to clean points."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial

from ..data.inputs import File, Inputs
from ..data.result import Result, TableStream
from ..data.settings import declare
from ..data.tables import MakeTable, ResultTable
from ..io.importer import result_tables
from ..io.importer.checklists import Checklists, open_checklists
from ..io.importer.reader import RecordFile, open_records
from ..io.importer.settings import ImportSettings
from ..io.importer.surveys import has_surveys, survey_table
from ..progress import Progress
from .shared.tool import Tool


@dataclass(frozen=True)
class ImportInputs(Inputs):
    """The files, as they came."""

    path: str = declare(
        File(
            "File of records",
            "A zip, CSV, text, xlsx, ods or xls file, of any size.",
            required=True,
            parameter="INPUT",
        )
    )
    checklists: str = declare(
        File(
            "eBird checklists",
            "eBird's sampling event data, unless it is in the same archive as the records.",
        )
    )


def import_records(inputs: ImportInputs, settings: ImportSettings, progress: Progress) -> Result:
    """Open the file, and give its rows as a stream: "records", "dropped" and eBird's "visits".

    The result's counts of rows are filled in once the stream has been read to its end. So is the
    table "surveys", if the file has absences or complete lists.
    """
    file = open_records(inputs.path, settings, progress.part(0, 0.85))
    checklists = open_checklists(inputs.checklists or None, file, progress.part(0.85, 1))
    counts: dict[str, int] = {}
    tables: dict[str, MakeTable] = {}

    def read(names: Collection[str], stage: Progress) -> Iterator[tuple[str, ResultTable]]:
        # The checklists are read whether or not they are wanted, for records to be matched to.
        for visits in checklists.read(stage.part(0, 0.2)) if checklists else ():
            if "visits" in names:
                yield "visits", result_tables.visit_table(visits)
        for rows in file.read(stage.part(0.2 if checklists else 0, 1)):
            if "records" in names:
                yield "records", result_tables.record_table(rows, file.roles)
            if "dropped" in names:
                yield "dropped", result_tables.dropped_table(rows, file.roles)
            if checklists:
                checklists.match(rows)
        if checklists:
            checklists.report(stage)
        counts["rows_read"] = file.first_pass.rows
        counts["rows_kept"] = file.kept
        counts["rows_dropped"] = sum(file.dropped.values())
        tables.update(_surveys(inputs, file, checklists, stage))

    empty = result_tables.empty_tables(file.roles, with_visits=checklists is not None)
    most_rows = max(file.first_pass.rows, checklists.file.first_pass.rows if checklists else 0)
    return Result(
        progress, values=counts, tables=tables, stream=TableStream(empty, most_rows, read)
    )


def _surveys(
    inputs: ImportInputs, file: RecordFile, checklists: Checklists | None, progress: Progress
) -> dict[str, MakeTable]:
    if has_surveys(file, checklists):
        return {"surveys": partial(survey_table, file, checklists)}
    if "surveys" in (inputs.wanted or ()):
        progress.note("No surveys are made, since the file has no absences or complete lists.")
    return {}


IMPORT_RECORDS = Tool(import_records, ImportInputs, ImportSettings)
