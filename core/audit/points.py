"""The audit where covariates are fields, and background points stand for the study area."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, strided
from ..data.covariates import Covariate
from ..data.details import ROW
from ..data.points import Places
from ..data.quadrature import Quadrature
from ..data.records import Records
from ..progress import Progress
from .absences import without_absences
from .audit import REPEATS
from .coverage import POINTS, coverage_at
from .ground import warn_of_empty_ground, warn_of_unvisited
from .places import find_coarse_places, warn_of_coarse_places
from .shared_effort import audit_species
from .stacks import find_stacks, report_stacks
from .years import warn_of_long_span

_NEIGHBOURS = 8


def audit_points(
    records: Records,
    places: Places,
    background: Places,
    covariates: Sequence[Covariate],
    keep_stacked: bool,
    progress: Progress,
) -> Array:
    """Check records, whose covariates and km are `places`. Marks those to fit."""
    presences = without_absences(records, progress)
    keep = np.isin(records.details[ROW], presences.details[ROW])
    places = places.take(keep)
    warn_of_long_span(presences, progress)
    weight = np.ones(len(background))
    warn_of_unvisited(covariates, places.values, background.values, weight, progress)
    if places.km is None or background.km is None:
        progress.note("Without coordinates, stacked records and coverage are not checked.")
        return keep
    points = _standing_for_the_area(background.km)
    warn_of_empty_ground(coverage_at(points, places.km), progress)
    # The rasters' pixels are not known, but can be no wider than the background is spaced.
    spacing = float(np.sqrt(points.weight.sum() / len(background)))
    if records.crs:
        coarse = find_coarse_places(presences, places.km, spacing)
        warn_of_coarse_places(presences, coarse, spacing, progress)
    stacks = find_stacks(presences, places.km, float(points.weight.sum()), spacing)
    report_stacks(presences, stacks, not keep_stacked, progress)
    if not keep_stacked:
        progress.leave_out("records", int((~stacks.keep).sum()), REPEATS)
        keep[keep] = stacks.keep
        presences = presences.take(stacks.keep)
        places = places.take(stacks.keep)
    audit_species(presences, places, float(points.weight.sum()), progress)
    return keep


def _standing_for_the_area(km: Array) -> Quadrature:
    """Evenly spread points, each with the area that the distances to its neighbours imply."""
    km = strided(np.unique(km, axis=0), POINTS)
    count = min(_NEIGHBOURS, len(km) - 1)
    reach = np.median(cKDTree(km).query(km, [count + 1])[0])
    area = max(np.pi * reach**2 / max(count, 1), 1e-12)
    return Quadrature(np.arange(len(km)), km, np.full(len(km), area))
