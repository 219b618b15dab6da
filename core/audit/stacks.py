"""Many records of one spot or of one animal: a feeder, a camera, a default point, a GPS collar.

Each says little more than a few records would. Records at one spot have the same covariates, so
to keep k of n is to give each the weight k/n, and every method can do without weights.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..data.details import BY_MACHINE, INDIVIDUAL
from ..data.records import Records
from ..findings import BAD, CAUTION
from ..progress import Progress
from ..wording import quoted

# A stack holds at least so many records, and this share of its species'. Smaller ones move no map.
_FEWEST = 8
_LEAST_SHARE = 0.02
# It also holds this many times as many as the busier of the spots that are nearest to it: the
# lower figure where those hold few, and the higher among many, where a true peak is likelier.
_TIMES_NEIGHBOURS = (4, 12)
_NEIGHBOURS = 16
_WIDEST_SCATTER_KM = 2.0
_OF_ONE_ANIMAL = 3
# No method fits fewer, and to weigh records down must not turn a fit into a refusal.
_LEAST_LEFT = 20
_MUCH = 0.25
_KEEP_ALL = "If they are separate finds in a true colony, turn on `keep_stacked`, and compare."


@dataclass(frozen=True)
class Stacks:
    """For each record: whether it is of a stack or of a tracked animal, and whether it is kept."""

    at_spot: Array
    of_animal: Array
    keep: Array


def find_stacks(records: Records, km: Array, area: float, pixel_km: float) -> Stacks:
    """`km` has the records' places, in a study area of so many km² with pixels of that side."""
    # Sorted by place, so that the order of the layer's rows changes nothing.
    order = np.lexsort(km.T)
    stacks = _in_order(records.take(order), km[order], area, pixel_km)
    back = np.argsort(order)
    return Stacks(stacks.at_spot[back], stacks.of_animal[back], stacks.keep[back])


def _in_order(records: Records, km: Array, area: float, pixel_km: float) -> Stacks:
    animal = _animals(records)
    keep = _first_few(animal, np.full(animal.max() + 1, _OF_ONE_ANIMAL))
    at_spot = np.zeros(len(records), bool)
    for rows in _rows_by_species(records, keep):
        for width in _spot_widths(area, pixel_km):
            rows = rows[keep[rows]]
            spot, allowed = _crowded_spots(km[rows], width)
            at_spot[rows[spot >= 0]] = True
            keep[rows] = _first_few(spot, allowed)
    return Stacks(at_spot, animal >= 0, _with_enough_left(records, keep))


def _spot_widths(area: float, pixel_km: float) -> list[float]:
    """A garden, and the scatter around it. Wider crowds may be a patch of good habitat."""
    side = np.sqrt(area)
    narrow = min(max(pixel_km / 2, 0.2), side / 200)
    wide = min(max(3 * narrow, side / 100), _WIDEST_SCATTER_KM)
    return [narrow, wide] if wide > narrow else [narrow]


def _rows_by_species(records: Records, keep: Array) -> list[Array]:
    rows = np.flatnonzero(keep)
    rows = rows[np.argsort(records.species[rows], kind="stable")]
    parts = np.split(rows, np.flatnonzero(np.diff(records.species[rows])) + 1)
    return [part for part in parts if len(part) >= _FEWEST]


