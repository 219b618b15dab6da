"""The design check as a tool of its own: the verdict for a mesh, without a fit."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.records import Located
from ...findings import BAD
from ...geometry.polygons import Polygons
from ...progress import Progress
from .cell_size import bin_on_chosen_mesh, size_advice, suggest_size
from .design import JointDesign, make_design
from .diagnostics import warn_of_unmet_rules
from .identifiability import CONDITION_LIMIT, DesignCheck, check_design
from .quadrature import CellQuadrature
from .settings import JointSettings


@dataclass(frozen=True)
class Review:
    """`suggested` is a larger cell size that passes, where this one does not and there is one."""

    design: JointDesign
    check: DesignCheck
    suggested: float | None

    @property
    def summary(self) -> str:
        """The outcome in plain words, for the verdict."""
        if not self.check.identifiable:
            return f"This mesh cannot tell effort from habitat. {size_advice(self.suggested)}"
        verdict = (
            "Effort and habitat can be told apart on this mesh: the condition number is "
            f"{self.check.condition_number:,.0f}, and the limit is {CONDITION_LIMIT:,.0f}."
        )
        if self.check.passes:
            return verdict
        return f"{verdict} For some covariates it is only just so. {size_advice(self.suggested)}"


def review_design(
    quadrature: CellQuadrature,
    records: Located,
    cells: Polygons | None,
    settings: JointSettings,
    progress: Progress,
) -> Review:
    """Check the design that a fit with these inputs would have."""
    binned = bin_on_chosen_mesh(quadrature, records, cells, settings, progress)
    design = make_design(binned, settings, progress)
    check = check_design(design, progress)
    progress.step(0.6)
    warn_of_unmet_rules(check, progress)
    if check.passes:
        return Review(design, check, None)
    suggested = suggest_size(quadrature, records, binned.mesh.size, settings, progress)
    if not check.identifiable:
        remedy = size_advice(suggested)
        progress.warn(check.refusal(), remedy=remedy, code="not_identifiable", level=BAD)
    return Review(design, check, suggested)
