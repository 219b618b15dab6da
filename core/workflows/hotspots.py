"""Cells whose density is both high and well known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..data.inputs import Inputs, SavedModel
from ..data.result import Result
from ..data.settings import declare
from ..data.tables import ResultTable, polygon_table, stacked, texts
from ..methods.counts.hotspots import Hotspots, find_hotspots, patch_outlines
from ..methods.counts.model import CountModel
from ..methods.counts.settings import HotspotSettings
from ..progress import Progress
from ..report.hotspots import hotspot_report, hotspot_summary
from .shared.cell_results import inherit_from_density
from .shared.tool import Tool

DENSITY_MODEL = SavedModel(
    "Density model",
    "The model that `fit_density()` made.",
    accepts=CountModel,
    makers="`fit_density()`",
)


@dataclass(frozen=True)
class HotspotInputs(Inputs):
    """A model of density in cells."""

    model: CountModel = declare(DENSITY_MODEL)


def hotspots(inputs: HotspotInputs, settings: HotspotSettings, progress: Progress) -> Result:
    """Gives the tables "hotspots" and "patches", and the number of hotspot cells."""
    model = inputs.model
    inherit_from_density(model, settings.species, progress)
    by_species = find_hotspots(model, settings, progress)
    return Result(
        progress,
        hotspot_summary(by_species),
        values={
            "hotspot_cells": sum(int(one.hotspot.sum()) for one in by_species),
            "species": tuple(one.surface.name for one in by_species),
        },
        tables={
            "hotspots": partial(_cell_table, model, by_species),
            "patches": partial(_patch_table, model, by_species),
        },
        report=lambda _: hotspot_report(model, by_species),
    )


def _cell_table(model: CountModel, by_species: Sequence[Hotspots], _: Progress) -> ResultTable:
    tables = []
    for one in by_species:
        columns = {
            "species": texts([one.surface.name] * len(model.cells)),
            "cell": np.arange(len(model.cells)) + 1,
            "hotspot": one.hotspot,
            "probability": one.probability,
            "top": one.top,
            "smoothed": one.smoothed,
            "sd": one.sd,
            "patch": np.ma.masked_equal(one.patch + 1, 0),
        }
        tables.append(polygon_table(columns, model.cells.polygons))
    return stacked(tables)


def _patch_table(
    model: CountModel, by_species: Sequence[Hotspots], progress: Progress
) -> ResultTable:
    tables = []
    for one in by_species:
        count = len(one.patch_area)
        columns = {
            "species": texts([one.surface.name] * count),
            "patch": np.arange(count) + 1,
            "cells": np.bincount(one.patch[one.hotspot]),
            "area_km2": one.patch_area,
            "share": one.patch_share.median,
            **one.patch_share.columns("lower", "upper"),
        }
        outlines = list(patch_outlines(model.cells, one.patch, progress).wkb()) if count else []
        tables.append(ResultTable(columns, polygons=outlines, crs=model.cells.polygons.crs))
    return stacked(tables)


HOTSPOTS = Tool(hotspots, HotspotInputs, HotspotSettings)
