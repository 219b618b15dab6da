"""Visits and counts in hexagons."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.methods.counts.hexagons import count_hexagons
from ...core.progress import Progress
from ...core.report.palette import EFFORT, log_scale
from .. import compat
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import styles


class CountHexagons(Algorithm):
    ID = "counthexagons"
    TITLE = "Count records in hexagons"
    GROUP = "density"
    TAGS = "hexagons, grid, visits, counts, aggregate, effort"
    HELP = """Lays hexagons of equal area over the study area. For each it counts the visits (one
    observer on one day, whatever was seen) and adds up each species' animals. A cell with nothing
    is left empty: whether that is a true zero is decided later.

    Use it first, on the records of all species together, then run Fit effort and Fit density."""

    def parameters(self) -> list[p.Parameter]:
        observer = "Who, or which ship or team, made the record. It tells visits apart."
        date = "The day of the record. Any time of day is ignored. It tells visits apart."
        count = "How many animals were seen. Without it, or where it is empty, a record is one."
        area = "The ground to cover. Left empty, it is the convex hull of the records."
        size = (
            "From side to side. Left unset, there are 600 to 4,000 cells, by the records' number."
        )
        cells = "The field 'visits', and a field of counts for each species."
        return [
            p.records(),
            p.species_field(),
            p.field("OBSERVER_FIELD", "Observer field", observer, optional=True),
            p.field("DATE_FIELD", "Date field", date, optional=True),
            p.field("COUNT_FIELD", "Count field", count, optional=True),
            p.study_area(area),
            p.number("CELL_SIZE", "Width of a hexagon (km)", size),
            p.vector_out("OUTPUT", "Hexagons", cells, compat.POLYGONS),
        ]

    def results(self) -> list[Any]:
        return [p.number_result("CELL_SIZE", "Width of a hexagon (km)")]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        observer, date, count = (inputs.text(f"{n}_FIELD") for n in ("OBSERVER", "DATE", "COUNT"))
        records = inputs.records([name for name in (observer, date, count) if name])
        if count:
            numbers = inputs.layer("RECORDS").numbers(dict(records.columns), count)
            records = replace(records, columns={**records.columns, count: numbers})
        area, size = inputs.polygons("STUDY_AREA"), inputs.optional_number("CELL_SIZE")
        counted = count_hexagons(records, progress, area, size, observer, date, count)
        outputs.value("CELL_SIZE", counted.size)
        columns = {"visits": np.ma.masked_equal(counted.visits, 0)}
        for name, animals in zip(counted.species, counted.counts.T.toarray()):
            columns["visits_2" if name == "visits" else name] = np.ma.masked_equal(animals, 0)
        scale = log_scale(counted.visits, "visits")
        style = styles.graduated("visits", scale, EFFORT, empty="no record")
        outputs.polygons("OUTPUT", columns, counted.polygons, counted.polygons.crs, style)
