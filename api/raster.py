"""Rasters in memory, and rasters of any kind as core's."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core import limits
from ..core.arrays import Array
from ..core.backend.protocol import AttributeTable
from ..core.errors import InputError
from ..core.findings import Verdict, worded
from ..core.geometry.grid import Grid
from ..core.io.covariates import say_how_opened
from ..core.io.geotiff import write_geotiff
from ..core.io.map_tags import MapTag, read_tag, write_tag
from ..core.io.rasters import RasterBand, bands_of, open_raster
from ..core.wording import in_python
from .run import PathLike, listed, messages, staged
from .table import as_crs

# A path or a Raster, a list of them, or a dict that names them.
RastersLike = Any


class Raster:
    """Named bands on north-up pixels, in memory. `raster["name"]` is a band, with NaN for no data.

    Parameters
    ----------
    values : array of shape (rows, columns) or (bands, rows, columns)
        From north to south. NaN and masked values mean no data.
    bounds : sequence of float
        The west, south, east and north edges, in the units of `crs`.
    crs : int, str or CRS object
        An EPSG number, "EPSG:n", WKT, or rasterio's or pyproj's object.
    names : str or list of str, optional
        One for each band. A fit names its covariates after them.
    labels : dict of int to str, optional
        Names of codes, which make it a map of classes.

    Examples
    --------
    >>> import effortmap as em
    >>> raster = em.Raster([[1, 2], [3, 4]], (500_000, 6e6, 502_000, 6.002e6), 32633, "depth")
    >>> raster["depth"].shape
    (2, 2)
    """

    _tag: MapTag | None = None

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
        self.crs = as_crs(crs)
        self.labels = dict(labels or {})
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

    @property
    def content(self) -> str:
        """What a map from Effortmap shows, such as "density" or "ranges". For any other, ""."""
        return self._tag.content if self._tag else ""

    @property
    def verdict(self) -> Verdict | None:
        """How far to trust a map from Effortmap. For any other, None."""
        return worded(self._tag.verdict, in_python) if self._tag else None

    def save(self, path: PathLike) -> None:
        """Write a GeoTIFF, which keeps any `content` and `verdict`.

        Parameters
        ----------
        path : path
            The file to write. An earlier one stays whole until the new one is.

        Examples
        --------
        >>> import effortmap as em
        >>> em.Raster([[1, 2]], (10, 60, 12, 61), 4326, "depth").save("depth.tif")
        """
        with staged(path) as file:
            write_geotiff(file, grid_of(self), dict(zip(self.names, self.values)), self.labels)
            if self._tag:
                write_tag(file, self._tag)


def read_raster(path: PathLike, *, crs: Any = None) -> Raster:
    """Read a whole raster into memory. The fits need only its path, and then read less.

    Parameters
    ----------
    path : path
        A file in any format that GDAL reads.
    crs : int, str or CRS object, optional
        Overrides the file's own.

    Returns
    -------
    Raster
        A single band is named after the file, and several by their descriptions.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> em.read_raster(files["elevation"]).names
    ('elevation',)
    """
    stem = Path(path).stem
    bands = open_raster(os.fspath(path), stem, as_crs(crs))
    with messages() as progress:
        say_how_opened(bands, progress)
    grid = bands[0].grid
    remedy = "Give its path to the fit, which reads only what it needs."
    size = grid.width * grid.height * len(bands)
    limits.require_at_most(size, limits.STUDY_VALUES, "raster values", remedy)
    names = [band.dataset.description(band.band) for band in bands]
    if len(bands) == 1 or not all(names) or len(set(names)) < len(names):
        names = [band.covariate.name for band in bands]
    labels = {int(code): text for code, text in bands[0].covariate.labels.items()}
    values = np.array([band.read(grid) for band in bands])
    return on_grid(values, grid, names, labels, read_tag(bands[0]))


def on_grid(
    values: Array,
    grid: Grid,
    names: Sequence[str],
    labels: Mapping[int, str] | None = None,
    tag: MapTag | None = None,
) -> Raster:
    """Values on one of core's grids."""
    east = grid.left + grid.width * grid.dx
    south = grid.top - grid.height * grid.dy
    raster = Raster(values, (grid.left, south, east, grid.top), grid.crs, tuple(names), labels)
    raster._tag = tag
    return raster


def grid_of(raster: Raster) -> Grid:
    """The grid of a raster's pixels."""
    west, south, east, north = raster.bounds
    height, width = raster.values.shape[1:]
    steps = (east - west) / width, (north - south) / height
    return Grid(raster.crs, west, north, *steps, width, height)


class _InMemory:
    """A raster read as a file is, so that it is resampled and checked alike."""

    def __init__(self, raster: Raster) -> None:
        grid = grid_of(raster)
        self._raster = raster
        self.crs = raster.crs
        self.geotransform = grid.geotransform
        self.shape = grid.shape
        self.bands = range(1, len(raster.values) + 1)

    def description(self, band: int) -> str:
        return self._raster.names[band - 1]

    def labels(self, band: int) -> dict[str, str]:
        return {f"{code:.0f}": text for code, text in self._raster.labels.items()}

    def attribute_table(self, band: int) -> AttributeTable:
        return AttributeTable()

    def metadata(self, band: int = 0) -> Mapping[str, str]:
        tag = self._raster._tag
        return tag.items() if tag and not band else {}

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
    names = [f"{name}_{band_name}" if name else band_name for band_name in source.names]
    dataset = _InMemory(source)
    bands = bands_of(dataset, f"array {id(source)}", [name] if name and len(names) == 1 else names)
    return (
        [band.named(dataset.labels(1)).as_classes() for band in bands] if source.labels else bands
    )
