"""The audit of records, without a fit."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.workflows.check_records import CHECK_RECORDS
from .arguments import run_tool
from .docstrings import REPORT, documented
from .layers import TableLike
from .raster import RastersLike
from .result import Result, reported
from .run import PathLike


@documented(CHECK_RECORDS.declarations, REPORT)
def check_records(
    records: TableLike,
    covariates: RastersLike = None,
    *,
    species_field: str = "",
    study_area: TableLike = None,
    roads: TableLike = None,
    categorical: str | Sequence[str] = (),
    continuous: str | Sequence[str] = (),
    report: PathLike | None = None,
) -> Result:
    """Look for what in the records would make a map wrong. Every fit makes the same checks.

    They are of coverage, stacked records and tracked animals, coarse or rounded places, absences,
    mixed groups, the span of years, fill values, and conditions that nobody visited.

    Parameters
    ----------

    Returns
    -------
    Result
        With its `verdict`, the counts `used_records` and `doubtful_records`, and the table
        "doubtful": those rows, with the reasons in "doubt" and whether a fit would use each in
        "used". Its report shows the records by year, month, observer and dataset.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> checked = em.check_records(files["records"], files["elevation"])
    >>> checked.verdict.level, checked.doubtful_records
    ('good', 0)
    """
    return reported(Result(*run_tool(CHECK_RECORDS, locals())), report)
