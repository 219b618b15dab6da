"""The joint model as the shared tools and the model file know it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ...data.fingerprint import Fingerprint
from ...data.model import SurfaceModel, Training
from ...data.tables import MakeTable, ResultTable, row_columns
from ...findings import Verdict
from ...progress import Progress
from .estimates import JointEstimates, Niche
from .fit import fit_joint


@dataclass(frozen=True)
class JointModel(JointEstimates):
    """The estimates with their verdict, and the way to fit them again."""

    kind: ClassVar[str] = "joint"
    fits_records: ClassVar[bool] = True

    verdict: Verdict | None = None
    fingerprint: Fingerprint | None = None

    def tables(self) -> dict[str, MakeTable]:
        return {**super().tables(), "effort": self._effort_table, "niches": self._niche_table}

    def _effort_table(self, progress: Progress) -> ResultTable:
        return self.effort.table()

    def _niche_table(self, progress: Progress) -> ResultTable:
        return ResultTable(row_columns(Niche, self.niches()))

    def refit(self, training: Training, progress: Progress) -> SurfaceModel:
        """A cell size or a strength that was chosen from the data stays as it was chosen."""
        is_on_users_mesh = self.settings.cell_size is None
        cells = self.effort.cells.from_frame(self.effort.frame) if is_on_users_mesh else None
        return fit_joint(training.study, training.records, self.settings, progress, cells).model
