"""Which of the user's rasters are maps of classes, and which of them are one and the same."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..progress import Progress
from .rasters import RasterBand

_STRIP = 1_000_000


def say_how_opened(rasters: Sequence[RasterBand], progress: Progress) -> None:
    """State, once each, what was decided in opening them."""
    for note in (note for raster in rasters for note in raster.notes):
        if note not in progress.notes:
            progress.note(note)


def marked(
    rasters: Sequence[RasterBand], classes: Sequence[RasterBand], progress: Progress
) -> list[RasterBand]:
    """The rasters, with those that are among `classes` made maps of classes."""
    chosen = {raster.identity for raster in classes}
    result = []
    for raster in rasters:
        if raster.identity in chosen:
            raster = raster.as_classes()
        elif raster.covariate.categorical:
            name = raster.covariate.name
            progress.note(
                f"'{name}' is used as classes, since its file names them. If its numbers are "
                "amounts, list it under `continuous`."
            )
        elif raster.why_not_classes:
            progress.note(
                f"'{raster.covariate.name}' is used as a quantity, since {raster.why_not_classes}. "
                "If its numbers are codes, list it under `categorical`."
            )
        result.append(raster)
    return result


def with_classes(
    covariates: Sequence[RasterBand],
    classes: Sequence[RasterBand],
    progress: Progress,
    elsewhere: Sequence[RasterBand] = (),
) -> list[RasterBand]:
    """The covariates, marked, then the `classes` that are not among them or `elsewhere`."""
    listed = {raster.identity for raster in [*covariates, *elsewhere]}
    further = [r.as_classes() for r in classes if r.identity not in listed]
    return [*marked(covariates, classes, progress), *further]


def with_further(
    rasters: Sequence[RasterBand], further: Sequence[RasterBand], progress: Progress
) -> list[RasterBand]:
    """The rasters, then each of `further` that is not there yet: one may serve in several roles.

    Rasters that share only a name both stay, and `load_study` then refuses them.
    """
    kept = list(rasters)
    for raster in further:
        if not any(_is_same(raster, other, progress) for other in kept):
            kept.append(raster)
    return kept


def _is_same(first: RasterBand, second: RasterBand, progress: Progress) -> bool:
    if first.covariate.name != second.covariate.name:
        return False
    if first.identity == second.identity:
        return True
    if first.grid.shape != second.grid.shape:
        return False
    for _, strip in first.grid.strips(_STRIP):
        progress.check()
        if not np.array_equal(first.read(strip), second.read(strip), equal_nan=True):
            return False
    return True
