"""From a table with one row per site, or one row per visit, to surveys."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...data.covariates import Covariate
from ...data.records import Records, as_text, code_species
from ...errors import InputError
from ...progress import Progress
from ...wording import first_few
from .pairs import distinct_spots
from .sources import Survey

_EMPTY = ("", "na", "nan", "null", "-", ".")
_TRUTHS = {"true": 1.0, "false": 0.0}
# In days. A shorter pause in the visits does not end a season.
_YEAR = 365
_OFF_SEASON = 60
# Spots with several rows are too few to mean repeat visits if below both this count and this share.
_FEW_SHARED = 10
_SHARE_SHARED = 0.1


@dataclass(frozen=True)
class SurveyFields:
    """Which fields hold what.

    With several `detections` fields, each is a visit, and `visit_covariates` has as many fields
    for each covariate, such as wind1, wind2 and wind3. Rows are of one site if they share the
    value of `site` or, with no such field and one visit to a row, their spot.
    """

    detections: tuple[str, ...]
    site: str = ""
    site_covariates: tuple[str, ...] = ()
    visit_covariates: tuple[str, ...] = ()
    area: str = ""

    @property
    def fields(self) -> list[str]:
        """The names of all the fields that must be read, each once."""
        names = [*self.detections, self.site, *self.site_covariates, *self.visit_covariates]
        return list(dict.fromkeys(filter(None, [*names, self.area])))


def make_survey(
    name: str, rows: Records, survey_fields: SurveyFields, area: float, progress: Progress
) -> Survey:
    """A survey from rows that hold the `survey_fields`. Visits that lack a value are left out.

    `area` is that of a site in km², and serves where no field gives one.
    """
    detections = sorted(survey_fields.detections, key=_visit_order)
    detected = np.column_stack([_detections(rows, field) for field in detections]).ravel()
    site, first_row = _sites(name, rows, survey_fields, progress)
    groups = {field: [field] * len(detections) for field in survey_fields.site_covariates}
    visit_groups = _visit_groups(survey_fields.visit_covariates, detections, progress)
    for stem in visit_groups:
        if groups.get(stem, visit_groups[stem]) != visit_groups[stem]:
            raise InputError(
                f"'{stem}' names both a site covariate and a visit covariate. Rename the field "
                f"'{stem}', or leave one of them out."
            )
    groups.update(visit_groups)
    usable = ~np.isnan(detected)
    progress.leave_out(f"visits of '{name}'", int((~usable).sum()), "missed (no detection value)")
    covariates = []
    values = np.empty((len(detected), len(groups)))
    for index, (label, fields) in enumerate(groups.items()):
        cells = np.column_stack([np.asarray(rows.columns[f], object) for f in fields]).ravel()
        covariate, values[:, index] = _covariate(label, cells, progress)
        covariates.append(covariate)
        lacking = usable & np.isnan(values[:, index])
        progress.leave_out(f"visits of '{name}'", int(lacking.sum()), f"'{label}' has no value")
        usable &= ~lacking
    areas: Array = np.full(len(first_row), float(area))
    if survey_fields.area:
        areas = np.array(
            [_number(cell) for cell in rows.columns[survey_fields.area][first_row]], dtype=float
        )
    return Survey(
        name,
        sites=rows.take(first_row),
        area=areas,
        site=np.repeat(site, len(detections))[usable],
        detected=detected[usable],
        covariates=tuple(covariates),
        values=values[usable],
    )


def _visit_order(field: str) -> list[int]:
    """A key that sorts fields by the numbers in their names. Others keep their order."""
    return [int(digits) for digits in re.findall(r"\d+", field)]


def _number(cell: object) -> float | None:
    """NaN for an empty cell, and None for one that is no number."""
    text = as_text(cell).casefold()
    try:
        return np.nan if text in _EMPTY else float(_TRUTHS.get(text, text))
    except ValueError:
        return None


def _detections(rows: Records, field: str) -> Array:
    values = [_number(cell) for cell in rows.columns[field]]
    for cell, value in zip(rows.columns[field], values):
        if value is None or not (value in (0, 1) or np.isnan(value)):
            raise InputError(
                f"The detection field '{field}' of {rows.label} holds '{as_text(cell)}'. Each "
                "value must be 0 (not detected), 1 (detected) or empty (no visit). Turn counts "
                "into 0 and 1 first."
            )
    return np.array(values)


def _sites(
    name: str, rows: Records, survey_fields: SurveyFields, progress: Progress
) -> tuple[Array, Array]:
    """Each row's site, and each site's first row."""
    spots = distinct_spots(rows.xy)[1]
    if survey_fields.site:
        keys = np.array([as_text(cell) for cell in rows.columns[survey_fields.site]])
        if (keys == "").any():
            raise InputError(
                f"The site field '{survey_fields.site}' of {rows.label} is empty in "
                f"{(keys == '').sum():,} rows. Name each row's site."
            )
    else:
        by_spot = len(survey_fields.detections) == 1 and _are_visits(name, spots, progress)
        keys = spots if by_spot else np.arange(len(rows))
    _, first, site = np.unique(keys, return_index=True, return_inverse=True)
    if not survey_fields.site and len(first) < len(rows):
        progress.note(f"Rows of '{name}' at the same spot are taken as visits to one site.")
    moved = len(np.unique(site[spots != spots[first][site]]))
    if moved:
        progress.warn(
            f"{moved:,} sites of '{name}' have rows at different spots, and each is placed "
            "at its first row.",
            remedy="Check that no two sites share a name.",
            code="ambiguous_sites",
        )
    return site, first


def _are_visits(name: str, spots: Array, progress: Progress) -> bool:
    """Whether rows at one spot are taken for repeat visits.

    A few shared spots in a single-visit survey must not decide its chance of detection.
    """
    rows = np.bincount(spots)
    shared = int((rows > 1).sum())
    if not 0 < shared < min(_FEW_SHARED, _SHARE_SHARED * len(rows)):
        return True
    progress.warn(
        f"Only {shared} of the {len(rows):,} spots of '{name}' have several rows, so each row is "
        "taken as a site with one visit.",
        remedy="If they are repeat visits, give `site_field`.",
        code="ambiguous_sites",
    )
    return False


def _visit_groups(
    fields: Sequence[str], detections: Sequence[str], progress: Progress
) -> dict[str, list[str]]:
    """Each visit covariate's fields, in the order of the visits."""
    if len(detections) == 1:
        return {field: [field] for field in fields}
    groups: dict[str, list[str]] = {}
    for field in sorted(fields, key=_visit_order):
        stem = re.sub(r"\d+(?=\D*$)", "", field).strip("_-. ")
        groups.setdefault(stem, []).append(field)
    for stem, members in groups.items():
        if len(members) != len(detections):
            raise InputError(
                f"The visit covariate '{stem}' has {len(members)} fields ({', '.join(members)}) "
                f"for {len(detections)} visits. Give one for each visit, named alike but for its "
                "number. A field that holds for every visit is a site covariate."
            )
        pairs = ", ".join(f"{a} with {b}" for a, b in zip(members, detections))
        progress.note(f"The visit covariate '{stem}' pairs {pairs}.")
    return groups


