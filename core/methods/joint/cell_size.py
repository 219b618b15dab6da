"""Choosing the mesh when the user has not, and suggesting a size when theirs will not do."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...data.records import Located
from ...errors import DesignError
from ...geometry.polygons import Polygons
from ...progress import Progress
from ...wording import quoted
from .design import CellTally, JointDesign, lay_out, lay_out_tiles, make_design
from .identifiability import WITHIN_SHARE, DesignCheck, check_design
from .mesh import polygon_mesh, size_for_records, size_ladder
from .quadrature import CellQuadrature
from .settings import ADAPTIVE, JointSettings

# With fewer cells than this, too much of effort's pattern lies inside them.
_FEWEST_CELLS = 25


@dataclass(frozen=True)
class Trial:
    """The design that a cell size gives."""

    size: float
    design: JointDesign
    check: DesignCheck


def choose_layout(
    ground: CellQuadrature,
    records: Located,
    cells: Polygons | None,
    settings: JointSettings,
    progress: Progress,
) -> CellTally:
    """The user's own cells, or cells of the user's size, or of a size that suits the data."""
    if cells is not None:
        mesh = polygon_mesh(cells.in_frame(ground.study.frame), records.km, progress)
        if settings.cell_size is not None:
            progress.note("A mesh is given, so the cell size is not used.")
        return lay_out(ground, records, mesh, progress)
    if settings.cell_size is not None:
        return lay_out_tiles(ground, records, settings.cell_size, settings, progress)
    return default_trial(ground, records, settings, progress).design.layout


def default_trial(
    ground: CellQuadrature, records: Located, settings: JointSettings, progress: Progress
) -> Trial:
    """The smallest size that keeps most records, enlarged while that mends the design."""
    # Cells must hold several pixels, for covariates to vary inside them. Most adaptive ones grow.
    pixels = 2 if settings.shape == ADAPTIVE else 3
    smallest = max(pixels * ground.study.pixel_km, float(np.sqrt(ground.study.total_area)) / 150)
    size, reason = size_for_records(records.km, settings.shape, settings.min_records, smallest)
    tried: list[Trial] = []
    for trial in trials(ground, records, size, settings, progress):
        if trial.design.kept.sum() < _FEWEST_CELLS and any(t.check.identifiable for t in tried):
            break
        tried.append(trial)
        if trial.check.passes:
            break
    usable = [trial for trial in tried if trial.check.identifiable] or tried
    best = min(usable, key=lambda trial: len(trial.check.weak))
    if best is not tried[0]:
        first = tried[0].check
        reason = (
            f"cells of {tried[0].size:g} km would keep most records, but would hold under "
            f"{WITHIN_SHARE:.0%} of the variance of {quoted(first.weak or first.at_fault)}"
        )
    if settings.cell_shape is None:
        progress.note("The mesh is adaptive: squares are joined until each cell holds enough.")
    progress.note(f"The cell size is {best.size:g} km, since {reason}.")
    return best


def trials(
    ground: CellQuadrature,
    records: Located,
    smallest: float,
    settings: JointSettings,
    progress: Progress,
) -> Iterator[Trial]:
    """Designs at round sizes, up to one cell for all. If none can be made, the last error."""
    extent = max(float(np.ptp(records.km, axis=0).max()), np.sqrt(ground.study.total_area))
    sizes, made = list(size_ladder(smallest, 2 * extent)), False
    for size in sizes:
        layout = lay_out_tiles(ground, records, size, settings, progress.quiet())
        try:
            design = make_design(layout, settings, progress.quiet())
        except DesignError:
            if size == sizes[-1] and not made:
                raise
            continue
        made = True
        yield Trial(size, design, check_design(design, progress))


def suggest_size(
    ground: CellQuadrature,
    records: Located,
    above: float,
    settings: JointSettings,
    progress: Progress,
) -> float | None:
    """The next round size at which every covariate varies enough within cells, if any."""
    settings = replace(settings, cell_shape=settings.shape)
    larger = trials(ground, records, above * 1.02, settings, progress)
    return next((t.size for t in larger if t.check.passes and t.design.kept.sum() > 1), None)


def size_advice(suggested: float | None) -> str:
    """What to tell the user about it."""
    if suggested is None:
        return "No cell size mends that: remove the covariate."
    return f"Cells of {suggested:g} km would pass."
