"""From records to visits and counts in equal-area hexagons.

A visit is one observer on one day in one cell, whatever was seen: the "ship-day" of Ver Hoef et
al. (2021, section 1.2).
"""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull

from ... import limits
from ...arrays import Array, two_figures
from ...data.records import Records, as_text
from ...errors import InputError
from ...geometry.cells import Tiling, distinct_cells
from ...geometry.crs import Frame
from ...geometry.polygons import Polygons
from ...progress import Progress
from .quadrature import MOST_CELLS

_HEXAGON_AREA = 3**0.5 / 2  # of one that is 1 wide
_RECORDS_PER_CELL = 8
_CELLS_BY_DEFAULT = (600, 4000)
_TIME_OF_DAY = re.compile(r"[T ,]+\d{1,2}:\d\d.*")
# By whether there is an observer field, and a date field.
_VISIT_DEFINITIONS = {
    (True, True): "A visit is one observer on one day in a cell.",
    (True, False): "With no date field, each different observer in a cell stands in for a visit.",
    (False, True): "With no observer field, each different day in a cell stands in for a visit.",
    (False, False): "With no observer or date field, each different spot in a cell stands in for "
    "a visit. Effort is then less independent of the counts: give those fields if you have them.",
}


@dataclass(frozen=True)
class HexagonCounts:
    """Hexagons in an equal-area CRS, `size` km wide."""

    polygons: Polygons
    size: float
    visits: Array  # (cells,)
    counts: sparse.csc_matrix  # (cells, species)
    species: tuple[str, ...]


def require_whole(counts: Array, name: str, label: str) -> None:
    """Refuse counts that are negative, fractional or infinite. NaN is no count at all."""
    faults = {
        "a negative count": counts < 0,
        "a fractional count": counts > np.floor(counts),
        "an impossibly large count": counts > 1e12,
    }
    for fault, marked in faults.items():
        if marked.any():
            raise InputError(
                f"The field '{name}' of {label} has {fault} ({counts[marked][0]:g}) in "
                f"{marked.sum():,} of its rows. Counts must be whole numbers, not rates or codes: "
                "correct them, and leave the field empty where there is no count."
            )


def count_hexagons(
    records: Records,
    progress: Progress,
    area: Polygons | None = None,
    size: float | None = None,
    observer: str = "",
    date: str = "",
    count: str = "",
) -> HexagonCounts:
    """Cover the area with hexagons `size` km wide, and count the visits and animals in each.

    `observer`, `date` and `count` name columns of the records, or are "" for none.
    """
    if count:
        require_whole(records.columns[count], count, records.label)
    extent = records if area is None else area
    frame = Frame.around(extent.xy, extent.crs, equal_area=True)
    records, km, outline = _inside(records, area, frame, progress)
    tiling = Tiling(_default_size(outline, len(km), progress) if size is None else size, True)
    around = tiling.covering(outline)
    cells, position = distinct_cells(np.concatenate([around, tiling.cell_of(km)]))
    cell = position[len(around) :]
    if len(cells) > MOST_CELLS:
        progress.warn(
            f"Effort can be fitted on at most {MOST_CELLS:,} cells. Use larger ones.",
            code="too_many_cells",
        )
    progress.step(0.5)
    # Each key splits the visits further. `first` ends as one record of each visit.
    visit = cell
    for key in _visit_keys(records, observer, date, progress):
        progress.check()
        _, first, visit = np.unique(
            visit * (key.max() + 1) + key, return_index=True, return_inverse=True
        )
    animals = _animals(records, count, progress)
    shape = (len(cells), len(records.species_names))
    remedy = "Use larger cells, or filter the records to fewer species."
    limits.require_at_most(shape[0] * shape[1], 100_000_000, "counts", remedy)
    return HexagonCounts(
        tiling.polygons(cells).from_frame(frame),
        tiling.size,
        np.bincount(cell[first], minlength=len(cells)),
        sparse.csc_matrix((animals, (cell, records.species)), shape=shape),
        records.species_names,
    )


