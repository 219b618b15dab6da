"""Many fixes of a few tagged animals, which are not as many sightings."""

from __future__ import annotations

from collections import Counter
from itertools import compress

import numpy as np

from ...progress import Progress
from .batches import Batch
from .descriptors import record_kinds

_MOST_ANIMALS = 100_000  # that are remembered. Some datasets give every record an id of its own.
_MANY_SIGHTINGS = 20  # of one animal, where no machine is said to have made them


class TrackedAnimals:
    """Counts the kept rows of each individual."""

    def __init__(self) -> None:
        self._rows: Counter[tuple[str, str]] = Counter()

    def add(self, batch: Batch, kept: np.ndarray) -> None:
        if "individual" in batch.roles and any(batch["individual"]):
            self._rows.update(
                compress(zip(batch["individual"], record_kinds(batch)), kept.tolist())
            )
            if len(self._rows) > _MOST_ANIMALS:
                self._rows = Counter(dict(self._rows.most_common(_MOST_ANIMALS // 10)))

    def report(self, progress: Progress) -> None:
        fixes = [
            count
            for (animal, kind), count in self._rows.items()
            if animal and count >= (2 if kind == "MachineObservation" else _MANY_SIGHTINGS)
        ]
        if fixes:
            animals = "one tracked animal" if len(fixes) == 1 else f"{len(fixes):,} tracked animals"
            progress.warn(
                f"{sum(fixes):,} records are the fixes of {animals}. They show where an individual "
                "went, and not where people looked.",
                remedy="Keep the field 'individual', by which a fit can tell them from sightings.",
                code="stacked",
            )
