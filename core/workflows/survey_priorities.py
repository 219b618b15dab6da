"""Where to survey next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..assess import priorities
from ..assess.settings import PrioritySettings
from ..data.inputs import MODEL_COVARIATES, RECORDS, STUDY_AREA, Inputs, SavedModel
from ..data.layer import Layer
from ..data.result import Result
from ..data.settings import declare
from ..data.tables import ResultTable, polygon_table
from ..geometry.crs import Frame
from ..io.layers import read_area, read_rows
from ..io.prediction import match_rasters
from ..io.rasters import RasterBand
from ..io.study import load_study
from ..methods.joint.surfaces import SharedEffortSurfaces
from ..progress import Progress
from .shared.models import check_fitted_maps, recall_verdict
from .shared.tool import Tool

_MAKERS = "`map_species()` or `fit_joint()`"


@dataclass(frozen=True)
class PriorityInputs(Inputs):
    """A model of many species, with the records and the habitat that it was fitted to."""

    model: SharedEffortSurfaces = declare(
        SavedModel(
            "Model", f"A model from {_MAKERS}.", accepts=SharedEffortSurfaces, makers=_MAKERS
        )
    )
    records: Layer = declare(RECORDS)
    covariates: tuple[RasterBand, ...] = declare(MODEL_COVARIATES)
    study_area: Layer | None = declare(STUDY_AREA)


def survey_priorities(
    inputs: PriorityInputs, settings: PrioritySettings, progress: Progress
) -> Result:
    """Gives the tables "priorities" and "unsearched", and the number of visits planned."""
    model = inputs.model
    recall_verdict(model, progress)
    progress.assume("Every cell can be reached, and a visit brings as many records in each.")
    records = read_rows(inputs.records, "", progress)
    rasters = match_rasters(model.covariates(), inputs.covariates, progress)
    boundary = read_area(inputs.study_area, progress)
    study = load_study(rasters, progress.part(0, 0.1), boundary, records)
    check_fitted_maps(model, study, progress.part(0.1, 0.1))
    ranking = priorities.survey_priorities(
        model,
        study,
        study.locate(records, progress),
        settings.cell_size,
        settings.visits,
        settings.records_per_visit,
        progress.part(0.1, 1),
    )
    names = np.array(model.species)

    def ranked(_: Progress) -> ResultTable:
        order = np.argsort(ranking.rank)
        columns = {
            "rank": ranking.rank[order],
            "value": ranking.value[order],
            "species": names[ranking.main_species[order]],
            "records": ranking.records[order],
        }
        return _cell_table(columns, ranking, order, study.frame)

    def unsearched(_: Progress) -> ResultTable:
        species, cell, rank = ranking.unsearched(settings.places)
        suitability = ranking.suitability[species, cell]
        columns = {"species": names[species], "rank": rank, "suitability": suitability}
        return _cell_table(columns, ranking, cell, study.frame)

    tables = {"priorities": ranked, "unsearched": unsearched}
    return Result(progress, values={"visits": settings.visits}, tables=tables)


def _cell_table(
    columns: Mapping[str, Array], ranking: priorities.Priorities, cells: Array, frame: Frame
) -> ResultTable:
    if not len(cells):
        return ResultTable(columns, polygons=[], crs=frame.crs)
    return polygon_table(columns, ranking.tiling.polygons(ranking.cells[cells]).from_frame(frame))


SURVEY_PRIORITIES = Tool(survey_priorities, PriorityInputs, PrioritySettings)
