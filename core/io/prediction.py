"""Reading a saved model's covariates from other rasters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..assess.predict import ReadRows
from ..data.covariates import Covariate, Raster
from ..data.points import UNKNOWN_CLASS
from ..errors import InputError
from ..geometry.grid import Grid
from ..geometry.polygons import Polygons
from ..progress import Progress
from ..wording import quoted
from .fill_values import Screened, screened
from .rasters import RasterBand
from .study import common_grid, covered_share

_ROWS = 256
# Points may lie a world apart, so only this many of the pixels between them are searched for fills.
_MOST_SEARCHED = 8_000_000
_RENAME = "If that is wrong, name each raster as the model's covariate."


def _matched(raster: RasterBand, covariate: Covariate) -> RasterBand:
    """A raster that stands for one of a model's covariates. Classes are matched by name."""
    known = {label.casefold(): float(code) for code, label in covariate.labels.items()}
    own = {float(code): label.casefold() for code, label in raster.class_names.items()}
    recoded = {}
    if covariate.categorical and known.keys() & own.values():
        recoded = {code: known.get(label, UNKNOWN_CLASS) for code, label in own.items()}
    return replace(raster, covariate=covariate, recoded=recoded)


def match_rasters(
    covariates: Sequence[Covariate], rasters: Sequence[RasterBand], progress: Progress
) -> list[RasterBand]:
    """A raster for each covariate: by name, then by a name that holds it, and last by order."""
    progress.checked("the rasters' names")
    free = {index: raster.covariate.name for index, raster in enumerate(rasters)}
    chosen: dict[str, int] = {}
    for fits in (str.__eq__, _holds):
        for name in sorted(
            {c.name for c in covariates} - chosen.keys(), key=lambda n: (-len(n), n)
        ):
            matches = [
                i
                for i, raster_name in free.items()
                if fits(raster_name.casefold(), name.casefold())
            ]
            if len(matches) == 1:
                chosen[name] = matches[0]
                raster_name = free.pop(matches[0])
                if raster_name != name:
                    message = f"The raster '{raster_name}' is used as the model's '{name}'."
                    remedy = _RENAME if fits is _holds else ""
                    progress.warn_if(fits is _holds, message, remedy=remedy, code="guessed_raster")
    missing = [covariate.name for covariate in covariates if covariate.name not in chosen]
    if missing and len(missing) != len(free):
        raise InputError(
            f"The model needs {quoted(missing, None)}, and no one raster has that name. Give a "
            f"raster for each of {quoted([c.name for c in covariates], None)}, and name it so."
        )
    for name, index in zip(missing, list(free)):
        progress.warn(
            f"No raster is named '{name}', so '{free.pop(index)}' is used for it, going by their "
            "order.",
            remedy=_RENAME,
            code="guessed_raster",
        )
        chosen[name] = index
    if free:
        progress.note(f"The model does not use {quoted(list(free.values()), None)}.")
    return [_matched(rasters[chosen[covariate.name]], covariate) for covariate in covariates]


def _holds(text: str, name: str) -> bool:
    """Whether a text holds a name whole: "bio1_2070" holds "bio1", and "bio12" does not."""
    before, match, after = text.partition(name)
    return bool(match) and not before[-1:].isalnum() and not after[:1].isalnum()


def raster_rows(
    rasters: Sequence[Raster], boundary: Polygons | None, progress: Progress
) -> tuple[Grid, ReadRows]:
    """The grid that a fit on these rasters would have, and a reader of its rows."""
    grid = common_grid(rasters, progress, boundary)
    searched: list[Screened[Raster]] = []

    def read(_: slice, strip: Grid) -> Array:
        if not searched:  # only now, since a map that is too large is refused before it is read
            searched.extend([screened(raster, grid, progress) for raster in rasters])
        values = np.array([one.raster.read(strip) for one in searched])
        if boundary is not None:
            values[:, covered_share(strip, boundary) == 0] = np.nan
        for one, image in zip(searched, values):
            if one.doubts:
                one.warn_if_used(image[~np.isnan(values).any(axis=0)], progress)
        return values

    return grid, read


def values_at(rasters: Sequence[Raster], xy: Array, crs: str, progress: Progress) -> Array:
    """The covariates (n, rasters) at points, resampled as in a fit. NaN where there is none."""
    grid = common_grid(rasters, progress, None)
    near = grid.around(xy, crs, margin=_ROWS) or grid.window(0, 0, 1, 1)
    searched = [screened(raster, near, progress, _MOST_SEARCHED) for raster in rasters]
    rasters = [one.raster for one in searched]
    values = np.column_stack([_sampled(raster, grid, xy, crs, progress) for raster in rasters])
    # Along a coast, a point can have a value in its own pixel that the common grid lacks.
    for column, raster in zip(values.T, rasters):
        lacking = np.isnan(column)
        if raster.grid != grid and lacking.any():
            column[lacking] = _sampled(raster, raster.grid, xy[lacking], crs, progress)
    for one, column in zip(searched, values.T):
        one.warn_if_used(column, progress)
    return values


def _sampled(raster: Raster, grid: Grid, xy: Array, crs: str, progress: Progress) -> Array:
    pixel = grid.pixel_of(xy, crs)
    values = np.full(len(xy), np.nan)
    rows, columns = np.divmod(pixel, grid.width)
    band = np.where(pixel >= 0, rows // _ROWS, -1)
    for index in np.unique(band[band >= 0]):
        progress.check()
        in_band = np.flatnonzero(band == index)
        row, column = rows[in_band] - rows[in_band].min(), columns[in_band] - columns[in_band].min()
        window = grid.window(
            columns[in_band].min(), rows[in_band].min(), column.max() + 1, row.max() + 1
        )
        values[in_band] = raster.read(window)[row, column]
    return values
