"""Checking sources and surveys, and placing them in the study area."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...data.records import Located, Records
from ...data.study import Study
from ...errors import DesignError, InputError
from ...geometry.crs import transform
from ...progress import Progress
from .ground import Ground
from .pairs import distinct_spots
from .sources import Source, Survey

# Past this share of records at repeated spots, the interaction mostly measures the repeats.
_MANY_REPEATS = 0.05
# Sites that tile the study area overhang its edge, and so add up to a little more.
_AREA_EXCESS = 1.5
# A few records stray over any border. More than this share suggests the wrong polygons.
_MANY_OUTSIDE = 0.2


def pooled(sources: Sequence[Source], surveys: Sequence[Survey]) -> Records:
    """All the records and sites in one CRS, to say which part of the rasters is needed."""
    require_distinct_names(sources, surveys)
    sets = [source.records for source in sources] + [survey.sites for survey in surveys]
    xy = np.concatenate([transform(records.xy, records.crs, sets[0].crs) for records in sets])
    return Records(xy, sets[0].crs, np.zeros(len(xy), int), ("",))


def require_distinct_names(sources: Sequence[Source], surveys: Sequence[Survey]) -> None:
    """There must be something to fit, and each name must mean one thing."""
    names = [source.name for source in sources] + [survey.name for survey in surveys]
    if not names:
        raise InputError(
            "There is nothing to fit. Give `records` or `surveys`, with a weight above 0."
        )
    name, uses = Counter(name.casefold() for name in names).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} sources or surveys are named '{name}'. Rename or remove one.")


def locate(study: Study, records: Records, what: str, name: str, progress: Progress) -> Located:
    """The points in the study area. The others are counted under their source's name."""
    counted = progress.quiet()
    located = study.locate(replace(records, label=f"the source '{name}'"), counted)
    for item in counted.left_out:
        progress.leave_out(f"{what} of '{name}'", item.count, item.reason)
    return located


def keep_on_ground(
    study: Study, records: Located, ground: Ground | None, name: str, progress: Progress
) -> Located:
    """The records on a source's ground. The others are counted."""
    if ground is None:
        return records
    is_inside = ground.at(study, records.pixel) > 0
    if not is_inside.any():
        raise InputError(
            f"No record of '{name}' lies on its ground. Check that its polygons in `grounds` are "
            "the right ones, and have the right CRS."
        )
    outside = int((~is_inside).sum())
    progress.leave_out(f"records of '{name}'", outside, "outside the source's ground")
    if outside > _MANY_OUTSIDE * len(records):
        progress.warn(
            f"{outside:,} of the {len(records):,} records of '{name}' lie outside the ground that "
            "was given for it, and are not used.",
            remedy="Check that its polygons in `grounds` are where it really records.",
            code="outside_ground",
        )
    return records.take(is_inside)


def place_source(study: Study, source: Source, progress: Progress) -> Located:
    """A source's usable records."""
    _require_weight(source.name, source.weight)
    if not len(source.records):
        raise InputError(f"The source '{source.name}' has no records. Add some, or remove it.")
    width = study_width(study)
    if not 0 <= source.radius <= width:
        problem = "wider than the study area" if source.radius > width else "not a distance"
        raise InputError(
            f"The interaction radius of '{source.name}', {source.radius:g} km, is {problem}. The "
            f"study area is {width:,.3g} km across. Give a radius in km, well below that, or 0."
        )
    located = locate(study, source.records, "records", source.name, progress)
    located = keep_on_ground(study, located, source.ground, source.name, progress)
    repeats = len(located) - len(distinct_spots(located.km)[0])
    if (source.radius or source.choose_radius) and repeats > _MANY_REPEATS * len(located):
        progress.warn(
            f"{repeats:,} of the {len(located):,} records of '{source.name}' lie at the very spot "
            "of another, which strengthens the interaction and favours small radii.",
            remedy="If they are copies, or their coordinates are rounded, remove them.",
            code="stacked",
        )
    return located


def place_survey(study: Study, survey: Survey, progress: Progress) -> tuple[Survey, Located]:
    """A survey cut to the visited sites in the study area, and those sites."""
    _require_weight(survey.name, survey.weight)
    _check_survey(survey)
    visited = np.bincount(survey.site, minlength=len(survey.sites)) > 0
    progress.leave_out(f"sites of '{survey.name}'", int((~visited).sum()), "never visited")
    numbered = replace(survey.sites, columns={"site": np.arange(len(survey.sites))})
    sites = locate(study, numbered.take(visited), "sites", survey.name, progress)
    kept_visits = np.isin(survey.site, sites.columns["site"])
    if not survey.detected[kept_visits].any():
        raise InputError(
            f"The survey '{survey.name}' has no detections in the study area, so it cannot tell "
            "absence from poor detection. Check `detection_fields`, or leave it out."
        )
    placed = replace(
        survey,
        sites=sites,
        area=survey.area[sites.columns["site"]],
        site=np.searchsorted(sites.columns["site"], survey.site[kept_visits]),
        detected=survey.detected[kept_visits] == 1,
        values=None if survey.values is None else survey.values[kept_visits],
    )
    if placed.area.sum() > _AREA_EXCESS * study.total_area:
        progress.warn(
            f"The sites of '{survey.name}' add up to {placed.area.sum():,.0f} km², in a study area "
            f"of {study.total_area:,.0f}, so density is far too low.",
            remedy="Give their area in km², not in m² or hectares.",
            code="site_area",
        )
    if len(placed.site) == len(sites):
        _check_single_visits(placed, progress)
    return placed, sites


def _check_survey(survey: Survey) -> None:
    if not len(survey.site):
        raise InputError(f"The survey '{survey.name}' has no visits. Check `detection_fields`.")
    odd = survey.detected[~np.isin(survey.detected, (0, 1))]
    if len(odd):
        raise InputError(
            f"The survey '{survey.name}' has the detection value {odd[0]:g}. Each must be 0 (not "
            "detected), 1 (detected) or empty (no visit). Turn counts into 0 and 1 first."
        )
    area = survey.area[survey.site]
    if not (np.isfinite(area) & (area > 0)).all():
        raise InputError(
            f"Every site of '{survey.name}' needs an area above 0, in km². Check `site_area` and "
            "`site_area_field`."
        )
    if survey.values is not None and not np.isfinite(survey.values).all():
        raise InputError(
            f"A visit of '{survey.name}' lacks a covariate. Fill it, or drop the visit."
        )


def _check_single_visits(survey: Survey, progress: Progress) -> None:
    if survey.covariates or survey.bias:
        raise DesignError(
            f"Each site of '{survey.name}' has one visit, so detection cannot be estimated. Remove "
            "the detection covariates or, if rows are visits, give `site_field`."
        )
    progress.warn(
        f"Each site of '{survey.name}' has one visit, which cannot show how often the species is "
        "missed, so density is at least what the map says, and may be several times more.",
        remedy="Visit some sites again or, if rows are visits, give `site_field`. Until then, "
        "quote density and occupancy as lower limits.",
        code="imperfect_detection",
    )


def _require_weight(name: str, weight: float) -> None:
    if not 0 < weight < np.inf:
        raise InputError(f"The weight of '{name}' is {weight:g}. Give a number above 0, usually 1.")


def study_width(study: Study) -> float:
    """The longer side of the box around the study area, in km."""
    sample = study.pixels[np.linspace(0, len(study.pixels) - 1, 5003).astype(int)]
    return float(np.ptp(study.km(sample), axis=0).max()) + study.pixel_km
