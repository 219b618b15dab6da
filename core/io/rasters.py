"""Reading rasters through GDAL: only the window that is needed, on whatever grid is asked for."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..backend import backend
from ..backend.protocol import RasterFile
from ..data.covariates import Covariate
from ..errors import InputError
from ..geometry.crs import same_crs, transform
from ..geometry.grid import Grid
from .class_names import class_names, distinct
from .raster_variables import open_variables

# No measurement is this large: it is float32's limit, used for no-data but not declared.
_SENTINEL = 1e37
# The most pixels of a file that are held at once.
_BLOCK = 4_000_000
# Past this, float32 cannot tell one whole number from the next.
_LARGEST_CODE = 2**24


@dataclass(frozen=True)
class RasterBand:
    """One band of a file. `no_data` holds ranges that the user marked, beside the file's own."""

    covariate: Covariate
    grid: Grid
    dataset: RasterFile
    band: int
    source: str  # tells one file, or one array, from another
    no_data: tuple[tuple[float, float], ...] = ()
    use_own_no_data: bool = True
    class_names: Mapping[str, str] = field(default_factory=dict)  # should it be used as classes
    why_not_classes: str = ""  # though its file has texts for its values
    notes: tuple[str, ...] = ()  # what was decided in opening it
    recoded: Mapping[float, float] = field(default_factory=dict)  # new codes of classes, by the old

    @property
    def identity(self) -> tuple[str, int]:
        """The same for one band, in whatever role it is given."""
        return self.source, self.band

    def named(self, class_names: Mapping[str, str]) -> RasterBand:
        """The same band, with names for its codes."""
        return replace(self, class_names=distinct(class_names))

    def as_classes(self) -> RasterBand:
        """The same band, as a map of classes."""
        return replace(self, covariate=Covariate(self.covariate.name, True, self.class_names))

    def as_quantity(self, name: str = "") -> RasterBand:
        """The same band as a quantity, whatever its file's attribute table says."""
        return replace(self, covariate=Covariate(name or self.covariate.name))

    def read(self, grid: Grid) -> Array:
        """The values on a grid. No-data enters no value, and classes are never averaged."""
        values = np.full(grid.shape, np.nan, np.float32)
        message = f"The raster '{self.covariate.name}' cannot be read. Replace or remove it."
        with backend().errors(InputError, message):
            for rows, strip in grid.strips(_BLOCK):
                values[rows] = self._read_strip(strip)
        stored = values.copy() if self.recoded else values
        for old, new in self.recoded.items():
            values[stored == old] = new
        return values

    def _read_strip(self, grid: Grid) -> Array:
        native = self.grid
        if same_crs(native.crs, grid.crs):
            corners = grid.coordinates(np.array([[0, 0], [grid.width, grid.height]]))
            edges = (corners - [native.left, native.top]) / [native.dx, -native.dy]
            first = np.round(edges[0])
            if np.abs(edges - [first, first + grid.shape[::-1]]).max() < 1e-3:
                return self._read_window(grid)
        methods = ("near", "mode") if self.covariate.categorical else ("bilinear", "average")
        return self._resample(grid, methods[_is_much_finer(native, grid)])

    def _resample(self, grid: Grid, method: str) -> Array:
        window = self.grid.around(grid.nodes(), grid.crs, margin=2)
        if window is None:
            return np.full(grid.shape, np.nan, np.float32)
        # A strip that slants across the file, or lies on far finer pixels, has a large window.
        if window.width * window.height > _BLOCK and max(grid.shape) > 1:
            axis = int(grid.width > grid.height)
            halves = [self._resample(half, method) for half in _halves(grid, axis)]
            return np.concatenate(halves, axis=axis)
        return _warp(self._read_window(window), window, grid, method)

    def _read_window(self, window: Grid) -> Array:
        """Pixels that line up with the file's. Past the antimeridian, longitude starts again."""
        native = self.grid
        values = np.full(window.shape, np.nan, np.float32)
        row = round((native.top - window.top) / native.dy)
        top, bottom = max(row, 0), min(row + window.height, native.height)
        for turn in (-360, 360, 0) if native.in_degrees else (0,):
            column = round((window.left + turn - native.left) / native.dx)
            left, right = max(column, 0), min(column + window.width, native.width)
            if left < right and top < bottom:
                block = self._read_block(left, top, right - left, bottom - top)
                values[top - row : bottom - row, left - column : right - column] = block
        return values

    def _read_block(self, *box: int) -> Array:
        stored = self.dataset.read(self.band, box, self.use_own_no_data)
        stored[np.abs(stored) >= _SENTINEL] = np.nan
        scale, offset = self.dataset.scaling(self.band)
        values = (stored * scale + offset).astype(np.float32)
        for low, high in np.clip(self.no_data, -_SENTINEL, _SENTINEL).astype(np.float32):
            values[(values >= low) & (values <= high)] = np.nan
        if self.covariate.categorical:
            _require_codes(self.covariate.name, values)
        return values


