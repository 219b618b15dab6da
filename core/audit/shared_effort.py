"""The further audit of a method that takes effort from the records of all its species."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Array
from ..data.points import Places
from ..data.records import Located, Records
from ..data.study import Study
from ..findings import Finding
from ..progress import Progress
from .crowds import Crowd, find_crowds, warn_of_crowds
from .edges import find_edges, warn_of_edges
from .ground import warn_of_group_ground
from .groups import own_efforts, warn_of_mixed_groups


@dataclass(frozen=True)
class Groups:
    """Each record's group, if there are groups, and doubts that concern single species."""

    labels: Array | None
    doubts: list[Finding]


def audit_one_effort(study: Study, records: Located, progress: Progress) -> None:
    """For a method with one effort for all."""
    warn_of_mixed_groups(records, records.km, progress)
    _doubts(study, records, progress)


def audit_groups(study: Study, records: Located, given: Array | None, progress: Progress) -> Groups:
    """For a method that gives each group an effort. With none `given`, it looks for groups."""
    labels = own_efforts(records, records.km, given, progress)
    if labels is not None:
        warn_of_group_ground(study, records, labels, progress)
    return Groups(labels, _doubts(study, records, progress))


def _doubts(study: Study, records: Located, progress: Progress) -> list[Finding]:
    places = Places(records.values, records.km)
    return audit_species(records, places, study.total_area, progress)[1]


def audit_species(
    records: Records, places: Places, area: float, progress: Progress
) -> tuple[list[Crowd], list[Finding]]:
    """Hold each species against the others. Gives the crowds, and a finding for each doubt."""
    crowds = find_crowds(records, places, area, progress)
    edges = find_edges(records, places, area, progress)
    doubts = [*warn_of_crowds(records, crowds, progress), *warn_of_edges(records, edges, progress)]
    return crowds, doubts
