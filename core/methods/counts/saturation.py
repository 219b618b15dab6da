"""Whether visits that cannot be told apart make busy cells look less searched than they were.

Visits that are merged into one bring all their records with them. So the sign is a cell whose
poorly labelled visits hold many more records than a visit does elsewhere. If visits are
merged everywhere, no cell stands out. The sign is then that cells have used up the days, or the
names, that could tell their visits apart.
"""

from __future__ import annotations

import re

import numpy as np

from ...arrays import Array
from ...data.records import Records
from ...findings import BAD, CAUTION
from ...progress import Progress
from .visits import Labels, Visits, distinct_pairs

_NOBODY = re.compile(r"|[-?.0]+|n/?a|none|null|(anon|unknown|unspecified|not recorded).*")
_NO_DAY = re.compile(r"|[-?.0]+|\d{4}|\d{4}[-/.]\d\d?|\d\d?[-/.]\d{4}|\d{4}[-/]\d{4}|\D*(\d{4})?")
_FIRST_OF_MONTH = re.compile(r"\d{4}[-/.]\d\d[-/.]01|0?1[-/.]\d\d?[-/.]\d{4}")
# A name or a date with this share of the records may stand for many, as a portal's name does.
_SHARED_LABEL = 0.25
# By chance, one date in thirty is the first of a month.
_FIRSTS = 0.1
# A cell with records on fewer of the days than this loses under a tenth of its visits.
_BUSY_DAYS = 0.2
_ENOUGH_VISITS = 30
_CROWDED = 1.3  # times the usual records to a visit
_VERY_CROWDED = 2.5
_STANDARD_ERRORS = 3.5
_SHARE_OF_RECORDS = 0.04
# In a cell with this share of the labels, 10% more effort shows as only 6% more visits.
_FULL = 0.6
_SHARE_IN_FULL_CELLS = 0.25
_FULL_CELLS = 0.1  # of those that were visited
_SHARE_IN_PIECES = 0.25
_ADD_FIELDS = (
    "Give `observer_field` and `date_field`, with a person and a day for each record, or leave out "
    "the records that lack them."
)


def check_saturation(records: Records, visits: Visits, progress: Progress) -> None:
    """Warn if missing or vague observers and dates hide the visits to busy cells."""
    progress.checked("visits that cannot be told apart")
    no_observer = _is_vague(visits.observers, _matches(visits.observers, _NOBODY))
    no_day = _is_vague(visits.days, _lacks_a_day(visits.days))
    may_be_several = (no_day | (no_observer & _is_busy(visits, no_observer)))[visits.first]
    if not may_be_several.any():
        return
    cell = visits.cell[visits.first]
    length = np.bincount(visits.visit)
    usual = _usual_lengths(length, cell, may_be_several)
    crowded = may_be_several & _crowded_cells(length, cell, may_be_several, usual)[cell]
    share = length[crowded].sum() / length.sum()
    if share <= _SHARE_OF_RECORDS:
        _check_ceiling(records, visits, may_be_several, progress)
        return
    ratio = length[crowded].mean() / usual.mean()
    in_crowded = crowded[visits.visit]
    labels = {"an observer of their own": no_observer, "a full date": no_day}
    lacking = " or ".join(name for name, lacks in labels.items() if lacks[in_crowded].mean() > 0.2)
    progress.warn(
        f"In {len(np.unique(cell[crowded])):,} cells, {share:.0%} of all records lack {lacking}, "
        f"and come {ratio:.1f} times as many to a visit as elsewhere, so visits there seem to be "
        "merged and density is too high.",
        remedy=_ADD_FIELDS,
        code="visits_saturate",
        level=BAD if ratio > _VERY_CROWDED and share > 2 * _SHARE_OF_RECORDS else CAUTION,
    )


