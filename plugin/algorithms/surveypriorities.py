"""Where to survey next."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.assess.priorities import Priorities, survey_priorities
from ...core.errors import InputError
from ...core.geometry.crs import Frame
from ...core.io.prediction import match_rasters
from ...core.io.study import load_study
from ...core.methods.joint.model import JointModel
from ...core.methods.joint.surfaces import Surfaces
from ...core.methods.mapspecies.model import MapSpeciesModel
from ...core.progress import Progress
from ...core.report.palette import EFFORT, SHARE
from .. import compat
from .. import predict_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import styles

_FITS = "Map species, or from Fit effort and species together"


class SurveyPriorities(Algorithm):
    ID = "surveypriorities"
    TITLE = "Find where to survey next"
    GROUP = "assess"
    TAGS = "survey design, gaps, adaptive sampling, value of information, unsearched"
    HELP = """Ranks the cells where a visit would improve the maps most, and lists for each species
    the suitable places where nobody has recorded anything.

    Use it to plan fieldwork. The top cells are chosen as a set, so that each teaches something
    that the earlier ones would not."""

    def parameters(self) -> list[p.Parameter]:
        size = "The ground that one visit covers. Left unset, it gives about a thousand cells."
        visits = "So many cells are chosen as a set. The rest are ranked by what they would add."
        per_visit = "How many records, of all species together, a visit usually brings."
        ranked = (
            "Every cell with its rank, its value (the percent of the maps' variance that a visit "
            "would remove) and the species that would gain most."
        )
        unsearched = "For each species, its most suitable cells that hold no record of any species."
        return [
            p.model_in(f"A model file from {_FITS}."),
            p.records(),
            shared.covariates(),
            p.study_area(),
            p.number("CELL_SIZE", "Cell size (km)", size),
            p.number("VISITS", "Visits to plan", visits, 30, 1, 2000, whole=True),
            *p.advanced(
                p.number("RECORDS_PER_VISIT", "Records from a visit", per_visit, 20, 1),
                p.number(
                    "PLACES", "Unsearched places for a species", "At most.", 20, 1, whole=True
                ),
            ),
            p.vector_out("OUTPUT", "Survey priorities", ranked, compat.POLYGONS),
            p.vector_out("UNSEARCHED", "Suitable but unsearched", unsearched, compat.POLYGONS),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        model = inputs.model(Surfaces, _FITS)
        if not isinstance(model, (JointModel, MapSpeciesModel)):
            raise InputError(f"Choose a model from {_FITS}.")
        records = inputs.records()
        rasters = match_rasters(model.terms.covariates, inputs.rasters("COVARIATES"), progress)
        study = load_study(rasters, progress.part(0, 0.1), inputs.polygons("STUDY_AREA"), records)
        visits = inputs.integer("VISITS")
        plan = (
            inputs.optional_number("CELL_SIZE") or None,
            visits,
            inputs.number("RECORDS_PER_VISIT"),
        )
        located = study.locate(records, progress)
        found = survey_priorities(model, study, located, *plan, progress.part(0.1, 0.9))
        names, order = np.array(model.species), np.argsort(found.rank)
        columns = {
            "rank": found.rank[order],
            "value": found.value[order],
            "species": names[found.main_species[order]],
            "records": found.records[order],
        }
        _write(outputs, "OUTPUT", columns, found, order, study.frame, _rank_style(visits))
        species, cell, rank = found.unsearched(inputs.integer("PLACES"))
        columns = {"species": names[species], "rank": rank}
        columns["suitability"] = found.suitability[species, cell]
        style = styles.graduated("suitability", SHARE)
        _write(outputs, "UNSEARCHED", columns, found, cell, study.frame, style)


def _write(
    outputs: Outputs,
    name: str,
    columns: Any,
    found: Priorities,
    cell: Any,
    frame: Frame,
    style: Any,
) -> None:
    shapes: Any = found.tiling.polygons(found.cells[cell]).from_frame(frame) if len(cell) else []
    outputs.polygons(name, columns, shapes, frame.crs, style)


def _rank_style(visits: int) -> styles.Style:
    first = max(visits // 3, 1)
    return styles.rules(
        [
            (f'"rank" <= {first}', "visit first", EFFORT[4], "#ffffff"),
            (f'"rank" > {first} AND "rank" <= {visits}', "visit", EFFORT[2], "#ffffff"),
            (
                f'"rank" > {visits} AND "rank" <= {4 * visits}',
                "if time allows",
                EFFORT[1],
                "#ffffff",
            ),
            (f'"rank" > {4 * visits}', "little to learn", "", "#44999999"),
        ]
    )
