"""Layers of cells. With several species, each has its own rows, marked by the field `species`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsExpression, QgsRuleBasedRenderer

from ..core.arrays import Array
from ..core.methods.counts.model import EFFORT, CountModel
from ..core.methods.counts.summary import summarise
from ..core.progress import Progress
from ..core.report.counts import counts_report, surface_look
from .framework.outputs import Outputs
from .layers import styles
from .layers.styles import Style


def by_species(looks: Mapping[str, Style]) -> Style:
    """One style for each species. Their cells coincide, so only the first is switched on."""

    def apply(layer: Any) -> None:
        root = QgsRuleBasedRenderer.Rule(None)
        for species, style in looks.items():
            style(layer)
            own = QgsRuleBasedRenderer.convertFromRenderer(layer.renderer())
            test = QgsExpression.createFieldEqualityExpression("species", species)
            group = QgsRuleBasedRenderer.Rule(None, 0, 0, test, species)
            for rule in own.rootRule().children():
                group.appendChild(rule.clone())
            group.setActive(not root.children())
            root.appendChild(group)
        layer.setRenderer(QgsRuleBasedRenderer(root))

    return apply if len(looks) > 1 else next(iter(looks.values()))


def stacked(tables: Mapping[str, Mapping[str, Array]]) -> dict[str, Array]:
    """Each species' columns, one below another."""
    parts = list(tables.values())
    lengths = [len(next(iter(part.values()))) for part in parts]
    columns = {name: np.ma.concatenate([part[name] for part in parts]) for name in parts[0]}
    return {"species": np.repeat(list(tables), lengths), **columns}


def whole_or_empty(counts: Array) -> Array:
    """Counts as a column of integers, empty where they are NaN."""
    return np.ma.array(np.nan_to_num(counts).astype(np.int64), mask=np.isnan(counts))


def write_fit(
    model: CountModel, geometries: Sequence[Any], outputs: Outputs, progress: Progress
) -> None:
    """Every output of a fit of effort or density."""
    outputs.value("MIN_ESS", model.min_ess)
    outputs.value("MAX_RHAT", model.max_rhat)
    outputs.value("CONVERGED", not model.doubts())
    surfaces = model.surfaces if outputs.wanted("OUTPUT", "REPORT") else ()
    summaries = [summarise(s.posterior.log_rate, progress, logged=True) for s in surfaces]
    progress.step(0.3)
    if outputs.wanted("OUTPUT"):
        tables, looks = {}, {}
        for surface, summary in zip(surfaces, summaries):
            looks[surface.name] = styles.graduated("median", *surface_look(model, summary))
            tables[surface.name] = {
                "cell": np.arange(len(geometries)) + 1,
                "count": whole_or_empty(surface.counts),
                "status": np.array(model.statuses)[surface.status],
                **summary.columns(),
                **vars(surface.posterior.node_checks),
            }
        columns = stacked(tables)
        if model.quantity == EFFORT:
            del columns["species"]
        shapes, style = [*geometries] * len(surfaces), by_species(looks)
        outputs.polygons("OUTPUT", columns, shapes, model.cells.polygons.crs, style)
        what = "Effort" if model.quantity == EFFORT else f"Density of {model.names}"[:60]
        outputs.show("OUTPUT", style, what + " (not converged)" * bool(model.doubts()))
    progress.step(0.5)
    outputs.fit(model, lambda: counts_report(model, summaries))
