"""Old records pooled with new ones. Ranges and habitats have changed, and the rasters are new."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..data.details import YEAR
from ..data.records import Records
from ..progress import Progress
from ..wording import quoted

_OLD_AFTER_YEARS = 30
_MANY = 0.1
_MANY_OF_A_SPECIES = 0.3


def old_records(records: Records) -> Array:
    """Marks those from over thirty years before the newest tenth."""
    if YEAR not in records.details or np.isnan(records.details[YEAR]).all():
        return np.zeros(len(records), bool)
    return np.asarray(records.details[YEAR] < _first_year(records.details[YEAR]))


def _first_year(years: Array) -> int:
    return int(np.nanquantile(years, 0.9)) - _OLD_AFTER_YEARS


def warn_of_long_span(records: Records, progress: Progress) -> None:
    """Warn if old records are many of all, or much of a well-recorded species'."""
    if YEAR not in records.details or np.isnan(records.details[YEAR]).all():
        return
    progress.checked("the span of years")
    is_old = old_records(records)
    counts = records.counts()
    old_counts = np.bincount(records.species, is_old, len(counts))
    is_affected = old_counts > np.maximum(_MANY_OF_A_SPECIES * counts, 10)
    if is_old.mean() <= _MANY and counts[is_affected].sum() < 0.05 * len(records):
        return
    years = records.details[YEAR]
    first = _first_year(years)
    names = [records.species_names[index] for index in np.flatnonzero(is_affected)]
    has_others = 0 < len(names) < np.count_nonzero(counts)
    rest_are_new = old_counts[~is_affected].sum() <= _MANY * counts[~is_affected].sum()
    progress.warn(
        f"The records run from {np.nanmin(years):.0f} to {np.nanmax(years):.0f}, and "
        f"{is_old.sum():,} of the {len(records):,} are from before {first}"
        f"{f', above all of {quoted(names, 4)}' if has_others else ''}, so the map may show "
        "where the species lived then.",
        remedy=f"Set a first year, such as {first}, in `import_records()`, or filter the layer.",
        code="long_span",
        species=names if has_others and rest_are_new else (),
    )
