"""What the tools on counted cells share: the verdicts that they inherit, and a fit's result."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...audit.residuals import Residuals
from ...data.layer import Layer
from ...data.result import Result
from ...data.tables import Origin, ResultTable
from ...findings import Finding, Verdict
from ...methods.counts.model import CountModel
from ...progress import Progress
from ...report.counts import counts_report, counts_summary
from .models import model_tables, recall_verdict, verdict_so_far

_SHAPEFILE_NAME = 8  # letters of a field's name that are sure to be left
_NUMBER = re.compile(r"_\d+$")  # that a name gets if it is taken


def inherit_from_cells(
    verdict: Verdict, cells: Layer, fitted: Sequence[str], progress: Progress
) -> None:
    """Take on what was found in counting the cells, unless it concerns other species.

    `fitted` are the fields of counts. With none, as for effort, no species' own finding applies.
    """
    findings = (_about_fields(finding, cells.fields, fitted) for finding in verdict.findings)
    progress.inherit(replace(verdict, findings=tuple(filter(None, findings))), "the counted cells")


def _about_fields(finding: Finding, fields: Sequence[str], fitted: Sequence[str]) -> Finding | None:
    """The finding with its species named as their fields are, or None if none is fitted."""
    if not finding.species:
        return finding
    concerned: list[str] = []
    for species in finding.species:
        # With no field of its name, the species may be any that was renamed.
        own = _fields_of(species, fields) or fitted
        concerned += [name for name in fitted if name.casefold() in map(str.casefold, own)]
    return replace(finding, species=tuple(dict.fromkeys(concerned))) if concerned else None


def _fields_of(species: str, fields: Sequence[str]) -> list[str]:
    """The fields that may hold a species, whose name a format may have respelt or cut short."""
    name = _laundered(species)
    if exact := [field for field in fields if _laundered(field) == name]:
        return exact
    long_enough = [field for field in fields if len(field) >= _SHAPEFILE_NAME]
    return [field for field in long_enough if name.startswith(_laundered(_NUMBER.sub("", field)))]


def _laundered(name: str) -> str:
    return re.sub(r"\W", "_", name.casefold())


def inherit_from_effort(effort: CountModel, progress: Progress) -> None:
    """Take on those of its findings that a fit of density has not already made or inherited."""
    if effort.verdict is None:
        recall_verdict(effort, progress)
        return
    findings = tuple(
        finding
        for finding in effort.verdict.findings
        if finding.text not in progress.warnings and finding.code != "not_converged"
    )
    progress.inherit(replace(effort.verdict, findings=findings), "the fit of effort")


def inherit_from_density(model: CountModel, species: str, progress: Progress) -> None:
    """Take on the findings about one species or, with no name, about all."""
    surfaces = model.densities(species)
    if model.verdict is None:
        model.warn_if_not_converged(surfaces, progress)
    recall_verdict(model, progress, [surface.name for surface in surfaces])


def cell_result(
    model: CountModel, fits: Sequence[Residuals], cells: Layer, rows: Array, progress: Progress
) -> Result:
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
    report = partial(counts_report, model, fits)
    return Result(progress, summary, model, values=values, tables=tables, report=report)


def _cell_table(model: CountModel, origin: Origin, progress: Progress) -> ResultTable:
    return replace(model.tables()["cells"](progress), origin=origin)
