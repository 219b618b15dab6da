"""What the fits of effort and of density give alike."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...data.layer import Layer
from ...data.result import Result
from ...data.tables import Origin, ResultTable
from ...methods.counts.model import CountModel
from ...progress import Progress
from ...report.counts import counts_report, counts_summary
from .models import model_tables, verdict_so_far


def cell_result(model: CountModel, cells: Layer, rows: Array, progress: Progress) -> Result:
    """`rows` are those of the layer `cells` that were fitted."""
    summary = counts_summary(model)
    model = replace(model, verdict=verdict_so_far(summary, progress))
    origin = Origin(cells, np.tile(rows, len(model.surfaces)))
    values = {
        "min_ess": model.min_ess,
        "max_rhat": model.max_rhat,
        "converged": not model.convergence_warnings(),
    }
    tables = model_tables(model, cells=partial(_cell_table, model, origin))
    report = partial(counts_report, model)
    return Result(progress, summary, model, values=values, tables=tables, report=report)


def _cell_table(model: CountModel, origin: Origin, progress: Progress) -> ResultTable:
    return replace(model.tables()["cells"](progress), origin=origin)
