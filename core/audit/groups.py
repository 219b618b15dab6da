"""Groups that different people record, such as plants and insects, in one download.

Effort is taken from the records of all species, which holds only if the same people report them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.details import CLASS, DATASET, KINGDOM, OBSERVER, ORDER
from ..data.records import Records
from ..progress import Progress
from ..wording import quoted

_LEAST_SHARE = 0.05  # of the records, for a group to count
_FEWEST_RECORDS = 30
_FEWEST_SPECIES = 5  # for a group's effort to be more than its species' habitat
# Groups are mixed when this share of one's records would have to move, to lie as the others' do.
_APART = 0.15
# Up to this much of a group's recording may be by the others' people, for them to be different.
_SHARED_PEOPLE = 0.5
_SHARED_PEOPLE_UNNAMED = 0.15
_MOST_RECORDERS = 2000
_AGREEING = 0.95  # of the records have their species' usual label, if the labels are taxa
_RANKS = (KINGDOM, CLASS, ORDER)
_CLASSES_OF_PLANTS = ("Magnoliopsida", "Liliopsida", "Pinopsida", "Polypodiopsida")


@dataclass(frozen=True)
class Grouping:
    """A group for each record, and what says so."""

    labels: Array
    evidence: str

    def names(self) -> list[str]:
        """The groups, the largest first."""
        names, counts = np.unique(self.labels.astype(str), return_counts=True)
        return [str(names[index]) for index in np.argsort(-counts, kind="stable")]


def find_mixed_groups(records: Records, km: Array | None) -> Grouping | None:
    """The groups, if the records hold several that lie apart and that different people record."""
    if km is None or np.count_nonzero(records.counts()) < 2:
        return None
    details = records.details
    taxa = {r: details[r] for r in _RANKS if r in details and _follows_species(details[r], records)}
    if ranks := [details.fields[rank] for rank in taxa]:
        labels = _small_ones_merged(_by_taxon(taxa, len(records)), records)
        # Not the dataset: one national portal holds the records of all kinds of people.
        if _are_separate(records, km, labels, OBSERVER, _SHARED_PEOPLE):
            return Grouping(labels, f"the field{'s' * (len(ranks) > 1)} {quoted(ranks)}")
    for role in (OBSERVER, DATASET):
        if role in details and (sides := _by_recorders(records, role)) is not None:
            labels = _small_ones_merged(sides, records)
            if _are_separate(records, km, labels, role, _SHARED_PEOPLE_UNNAMED):
                return Grouping(labels, f"who reports them, in the field '{details.fields[role]}'")
    return None


def _are_separate(records: Records, km: Array, labels: Array, role: str, shared: float) -> bool:
    group = np.unique(labels.astype(str), return_inverse=True)[1]
    if group.max() == 0 or _shared_people(records, group, role) > shared:
        return False
    return _apart(km, group) > _APART


def _follows_species(labels: Array, records: Records) -> bool:
    """A field called "class" or "group" may hold ages or habitats, which vary within a species."""
    is_named = labels != ""
    names, label = np.unique(labels[is_named].astype(str), return_inverse=True)
    pairs, counts = np.unique(
        records.species[is_named].astype(np.int64) * len(names) + label, return_counts=True
    )
    commonest = np.zeros(len(records.species_names))
    np.maximum.at(commonest, pairs // max(len(names), 1), counts)
    return bool(commonest.sum() >= _AGREEING * is_named.sum())


def _by_taxon(taxa: Mapping[str, Array], rows: int) -> Array:
    """Plants are one group, and fungi another. Animals go by class, and insects by order."""
    blank = np.full(rows, "", object)
    kingdom, class_, order = (taxa.get(rank, blank) for rank in _RANKS)
    is_plant = np.isin(class_, _CLASSES_OF_PLANTS)
    labels = np.where(np.isin(kingdom, ["", "Animalia"]) & (class_ != ""), class_, kingdom)
    labels = np.where((class_ == "Insecta") & (order != ""), order, labels)
    return np.where(is_plant, "Plantae", labels)


def _by_recorders(records: Records, role: str) -> Array | None:
    """Part the species in two by who reports them, along a correspondence analysis' first axis."""
    table = _by_recorder(records, records.species, role)
    if table is None:
        return None
    expected = np.outer(np.maximum(table.sum(axis=1), 1e-9), table.sum(axis=0)) / table.sum()
    axis = np.linalg.svd((table - expected) / np.sqrt(expected), full_matrices=False)[0][:, 0]
    counts = np.bincount(records.species)
    sides = [np.flatnonzero(axis > 0), np.flatnonzero(axis <= 0)]
    if min(np.count_nonzero(counts[side]) for side in sides) < 2:
        return None
    leaders = [records.species_names[side[np.argmax(counts[side])]] for side in sides]
    names = np.array([f"{name} and others" for name in leaders], object)
    return names[(axis <= 0).astype(int)][records.species]


