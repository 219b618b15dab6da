"""Visits, and each species' animals, in hexagons."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..data.inputs import RECORDS, SPECIES_FIELD, STUDY_AREA, Field, Inputs
from ..data.layer import Layer
from ..data.result import Result
from ..data.settings import declare
from ..data.tables import ResultTable, polygon_table, uniquely_named
from ..findings import Verdict
from ..io.cell_verdict import verdict_columns
from ..io.layers import as_numbers, read_area, read_rows
from ..methods.counts import hexagons
from ..methods.counts.diagnostics import EQUAL_VISITS
from ..methods.counts.settings import HexagonSettings
from ..progress import Progress
from .shared.tool import Tool


@dataclass(frozen=True)
class HexagonInputs(Inputs):
    """Records of all species, with the fields that tell visits apart."""

    records: Layer = declare(RECORDS)
    species_field: str = declare(SPECIES_FIELD)
    observer_field: str = declare(
        Field(
            "Observer field", "Who, or which ship or team, made the record. It tells visits apart."
        )
    )
    date_field: str = declare(
        Field("Date field", "The day of the record, whatever the time. It tells visits apart.")
    )
    count_field: str = declare(
        Field(
            "Count field",
            "How many animals were seen. Without it, or where it is empty, a record is one.",
        )
    )
    study_area: Layer | None = declare(
        STUDY_AREA, help="The ground to cover. Left empty, it is the convex hull of the records."
    )


def count_hexagons(inputs: HexagonInputs, settings: HexagonSettings, progress: Progress) -> Result:
    """Gives the table "hexagons", which is empty where nothing is on record, and the cell size."""
    fields = (inputs.observer_field, inputs.date_field, inputs.count_field)
    given = [*filter(None, fields)]
    records = read_rows(inputs.records, inputs.species_field, progress, given, with_details=True)
    if inputs.count_field:
        counts = as_numbers(dict(records.columns), inputs.count_field, records.label)
        records = replace(records, columns={**records.columns, inputs.count_field: counts})
    area = read_area(inputs.study_area, progress)
    counted = hexagons.count_hexagons(records, progress, area, settings.cell_size, *fields)
    progress.assume(EQUAL_VISITS)
    summary = (
        f"{counted.visits.sum():,} visits were made to {(counted.visits > 0).sum():,} of the "
        f"{len(counted.visits):,} hexagons, and recorded {len(counted.species):,} species."
    )
    tables = {"hexagons": partial(_hexagon_table, counted, progress.verdict())}
    return Result(progress, summary, values={"cell_size": counted.size}, tables=tables)


def _hexagon_table(counted: hexagons.HexagonCounts, verdict: Verdict, _: Progress) -> ResultTable:
    counts = [("visits", counted.visits), *zip(counted.species, counted.counts.T.toarray())]
    columns = [(name, np.ma.masked_equal(column, 0)) for name, column in counts]
    columns += verdict_columns(verdict, counted.ground_km2, len(counted.visits))
    return polygon_table(uniquely_named(columns), counted.polygons)


COUNT_HEXAGONS = Tool(count_hexagons, HexagonInputs, HexagonSettings)
