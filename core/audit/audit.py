"""The one audit that comes before every fit. Absences are left out earlier, as records are read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.access import Access
from ..data.records import Located, Records
from ..data.study import Study
from ..progress import Progress
from .ground import audit_ground, coverage_of
from .places import find_coarse_places, warn_of_coarse_places
from .stacks import find_stacks, report_stacks
from .years import old_records, warn_of_long_span

REPEATS = "repeats of one spot or one animal"  # the reason under which they are counted


@dataclass(frozen=True)
class Sifted:
    """Marks the records to fit, and those that are doubtful under each reason."""

    keep: Array
    doubts: Mapping[str, Array]


@dataclass(frozen=True)
class Audited:
    """The study area and the records to fit."""

    study: Study
    records: Located


def audit(
    study: Study,
    records: Located,
    progress: Progress,
    keep_stacked: bool = False,
    access: Sequence[Access] = (),
) -> Audited:
    """Check records against their study area, put right what can be, and warn of the rest.

    Stacks are weighed down, and without a study area the ground where none of several species was
    recorded is left out. `access` is whatever the fit knows to draw people. A method whose species
    share one effort goes on to `shared_effort`.
    """
    sifted = sift(records, records.km, study.total_area, study.pixel_km, progress, keep_stacked)
    kept = records.without(~sifted.keep, REPEATS, progress)
    progress.check()
    coverage = coverage_of(study, records.km, access, progress)
    return Audited(audit_ground(study, records, coverage, progress), kept)


def sift(
    records: Records,
    km: Array,
    area: float,
    pixel_km: float,
    progress: Progress,
    keep_stacked: bool = False,
    unit: str = "pixel",
) -> Sifted:
    """The checks that need no rasters: coarse places, the span of years, and stacks.

    `km` has the records' places, in an area of so many km². A `unit`'s side is `pixel_km`.
    """
    coarse = find_coarse_places(records, km, pixel_km)
    warn_of_coarse_places(records, coarse, pixel_km, progress, unit)
    warn_of_long_span(records, progress)
    progress.check()
    stacks = find_stacks(records, km, area, pixel_km)
    report_stacks(records, stacks, not keep_stacked, progress)
    doubts = {
        "one animal's repeats": stacks.of_animal,
        "stacked at one spot": stacks.at_spot,
        "uncertain place": coarse.stated,
        "rounded place": coarse.on_lattice,
        "old": old_records(records),
    }
    return Sifted(np.ones(len(records), bool) if keep_stacked else stacks.keep, doubts)