def _by_recorder(records: Records, group: Array, role: str) -> Array | None:
    """Counts (groups, recorders) for those with enough records to show a taste, if most have."""
    names, recorder = np.unique(records.details[role].astype(str), return_inverse=True)
    totals = np.where(names == "", 0, np.bincount(recorder))
    busiest = np.argsort(-totals, kind="stable")[:_MOST_RECORDERS]
    busiest = busiest[totals[busiest] >= 5]
    if len(busiest) < 2 or totals[busiest].sum() < len(records) / 3:
        return None
    column = np.full(len(names), -1)
    column[busiest] = np.arange(len(busiest))
    is_counted = column[recorder] >= 0
    table = np.zeros((group.max() + 1, len(busiest)))
    np.add.at(table, (group[is_counted], column[recorder][is_counted]), 1)
    return table


def _small_ones_merged(labels: Array, records: Records) -> Array:
    """Each species takes its commonest label. Blank and small groups join the largest."""
    names, group = np.unique(labels.astype(str), return_inverse=True)
    votes = np.zeros((len(records.species_names), len(names)))
    np.add.at(votes, (records.species, group), np.where(names == "", 1e-9, 1)[group])
    group = votes.argmax(axis=1)[records.species]
    sizes = np.where(names == "", 0, np.bincount(group, minlength=len(names)))
    is_small = sizes < max(_LEAST_SHARE * len(records), _FEWEST_RECORDS)
    return names.astype(object)[np.where(is_small[group], sizes.argmax(), group)]


def _shared_people(records: Records, group: Array, role: str) -> float:
    """How far the most separate group's recorders are the others' too. 0 if none is named."""
    table = _by_recorder(records, group, role) if role in records.details else None
    return 0 if table is None else _least_overlap(table)


def _least_overlap(table: Array) -> float:
    others = table.sum(axis=0) - table
    shares = [part / np.maximum(part.sum(axis=1, keepdims=True), 1) for part in (table, others)]
    return float(np.minimum(*shares).sum(axis=1).min())


def _apart(km: Array, group: Array) -> float:
    """The largest share of a group that lies otherwise than the rest, less what chance gives."""
    across = np.clip(np.sqrt(np.bincount(group).min() / 5), 2, 12)
    side = max(np.ptp(km, axis=0).max() / across, 1e-9)
    block = np.unique((km - km.min(axis=0)) // side, axis=0, return_inverse=True)[1].ravel()
    table = np.zeros((group.max() + 1, block.max() + 1))
    np.add.at(table, (group, block), 1)
    smallest = table.sum(axis=1).min()
    pooled = table.sum(axis=0) / len(km)
    variance = pooled * (1 - pooled) * (1 / smallest + 1 / (len(km) - smallest))
    by_chance = np.sqrt(variance / (2 * np.pi)).sum()
    return float(np.sqrt(max((1 - _least_overlap(table)) ** 2 - by_chance**2, 0)))


def describe_grouping(grouping: Grouping) -> str:
    """The start of a sentence on what was found."""
    return (
        f"By {grouping.evidence}, the records hold groups that are recorded in different "
        f"places ({quoted(grouping.names(), 4)})"
    )


def own_efforts(
    records: Records, km: Array | None, given: Array | None, progress: Progress
) -> Array | None:
    """Each record's group, for a method that gives each an effort: the user's, or those found."""
    if given is not None:
        return given
    grouping = _looked_for(records, km, progress)
    if grouping is None:
        return None
    cause = f"{describe_grouping(grouping)}, so each was given an effort of its own"
    sizes = [len(np.unique(records.species[grouping.labels == name])) for name in grouping.names()]
    if min(sizes) >= _FEWEST_SPECIES:
        progress.note(f"{cause}. To choose the groups yourself, set `group_field`.")
    else:
        progress.warn(
            f"{cause}, which for one of them rests on only {min(sizes)} species.",
            remedy="Add more species of each group, or choose the groups with `group_field`.",
            code="mixed_groups",
        )
    return grouping.labels


def warn_of_mixed_groups(records: Records, km: Array | None, progress: Progress) -> None:
    """For a method that has one effort for all the species."""
    if grouping := _looked_for(records, km, progress):
        progress.warn(
            f"{describe_grouping(grouping)}, so with one effort for all, where each group's people "
            "went is taken for habitat.",
            remedy="Take each group alone, or use `map_species()`, which gives each an effort.",
            code="mixed_groups",
        )


def _looked_for(records: Records, km: Array | None, progress: Progress) -> Grouping | None:
    if any(role in records.details for role in (*_RANKS, OBSERVER, DATASET)):
        progress.checked("groups that different people record")
    return find_mixed_groups(records, km)
