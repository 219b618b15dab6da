"""From rasters on any grids, and polygons in any CRS, to one study area."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array
from ..audit.rasters import CHECK_OVERLAP, require_values
from ..backend import backend
from ..data.covariates import Raster
from ..data.records import Records
from ..data.study import Study
from ..errors import InputError
from ..geometry.crs import Frame, ground_steps, transform
from ..geometry.grid import Grid
from ..geometry.neighbours import bounding_boxes
from ..geometry.polygons import Polygons
from ..progress import Progress
from ..wording import by_front_end
from .fill_values import screened

# Rasters "reach far beyond" the records when they cover this many times their surroundings.
_FAR_BEYOND = 10
_MERGE = " If they are tiles of one raster, merge them first, with {}.".format(
    by_front_end(qgis="Raster, Miscellaneous, Merge", python="gdalwarp or rasterio.merge")
)
_RENAME = by_front_end(
    qgis="rename one of the layers", python="name them apart, as in {'road': 'bias/elev.tif'}"
)


def load_study(
    rasters: Sequence[Raster],
    progress: Progress,
    boundary: Polygons | None = None,
    records: Records | None = None,
) -> Study:
    """Read the pixels valid in every raster, on the finest of their grids.

    Only the part inside `boundary` is read. With none, rasters that reach far beyond `records`
    are cut to the records' surroundings.
    """
    grid = common_grid(rasters, progress, boundary)
    if boundary is None and records is not None:
        grid = _surroundings(grid, records, progress)
    remedy = "Give a smaller study area, or resample the finest raster to larger pixels."
    size = grid.width * grid.height
    limits.require_at_most(size, limits.STUDY_PIXELS, "pixels", remedy)
    limits.require_at_most(size * len(rasters), limits.STUDY_VALUES, "raster values", remedy)
    area = grid.pixel_areas()
    if boundary is not None:
        area *= covered_share(grid, boundary)
    values = np.empty((len(rasters), *grid.shape), np.float32)
    searched = [screened(raster, grid, progress) for raster in rasters]
    for index, raster in enumerate(one.raster for one in searched):
        for rows, strip in grid.strips(1_000_000):
            progress.step((index + rows.start / grid.height) / len(rasters))
            values[index, rows] = raster.read(strip)
        require_values(raster.covariate.name, values[index][area > 0])
    _keep_complete(area, values, boundary, progress)
    for one, image in zip(searched, values):
        one.warn_if_used(image[area > 0], progress)
    progress.checked("undeclared no-data in the rasters")
    frame = _frame(grid, area)
    covariates = tuple(raster.covariate for raster in rasters)
    outline = None if boundary is None else boundary.in_frame(frame)
    return Study(grid, frame, covariates, values, area, outline)


def common_grid(rasters: Sequence[Raster], progress: Progress, boundary: Polygons | None) -> Grid:
    """The finest raster's grid, cut to where all the rasters and the boundary overlap."""
    if not rasters:
        raise InputError("No raster was given. Choose at least one covariate.")
    name, uses = Counter(raster.covariate.name for raster in rasters).most_common(1)[0]
    if uses > 1:
        raise InputError(
            f"The covariate '{name}' is duplicated: {uses} rasters have that name. "
            f"Remove the copy or, if they differ, {_RENAME}."
        )
    smallest = min(
        rasters, key=lambda raster: _pixel_area(raster.grid) * np.prod(raster.grid.shape)
    )
    place = smallest.grid if boundary is None else smallest.grid.around(*_outline(boundary))
    sizes = np.array([_pixel_area(raster.grid, place) for raster in rasters])
    # Grids that differ only by rounding go to the first listed.
    finest = rasters[int(np.argmax(sizes <= sizes.min() * 1.001))]
    grid = finest.grid
    if boundary is not None:
        grid = _cut(grid, *_outline(boundary), finest, boundary.label)
    for raster in rasters:
        if raster.grid != finest.grid and not _encloses(raster.grid, grid):
            label = f"'{raster.covariate.name}'"
            grid = _cut(grid, raster.grid.nodes(65), raster.grid.crs, finest, label, _MERGE)
    if sizes.max() > sizes.min() * 1.001 or len({r.grid.crs for r in rasters}) > 1:
        progress.note(f"The rasters are resampled to the finest grid, '{finest.covariate.name}'.")
    return grid


def _outline(polygons: Polygons) -> tuple[Array, str]:
    return polygons.ready_to_bend().xy, polygons.crs


