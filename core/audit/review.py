"""The audit for its own sake: what is doubtful about each row, and whether a fit would use it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.access import Access
from ..data.details import ROW
from ..data.points import Places
from ..data.records import Records
from ..data.study import Study
from ..geometry.crs import Frame
from ..progress import Progress
from .audit import Sifted, sift
from .coverage import Coverage
from .ground import audit_ground, coverage_of
from .groups import warn_of_mixed_groups
from .shared_effort import audit_species

_MANY_REPEATS = 0.05
_FEWEST = 20


@dataclass(frozen=True)
class Review:
    """`km`, `is_used` and each reason's marks have a value for each of `rows`."""

    rows: Records  # all that have a place and a species
    km: Array
    is_used: Array
    doubts: Mapping[str, Array]
    study: Study | None = None
    coverage: Coverage | None = None

    @property
    def doubtful(self) -> int:
        """How many rows are doubtful for some reason."""
        return int(np.logical_or.reduce(list(self.doubts.values())).sum())

    def reasons(self) -> Array:
        """Each row's reasons as one text, which is empty for a sound row."""
        reasons = np.full(len(self.rows), "", object)
        for reason, marks in self.doubts.items():
            reasons[marks] = [f"{known}; {reason}" if known else reason for known in reasons[marks]]
        return reasons


def review_with_study(
    rows: Records, presences: Records, study: Study, access: Sequence[Access], progress: Progress
) -> Review:
    """Audit as a fit on this study area would. `presences` are the `rows` that are no absences."""
    located = study.locate(presences, progress)
    pixel_km = study.pixel_km if study.covariates else 1.0
    sifted = sift(located, located.km, study.total_area, pixel_km, progress)
    coverage = coverage_of(study, located.km, access, progress)
    audit_ground(study, located, coverage, progress)
    places = Places(located.values, located.km)
    is_used, doubts = _judged(rows, presences, located, places, study.total_area, sifted, progress)
    return Review(rows, study.frame.to_km(rows.xy, rows.crs), is_used, doubts, study, coverage)


def review_without_study(
    rows: Records, presences: Records, pixel_km: float, progress: Progress
) -> Review:
    """The checks that need neither rasters nor an outline."""
    frame = Frame.around(presences.xy, presences.crs)
    km = frame.to_km(presences.xy, presences.crs)
    is_placed = np.asarray(np.isfinite(km).all(axis=1))
    placed = presences.without(~is_placed, "too far from the others to be placed", progress)
    km = km[is_placed]
    spans = np.maximum(np.diff(np.quantile(km, [0.01, 0.99], axis=0), axis=0), pixel_km)
    area = float(spans.prod())
    sifted = sift(placed, km, area, pixel_km, progress)
    places = Places(np.empty((len(km), 0)), km)
    is_used, doubts = _judged(rows, presences, placed, places, area, sifted, progress)
    return Review(rows, frame.to_km(rows.xy, rows.crs), is_used, doubts)


def _judged(
    rows: Records,
    presences: Records,
    placed: Records,
    places: Places,
    area: float,
    sifted: Sifted,
    progress: Progress,
) -> tuple[Array, dict[str, Array]]:
    """Marks over `rows`: those that a fit would use, and those under each doubt."""

    def among(records: Records, marks: Array | slice = slice(None)) -> Array:
        return np.isin(rows.details[ROW], records.details[ROW][marks])

    kept = placed.take(sifted.keep)
    places = places.take(sifted.keep)
    warn_of_mixed_groups(kept, places.km, progress)
    # Without covariates, any patch of habitat would be a crowd.
    crowds = audit_species(kept, places, area, progress)[0] if places.values.shape[1] else []
    crowded = np.concatenate([np.zeros(0, int), *(crowd.members for crowd in crowds)])
    _warn_of_repeats(placed, sifted, progress)
    _warn_of_few(kept, progress)
    doubts = {
        "absence": ~among(presences),
        "outside the study area": among(presences) & ~among(placed),
        **{reason: among(placed, marks) for reason, marks in sifted.doubts.items()},
        "crowd of one species": among(kept, crowded),
    }
    return among(placed, sifted.keep), doubts


def _warn_of_few(records: Records, progress: Progress) -> None:
    if len(records) < _FEWEST:
        progress.warn(
            f"A fit would use only {len(records)} of the records, which is too few for most of "
            "the checks, and for more than the outline of a map.",
            remedy="Add records, and check that no filter or selection hides them.",
            code="few_records",
        )


def _warn_of_repeats(records: Records, sifted: Sifted, progress: Progress) -> None:
    """A fit only notes what it weighs down. A review is asked what is in the records."""
    repeats = ~sifted.keep
    if repeats.mean() > _MANY_REPEATS and "stacked" not in progress.verdict().codes:
        progress.warn(
            f"{repeats.sum():,} of the {len(records):,} records repeat a few spots or animals.",
            remedy="Effortmap's fits weigh them down. Thin them before you use other tools.",
            code="stacked",
            species=records.names_of(repeats),
        )
