"""The model of Map species as the shared tools and the model file know it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...data.fingerprint import Fingerprint
from ...data.model import PointTraining, SurfaceModel, Training
from ...data.tables import MakeTable, ResultTable, stacked
from ...findings import Verdict
from ...progress import Progress
from .estimates import MapSpeciesEstimates
from .fit import batches_of, fit_sample
from .on_rasters import map_species
from .sample import sample_of_points


@dataclass(frozen=True)
class MapSpeciesModel(MapSpeciesEstimates):
    """The estimates with their verdict, and the way to fit them again."""

    kind: ClassVar[str] = "flexible"  # files and scripts know it by this name
    fits_records: ClassVar[bool] = True
    fits_points: ClassVar[bool] = True

    verdict: Verdict | None = None
    fingerprint: Fingerprint | None = None

    def tables(self) -> dict[str, MakeTable]:
        return {**super().tables(), **({"effort": self._effort_table} if self.efforts else {})}

    def _effort_table(self, progress: Progress) -> ResultTable:
        """Each group's cells in turn."""
        tables = []
        for shared in self.efforts:
            group = np.full(len(shared.effort.records), shared.group, object)
            tables.append(shared.effort.table(group=group))
        return stacked(tables)

    def refit(self, training: Training, progress: Progress) -> SurfaceModel:
        records = training.records
        groups = np.array(self._groups_of(records.species_names))[records.species]
        return map_species(training.study, records, groups, self.settings, progress, effort=False)

    def refit_on_points(self, training: PointTraining, progress: Progress) -> SurfaceModel:
        distinct, species = np.unique(training.species, return_inverse=True)
        names = tuple(distinct.tolist())
        sample = sample_of_points(
            self.terms.covariates,
            training.frame,
            training.records,
            (species, names),
            training.background,
            self._groups_of(names),
        )
        return fit_sample(sample, batches_of(training.background), self.settings, True, progress)

    def _groups_of(self, species: Iterable[str]) -> tuple[str, ...]:
        known = dict(zip(self.species, self.groups))
        return tuple(known.get(name, "") for name in species)
