"""Writing GeoTIFFs, a strip of rows at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .. import limits
from ..arrays import Array
from ..backend import backend
from ..backend.protocol import NO_DATA, WriteRows
from ..errors import OutputError
from ..geometry.grid import Grid

_LARGEST = float(np.finfo(np.float32).max)


@contextmanager
def create_geotiff(
    path: Path, grid: Grid, bands: Sequence[str], labels: Mapping[int, str] | None = None
) -> Iterator[WriteRows]:
    """Open a float32 raster with bands of these names, to write rows into. NaN is no data."""

    def write(band: int, row: int, values: Array) -> None:
        stored = np.nan_to_num(np.clip(values, -_LARGEST, _LARGEST), nan=NO_DATA, copy=False)
        store(band, row, stored.astype(np.float32, copy=False))

    size = grid.width * grid.height * len(bands)
    remedy = "Map fewer species, or a smaller area."
    limits.require_at_most(size, limits.PREDICTED_VALUES, "predicted values", remedy)
    message = f"'{path.name}' cannot be written. Free some disk space, or choose another folder."
    classes = [labels.get(code, "") for code in range(max(labels) + 1)] if labels else []
    file = backend().create_geotiff(path, grid, bands, classes)
    with backend().errors(OutputError, message), file as store:
        yield write


def write_geotiff(
    path: Path, grid: Grid, bands: Mapping[str, Array], labels: Mapping[int, str] | None = None
) -> None:
    """Write maps that are already in memory."""
    with create_geotiff(path, grid, list(bands), labels) as write:
        for band, values in enumerate(bands.values()):
            write(band, 0, values)
