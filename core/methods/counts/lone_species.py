"""Whether the visits measure effort, or only follow a few species.

A visit is known only if it found something. Take the share of visits that list one species and
nothing else: if that species becomes 1% commoner, the known visits grow by that share of 1%. So
this share of its pattern is taken for effort, and is divided out of every map.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...data.records import Records
from ...findings import BAD, CAUTION
from ...progress import Progress
from .visits import Visits, distinct_pairs

ADD_SPECIES = (
    "Count the records of all the species that the same people report, even to map only one."
)
_ENOUGH_SPECIES = 5
_NEARLY_ALL = 0.9
# With fewer visits of one species than this, lists are so long that few can have been empty.
_SHORT_LISTS = 0.1
_DOMINANT = 1 / 3
_OVERWHELMING = 0.6
_DOMINANT_AT_HOME = 0.4
_SHARE_OF_CELLS = 0.08
_ENOUGH_VISITS = 20
_ABSENCES = 0.2


def check_species(records: Records, animals: Array, visits: Visits, progress: Progress) -> None:
    """Warn if too many visits are known only through one species, or a few."""
    progress.checked("effort that rests on few species")
    listed = distinct_pairs(visits.visit, records.species)[0]
    is_alone = np.bincount(visits.visit[listed])[visits.visit[listed]] == 1
    # The visits that missed a species are on record if its absences are.
    has_absences = np.bincount(records.species, animals == 0) > _ABSENCES * records.counts()
    is_alone &= ~has_absences[records.species[listed]]
    shape = (visits.cell_count, len(records.species_names))
    listings, alone = (
        sparse.csc_matrix((np.ones(len(rows)), (visits.cell[rows], records.species[rows])), shape)
        for rows in (listed, listed[is_alone])
    )
    per_cell = visits.per_cell()
    names = records.species_names
    if _is_dominated(listings, alone, per_cell.sum(), names, progress):
        return
    totals = np.ravel(alone.sum(axis=0))
    for species in np.flatnonzero(totals >= _ENOUGH_VISITS):
        on_list, by_itself = (matrix[:, species].toarray().ravel() for matrix in (listings, alone))
        _check_locally(names[species], on_list, by_itself, per_cell, progress)


def _is_dominated(
    listings: sparse.csc_matrix,
    alone: sparse.csc_matrix,
    visit_count: int,
    names: tuple[str, ...],
    progress: Progress,
) -> bool:
    """Warn of the records as a whole, and say whether that was needed."""
    shares = np.ravel(alone.sum(axis=0)) / visit_count
    commonest_first = np.sort(np.ravel(listings.sum(axis=0)))[::-1] / listings.sum()
    main_species = int((np.cumsum(commonest_first) < _NEARLY_ALL).sum()) + 1
    if len(names) == 1 and shares.any():
        cause = (
            "All the records are of one species, so a visit is known only where it was found, and "
            "its own pattern is taken for effort."
        )
    elif shares.max() > _DOMINANT:
        cause = (
            f"{shares.max():.0%} of the visits list only '{names[shares.argmax()]}', so its "
            "pattern is taken for effort, which flattens its map and distorts the others."
        )
    elif main_species < _ENOUGH_SPECIES and shares.sum() > _SHORT_LISTS:
        cause = (
            f"Only {main_species} species make up {commonest_first[:main_species].sum():.0%} of "
            "what the visits list, so ground where they are scarce looks unsearched."
        )
    else:
        return False
    level = BAD if shares.max() > _OVERWHELMING else CAUTION
    progress.warn(cause, remedy=ADD_SPECIES, code="one_species", level=level)
    return True


def _check_locally(
    name: str, listings: Array, alone: Array, visits: Array, progress: Progress
) -> None:
    """Warn of a species that dominates a district, or its own haunts. Arrays are (cells,)."""
    # Judged among busier cells, since one visit in two says nothing.
    is_busy = visits >= 4
    dominated = is_busy & (alone > visits / 2)
    if dominated.sum() >= max(_SHARE_OF_CELLS * is_busy.sum(), 5):
        progress.warn(
            f"In {dominated.sum():,} cells most visits list only '{name}', so its pattern is taken "
            "for effort there, and every species' density comes out too low.",
            remedy=f"{ADD_SPECIES} Leave out any survey that looked for this species alone.",
            code="one_species",
        )
        return
    # Each listing is judged by the cell's other visits, or a rare species would condemn itself.
    revisited = visits > 1
    others_alone = (alone * (listings - 1))[revisited] / (visits[revisited] - 1)
    share = others_alone.sum() / max(listings[revisited].sum(), _ENOUGH_VISITS)
    if share > _DOMINANT_AT_HOME:
        progress.warn(
            f"Where '{name}' is recorded, {share:.0%} of the visits list nothing else, so its "
            "peaks are taken for effort and come out too low.",
            remedy=ADD_SPECIES,
            code="one_species",
            species=[name],
        )
