"""Rows that say "not found", which a fit of presences would take for sightings."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..data.details import SAID_ABSENT, ZERO_COUNT
from ..data.records import Records
from ..findings import BAD
from ..progress import Progress

AN_ABSENCE = "an absence"  # starts the reason under which they are counted
# Fewer zeros than this would not change a map, whatever they mean.
_MANY_ZEROS = 0.05


def absent_rows(records: Records) -> Array:
    """Marks the rows that say that the species was not found, in words or by a count of 0."""
    return np.asarray(_marks(records, SAID_ABSENT) | _marks(records, ZERO_COUNT))


def without_absences(records: Records, progress: Progress) -> Records:
    """Leave out the absences, and count them. If there is nothing else, they stay, in red."""
    progress.checked("absences")
    fields = records.details.fields
    if len(records) and _marks(records, SAID_ABSENT).all():
        progress.warn(
            f"By its field '{fields[SAID_ABSENT]}', every row of {records.label} is an absence, "
            "so the result shows where the species was not found.",
            remedy="Give the presences, or rename that field if it means something else.",
            code="absences",
            level=BAD,
        )
        return records
    reason = f"{AN_ABSENCE}, by the field '{fields.get(SAID_ABSENT)}'"
    return _without_zeros(records.without(_marks(records, SAID_ABSENT), reason, progress), progress)


def _without_zeros(records: Records, progress: Progress) -> Records:
    """A count of 0 may also be a program's way to write "not counted"."""
    is_zero = _marks(records, ZERO_COUNT)
    if not is_zero.any():
        return records
    field = records.details.fields[ZERO_COUNT]
    if is_zero.all():
        progress.note(f"The field '{field}' is 0 in every row, which is taken for 'not counted'.")
        return records
    if is_zero.mean() > _MANY_ZEROS:
        progress.warn(
            f"{is_zero.sum():,} of the {len(records):,} rows of {records.label} have 0 in the "
            f"field '{field}', and were left out as absences.",
            remedy="If 0 means seen but not counted, empty those cells. If it means not found, "
            "filter those rows out.",
            code="absences",
        )
    return records.without(is_zero, f"{AN_ABSENCE}, with 0 in the field '{field}'", progress)


def _marks(records: Records, name: str) -> Array:
    return records.details[name] if name in records.details else np.zeros(len(records), bool)
