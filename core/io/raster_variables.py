"""Opening a raster file: each variable in it, and where on Earth it lies."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from ..backend import backend
from ..backend.protocol import RasterFile
from ..errors import InputError
from ..geometry.crs import WGS84
from ..wording import by_front_end, quoted

_SET_CRS = by_front_end(qgis="Layer Properties, Source", python="read_raster(path, crs=3006)")
# An axis's units in the spellings of the CF conventions, or plain degrees under a telling name.
_AXES = (
    r".*#units=degrees?_?e(ast)?|lon(gitude)?#units=deg.*",
    r".*#units=degrees?_?n(orth)?|lat(itude)?#units=deg.*",
)


class Variable(NamedTuple):
    """One raster of a file. Its `name` is "" if the file holds no other."""

    name: str
    dataset: RasterFile
    notes: tuple[str, ...]


def has_variables(path: str) -> bool:
    """Whether a path is that of a file with several rasters in it."""
    try:
        with backend().errors(InputError, "It is no raster."):
            return os.path.isfile(path) and bool(backend().raster_variables(path))
    except InputError:
        return False


def open_variables(path: str, name: str, crs: str) -> list[Variable]:
    """All that have a place on the map. A `crs` overrides the file's."""
    with backend().errors(InputError, f"The raster '{name}' cannot be opened. Check its file."):
        parts = {part.split(":")[-1].strip("/"): part for part in backend().raster_variables(path)}
        opened = [_open(part, v, name, crs) for v, part in (parts or {"": path}).items()]
    placed = [variable for variable in opened if variable is not None]
    if not placed:
        raise InputError(
            f"The raster '{name}' has no CRS, or no place on the map. Set its CRS "
            f"({_SET_CRS}), or georeference it."
        )
    if not parts:
        return placed
    used = [variable.name for variable in placed]
    note = f"Each variable of '{name}' is used as a raster of its own: {quoted(used, None)}."
    if others := [variable for variable in parts if variable not in used]:
        note += f" Left out, as they have no place on the map: {quoted(others, None)}."
    return [variable._replace(notes=(note, *variable.notes)) for variable in placed]


def _open(path: str, variable: str, name: str, crs: str) -> Variable | None:
    dataset = backend().open_raster(path, crs)
    if dataset is not None:
        return Variable(variable, dataset, ())
    dataset = backend().open_raster(path, WGS84)
    if dataset is None or not _is_in_plain_degrees(dataset):
        return None
    note = f"'{name}' names no CRS, but its axes are longitude and latitude. It is taken as WGS 84."
    return Variable(variable, dataset, (note,))


def _is_in_plain_degrees(dataset: RasterFile) -> bool:
    items = [f"{key}={text}".strip().lower() for key, text in dataset.metadata().items()]
    if any(re.search("#grid_mapping_name=(?!latitude_longitude)", item) for item in items):
        return False
    left, dx, _, top, _, dy = dataset.geotransform
    height, width = dataset.shape
    # The centres of the outer pixels may lie on a pole.
    fits_globe = max(abs(top + dy / 2), abs(top + dy * (height - 0.5))) <= 90.001
    fits_globe &= max(abs(left + dx / 2), abs(left + dx * (width - 0.5))) <= 360.001
    return fits_globe and all(any(re.fullmatch(axis, item) for item in items) for axis in _AXES)
