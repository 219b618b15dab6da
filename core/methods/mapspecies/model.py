"""The result of the flexible model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ...arrays import Array
from ...data.model import SurfaceModel
from ..joint.model import Effort
from ..joint.surfaces import Surfaces


@dataclass(frozen=True)
class MapSpeciesSettings:
    """All that can be chosen."""

    min_species_records: int = 5
    spatial: bool = True


@dataclass(frozen=True)
class GroupEffort:
    """The effort that a group of species shares."""

    group: str
    effort: Effort


@dataclass(frozen=True)
class MapSpeciesModel(Surfaces):
    """Intercepts are such that density has a mean of 1. Fitted from fields, it has no `efforts`."""

    kind: ClassVar[str] = "flexible"

    records: Array
    groups: tuple[str, ...]  # of each species
    log_abundance: Array  # each species' mean density, against the others of its group
    clustering: Array  # the factor by which each species' records count for less
    settings: MapSpeciesSettings
    source_crs: str = ""  # of the points that it was fitted from, if they had one
    efforts: tuple[GroupEffort, ...] = ()
    naive: Surfaces | None = None

    def uncorrected(self) -> SurfaceModel | None:
        return self.naive