def _inside(
    records: Records, area: Polygons | None, frame: Frame, progress: Progress
) -> tuple[Records, Array, Polygons]:
    """The records in the study area, their places and its outline."""
    km = frame.to_km(records.xy, records.crs)
    keep = np.asarray(np.isfinite(km).all(axis=1))
    if area is None:
        progress.note("With no study area, the hexagons cover the convex hull of the records.")
        outline = _hull(km[keep])
    else:
        outline = area.in_frame(frame)
        keep &= outline.locate(km) >= 0
    if not keep.any():
        raise InputError(
            f"No point of {records.label} lies in the study area. Check that the layers overlap "
            "on the map, that each has the right CRS, and that latitude and longitude are not "
            "swapped."
        )
    records = records.without(~keep, "outside the study area", progress)
    present = records.counts() > 0
    progress.leave_out("species", int((~present).sum()), "no record in the study area")
    return records.of_species(present), km[keep], outline


def _hull(km: Array) -> Polygons:
    """The convex hull, a few metres wider so that even a point or a line has an area."""
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * 0.002
    points = (km[:, None] + corners).reshape(-1, 2)
    return Polygons.from_corners(points[ConvexHull(points).vertices][None])


def _default_size(outline: Polygons, records: int, progress: Progress) -> float:
    cells = np.clip(records / _RECORDS_PER_CELL, *_CELLS_BY_DEFAULT)
    by_area = np.sqrt(outline.areas().sum() / cells / _HEXAGON_AREA)
    size = two_figures(max(by_area, np.ptp(outline.xy, axis=0).max() / 500))
    progress.note(f"The hexagons are {size:g} km wide, which gives about {cells:,.0f} of them.")
    return size


def _visit_keys(records: Records, observer: str, date: str, progress: Progress) -> list[Array]:
    """Columns of whole numbers, each equal for the records of one visit."""
    progress.note(_VISIT_DEFINITIONS[bool(observer), bool(date)])
    keys = []
    for field, what in ((observer, "observer"), (date, "date")):
        if field:
            keys.append(_codes(records.columns[field], is_date=what == "date"))
            if blank := int((keys[-1] == 0).sum()):
                progress.warn_if(
                    blank > len(records) / 10,
                    f"{blank:,} records have no {what}, and are taken to share one.",
                    code="visits_saturate",
                )
        progress.check()
    if date and any(isinstance(day, float) and day % 1 > 0 for day in records.columns[date]):
        progress.warn(
            f"The date field '{date}' holds numbers with fractions, and each different number is "
            "taken as another day. If the fraction is the time of day, round the numbers down.",
            code="doubtful_dates",
        )
    spot = np.unique(records.xy[:, 0] + 1j * records.xy[:, 1], return_inverse=True)[1]
    known = np.any(keys, axis=0) if keys else False
    return [*keys, np.where(known, 0, spot + 1)]


def _codes(values: Array, is_date: bool) -> Array:
    """A number (records,) for each distinct observer or date, and 0 for an empty one.

    Case and spacing make no new observer, nor the time of day a new date.
    """
    codes = {"": 0}
    by_value = {}
    for value in dict.fromkeys(values.tolist()):
        text = as_text(value)
        text = _TIME_OF_DAY.sub("", text) if is_date else text.casefold()
        by_value[value] = codes.setdefault(text, len(codes))
    # NaN equals nothing, not even itself.
    return np.array([by_value.get(value, 0) for value in values.tolist()])


def _animals(records: Records, count: str, progress: Progress) -> Array:
    if not count:
        progress.note("With no count field, each record is one animal.")
        return np.ones(len(records), np.int64)
    animals = records.columns[count]
    if blank := int(np.isnan(animals).sum()):
        progress.note(f"{blank:,} records have no count, and are taken as one animal each.")
    return np.nan_to_num(animals, nan=1).astype(np.int64)
