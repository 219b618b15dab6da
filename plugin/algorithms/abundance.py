"""Animals in each cell and zone, from a known total."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
from qgis.core import QgsFields
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

from ...core.data.records import as_text
from ...core.methods.counts.abundance import Abundance, estimate_abundance
from ...core.methods.counts.model import CountModel
from ...core.methods.counts.summary import summarise
from ...core.progress import Progress
from ...core.report.abundance import abundance_report
from ...core.report.palette import log_scale
from .. import compat
from ..density_parameters import density_model
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import sinks, styles
from ..layers.vectors import Layer, Shapes

_QT_TYPES = {datetime.date: QDate, datetime.datetime: QDateTime, datetime.time: QTime}


class EstimateAbundance(Algorithm):
    ID = "abundance"
    TITLE = "Estimate abundance"
    GROUP = "density"
    TAGS = "abundance, population, numbers, zones, total, impact assessment"
    HELP = """Shares a known number of animals among the cells by their density, and adds them up
    in each zone, with intervals. A cell that a zone cuts counts by its share of area.

    Use it after Fit density, when a census or a stock assessment gives the total for the whole
    area of the cells, and you need the number in a reserve, a wind farm or a district."""

    def parameters(self) -> list[p.Parameter]:
        total = "The number of animals in all the model's cells together, from another source."
        error = "Left unset, the total is taken as exact."
        species = "One of the model's count fields. Needed only if it has several."
        zones = "Polygons in any CRS. Each is counted by itself, so they may overlap."
        name = "Names the zones in the report. Left empty, the first text field does."
        area = (
            "Where the animals can be. Give it if the cells overhang a coast or a border: only "
            "their parts inside then hold animals. Left empty, whole cells do."
        )
        counted = "The zones with their own fields, and their animals with a 95% interval."
        cells = "The animals in each cell, with a 95% interval."
        return [
            density_model(),
            p.number("TOTAL", "Total number of animals", total, required=True),
            p.number("TOTAL_SE", "Standard error of the total", error),
            p.features("ZONES", "Zones", zones, compat.POLYGONS),
            p.field("NAME_FIELD", "Zone name field", name, of="ZONES", optional=True),
            p.study_area(area),
            p.text("SPECIES", "Species", species),
            *p.advanced(p.seed()),
            p.vector_out("OUTPUT", "Animals per zone", counted, compat.POLYGONS),
            p.vector_out("PER_CELL", "Animals per cell", cells, compat.POLYGONS),
            p.report_out(),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        model, layer = inputs.model(CountModel, "Fit density"), inputs.layer("ZONES")
        zones = layer.shapes(layer.source.fields().names())
        names = _names(layer, zones, inputs.text("NAME_FIELD"))
        result = estimate_abundance(
            model,
            inputs.number("TOTAL"),
            zones.polygons,
            progress.part(0, 0.5),
            inputs.optional_number("TOTAL_SE") or 0,
            inputs.text("SPECIES"),
            inputs.integer("SEED"),
            inputs.polygons("STUDY_AREA"),
        )
        if outputs.wanted("OUTPUT"):
            _write_zones(result, layer, zones, outputs, progress)
        if outputs.wanted("PER_CELL", "REPORT"):
            cells, polygons = summarise(result.cell_draws, progress), model.cells.polygons
            columns = {"cell": np.arange(len(polygons)) + 1, **cells.columns()}
            style = styles.graduated("median", log_scale(cells.median, "animals"))
            outputs.polygons("PER_CELL", columns, polygons, polygons.crs, style)
            progress.step(0.8)
            outputs.report(lambda: abundance_report(model, result, cells, zones.polygons, names))


def _names(layer: Layer, zones: Shapes, field: str) -> list[str]:
    columns = list(zones.columns.values())
    texts = [column for column in columns if any(isinstance(value, str) for value in column)]
    blank = np.full(len(zones.geometries), None)
    chosen = columns[layer.field_index(field)] if field else [*texts, blank][0]
    return [as_text(name) or f"Zone {number}" for number, name in enumerate(chosen, 1)]


def _write_zones(
    result: Abundance, layer: Layer, zones: Shapes, outputs: Outputs, progress: Progress
) -> None:
    added = {
        **result.zones.columns("mean", "median", "mode", "lower", "upper", "sd"),
        "share": result.zone_share,
        "area_km2": result.zone_area,
        "covered": result.covered,
        "extrapolated": result.extrapolated,
    }
    kept = QgsFields()
    for field in layer.source.fields():
        # An old 'median' beside the new one would be read as the result.
        if field.name().casefold() in added:
            progress.note(f"The zones' own field '{field.name()}' is replaced in the output.")
        else:
            kept.append(field)
    own = [[_for_qt(value) for value in zones.columns[name]] for name in kept.names()]
    rows = zip(*own, *map(sinks.column_values, added.values()))
    kinds, style = dict.fromkeys(added, "real"), styles.outline("#d5610a", 0.6)
    with outputs.sink("OUTPUT", kinds, "MultiPolygon", layer.crs, style, kept) as table:
        table.add(rows, sinks.multipolygons(zones.geometries))


def _for_qt(value: Any) -> Any:
    return _QT_TYPES[type(value)](value) if type(value) in _QT_TYPES else value
