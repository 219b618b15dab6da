"""The tables and maps that any model gives, just fitted or loaded."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...assess.interpretation import importance, similarity
from ...assess.predict import (
    DENSITY,
    STANDARD_ERROR,
    SUITABILITY,
    UNCORRECTED,
    ReadRows,
    Request,
    predict_strips,
    study_rows,
)
from ...data.model import Model, SurfaceModel
from ...data.result import Block, MapSet, Result
from ...data.standing import Standing, recall_standing
from ...data.study import Study
from ...data.tables import MakeTable, ResultTable, row_columns
from ...findings import Verdict
from ...geometry.grid import Grid
from ...progress import Progress

SIMILARITY = "similarity"
_KINDS = (DENSITY, STANDARD_ERROR, SUITABILITY)


def verdict_so_far(summary: str, progress: Progress) -> Verdict:
    """For a model to keep, once its fit has said all that it has to."""
    return progress.verdict(summary)


def recall_verdict(model: Model, progress: Progress, species: Collection[str] = ()) -> None:
    """Whatever is made from a model inherits its findings, unless they concern other species."""
    if model.verdict is None:
        progress.note("The model's file is from an earlier version, and holds no verdict.")
        return
    findings = tuple(
        finding
        for finding in model.verdict.findings
        if not (species and finding.species) or not set(species).isdisjoint(finding.species)
    )
    progress.inherit(replace(model.verdict, findings=findings), "the model's fit")
    recall_standing(model.standing, species, progress)


def loaded_result(model: Model) -> Result:
    """All that a model gives without its data: its own tables, and the verdict that it kept."""
    verdict = model.verdict or Verdict()
    progress = Progress(
        findings=list(verdict.findings),
        checks=list(verdict.checked),
        assumptions=list(verdict.assumptions),
    )
    return Result(progress, verdict.summary, model, tables=model_tables(model))


def model_tables(model: Model, **more: MakeTable) -> dict[str, MakeTable]:
    """A model's own tables, any that its fit adds, its covariates' importance, and its standing."""
    standing = {"standing": partial(_standing, model)} if model.standing else {}
    return {**model.tables(), **more, **importance_tables(model), **standing}


def _standing(model: Model, progress: Progress) -> ResultTable:
    return ResultTable(row_columns(Standing, model.standing))


def importance_tables(model: Model) -> dict[str, MakeTable]:
    """The table "importance", if the model has covariates."""
    return {"importance": partial(_importance, model)} if model.covariates() else {}


def _importance(model: Model, progress: Progress) -> ResultTable:
    shares = importance(model.as_surface(), range(len(model.species)), progress)
    names = [covariate.name for covariate in model.covariates()]
    columns = {
        "species": np.repeat(model.species, len(names)),
        "covariate": np.tile(names, len(model.species)),
        "importance": shares.ravel(),
    }
    return ResultTable(columns)


def predicted_maps(request: Request, grid: Grid, read: ReadRows) -> list[MapSet]:
    """Density, its error, suitability and similarity; then the uncorrected density, if any."""
    bands = {
        **dict.fromkeys(_KINDS, request.names),
        SIMILARITY: [SIMILARITY, "least similar covariate"],
    }
    maps = [MapSet(grid, bands, partial(_draw, request, grid, read))]
    if (twin := request.model.uncorrected()) is not None:
        draw = partial(_draw_uncorrected, replace(request, model=twin), grid, read)
        maps.append(MapSet(grid, {UNCORRECTED: request.names}, draw))
    return maps


def fitted_maps(model: SurfaceModel, study: Study) -> list[MapSet]:
    """Every species over the study area. `check_fitted_maps` gives their warnings beforehand."""
    request = Request(model, tuple(range(len(model.species))))
    return [_quiet(maps) for maps in predicted_maps(request, study.grid, study_rows(study, model))]


def check_fitted_maps(model: SurfaceModel, study: Study, progress: Progress) -> None:
    """Warn of ground unlike any that the fit saw, so that the verdict does not wait for a map."""
    names = [covariate.name for covariate in study.covariates]
    extremes = study.extremes()[:, [names.index(c.name) for c in model.covariates()]]
    if model.terms.beyond_range(extremes).any() or model.terms.unknown_class(extremes).any():
        request = Request(model, tuple(range(len(model.species))), kinds=())
        deque(predict_strips(request, study.grid, study_rows(study, model), progress), maxlen=0)


def _quiet(maps: MapSet) -> MapSet:
    bands = {name: names for name, names in maps.bands.items() if name != SIMILARITY}
    return MapSet(maps.grid, bands, partial(_draw_quietly, maps))


def _draw_quietly(maps: MapSet, names: Collection[str], progress: Progress) -> Iterator[Block]:
    return maps.draw(names, progress.quiet())


def _draw(
    request: Request, grid: Grid, read: ReadRows, names: Collection[str], progress: Progress
) -> Iterator[Block]:
    terms = request.model.terms
    if SIMILARITY in names:
        numbers = (f"{i} is '{c.name}'" for i, c in enumerate(terms.covariates, 1))
        progress.note(f"As the least similar covariate, {', '.join(numbers)}.")
    kinds = tuple(kind for kind in _KINDS if kind in names)
    for strip in predict_strips(replace(request, kinds=kinds), grid, read, progress):
        maps = {name: list(images) for name, images in strip.maps.items()}
        if SIMILARITY in names:
            maps[SIMILARITY] = list(similarity(terms, strip.values))
        for name, images in maps.items():
            yield from (Block(name, band, strip.row, image) for band, image in enumerate(images))


def _draw_uncorrected(
    request: Request, grid: Grid, read: ReadRows, names: Collection[str], progress: Progress
) -> Iterator[Block]:
    for block in _draw(request, grid, read, [DENSITY], progress):
        yield block._replace(map=UNCORRECTED)
