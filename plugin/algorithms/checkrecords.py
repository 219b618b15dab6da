"""The audit of records, without a fit."""

from __future__ import annotations

from ...core.workflows.check_records import CHECK_RECORDS
from .. import compat
from ..framework.algorithm import Algorithm
from ..framework.outputs import REPORT, Value, VectorOutput, always
from ..layers import styles


class CheckRecords(Algorithm):
    ID = "checkrecords"
    TITLE = "Check records"
    GROUP = "data"
    TAGS = "audit, clean, quality, coverage, duplicates, absences, uncertainty, tracking, years"
    HELP = """Looks for what would make a map wrong: ground that the records do not cover, stacked
    records and tracked animals, coarse or rounded places, absences, groups that different people
    record, old records, and conditions that nobody visited.

    Use it to get to know a download. Every fit makes the same checks by itself. Give it the rasters
    and the study area that you mean to fit with. The report shows the records by year, month,
    observer and dataset."""
    TOOL = CHECK_RECORDS
    OUTPUTS = (
        VectorOutput(
            "OUTPUT",
            "doubtful",
            "Doubtful records",
            "Those records, with their own fields. The field 'doubt' says what is doubtful, and "
            "'used' whether a fit would still use the record.",
            compat.ANY_GEOMETRY,
            style=always(styles.dots("#d5610a", 1.8)),
        ),
        REPORT,
    )
    VALUES = (
        Value("USED_RECORDS", "Records that a fit would use"),
        Value("DOUBTFUL_RECORDS", "Doubtful records"),
    )