def _check_ceiling(
    records: Records, visits: Visits, may_be_several: Array, progress: Progress
) -> None:
    """Warn if many cells have nearly as many visits as their few labels allow."""
    observer, day = visits.observers.codes[visits.first], visits.days.codes[visits.first]
    # Visits with neither label are told apart by their spots, which do not run out.
    is_limited = may_be_several & ((observer > 0) | (day > 0))
    if not is_limited.any():
        return
    label = distinct_pairs(observer, day)[1]
    is_vague_label = np.bincount(label, is_limited)[label] > 0
    chance_of_label = np.bincount(label)[label] * is_vague_label / is_vague_label.sum()
    cell = visits.cell[visits.first]
    is_full = is_limited & (np.bincount(cell, chance_of_label)[cell] > _FULL)
    share = is_full[visits.visit].mean()
    full_cells = len(np.unique(cell[is_full]))
    # One diarist can fill the few cells around home with true visits.
    if share <= _SHARE_IN_FULL_CELLS or full_cells <= _FULL_CELLS * len(np.unique(cell)):
        return
    # A scheme that counts each site once a year has every label too, but merges nothing.
    if _is_in_pieces(records, visits)[is_full].mean() <= _SHARE_IN_PIECES:
        return
    progress.warn(
        f"In {full_cells:,} cells with {share:.0%} of all records, there are "
        "too few different observers and days to tell the visits apart, so more searching is "
        "taken for more animals.",
        remedy=_ADD_FIELDS,
        code="visits_saturate",
    )


def _is_in_pieces(records: Records, visits: Visits) -> Array:
    """Marks the visits that have records at several spots, or list a species twice."""
    has_moved = (records.xy != records.xy[visits.first][visits.visit]).any(axis=1)
    listed = distinct_pairs(visits.visit, records.species)[0]
    has_repeats = np.bincount(visits.visit) > np.bincount(visits.visit[listed])
    return np.asarray(has_repeats | (np.bincount(visits.visit, has_moved) > 0))


def _matches(labels: Labels, pattern: re.Pattern[str]) -> Array:
    return np.array([bool(pattern.fullmatch(name)) for name in labels.names])[labels.codes]


def _is_vague(labels: Labels, says_nothing: Array) -> Array:
    """Marks the records whose label says nothing, or is so common that it may be a stand-in."""
    is_shared = np.bincount(labels.codes) > _SHARED_LABEL * len(labels.codes)
    return np.asarray(says_nothing | is_shared[labels.codes])


def _lacks_a_day(days: Labels) -> Array:
    """Marks the records with only a month or a year, which is often written as its first day."""
    is_first = _matches(days, _FIRST_OF_MONTH)
    return np.asarray(_matches(days, _NO_DAY) | (is_first & (is_first.mean() > _FIRSTS)))


def _is_busy(visits: Visits, no_observer: Array) -> Array:
    """Marks the records of cells in which two unnamed people will often have shared a day."""
    unnamed = visits.first[no_observer[visits.first]]
    if not len(unnamed):
        return no_observer
    chance_of_same_day = ((np.bincount(visits.days.codes[unnamed]) / len(unnamed)) ** 2).sum()
    days_in_cell = np.bincount(visits.cell[unnamed], minlength=visits.cell_count)
    return np.asarray(days_in_cell * chance_of_same_day > _BUSY_DAYS)[visits.cell]


def _usual_lengths(length: Array, cell: Array, may_be_several: Array) -> Array:
    """The records on each visit that is surely one or, if few are, on those in quiet cells."""
    if (~may_be_several).sum() >= _ENOUGH_VISITS:
        return length[~may_be_several]
    visits = np.bincount(cell)
    # A quiet cell can hide a resident's many visits, so the longest lists do not count.
    is_quiet = visits[cell] <= np.median(visits[visits > 0])
    return length[is_quiet & (length <= 4 * np.median(length[is_quiet]) + 1)]


def _crowded_cells(length: Array, cell: Array, may_be_several: Array, usual: Array) -> Array:
    """Marks the cells whose doubtful visits hold too many records: alone, or as the busiest."""
    number = np.bincount(cell, may_be_several)
    records = np.bincount(cell, length * may_be_several)

    def is_too_many(records: Array, number: Array) -> Array:
        chance = _STANDARD_ERRORS * max(usual.std(), 0.5) * np.sqrt(number)
        expected = number * usual.mean()
        return np.asarray(records > np.maximum(_CROWDED * expected, expected + chance))

    is_busiest = number >= np.quantile(number[cell[may_be_several]], 0.75)
    together = is_too_many(records[is_busiest].sum(), number[is_busiest].sum())
    return np.asarray(is_too_many(records, number) | (is_busiest & together))