def _animals(records: Records) -> Array:
    """A number for each animal with many records, and -1 for the other records."""
    if INDIVIDUAL not in records.details:
        return np.full(len(records), -1)
    names, animal = np.unique(records.details[INDIVIDUAL].astype(str), return_inverse=True)
    pairs = np.unique(animal.astype(np.int64) * len(records.species_names) + records.species)
    # A name that several species share is a placeholder, and no animal's.
    is_one = np.bincount(pairs // len(records.species_names)) == 1
    is_tracked = is_one & (names != "") & (np.bincount(animal) >= _FEWEST)
    return np.where(is_tracked[animal], animal, -1)


def _crowded_spots(km: Array, width: float) -> tuple[Array, Array]:
    """Each record's stack or -1, and how many records each stack may keep.

    A spot is three by three small squares, so that no edge cuts a stack in two.
    """
    squares, square, counts = np.unique(
        (km // (width / 3)).astype(np.int64), axis=0, return_inverse=True, return_counts=True
    )
    tree = cKDTree(squares)
    first, second = tree.query_pairs(1, p=np.inf, output_type="ndarray").T
    around = counts + np.bincount(first, counts[second], len(counts))
    around += np.bincount(second, counts[first], len(counts))
    stack = np.full(len(squares), -1)
    allowed: list[int] = []
    candidates = np.flatnonzero(around >= max(_FEWEST, _LEAST_SHARE * len(km)))
    for centre in candidates[np.argsort(-around[candidates], kind="stable")]:
        members = np.array(tree.query_ball_point(squares[centre], 1, p=np.inf))
        usual = int(np.ceil(np.quantile(_nearby(tree, around, centre), 0.75)))
        times = np.clip(usual / 2, *_TIMES_NEIGHBOURS)
        if (stack[members] < 0).all() and around[centre] >= times * usual + 2:
            stack[members] = len(allowed)
            allowed.append(usual)
    return stack[square.ravel()], np.array(allowed, int)


def _nearby(tree: cKDTree, around: Array, centre: int) -> Array:
    """How many records each of the nearest other spots holds."""
    count = min(_NEIGHBOURS + 25, tree.n)
    distance, nearest = tree.query(tree.data[centre], range(1, count + 1), p=np.inf)
    others = nearest[distance > 2][:_NEIGHBOURS]
    return around[others] if len(others) else np.ones(1)


def _first_few(group: Array, allowed: Array) -> Array:
    """Marks so many of each group, evenly spaced in their order, and all whose group is -1."""
    keep = np.asarray(group < 0)
    rows = np.flatnonzero(group >= 0)
    rows = rows[np.argsort(group[rows], kind="stable")]
    for members in np.split(rows, np.flatnonzero(np.diff(group[rows])) + 1):
        if len(members):
            count = min(allowed[group[members[0]]], len(members))
            keep[members[((np.arange(count) + 0.5) * len(members) / count).astype(int)]] = True
    return keep


def _with_enough_left(records: Records, keep: Array) -> Array:
    counts = records.counts()
    lacking = np.minimum(counts, _LEAST_LEFT) - np.bincount(records.species, keep, len(counts))
    dropped = np.where(keep, -1, records.species)
    return _first_few(dropped, np.maximum(lacking, 0).astype(int))


def report_stacks(records: Records, stacks: Stacks, is_thinned: bool, progress: Progress) -> None:
    """Say what was weighed down, and warn where stacks still decide a map."""
    progress.checked("stacked records and tracked animals")
    if not is_thinned:
        _warn_of_what_is_left(records, ~stacks.keep, False, progress)
        _warn_of_machines(records, stacks.of_animal, progress)
        return
    keep = stacks.keep
    if (stacks.of_animal & ~keep).any():
        progress.note(_weighed_down(records, stacks.of_animal, keep, "a few tracked animals"))
    if (at_spots := stacks.at_spot & ~keep).any():
        cause = _weighed_down(records, stacks.at_spot, keep, "a few spots")
        if at_spots.mean() > _MUCH:
            names = records.names_of(at_spots)
            is_general = len(names) > max(np.count_nonzero(records.counts()) / 2, 1)
            progress.warn(
                cause, remedy=_KEEP_ALL, code="stacked", species=() if is_general else names
            )
        else:
            progress.note(f"{cause} {_KEEP_ALL}")
    kept = records.take(keep)
    _warn_of_what_is_left(kept, (stacks.at_spot | stacks.of_animal)[keep], True, progress)
    _warn_of_machines(kept, stacks.of_animal[keep], progress)


def _weighed_down(records: Records, marked: Array, keep: Array, what: str) -> str:
    return (
        f"{marked.sum():,} of the {len(records):,} records are repeats of {what}, and were weighed "
        f"down to count as {(marked & keep).sum():,} ({quoted(records.names_of(marked), 4)})."
    )


def _warn_of_what_is_left(
    records: Records, is_stacked: Array, is_thinned: bool, progress: Progress
) -> None:
    counts = records.counts()
    share = np.bincount(records.species, is_stacked, len(counts)) / np.maximum(counts, 1)
    is_heavy = share > _MUCH
    if is_thinned:
        is_heavy &= counts <= _LEAST_LEFT
    # A few rare species have a standing of their own, and do not speak for the whole run.
    if counts[is_heavy].sum() < 0.1 * len(records):
        return
    names = [records.species_names[index] for index in np.flatnonzero(is_heavy)]
    is_most = is_thinned and is_stacked.mean() > 0.5
    progress.warn(
        f"Up to {share[is_heavy].max():.0%} of the records in the fit of {quoted(names, 4)} are "
        "repeats of a few spots or animals, which the map will show as peaks.",
        remedy="Add records from other places." if is_thinned else "Turn off `keep_stacked`.",
        code="stacked",
        level=BAD if is_most else CAUTION,
        species=names,
    )


def _warn_of_machines(records: Records, of_animal: Array, progress: Progress) -> None:
    """Tags and cameras do not go where people do. With no animal's id, fixes cannot be thinned."""
    if BY_MACHINE not in records.details:
        return
    counts = records.counts()
    by_machine = np.bincount(records.species, records.details[BY_MACHINE] & ~of_animal, len(counts))
    share = by_machine / np.maximum(counts, 1)
    # Where every species is recorded by machine alike, as by bat detectors, they share an effort.
    usual = np.median(share[counts > 0]) if np.count_nonzero(counts) > 2 else 0
    is_heavy = (share > usual + _MUCH) & (by_machine >= _LEAST_LEFT)
    if is_heavy.any():
        names = [records.species_names[index] for index in np.flatnonzero(is_heavy)]
        progress.warn(
            f"Up to {share[is_heavy].max():.0%} of the records of {quoted(names, 4)} were made by "
            "machines, and may be the fixes of a few tagged animals.",
            remedy=f"Filter them out by the field '{records.details.fields[BY_MACHINE]}', or give "
            "each animal's id in a field 'individual'.",
            code="stacked",
            species=names,
        )
