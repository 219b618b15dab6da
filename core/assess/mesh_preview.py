"""A mesh and its verdict, quickly enough to follow a slider."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.records import Located
from ..errors import DesignError
from ..findings import BAD, CAUTION, GOOD
from ..geometry.polygons import Polygons
from ..methods.joint.cell_size import bin_on_chosen_mesh
from ..methods.joint.design import make_design
from ..methods.joint.identifiability import CONDITION_LIMIT, DesignCheck, check_design
from ..methods.joint.mesh_plan import kept_summary
from ..methods.joint.quadrature import CellQuadrature
from ..methods.joint.settings import JointSettings
from ..progress import Progress
from ..wording import quoted

# Below these shares, so much is dropped that the maps rest on a part of the data.
_RECORD_SHARE = 0.5
_AREA_SHARE = 0.25
_GLOSS = "The condition number, which rises as the two are confused,"


@dataclass(frozen=True)
class MeshPreview:
    """`cells` are in their own CRS. `sizes` are the least and the most km worth trying."""

    cells: Polygons
    kept: Array
    size: float
    sizes: tuple[float, float]
    level: str
    headline: str
    detail: str


def preview_mesh(
    quadrature: CellQuadrature, records: Located, settings: JointSettings, progress: Progress
) -> MeshPreview:
    """The cells that a fit with these settings would use, and whether they will do."""
    study = quadrature.study
    binned = bin_on_chosen_mesh(quadrature, records, None, settings, progress)
    try:
        design = make_design(binned, settings, progress)
    except DesignError as error:
        kept: Array = np.zeros(len(binned.mesh), bool)
        verdict = BAD, "Nothing can be fitted", error.message
    else:
        kept = design.kept
        shares = (design.record_share, design.area_share)
        level, headline, meaning = _verdict(check_design(design, progress), *shares)
        verdict = level, headline, f"{meaning} {kept_summary(kept, *shares)}"
    width = float(np.sqrt(study.total_area))
    size = binned.mesh.size
    sizes = min(max(study.pixel_km, width / 100), size), max(width / 2, size)
    return MeshPreview(binned.mesh.polygons.from_frame(study.frame), kept, size, sizes, *verdict)


def _verdict(check: DesignCheck, record_share: float, area_share: float) -> tuple[str, str, str]:
    number = check.condition_number
    if not check.identifiable:
        return (
            BAD,
            "Effort and habitat cannot be told apart",
            f"{_GLOSS} is {number:.2g}, over the limit of {CONDITION_LIMIT:,.0f}. "
            f"Inside cells, {quoted(check.at_fault)} varies too little, or only in step with "
            "another raster. Use larger cells, or leave it out.",
        )
    fine = f"{_GLOSS} is {number:,.0f}, under the limit of {CONDITION_LIMIT:,.0f}."
    if check.weak:
        return (
            CAUTION,
            "Effort and habitat are hard to tell apart",
            f"{fine} But {quoted(check.weak)} varies little inside cells. Try larger ones.",
        )
    if record_share < _RECORD_SHARE or area_share < _AREA_SHARE:
        return (
            CAUTION,
            "Effort and habitat can be told apart, but much is dropped",
            f"{fine} Try larger cells, or the adaptive shape.",
        )
    return GOOD, "Effort and habitat can be told apart", fine
