"""Reasons to trust a fit of Map species less, in words."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, as_list
from ...progress import Progress
from ...wording import quoted
from .sample import Sample

_FEWEST_SITES = 30
_FEWEST_SPECIES = 5
# A species with more than this share of its group's records is most of the group's effort.
_DOMINANT_SHARE = 0.7
_NOTABLE_CLUSTERING = 1.5


def warn_of_sample(sample: Sample, fitted: Array, progress: Progress) -> None:
    """Warn of too few sites or species. `fitted` (species,) marks those to be mapped."""
    progress.assume(
        "The species taken together are spread fairly evenly. A habitat that they all share is "
        "largely taken for effort, and the intervals do not allow for that."
    )
    progress.checked("enough sites and species to show effort")
    _warn_of_few_sites(sample, progress)
    species = len(sample.tally.names)
    if species < _FEWEST_SPECIES:
        progress.warn(
            f"With only {species} species, each map shows little more than its species' share "
            "among them.",
            remedy="Add records of other species that the same people report.",
            code="one_species",
        )
    _warn_of_narrow_groups(sample, fitted, progress)


def note_clustering(factor: float, progress: Progress) -> None:
    """Say how far repeated reports were discounted, in the group where they are commonest."""
    if factor > _NOTABLE_CLUSTERING:
        progress.note(
            "The same species is often reported again at the same site, so up to "
            f"{factor:.1f} records weigh as one. That smooths the maps and widens intervals."
        )


def _warn_of_few_sites(sample: Sample, progress: Progress) -> None:
    if len(sample.sites) < _FEWEST_SITES:
        progress.warn(
            f"The records come from only {len(sample.sites)} sites, too few for a map.",
            remedy="Add records, widen the study area, or use rasters with smaller pixels.",
            code="few_records",
        )


def _warn_of_narrow_groups(sample: Sample, fitted: Array, progress: Progress) -> None:
    """A group's effort is poorly known if one species is all of it, or most of it."""
    counts = sample.tally.by_species()
    names = np.array(sample.tally.names)
    group = np.unique(sample.groups, return_inverse=True)[1]
    is_alone = np.bincount(group)[group] == 1
    is_dominant = counts > _DOMINANT_SHARE * np.bincount(group, counts)[group]
    alone = as_list(names[fitted & is_alone])
    if alone:
        progress.warn(
            f"No other species is in the group of {quoted(alone)}, so effort there is taken from "
            "the records of all groups.",
            remedy="Add species of its group, or check `group_field`.",
            code="mixed_groups",
            species=alone,
        )
    dominant = as_list(names[fitted & is_dominant & ~is_alone])
    if dominant:
        progress.warn(
            f"Most of the records that stand for effort are of {quoted(dominant)}, whose own "
            "pattern is therefore taken for effort.",
            remedy="Add records of more species.",
            code="one_species",
            species=dominant,
        )