def _require_codes(name: str, values: Array) -> None:
    if (values % 1 > 0).any():
        raise InputError(
            f"'{name}' is used as a map of classes, but holds fractions. "
            "Use it as a quantity, or give its classes whole-number codes."
        )
    if (np.abs(values) >= _LARGEST_CODE).any():
        raise InputError(
            f"'{name}' is used as a map of classes, but has codes past {_LARGEST_CODE:,}. If they "
            "mean no data, mark them so. If not, reclassify it."
        )


def _is_much_finer(source: Grid, target: Grid) -> bool:
    """Whether a target pixel spans two source pixels, or nearly, in every direction.

    Only the pixels' sizes count, not the target's extent: a fit and a prediction read different
    strips, and must resample alike.
    """
    corner = np.array([target.width, target.height]) / 2 + np.array([[0, 0], [1, 0], [0, 1]])
    places = transform(target.coordinates(corner), target.crs, source.crs)
    steps = places[1:] - places[0]
    if source.in_degrees:
        steps[:, 0] = (steps[:, 0] + 180) % 360 - 180
    steps /= [source.dx, source.dy]
    return bool(np.isfinite(steps).all() and np.linalg.svd(steps)[1].min() > 1.75)


def _halves(grid: Grid, axis: int) -> tuple[Grid, Grid]:
    height, width = grid.shape
    cut = grid.shape[axis] // 2
    if axis:
        return grid.window(0, 0, cut, height), grid.window(cut, 0, width - cut, height)
    return grid.window(0, 0, width, cut), grid.window(0, cut, width, height - cut)


def _warp(values: Array, source: Grid, target: Grid, method: str) -> Array:
    if source.in_degrees and same_crs(source.crs, target.crs):
        source = replace(source, left=source.left + 360 * round((target.left - source.left) / 360))
    # In pixels. Near a class's edge, any error at all would depend on the strip that is read.
    error = 0 if method in ("near", "mode") else 0.001
    return backend().warp(values, source, target, method, error)


def own_grid(dataset: RasterFile) -> Grid:
    """The grid of a file's pixels."""
    left, dx, _, top, _, dy = dataset.geotransform
    return Grid(dataset.crs, left, top, dx, -dy, *dataset.shape[::-1])


def open_raster(
    path: str,
    name: str,
    crs: str = "",
    categorical: bool = False,
    labels: Mapping[str, str] | None = None,
) -> list[RasterBand]:
    """Each band of a file, or of each variable in it.

    With several, they are named `<name>_<variable, description or number>`.
    """
    source = os.path.realpath(path) if os.path.exists(path) else path
    rasters = []
    for variable, dataset, notes in open_variables(path, name, crs):
        names = _band_names(f"{name}_{variable}" if variable else name, dataset)
        for raster in bands_of(dataset, f"{source}:{variable}" if variable else source, names):
            named = _with_class_names(replace(raster, notes=notes), labels or {})
            rasters.append(named.as_classes() if categorical else named)
    return rasters


def bands_of(dataset: RasterFile, source: str, names: Sequence[str]) -> list[RasterBand]:
    """Each band under its name, as a quantity."""
    grid = own_grid(dataset)
    return [
        RasterBand(Covariate(name), grid, dataset, band, source)
        for band, name in zip(dataset.bands, names)
    ]


def _with_class_names(raster: RasterBand, labels: Mapping[str, str]) -> RasterBand:
    """A band whose file names its classes is a map of classes. Not every text does so."""
    name = raster.covariate.name
    with backend().errors(InputError, f"The raster '{name}' cannot be read. Check its file."):
        own, objection = class_names(raster.dataset, raster.band)
    raster = raster.named({**labels, **own})
    if not objection:
        return raster.as_classes() if own else raster
    return replace(raster, why_not_classes=objection)


def _band_names(name: str, dataset: RasterFile) -> list[str]:
    if len(dataset.bands) == 1:
        return [name]
    described = [dataset.description(band) for band in dataset.bands]
    if all(described) and len(set(described)) == len(described):
        return [f"{name}_{description}" for description in described]
    return [f"{name}_{band}" for band in dataset.bands]
