"""How many animals each record stands for, and the shared audit as it applies to counts."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...audit.absences import absent_rows, without_absences
from ...audit.groups import warn_of_mixed_groups
from ...audit.places import find_coarse_places, warn_of_coarse_places
from ...audit.stacks import Stacks, find_stacks, report_stacks
from ...audit.years import warn_of_long_span
from ...data.records import Records
from ...progress import Progress

# A cell is already an average, so places count as coarse from about one and a half cells.
_AS_PIXEL = 0.6


def animals_of(records: Records, count: str, progress: Progress) -> Array:
    """The animals (records,) in each. An absence has none, but still shows a visit."""
    progress.checked("absences")
    is_absent = absent_rows(records)
    if is_absent.all():
        # That can only be a field that means something else, and the audit says so.
        is_absent[:] = False
        without_absences(records, progress)
    animals = np.ones(len(records))
    if count:
        animals = records.columns[count]
        if blank := int((np.isnan(animals) & ~is_absent).sum()):
            progress.note(f"{blank:,} records have no count, and are taken as one animal each.")
    else:
        progress.note("With no count field, each record is one animal.")
    animals = np.where(is_absent, 0, np.nan_to_num(animals, nan=1)).astype(np.int64)
    if absences := int((animals == 0).sum()):
        progress.note(
            f"{absences:,} records say 'not found', or have a count of 0. They show a visit, and "
            "add no animal."
        )
    return animals


def without_tracks(
    records: Records, km: Array, area: float, progress: Progress
) -> tuple[Records, Array]:
    """The records and their places, with only a few fixes of each tracked animal.

    Repeats of one spot stay: they come with visits of their own, which divide them out again.
    """
    stacks = find_stacks(records, km, area, pixel_km=0)
    keep = stacks.keep | ~stacks.of_animal
    no_spots = np.zeros(len(records), bool)
    report_stacks(records, Stacks(no_spots, stacks.of_animal, keep), True, progress)
    return records.without(~keep, "repeats of one animal", progress), km[keep]


def audit_sightings(records: Records, km: Array, size: float, progress: Progress) -> None:
    """Warn of places coarser than cells `size` km wide, of old records and of mixed groups."""
    coarse = find_coarse_places(records, km, _AS_PIXEL * size)
    warn_of_coarse_places(records, coarse, size, progress, "cell")
    warn_of_long_span(records, progress)
    progress.check()
    warn_of_mixed_groups(records, km, progress)
