"""Rasters in memory, and rasters of any kind as core's."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import limits
from ..core.arrays import Array
from ..core.errors import InputError
from ..core.geometry.grid import Grid
from ..core.io.geotiff import write_geotiff
from ..core.io.rasters import RasterBand, bands_of, open_raster
from ..core.progress import Progress
from .run import listed, staged
from .table import as_crs


class Raster:
    """Named bands on north-up pixels. `raster["name"]` is a band, with NaN for no data.

    `values` is (rows, columns) or (bands, rows, columns), and may be masked. `bounds` are the
    west, south, east and north edges. `labels` names codes, and so makes it a map of classes.
    """

    def __init__(
        self,
        values: Any,
        bounds: Sequence[float],
        crs: Any,
        names: str | Sequence[str] | None = None,
        labels: Mapping[int, str] | None = None,
    ) -> None:
        try:
            filled = np.ma.filled(np.ma.asarray(values, np.float32), np.nan)
            west, south, east, north = self.bounds = tuple(map(float, bounds))
        except (TypeError, ValueError) as error:
            raise InputError(f"A raster needs numbers, and four bounds ({error}).") from None
        self.values: Array = filled[None] if filled.ndim == 2 else filled
        self.crs, self.labels = as_crs(crs), dict(labels or {})
        if self.values.ndim != 3 or not self.values.size:
            raise InputError("A raster's values must be (rows, columns) or (bands, rows, columns).")
        if not (self.crs and 0 < east - west < np.inf and 0 < north - south < np.inf):
            raise InputError("A raster needs a CRS, and bounds in order: west, south, east, north.")
        numbered = [f"band_{band + 1}" for band in range(len(self.values))]
        self.names = tuple(map(str, listed(names) or numbered))
        if not len(set(self.names)) == len(self.names) == len(self.values):
            raise InputError(f"Give each of the raster's {len(self.values)} bands its own name.")

    def __getitem__(self, name: str) -> Array:
        if name not in self.names:
            raise InputError(f"There is no band '{name}'. Choose from: {', '.join(self.names)}.")
        return np.asarray(self.values[self.names.index(name)])

    def __repr__(self) -> str:
        return "<Raster of {} by {} pixels: {}>".format(
            *self.values.shape[1:], ", ".join(self.names)
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a GeoTIFF."""
        with staged(path) as file:
            write_geotiff(file, grid_of(self), dict(zip(self.names, self.values)), self.labels)


def read_raster(path: str | os.PathLike[str], *, crs: Any = None) -> Raster:
    """A whole file in memory. `crs` overrides its own. Fits need only the path, and read less."""
    stem = Path(path).stem
    bands = open_raster(os.fspath(path), stem, as_crs(crs))
    grid, remedy = bands[0].grid, "Give its path to the fit, which reads only what it needs."
    size = grid.width * grid.height * len(bands)
    limits.require_at_most(size, limits.STUDY_VALUES, "raster values", remedy)
    names = [band.dataset.description(band.band) for band in bands]
    if len(bands) == 1 or not all(names) or len(set(names)) < len(names):
        names = [band.covariate.name for band in bands]
    labels = {int(code): text for code, text in bands[0].covariate.labels.items()}
    return on_grid(np.array([band.read(grid) for band in bands]), grid, names, labels)


def on_grid(
    values: Array, grid: Grid, names: Sequence[str], labels: Mapping[int, str] | None = None
) -> Raster:
    """Values on one of core's grids."""
    east, south = grid.left + grid.width * grid.dx, grid.top - grid.height * grid.dy
    return Raster(values, (grid.left, south, east, grid.top), grid.crs, tuple(names), labels)


def grid_of(raster: Raster) -> Grid:
    """Its pixels."""
    (west, south, east, north), (height, width) = raster.bounds, raster.values.shape[1:]
    steps = (east - west) / width, (north - south) / height
    return Grid(raster.crs, west, north, *steps, width, height)


class _InMemory:
    """A raster read as a file is, so that it is resampled and checked alike."""

    def __init__(self, raster: Raster) -> None:
        self._raster, self.crs, grid = raster, raster.crs, grid_of(raster)
        self.geotransform, self.shape = grid.geotransform, grid.shape
        self.bands = range(1, len(raster.values) + 1)

    def description(self, band: int) -> str:
        return self._raster.names[band - 1]

    def labels(self, band: int) -> dict[str, str]:
        return {f"{code:.0f}": text for code, text in self._raster.labels.items()}

    def scaling(self, band: int) -> tuple[float, float]:
        return 1, 0

    def read(self, band: int, box: Sequence[int], masked: bool) -> Array:
        column, row, width, height = box
        window = self._raster.values[band - 1, row : row + height, column : column + width]
        return np.array(window, float)


def open_rasters(given: Any) -> list[RasterBand]:
    """Every band of a path or a Raster, of a list of them, or of a dict that names them."""
    named = given.items() if isinstance(given, Mapping) else (("", one) for one in listed(given))
    return [band for name, source in named for band in _open(str(name), source)]


def _open(name: str, source: Any) -> list[RasterBand]:
    if isinstance(source, (str, os.PathLike)):
        return open_raster(os.fspath(source), name or Path(source).stem)
    if not isinstance(source, Raster):
        raise InputError(
            f"A {type(source).__name__} cannot be used as a raster. Give a file's path, or place "
            "an array on the map with Raster(values, bounds, crs)."
        )
    names = [f"{name}_{own}" if name else own for own in source.names]
    return bands_of(_InMemory(source), [name] if name and len(names) == 1 else names)


def with_classes(
    rasters: Sequence[RasterBand], categorical: Any, progress: Progress
) -> list[RasterBand]:
    """With those that `categorical` names marked as maps of classes."""
    wanted, names = listed(categorical), [raster.covariate.name for raster in rasters]
    for name in wanted:
        if name not in names:
            raise InputError(
                f"categorical names {name!r}, but the rasters are: {', '.join(names)}."
            )
    for raster in rasters:
        if raster.covariate.categorical and raster.covariate.name not in wanted:
            progress.note(f"'{raster.covariate.name}' is used as classes, since it names them.")
    return [
        replace(r, covariate=replace(r.covariate, categorical=True)) if name in wanted else r
        for name, r in zip(names, rasters)
    ]
