"""Writing a model's maps, strip by strip, to an algorithm's raster outputs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.assess.predict import (
    DENSITY,
    STANDARD_ERROR,
    SUITABILITY,
    ReadRows,
    Request,
    Strip,
    predict_strips,
    study_rows,
)
from ..core.data.model import SurfaceModel
from ..core.data.study import Study
from ..core.geometry.grid import Grid
from ..core.progress import Progress
from ..core.report import palette
from .framework.outputs import Outputs
from .layers import styles

RELATIVE_STYLE = styles.raster(palette.RELATIVE)
_RELATIVE_ERROR = palette.Scale((0.02, 0.05, 0.1, 0.2, 0.5, 1, 2), "× average")
_KINDS = {"DENSITY": DENSITY, "DENSITY_SE": STANDARD_ERROR}


def write_maps(
    outputs: Outputs,
    request: Request,
    grid: Grid,
    read: ReadRows,
    progress: Progress,
    kinds: Mapping[str, str] = _KINDS,
    also: Callable[[Strip], None] | None = None,
) -> None:
    """Each wanted output of `kinds`, with a band for each species. `also` sees every strip."""
    wanted = {name: kind for name, kind in kinds.items() if outputs.wanted(name)}
    if not wanted and also is None:
        return
    request = replace(request, kinds=tuple(wanted.values()))
    with ExitStack() as stack:
        writers = {
            kind: stack.enter_context(_bands(outputs, name, kind, request, grid))
            for name, kind in wanted.items()
        }
        for strip in predict_strips(request, grid, read, progress):
            if also is not None:
                also(strip)
            for kind, write in writers.items():
                write(strip.row, strip.maps[kind])


def write_fitted_maps(
    outputs: Outputs, model: SurfaceModel, study: Study, progress: Progress
) -> None:
    """DENSITY, DENSITY_SE and UNCORRECTED, for every species over the study area."""
    request = Request(model, tuple(range(len(model.species))))
    read = study_rows(study, model)
    write_maps(outputs, request, study.grid, read, progress.part(0, 0.75))
    if (naive := model.uncorrected()) is not None:
        stage, kinds = progress.part(0.75, 1).quiet(), {"UNCORRECTED": DENSITY}
        write_maps(outputs, replace(request, model=naive), study.grid, read, stage, kinds)


@contextmanager
def _bands(
    outputs: Outputs, name: str, kind: str, request: Request, grid: Grid
) -> Iterator[Callable[[int, Array], None]]:
    """Writes strips, and at the end styles the layer by a sample of its first band."""
    samples = []
    names = [request.model.species[index] for index in request.species]
    with outputs.raster(name, grid, names) as write_band:

        def write(row: int, maps: Array) -> None:
            samples.append(maps[0].ravel()[:: max(grid.width * grid.height // 50_000, 1)].copy())
            for band, image in enumerate(maps):
                write_band(band, row, image)

        yield write
    outputs.show(name, _style(kind, request.model.unit, np.concatenate(samples)))


def _style(kind: str, unit: str, sample: Array) -> styles.Style:
    is_relative = unit == palette.RELATIVE.unit
    if kind == SUITABILITY:
        return styles.raster(palette.SHARE)
    if kind == STANDARD_ERROR:
        scale = _RELATIVE_ERROR if is_relative else palette.log_scale(sample, unit)
        return styles.raster(scale, palette.UNCERTAINTY)
    return RELATIVE_STYLE if is_relative else styles.raster(palette.log_scale(sample, unit))
