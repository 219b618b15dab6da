"""Reading a file back to find what its format has lost. Drivers seldom say so themselves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...backend.vector_protocol import NewField, NewLayer, Warn
from ...errors import InputError, OutputError
from ...geometry import wkb
from ...geometry.crs import is_geographic, transform
from ...wording import first_few
from .formats import USE_GEOPACKAGE
from .reading import list_layers, read_vectors
from .table import VectorTable, plain_cells

_NUMBER_TOLERANCE = 1e-9  # relative
# About ten centimetres. Formats of text, and geodatabases, round coordinates to less.
_DEGREE_TOLERANCE = 1e-6
_METRE_TOLERANCE = 0.1


def check_written(path: Path, layer: NewLayer, warn: Warn) -> None:
    """Warn of columns and values that changed. Raise OutputError if rows or places did."""
    if not layer.shapes and path.exists():
        return
    stored = _read_back(path)
    if len(stored) != len(layer.shapes):
        raise OutputError(
            f"'{path.name}' would hold {len(stored):,} rows, and the table has "
            f"{len(layer.shapes):,}. The disk may be full, or the format may not take rows such as "
            f"those without geometry. {USE_GEOPACKAGE}"
        )
    if any(layer.shapes):
        _check_places(path, layer, stored, warn)
    _check_columns(path, layer.fields, stored, warn)


def _read_back(path: Path) -> VectorTable:
    """The first layer that has rows. Some formats name their layers themselves, and add others."""
    try:
        names = list(list_layers(path))
    except InputError:
        names = []
    for name in names:
        try:
            return next(read_vectors(path, name, None, lambda _: None))
        except InputError:
            continue
    return VectorTable({})


def _check_places(path: Path, layer: NewLayer, stored: VectorTable, warn: Warn) -> None:
    if stored.crs and not layer.crs and is_geographic(stored.crs):
        raise OutputError(
            f"The table has no CRS, and '{path.name}' would be read as longitude and latitude. "
            f"Give the table its CRS. {USE_GEOPACKAGE}"
        )
    before, rows_before = _vertices(layer.shapes)
    after, rows_after = _vertices(stored.shapes())
    tolerance = _DEGREE_TOLERANCE if stored.crs and is_geographic(stored.crs) else _METRE_TOLERANCE
    moved = transform(before, layer.crs, stored.crs) if layer.crs and stored.crs else before
    boxes = _boxes(moved, rows_before, len(stored)), _boxes(after, rows_after, len(stored))
    if not np.allclose(*boxes, rtol=0, atol=tolerance):
        raise OutputError(
            f"'{path.name}' cannot hold this geometry in its CRS, and would put it in the wrong "
            f"place or leave it out. {USE_GEOPACKAGE}"
        )
    if layer.crs and not stored.crs:
        warn(f"'{path.name}' does not hold the table's CRS. {USE_GEOPACKAGE}")
    elif not np.allclose(moved, before, rtol=0, atol=tolerance):
        name = stored.crs if stored.crs.startswith("EPSG:") else "another CRS"
        warn(f"The format of '{path.name}' has its coordinates in {name}, so they were converted.")


def _vertices(shapes: Sequence[bytes]) -> tuple[Array, Array]:
    """Every vertex (n, 2), and the row of each."""
    xy = wkb.point_xy(shapes)
    if xy is not None:
        rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
        return xy[rows], rows
    runs = [np.empty((0, 2))]
    run_rows = [0]
    for row, shape in enumerate(shapes):
        for part in wkb.simple_parts(wkb.read_wkb(shape)) if shape else ():
            runs += part.parts
            run_rows += [row] * len(part.parts)
    return np.concatenate(runs), np.repeat(run_rows, [len(run) for run in runs])


def _boxes(xy: Array, rows: Array, count: int) -> Array:
    """The corners of each row's box, which do not change when a format turns its rings round."""
    low = np.full((count, 2), np.inf)
    high = np.full((count, 2), -np.inf)
    with np.errstate(invalid="ignore"):
        np.minimum.at(low, rows, xy)
        np.maximum.at(high, rows, xy)
    return np.hstack([low, high])


def _check_columns(path: Path, fields: Sequence[NewField], stored: VectorTable, warn: Warn) -> None:
    # GDAL reads the columns that are not GPX's own with a prefix.
    prefix = "ogr_" if path.suffix.lower() == ".gpx" else ""
    columns = {name.lower().removeprefix(prefix): cells for name, cells in stored.columns.items()}
    missing = [f.name for f in fields if f.name.lower() not in columns and not f.is_empty.all()]
    if missing:
        warn(
            f"'{path.name}' renames or leaves out the columns {first_few(missing, 10)}. It has: "
            f"{first_few(list(stored.columns), 20) or 'none'}. {USE_GEOPACKAGE}"
        )
    changed = [
        field.name
        for field in fields
        if field.name.lower() in columns and not _is_kept(field, columns[field.name.lower()])
    ]
    if changed:
        warn(
            f"'{path.name}' cuts, rounds or changes some values of {first_few(changed, 10)}. "
            f"{USE_GEOPACKAGE}"
        )


def _is_kept(field: NewField, stored: Array) -> bool:
    cells = zip(plain_cells(field.values), field.is_empty, plain_cells(stored))
    return all(_same_cell(None if is_empty else given, read) for given, is_empty, read in cells)


def _same_cell(given: Any, read: Any) -> bool:
    """Whether a value survives, though perhaps as another type."""
    if given == read or (given in (None, "") and read in (None, "")):
        return True
    if isinstance(given, float):
        try:
            return math.isclose(given, float(read), rel_tol=_NUMBER_TOLERANCE)
        except (TypeError, ValueError):
            return False
    if isinstance(given, bool):
        return str(read).lower() in (str(given).lower(), str(int(given)))
    # A time of day may come back with its milliseconds.
    return given is not None and read is not None and str(read) in (str(given), f"{given}.000")
