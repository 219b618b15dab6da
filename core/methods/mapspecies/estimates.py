"""What Map species estimates: each species' response, and each group's effort."""

from __future__ import annotations

from dataclasses import dataclass

from ...arrays import Array
from ...data.model import SurfaceModel
from ...data.standing import Standing
from ..joint.estimates import Effort
from ..joint.surfaces import SharedEffortSurfaces, Surfaces
from .settings import MapSpeciesSettings


@dataclass(frozen=True)
class GroupEffort:
    """The effort that a group of species shares."""

    group: str
    effort: Effort


@dataclass(frozen=True)
class MapSpeciesEstimates(SharedEffortSurfaces):
    """Intercepts are such that density has a mean of 1. Fitted from fields, it has no `efforts`."""

    groups: tuple[str, ...]  # of each species
    log_abundance: Array  # each species' mean density, against the others of its group
    settings: MapSpeciesSettings
    source_crs: str = ""  # of the points that it was fitted from, if they had one
    efforts: tuple[GroupEffort, ...] = ()
    naive: Surfaces | None = None
    standing: tuple[Standing, ...] = ()

    def uncorrected(self) -> SurfaceModel | None:
        return self.naive

    def effort_groups(self) -> tuple[str, ...]:
        return self.groups

    def log_levels(self) -> Array:
        return self.log_abundance

    def points_crs(self) -> str:
        return self.source_crs