def _covariate(name: str, cells: Array, progress: Progress) -> tuple[Covariate, Array]:
    """Numbers are a quantity, dates the day of the year, and texts classes."""
    days = [_day_of_year(cell) for cell in cells]
    if any(days):
        progress.note(f"The dates in '{name}' are used as days of the year.")
        days = _unbroken_season(name, days, progress)
    numbers = [day or _number(cell) for day, cell in zip(days, cells)]
    if None not in numbers:
        return Covariate(name), np.array(numbers, dtype=float)
    texts = ["" if n is not None and np.isnan(n) else as_text(c) for n, c in zip(numbers, cells)]
    codes = {text: code for code, text in enumerate(sorted(set(texts) - {""}))}
    example = texts[numbers.index(None)]
    mixed = any(text and number is not None for text, number in zip(texts, numbers))
    progress.warn_if(
        mixed,
        f"'{name}' is used as {len(codes)} classes, since it holds text such as '{example}'.",
        remedy="If it is a quantity, replace the text with numbers, or empty those cells.",
        code="text_among_numbers",
    )
    labels = {str(code): text for text, code in codes.items()}
    return Covariate(name, True, labels), np.array([codes.get(text, np.nan) for text in texts])


def _unbroken_season(name: str, days: list[int], progress: Progress) -> list[int]:
    """A season that spans the New Year counts on, or 1 January would lie far from 31 December."""
    seen = np.unique([day for day in days if day])
    gaps = np.diff(seen, append=seen[0] + _YEAR)
    if gaps.max() < max(2 * gaps[-1], _OFF_SEASON):
        return days
    progress.note(f"The season of '{name}' spans the New Year, so 1 January is day {_YEAR + 1}.")
    last = seen[gaps.argmax()]
    return [day + _YEAR * int(0 < day <= last) for day in days]


def _day_of_year(cell: object) -> int:
    """The day of the year, from 1, or 0 for what is not a date."""
    if isinstance(cell, str) and re.match(r"\d{4}-\d\d-\d\d", cell):
        try:
            cell = datetime.date.fromisoformat(cell[:10])
        except ValueError:
            return 0
    return cell.timetuple().tm_yday if isinstance(cell, datetime.date) else 0


def rows_of_species(rows: Records, field: str, species: str, progress: Progress) -> Records:
    """The rows of `species`, and those that name none, as empty visits are often written."""
    codes, names = code_species(rows.columns[field], progress)
    keys = [name.casefold() for name in names]
    if not keys or (len(keys) == 1 and not species):
        return rows
    if species.casefold() not in keys:
        problem = f"has no row of '{species}'" if species else "holds several species"
        raise InputError(
            f"The species field of {rows.label} {problem}. Set `species` to one of: "
            f"{first_few(names, 8)}."
        )
    keep = np.isin(codes, (-1, keys.index(species.casefold())))
    if not keep.all():
        progress.leave_out("survey rows", int((~keep).sum()), "of another species")
        progress.warn(
            f"Rows of other species in {rows.label} are not used, so density is too high if they "
            "were the only trace of a visit.",
            remedy=f"Give each visit that did not find '{species}' a 0, in a row of that species "
            "or of none.",
            code="missing_zeros",
        )
    return rows.take(keep)
