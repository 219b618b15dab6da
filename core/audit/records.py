"""What can be wrong with records, whichever method will use them."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..data.records import Records
from ..geometry.crs import is_geographic
from ..progress import Progress


def with_usable_places(records: Records, progress: Progress) -> Records:
    """Without the records that have no coordinates, or impossible ones. Those are counted."""
    is_placed = np.asarray(np.isfinite(records.xy).all(axis=1))
    records = records.without(~is_placed, "no coordinates", progress)
    if is_geographic(records.crs):
        impossible = np.asarray((np.abs(records.xy) > [360, 90]).any(axis=1))
        records = records.without(impossible, "impossible coordinates", progress)
    return records


def with_species(records: Records, progress: Progress) -> Records:
    """Drop the records that name no species, and count them."""
    return records.without(records.species < 0, "no species name", progress)


def warn_of_pooling(field: str, source: str, names: Collection[str], progress: Progress) -> None:
    """Records are taken as one species, though `field` of `source` holds these names."""
    if len({name.casefold() for name in names}) > 1:
        progress.warn(
            f"The field '{field}' of '{source}' holds several names, but all the records are "
            "taken as one species.",
            remedy="To tell them apart, set `species_field`.",
            code="pooled_species",
        )
