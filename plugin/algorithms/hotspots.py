"""Certain hotspots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.methods.counts.hotspots import HotspotRule, Hotspots, find_hotspots, patch_outlines
from ...core.methods.counts.model import CountModel
from ...core.progress import Progress
from ...core.report.hotspots import CLASSES, hotspot_report
from .. import compat
from ..density_outputs import by_species, stacked
from ..density_parameters import density_model
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import sinks, styles

_TESTS = ('NOT "top"', '"top" AND NOT "hotspot"', '"hotspot"')
_STYLE = styles.rules([(test, *look, "") for test, look in zip(_TESTS, CLASSES)][::-1])


class FindHotspots(Algorithm):
    ID = "hotspots"
    TITLE = "Find hotspots"
    GROUP = "density"
    TAGS = "hotspots, protected areas, priority, density, patches"
    HELP = """Smooths density, takes the highest cells, and keeps those whose density is well
    known. Each cell also gets its probability of being among the highest.

    Use it after Fit density, to choose places that can be defended as important."""

    def parameters(self) -> list[p.Parameter]:
        usual = HotspotRule()
        species = "One of the model's count fields. Left empty, every species is done."
        nearest = "Each cell is averaged over so many, itself included. 1 is no smoothing."
        radius = "If set, each cell is averaged over the cells within this distance instead."
        share = "Only this share of the cells, the highest, can be hotspots. 0.1 is a tenth."
        level = "Shared among all cells (Bonferroni). A smaller level keeps fewer hotspots."
        cells = "'hotspot', and the 'probability' of being in the top share, for each cell."
        patches = "Touching hotspots as one polygon, with its area and share of the population."
        return [
            density_model(),
            p.text("SPECIES", "Species", species),
            p.number(
                "NEIGHBOURS", "Cells to smooth over", nearest, usual.neighbours, 1, whole=True
            ),
            p.number("RADIUS", "Radius to smooth over (km)", radius),
            p.number("TOP_SHARE", "Top share", share, usual.top_share, 0, 1),
            *p.advanced(p.number("SIGNIFICANCE", "Significance", level, usual.significance, 0, 1)),
            p.vector_out("OUTPUT", "Hotspots", cells, compat.POLYGONS),
            p.vector_out("PATCHES", "Hotspot patches", patches, compat.POLYGONS),
            p.report_out(),
        ]

    def results(self) -> list[Any]:
        return [p.number_result("HOTSPOT_CELLS", "Number of hotspot cells")]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        model = inputs.model(CountModel, "Fit density")
        rule = HotspotRule(
            inputs.integer("NEIGHBOURS"),
            inputs.optional_number("RADIUS"),
            inputs.number("TOP_SHARE"),
            inputs.number("SIGNIFICANCE"),
        )
        results = find_hotspots(model, rule, progress.part(0, 0.6), inputs.text("SPECIES"))
        outputs.value("HOTSPOT_CELLS", sum(int(found.hotspot.sum()) for found in results))
        if outputs.wanted("OUTPUT"):
            columns = stacked({found.surface.name: _cell_columns(found) for found in results})
            polygons = model.cells.polygons
            style = by_species({found.surface.name: _STYLE for found in results})
            shapes = list(sinks.multipolygons(polygons)) * len(results)
            outputs.polygons("OUTPUT", columns, shapes, polygons.crs, style)
        if outputs.wanted("PATCHES"):
            _write_patches(model, results, outputs, progress)
        progress.step(0.8)
        outputs.report(lambda: hotspot_report(model, results))


def _cell_columns(found: Hotspots) -> dict[str, Any]:
    return {
        "cell": np.arange(len(found.top)) + 1,
        "hotspot": found.hotspot,
        "probability": found.probability,
        "top": found.top,
        "smoothed": found.smoothed,
        "sd": found.sd,
        "patch": np.ma.masked_equal(found.patch + 1, 0),
    }


def _write_patches(
    model: CountModel, results: Sequence[Hotspots], outputs: Outputs, progress: Progress
) -> None:
    shapes: list[Any] = []
    columns = {}
    for found in results:
        if found.hotspot.any():
            shapes += sinks.multipolygons(patch_outlines(model.cells, found.patch, progress))
        columns[found.surface.name] = {
            "patch": np.arange(len(found.patch_area)) + 1,
            "cells": np.bincount(found.patch[found.hotspot]),
            "area_km2": found.patch_area,
            "share": found.patch_share.median,
            **found.patch_share.columns("lower", "upper"),
        }
    style = by_species(dict.fromkeys(columns, styles.outline("#3a1257")))
    outputs.polygons("PATCHES", stacked(columns), shapes, model.cells.polygons.crs, style)
