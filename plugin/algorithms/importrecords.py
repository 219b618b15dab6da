"""Import records: from a portal's download or a spreadsheet to clean points."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFile

from ...core.io.importer.checklists import Checklists, open_checklists
from ...core.io.importer.reader import RecordFile, open_records
from ...core.progress import Progress
from .. import compat, import_settings
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..import_layers import VISIT_FIELDS, dropped_fields, point_writer, record_fields

# A temporary layer in memory takes about a kilobyte a row.
_MOST_ROWS_IN_MEMORY = 200_000


class ImportRecords(Algorithm):
    ID = "importrecords"
    TITLE = "Import records"
    GROUP = "data"
    TAGS = "GBIF, Darwin Core, iNaturalist, eBird, atlas, CSV, Excel, xlsx, clean, occurrences"
    HELP = """Use this first, on a download from GBIF, iNaturalist, eBird or another atlas, or on
        your own CSV or xlsx sheet. Give the file as it came, zipped or not.

        The encoding, separator, columns, coordinates and dates are detected, and the log says
        what was found. Each can be overridden. Where a file can be read in two ways, the import
        stops and says which setting decides.

        Absences, doubtful places, fossils, captive records, records not named to species and
        repeats are dropped. Every dropped row is listed with its reason, so kept and dropped
        add up to the rows read. Separate records at one spot all stay: they show the effort."""

    def parameters(self) -> list[p.Parameter]:
        return [
            _file("INPUT", "File of records", "A zip, CSV, text or xlsx file, of any size."),
            _file(
                "CHECKLISTS",
                "eBird checklists",
                "eBird's sampling event data, unless it is in the same archive as the records.",
                optional=True,
            ),
            *import_settings.usual_parameters(),
            *import_settings.overrides(),
            p.vector_out("OUTPUT", "Records", "The records that are kept.", compat.POINTS),
            p.vector_out(
                "DROPPED", "Dropped rows", "Every other row, with its reason.", compat.POINTS
            ),
            p.vector_out(
                "VISITS",
                "Visits (eBird only)",
                "A point for each checklist, shared ones once. Made only if there are checklists.",
                compat.POINTS,
            ),
        ]

    def results(self) -> list[Any]:
        return [
            p.number_result("ROWS_READ", "Rows read"),
            p.number_result("ROWS_KEPT", "Rows kept"),
            p.number_result("ROWS_DROPPED", "Rows dropped"),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        settings = import_settings.read_settings(inputs)
        records = open_records(inputs.get("File", "INPUT"), settings, progress.part(0, 0.25))
        path = inputs.get("File", "CHECKLISTS") if inputs.given("CHECKLISTS") else None
        checklists = open_checklists(path, records, progress.part(0.25, 0.3))
        if checklists:
            _write_visits(checklists, outputs, progress.part(0.3, 0.45))
        _write_records(records, checklists, outputs, progress.part(0.45 if checklists else 0.3, 1))
        outputs.value("ROWS_READ", records.survey.rows)
        outputs.value("ROWS_KEPT", records.kept)
        outputs.value("ROWS_DROPPED", sum(records.dropped.values()))


def _file(name: str, label: str, help: str, optional: bool = False) -> p.Parameter:
    # No filter: QGIS would refuse other endings, and the contents decide what a file is.
    return p.described(QgsProcessingParameterFile(name, label), help, optional)


def _write_visits(checklists: Checklists, outputs: Outputs, progress: Progress) -> None:
    if checklists.file.survey.rows > _MOST_ROWS_IN_MEMORY:
        outputs.keep_on_disk("VISITS")
    with point_writer(outputs, "VISITS", VISIT_FIELDS, "#990072b2") as write:
        for visits in checklists.read(progress):
            write(visits)


def _write_records(
    records: RecordFile, checklists: Checklists | None, outputs: Outputs, progress: Progress
) -> None:
    if records.survey.rows > _MOST_ROWS_IN_MEMORY:
        outputs.keep_on_disk("OUTPUT", "DROPPED")
    kept = point_writer(outputs, "OUTPUT", record_fields(records.layout), "#99222222")
    dropped = point_writer(outputs, "DROPPED", dropped_fields(records.layout), "#99d55e00", True)
    with kept as write_kept, dropped as write_dropped:
        for rows in records.read(progress):
            write_kept(rows)
            write_dropped(rows)
            if checklists:
                checklists.match(rows)
    if checklists:
        checklists.report(progress)
