"""The tables that a model holds in itself, with the fields that the plugin's layers have."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from ..core.assess.interpretation import importance
from ..core.data.model import Coefficient, Model
from ..core.methods.counts.model import EFFORT, CountModel
from ..core.methods.counts.summary import Summary, summarise
from ..core.methods.joint.model import Effort, JointModel, Niche
from ..core.methods.mapspecies.model import MapSpeciesModel
from ..core.progress import Progress
from .table import Table, polygon_table, stacked


def tables_of(model: Model) -> dict[str, Callable[[], Table]]:
    """How to make each, by name."""
    makers: dict[str, Any] = {"coefficients": _coefficients}
    if isinstance(model, JointModel):
        makers.update(effort=_joint_effort, niches=_niches)
    elif isinstance(model, MapSpeciesModel):
        makers.update({"effort": _group_effort} if model.efforts else {}, importance=_importance)
    elif isinstance(model, CountModel):
        makers.update(cells=_cells)
    return {name: partial(make, model) for name, make in makers.items()}


def rows_table(kind: Any, rows: Sequence[Any], name: str) -> Table:
    """A column for each field of a dataclass."""
    return Table({f.name: [getattr(row, f.name) for row in rows] for f in fields(kind)}, name=name)


def summaries(model: CountModel) -> list[Summary]:
    """Of each of its surfaces."""
    return [summarise(s.posterior.log_rate, Progress(), logged=True) for s in model.surfaces]


def _coefficients(model: Model) -> Table:
    return rows_table(Coefficient, model.coefficients(), "coefficients")


def _niches(model: JointModel) -> Table:
    return rows_table(Niche, model.niches(), "niches")


def _joint_effort(model: JointModel) -> Table:
    return _effort(model.effort)


def _group_effort(model: MapSpeciesModel) -> Table:
    return stacked(
        [_effort(own.effort, group=[own.group] * len(own.effort.records)) for own in model.efforts]
    )


def _effort(effort: Effort, **more: Any) -> Table:
    cells = effort.cells.from_frame(effort.frame)
    return polygon_table({**effort.columns(), **more}, cells, "effort")


def _importance(model: MapSpeciesModel) -> Table:
    names = [covariate.name for covariate in model.terms.covariates]
    columns = {
        "species": np.repeat(model.species, len(names)),
        "covariate": np.tile(names, len(model.species)),
        "importance": importance(model, range(len(model.species)), Progress()).ravel(),
    }
    return Table(columns, name="importance")


def _cells(model: CountModel) -> Table:
    parts, size = [], len(model.cells)
    for surface, summary in zip(model.surfaces, summaries(model)):
        columns = {
            **({} if model.quantity == EFFORT else {"species": [surface.name] * size}),
            "cell": np.arange(size) + 1,
            "count": surface.counts,
            "status": np.array(model.statuses)[surface.status],
            **summary.columns(),
            **vars(surface.posterior.node_checks),
        }
        parts.append(polygon_table(columns, model.cells.polygons, "cells"))
    return stacked(parts)
