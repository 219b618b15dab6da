"""Import records: from a portal's download or a spreadsheet to clean points."""

from __future__ import annotations

from ...core.workflows.import_records import IMPORT_RECORDS
from .. import compat
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    Value,
    VectorOutput,
    always,
)
from ..layers import styles


class ImportRecords(Algorithm):
    ID = "importrecords"
    TITLE = "Import records"
    GROUP = "data"
    TAGS = "GBIF, Darwin Core, iNaturalist, eBird, atlas, CSV, Excel, xlsx, clean, occurrences"
    HELP = """Use this first, on a download from GBIF, iNaturalist, eBird or another atlas, or on
        your own spreadsheet. Give the file as it came, zipped or not.

        The encoding, separator, columns, coordinates and dates are detected, and the log says
        what was found. Each can be overridden. Where a file can be read in two ways, the import
        stops and says which setting decides.

        Absences, doubtful places, fossils, captive, rejected and doubtful records, records not
        named to species and repeats are dropped. Every dropped row is listed with its reason, so
        kept and dropped add up to the rows read.
        Separate records at one spot all stay: they show the effort."""
    TOOL = IMPORT_RECORDS
    WRITING = 0.7
    OUTPUTS = (
        VectorOutput(
            "OUTPUT",
            "records",
            "Records",
            "The records that are kept.",
            compat.POINTS,
            always(styles.dots("#99222222", 1.4)),
        ),
        VectorOutput(
            "DROPPED",
            "dropped",
            "Dropped rows",
            "Every other row, with its reason.",
            compat.POINTS,
            always(styles.dots("#99d55e00", 1.4)),
        ),
        VectorOutput(
            "VISITS",
            "visits",
            "Visits (eBird only)",
            "A point for each checklist, shared ones once. Made only if there are checklists.",
            compat.POINTS,
            always(styles.dots("#990072b2", 1.4)),
        ),
        VectorOutput(
            "SURVEYS",
            "surveys",
            "Surveys",
            "A point for each visit, with a field of 1 and 0 for each species, as the fits and "
            "the scores take them. Made only if the file has absences or complete lists.",
            compat.POINTS,
            always(styles.dots("#99009e73", 1.4)),
            by_default=False,
        ),
    )
    VALUES = (
        Value("ROWS_READ", "Rows read"),
        Value("ROWS_KEPT", "Rows kept"),
        Value("ROWS_DROPPED", "Rows dropped"),
    )
