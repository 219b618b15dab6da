"""Animals in each cell and zone, from a known total."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..data.inputs import POLYGONS, STUDY_AREA, Field, Inputs, Vector
from ..data.layer import Layer
from ..data.records import as_text
from ..data.result import Result
from ..data.settings import declare
from ..data.tables import MakeTable, Origin, ResultTable, polygon_table
from ..io.layers import PolygonRows, read_area, read_polygons
from ..methods.counts.abundance import Abundance, estimate_abundance
from ..methods.counts.model import CountModel
from ..methods.counts.settings import AbundanceSettings
from ..methods.counts.summary import summarise
from ..progress import Progress
from ..report.abundance import abundance_report, abundance_summary
from ..report.page import Report
from .hotspots import DENSITY_MODEL
from .shared.cell_results import inherit_from_density
from .shared.tool import Tool


@dataclass(frozen=True)
class AbundanceInputs(Inputs):
    """A model of density in cells, and the zones to count its animals in."""

    model: CountModel = declare(DENSITY_MODEL)
    zones: Layer = declare(
        Vector(
            "Zones",
            "Polygons in any CRS. Each is counted by itself, so they may overlap.",
            required=True,
            holds=POLYGONS,
        )
    )
    name_field: str = declare(
        Field(
            "Zone name field",
            "Names the zones in the report. Left empty, the first text field does.",
            of="zones",
        )
    )
    study_area: Layer | None = declare(
        STUDY_AREA,
        help="Where the animals can be. Give it if the cells overhang a coast or a border: only "
        "their parts inside then hold animals. Left empty, whole cells do.",
    )


def abundance(inputs: AbundanceInputs, settings: AbundanceSettings, progress: Progress) -> Result:
    """Gives the tables "zones" and "cells"."""
    model = inputs.model
    inherit_from_density(model, settings.species, progress)
    name_fields = [inputs.name_field] if inputs.name_field else inputs.zones.fields
    zones = read_polygons(inputs.zones, progress, name_fields)
    names = _zone_names(zones, inputs.name_field)
    area = read_area(inputs.study_area, progress)
    animals = estimate_abundance(model, zones.polygons, settings, progress, area)
    zone_table = _zone_table(animals, inputs.zones, zones, progress)

    def report(stage: Progress) -> Report:
        cells = summarise(animals.cell_draws, stage)
        return abundance_report(model, animals, cells, zones.polygons, names)

    tables: dict[str, MakeTable] = {
        "zones": lambda _: zone_table,
        "cells": partial(_cell_table, model, animals),
    }
    return Result(progress, abundance_summary(animals, names), tables=tables, report=report)


def _zone_names(zones: PolygonRows, field: str) -> list[str]:
    """Each zone's name: from the named field, or else the first text field, or else its number."""
    with_text = (c for c in zones.columns.values() if any(isinstance(v, str) for v in c.tolist()))
    column = zones.columns[field] if field else next(with_text, np.full(len(zones.rows), None))
    return [as_text(name) or f"Zone {number}" for number, name in enumerate(column.tolist(), 1)]


def _zone_table(
    animals: Abundance, layer: Layer, zones: PolygonRows, progress: Progress
) -> ResultTable:
    columns = {
        **animals.zones.columns("mean", "median", "mode", "lower", "upper", "sd"),
        "share": animals.zone_share,
        "area_km2": animals.zone_area,
        "covered": animals.covered,
        "extrapolated": animals.extrapolated,
    }
    # An old 'median' beside the new one would be read as the result.
    kept = tuple(field for field in layer.fields if field.casefold() not in columns)
    for field in layer.fields:
        if field not in kept:
            progress.note(f"The zones' own field '{field}' is replaced in the output.")
    return replace(polygon_table(columns, zones.polygons), origin=Origin(layer, zones.rows, kept))


def _cell_table(model: CountModel, animals: Abundance, progress: Progress) -> ResultTable:
    summary = summarise(animals.cell_draws, progress)
    columns = {"cell": np.arange(len(model.cells)) + 1, **summary.columns()}
    return polygon_table(columns, model.cells.polygons)


ABUNDANCE = Tool(abundance, AbundanceInputs, AbundanceSettings)
