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
from .design import BinnedData, JointDesign, bin_on_mesh, bin_on_tiles, make_design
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


def bin_on_chosen_mesh(
    quadrature: CellQuadrature,
    records: Located,
    cells: Polygons | None,
    settings: JointSettings,
    progress: Progress,
) -> BinnedData:
    """Bin the data on the user's cells, on cells of the user's size, or at the default size."""
    if cells is not None:
        mesh = polygon_mesh(cells.in_frame(quadrature.study.frame), records.km, progress)
        if settings.cell_size is not None:
            progress.note("A mesh is given, so the cell size is not used.")
        return bin_on_mesh(quadrature, records, mesh, progress)
    if settings.cell_size is not None:
        return bin_on_tiles(quadrature, records, settings.cell_size, settings, progress)
    return default_trial(quadrature, records, settings, progress).design.binned


def default_trial(
    quadrature: CellQuadrature, records: Located, settings: JointSettings, progress: Progress
) -> Trial:
    """The smallest size that keeps most records, enlarged while that mends the design."""
    # Cells must hold several pixels, for covariates to vary inside them. Most adaptive ones grow.
    pixels = 2 if settings.shape == ADAPTIVE else 3
    smallest = max(
        pixels * quadrature.study.pixel_km, float(np.sqrt(quadrature.study.total_area)) / 150
    )
    size, reason = size_for_records(records.km, settings.shape, settings.min_records, smallest)
    tried: list[Trial] = []
    for trial in trials(quadrature, records, size, settings, progress):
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
    quadrature: CellQuadrature,
    records: Located,
    smallest: float,
    settings: JointSettings,
    progress: Progress,
) -> Iterator[Trial]:
    """The design at each round size, up to one cell for all. Raises if none can be made."""
    extent = max(float(np.ptp(records.km, axis=0).max()), np.sqrt(quadrature.study.total_area))
    sizes = list(size_ladder(smallest, 2 * extent))
    made = False
    for size in sizes:
        binned = bin_on_tiles(quadrature, records, size, settings, progress.quiet())
        try:
            design = make_design(binned, settings, progress.quiet())
        except DesignError:
            if size == sizes[-1] and not made:
                raise
            continue
        made = True
        yield Trial(size, design, check_design(design, progress))


def suggest_size(
    quadrature: CellQuadrature,
    records: Located,
    above: float,
    settings: JointSettings,
    progress: Progress,
) -> float | None:
    """The next round size at which every covariate varies enough within cells, if any."""
    settings = replace(settings, cell_shape=settings.shape)
    larger = trials(quadrature, records, above * 1.02, settings, progress)
    return next((t.size for t in larger if t.check.passes and t.design.kept.sum() > 1), None)


def size_advice(suggested: float | None) -> str:
    """The sentence that passes on what `suggest_size` found."""
    if suggested is None:
        return "No cell size mends that: remove the covariate."
    return f"Cells of {suggested:g} km would pass."