def _cut(grid: Grid, xy: Array, crs: str, finest: Raster, label: str, advice: str = "") -> Grid:
    cut = grid.around(xy, crs)
    if cut is None:
        raise InputError(
            f"There is no overlap between {label} and the raster '{finest.covariate.name}'. "
            + CHECK_OVERLAP
            + advice
        )
    return cut


def _encloses(outer: Grid, inner: Grid) -> bool:
    """Whether `outer` is the larger and overlaps. Its own outline may not fit the other's CRS."""
    positions = outer.positions(inner.nodes(), inner.crs)
    inside = ((positions >= -1e-6) & (positions <= np.array(outer.shape[::-1]) + 1e-6)).all(axis=1)
    return bool(inside.mean() > 0.5)


def _pixel_area(grid: Grid, place: Grid | None = None) -> float:
    """The km² of a pixel at the middle of `place`, or else of the grid itself."""
    place = place or grid
    middle = transform(place.nodes(3)[4], place.crs, grid.crs)
    east, north = ground_steps(middle, grid.crs, min(grid.dx, grid.dy) / 4)
    area = float(np.linalg.norm(np.cross(east, north))) * grid.dx * grid.dy
    return area if np.isfinite(area) else np.inf


def _surroundings(grid: Grid, records: Records, progress: Progress) -> Grid:
    xy = records.xy[grid.pixel_of(records.xy, records.crs) >= 0]
    tight = grid.around(xy, records.crs, margin=1)
    if tight is None:
        raise InputError(
            f"There is no overlap between {records.label} and the rasters. {CHECK_OVERLAP} "
            "Latitude and longitude may be swapped."
        )
    near = grid.around(xy, records.crs, margin=max(max(tight.shape) // 10, 5)) or grid
    if np.prod(grid.shape, dtype=float) < _FAR_BEYOND * np.prod(near.shape, dtype=float):
        return grid
    progress.note(
        "The rasters reach far beyond the records, so the study area is the records' "
        "surroundings: their extent and a tenth more on each side. Give a study area to change it."
    )
    return near


def _keep_complete(area: Array, values: Array, cut: Polygons | None, progress: Progress) -> None:
    whole = area.sum(dtype=float)
    for band in values:
        area[np.isnan(band)] = 0
    if not area.any():
        raise InputError(f"No pixel has a value in every raster. {CHECK_OVERLAP}")
    lost = 1 - area.sum(dtype=float) / whole
    if cut is not None and lost >= 0.005:
        progress.note(f"{lost:.0%} of {cut.label} lacks a value in some raster, and is not mapped.")


def _frame(grid: Grid, area: Array) -> Frame:
    pixels = np.flatnonzero(area)
    sample = pixels[np.linspace(0, len(pixels) - 1, 2000).astype(int)]
    return Frame.around(grid.coordinates(grid.centres(sample)), grid.crs)


def covered_share(grid: Grid, polygons: Polygons) -> Array:
    """The share of each pixel inside the polygons. Any pixel that they enter gets a little."""
    burn = backend().burner(_shapes_on(grid, polygons), grid.crs)
    parts = int(np.clip(np.sqrt(16e6 / (grid.width * grid.height)), 1, 16))
    share = np.empty(grid.shape, np.float32)
    for rows, strip in grid.strips(4_000_000 // parts**2):
        fine = replace(strip, dx=grid.dx / parts, dy=grid.dy / parts)
        burnt = burn(fine.window(0, 0, strip.width * parts, strip.height * parts), False)
        share[rows] = burnt.reshape(strip.height, parts, strip.width, parts).mean(axis=(1, 3))
        touched = burn(strip, True)
        share[rows] = np.maximum(share[rows], touched / (2 * max(parts, 4) ** 2))
    return share


def _shapes_on(grid: Grid, polygons: Polygons) -> list[Any]:
    projected = polygons.to_crs(grid.crs)
    projected = projected.unwrapped() if grid.in_degrees else projected
    # An edge that only runs along a pixel's side must not count as entering the pixel.
    shrink = -1e-6 * min(grid.dx, grid.dy)
    low, high = bounding_boxes(projected)
    shapes = []
    for turn in (-360, 0, 360) if grid.in_degrees else (0,):
        west, east = low[:, 0] + turn, high[:, 0] + turn
        near = (east > grid.left) & (west < grid.left + grid.width * grid.dx)
        turned = replace(projected, xy=projected.xy + np.array([turn, 0])).take(near)
        shapes += [backend().grown(shape, shrink) for shape in backend().shapes(turned.wkb())]
    return shapes
