"""Searching fields, and a raster's own pixels before they are resampled, for undeclared no-data."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar, cast

import numpy as np

from ..arrays import Array, strided
from ..audit.rasters import Ends, Fill, find_fills, huge_fills_from
from ..data.covariates import Raster
from ..data.points import PointTable
from ..geometry.grid import Grid
from ..progress import Progress
from ..wording import by_front_end
from .rasters import RasterBand

_Raster = TypeVar("_Raster", bound=Raster)
_STRIP = 1_000_000
_SAMPLE = 200_000
_MANY_ROWS = 5
_NO_DATA_NAME = re.compile(r"no[ _-]?data( \(-?\d+\))?", re.IGNORECASE)
_DECLARE = (
    "If it means no data, "
    + by_front_end(
        qgis="add it under Layer Properties, Transparency, Additional no data value",
        python="make it the file's no-data value, or NaN in a Raster",
    )
    + "."
)
_START_AGAIN = (
    "The values beside it look blended with it, so if it means no data, declare that in the "
    "original raster and resample it again."
)


@dataclass(frozen=True)
class Screened(Generic[_Raster]):
    """A raster without its certain fills, and the values that may be fills but are left in it."""

    raster: _Raster
    doubts: tuple[Fill, ...] = ()

    def warn_of_all(self, progress: Progress) -> None:
        """For a raster that is used whole."""
        self.warn_if_used(np.array([fill.value for fill in self.doubts]), progress)

    def warn_if_used(self, values: Array, progress: Progress) -> None:
        """Warn of each doubtful value that has got into these, whole or resampled."""
        for fill in self.doubts:
            is_used = values < fill.low if fill.value < fill.low else values > fill.high
            if (is_used | (values == fill.value)).any():
                progress.warn(
                    f"{_found(self.raster, fill)}. It looks like a mark of no data, but is used as "
                    "a real value.",
                    remedy=_START_AGAIN if fill.is_blended else _DECLARE,
                    code="fill_value",
                )


def screened(
    raster: _Raster, grid: Grid, progress: Progress, most: float = np.inf
) -> Screened[_Raster]:
    """Search the part of a raster that lies on a grid, or about the `most` pixels of that part."""
    if not isinstance(raster, RasterBand):
        return Screened(raster)
    window = grid if grid == raster.grid else raster.grid.around(grid.nodes(), grid.crs, margin=2)
    if window is None:
        return Screened(raster)
    return cast("Screened[_Raster]", _search(raster, window, most, progress))


def _search(
    raster: RasterBand, window: Grid, most: float, progress: Progress
) -> Screened[RasterBand]:
    name = raster.covariate.name
    is_classes = raster.covariate.categorical
    ends = _read_ends(raster, window, most, progress)
    if (size := huge_fills_from(ends)) is not None:
        value = ends.values[np.abs(ends.values).argmax()]
        progress.note(f"The raster '{name}' holds {value:.6g}, which is taken as no data.")
        raster = replace(raster, no_data=(*raster.no_data, (-np.inf, -size), (size, np.inf)))
        ends = _read_ends(raster, window, most, progress)
    names = {float(code): text for code, text in raster.class_names.items()}
    empty = [v for v, text in names.items() if _NO_DATA_NAME.fullmatch(text) and v in ends.values]
    for value in empty:
        progress.note(f"The raster '{name}' calls {value:.0f} no data, and it is taken so.")
    ends = ends.keeping(~np.isin(ends.values, empty))
    fills = find_fills(ends, raster.dataset.scaling(raster.band), is_classes)
    fills = [fill for fill in fills if not (is_classes and fill.value in names)]
    for fill in fills:
        if fill.is_certain:
            progress.note(f"{_found(raster, fill)}. It is taken as no data.")
            empty.append(fill.value)
    raster = replace(raster, no_data=(*raster.no_data, *zip(empty, empty)))
    return Screened(raster, tuple(fill for fill in fills if not fill.is_certain))


def _read_ends(raster: RasterBand, window: Grid, most: float, progress: Progress) -> Ends:
    plain = replace(raster.as_quantity(), recoded={})
    strips = [strip for _, strip in window.strips(_STRIP)]
    parts = []
    for strip in strips[:: max(int(len(strips) * _STRIP / most), 1)]:
        progress.check()
        ends = Ends.of(plain.read(strip))
        sample = strided(ends.sample, _SAMPLE // len(strips) + 1)
        parts.append(replace(ends, sample=sample.copy()))
    return Ends.joined(parts)


def _found(raster: Raster, fill: Fill) -> str:
    found = f"The raster '{raster.covariate.name}' holds the value {fill.value:.7g}"
    found += f" in {fill.pixels:,} pixel{'s' * (fill.pixels > 1)}"
    if not fill.low < fill.high:
        return found
    return f"{found}, while its other values run from {fill.low:.6g} to {fill.high:.6g}"


def screened_fields(
    tables: Sequence[PointTable], names: Sequence[str], progress: Progress
) -> list[PointTable]:
    """Empty the certain fills in these fields of quantities, and warn of the doubtful ones.

    Values that were sampled from a raster carry its fills with them.
    """
    progress.checked("undeclared no-data in the fields")
    columns = [dict(table.columns) for table in tables]
    for name in names:
        parts = [table.numbers(name) for table in tables]
        pooled = np.concatenate(parts)
        fills = _certain_fills(name, pooled, progress)
        for own, part in zip(columns, parts):
            own[name] = np.where(np.isin(part, fills), np.nan, part)
    return [replace(table, columns=own) for table, own in zip(tables, columns)]


def _certain_fills(name: str, values: Array, progress: Progress) -> list[float]:
    certain = []
    if (size := huge_fills_from(Ends.of(values))) is not None:
        certain = np.unique(values[np.abs(values) >= size]).tolist()
        progress.note(f"The field '{name}' holds {certain[-1]:.6g}, which is taken as no data.")
    for fill in find_fills(Ends.of(values[~np.isin(values, certain)]), (1, 0), False):
        found = (
            f"The field '{name}' holds the value {fill.value:.7g} in {fill.pixels:,} of its rows"
        )
        if fill.is_certain:
            progress.note(f"{found}. It is taken as no data.")
            certain.append(fill.value)
        else:
            progress.warn_if(
                fill.pixels >= _MANY_ROWS,
                f"{found}. It looks like a mark of no data, but is used as a real value.",
                remedy="If it means no data, empty those cells.",
                code="fill_value",
            )
    return certain
