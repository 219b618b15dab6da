"""What to do about empty ground and unvisited conditions: mask, warn, or let be."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..data.access import Access
from ..data.covariates import Covariate
from ..data.quadrature import pixel_quadrature
from ..data.records import Located, Records, as_text
from ..data.study import Study
from ..findings import BAD, CAUTION
from ..progress import Progress
from .conditions import find_unvisited
from .coverage import POINTS, Coverage, covered_part, find_coverage

LEFT_BLANK = "that ground is left blank"  # by which the finding of a mask is known
# Shares of the study area.
_MASKED_FROM = 0.03
_MUCH = 0.15
_MOST = 0.5
_MUCH_UNVISITED = 0.15
# Records stop abruptly if they are this dense along the empty ground, against their average.
_ABRUPT = 0.4
_ABRUPT_IN_STUDY_AREA = 0.7  # where the user has said that the ground belongs
_SEVERAL_SPECIES = 3


def coverage_of(study: Study, km: Array, access: Sequence[Access], progress: Progress) -> Coverage:
    """The ground that records at these places cover, allowing for what is known to draw people."""
    points = pixel_quadrature(study, POINTS)
    columns = [one.at(study, points.pixel, points.km, progress.part(0, 0)) for one in access]
    return find_coverage(study, km, points, np.column_stack(columns) if columns else None)


def shows_effort(records: Records) -> bool:
    """Whether they are of enough species to show where people went."""
    counts = records.counts()
    return bool(np.count_nonzero(counts) >= _SEVERAL_SPECIES and counts.max() < 0.9 * counts.sum())


def audit_ground(study: Study, records: Located, coverage: Coverage, progress: Progress) -> Study:
    """Warn of what the records do not cover. Gives the part of the study area that is mapped.

    Where no species of several was recorded, nobody reported. One species may just be absent.
    """
    if not shows_effort(records):
        warn_of_border(coverage, study.boundary is not None, progress)
        return study
    points = coverage.points
    if study.covariates:
        available = study.at(points.pixel)
        warn_of_unvisited(study.covariates, records.values, available, points.weight, progress)
    is_cut_off = coverage.share >= _MASKED_FROM and coverage.abruptness >= _ABRUPT
    if study.boundary is None and (is_cut_off or coverage.share >= _MUCH):
        progress.checked("ground without records")
        _warn_of_mask(study, coverage, progress)
        return covered_part(study, coverage, records.pixel)
    warn_of_empty_ground(coverage, progress)
    return study


def warn_of_group_ground(study: Study, records: Located, groups: Array, progress: Progress) -> None:
    """A group with an effort of its own is known only where its own records lie."""
    names, group = np.unique([as_text(label) for label in groups.tolist()], return_inverse=True)
    for index, name in enumerate(names if len(names) > 1 else ()):
        members = records.take(group == index)
        if not shows_effort(members):
            continue
        coverage = coverage_of(study, members.km, (), progress)
        if coverage.share >= 2 * _MUCH and coverage.abruptness >= _ABRUPT:
            progress.warn(
                f"The group '{name}' has no record in {coverage.share:.0%} of the mapped area"
                f"{coverage.direction()}, so its maps there are guesses from the covariates alone.",
                remedy="Map that group alone, with a `study_area` that ends where its records do.",
                code="coverage",
                species=records.names_of(group == index),
            )


def _warn_of_mask(study: Study, coverage: Coverage, progress: Progress) -> None:
    progress.warn(
        f"No study area was given, and no species was recorded in {coverage.share:.0%} of the "
        f"ground that the rasters cover ({coverage.share * study.total_area:,.0f} km²"
        f"{coverage.direction()}), so {LEFT_BLANK}.",
        remedy="Give a `study_area` that outlines the land that the download covers.",
        code="coverage",
    )


def warn_of_empty_ground(coverage: Coverage, progress: Progress) -> None:
    """For records of several species, where the empty ground is mapped all the same."""
    progress.checked("ground without records")
    if coverage.share >= (_MUCH if coverage.abruptness >= _ABRUPT else 2 * _MUCH):
        progress.warn(
            f"No species was recorded in {coverage.share:.0%} of the study area"
            f"{coverage.direction()}, so the maps there are guesses from the covariates alone.",
            remedy="Download the records of that ground too, or leave it out of the study area.",
            code="coverage",
        )


def warn_of_border(coverage: Coverage, has_study_area: bool, progress: Progress) -> None:
    """For one species, whose records cannot tell the edge of a download from that of its range."""
    progress.checked("ground without records")
    is_abrupt = coverage.abruptness >= (_ABRUPT_IN_STUDY_AREA if has_study_area else _ABRUPT)
    if coverage.share < (_MUCH if is_abrupt else _MOST) or (has_study_area and not is_abrupt):
        return
    progress.warn(
        f"{coverage.share:.0%} of the mapped area has no record{coverage.direction()}, and the fit "
        "takes the species to be absent there: that is right at a limit of its range, and wrong "
        "if the download or the recording stops at a border or a coast.",
        remedy="To settle it, look for records of other species there. If there are none, give a "
        "`study_area` that ends where the records do.",
        code="coverage",
        level=BAD if is_abrupt and coverage.share >= _MOST and not has_study_area else CAUTION,
    )


def warn_of_unvisited(
    covariates: Sequence[Covariate],
    visited: Array,
    available: Array,
    weight: Array,
    progress: Progress,
) -> None:
    """For records of several species, which between them show where people went."""
    progress.checked("conditions that nobody visited")
    unvisited = find_unvisited(covariates, visited, available, weight)
    if unvisited.share >= _MUCH_UNVISITED:
        progress.warn(
            f"{unvisited.share:.0%} of the area is unlike any place with a record, above all in "
            f"'{unvisited.covariate}', so the records say nothing of what lives there.",
            remedy="If that is sea, or ground that the download leaves out, give a `study_area` "
            "without it. If not, treat those parts of the maps as guesses.",
            code="extrapolation",
        )
