"""From records to visits and counts in equal-area hexagons, with the checks that need records."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, cKDTree

from ... import limits
from ...arrays import Array, two_figures
from ...data.records import Records
from ...errors import InputError
from ...geometry.cells import Tiling, distinct_cells
from ...geometry.crs import Frame
from ...geometry.neighbours import adjacency_matrix
from ...geometry.polygons import Polygons
from ...progress import Progress
from .ground import check_counted_ground, unvisited_share
from .lone_species import check_species
from .quadrature import MOST_CELLS
from .saturation import check_saturation
from .sightings import animals_of, audit_sightings, without_tracks
from .stacks import check_stacks
from .visits import find_visits

_HEXAGON_AREA = 3**0.5 / 2  # of one that is 1 wide
_RECORDS_PER_CELL = 8
_CELLS_TO_START = (600, 4000)
_FEWEST_BY_DEFAULT = 40
_WIDENING = 1.1
# Well short of the share at which the fits warn of sparse visits.
_UNVISITED_BY_DEFAULT = 0.3


@dataclass(frozen=True)
class HexagonCounts:
    """Hexagons in an equal-area CRS, `size` km wide."""

    polygons: Polygons
    size: float
    visits: Array  # (cells,)
    counts: sparse.csc_matrix  # (cells, species)
    species: tuple[str, ...]
    ground_km2: float  # of the study area or the hull, which the hexagons overhang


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
    ground_km2 = float(outline.areas().sum())
    records, km = without_tracks(records, km, ground_km2, progress)
    tiling = Tiling(_default_size(outline, km, progress) if size is None else size, True)
    cells, cell = _cover(tiling, outline, km)
    shape = (len(cells), len(records.species_names))
    remedy = "Use larger cells, or filter the records to fewer species."
    limits.require_at_most(shape[0] * shape[1], 100_000_000, "counts", remedy)
    progress.step(0.5)
    visits = find_visits(records, cell, len(cells), observer, date, progress)
    animals = animals_of(records, count, progress)
    audit_sightings(records, km, tiling.size, progress)
    check_species(records, animals, visits, progress)
    check_saturation(records, visits, progress)
    check_stacks(records, km, animals, visits, tiling.size, progress)
    _check_cells(tiling, cells, visits.per_cell(), area is not None, progress)
    return HexagonCounts(
        tiling.polygons(cells).from_frame(frame),
        tiling.size,
        visits.per_cell(),
        sparse.csc_matrix((animals, (cell, records.species)), shape=shape),
        records.species_names,
        ground_km2,
    )


def _cover(tiling: Tiling, outline: Polygons, km: Array) -> tuple[Array, Array]:
    """The hexagons (cells, 2) over the outline, and which of them holds each place."""
    around = tiling.covering(outline)
    cells, position = distinct_cells(np.concatenate([around, tiling.cell_of(km)]))
    return cells, position[len(around) :]


def _adjacency(tiling: Tiling, cells: Array) -> sparse.csr_matrix:
    links = cKDTree(tiling.centres(cells)).query_pairs(1.1 * tiling.size, output_type="ndarray")
    return adjacency_matrix(links, len(cells))


def _check_cells(
    tiling: Tiling, cells: Array, visits: Array, has_study_area: bool, progress: Progress
) -> None:
    if len(cells) > MOST_CELLS:
        progress.warn(
            f"There are {len(cells):,} cells, and effort can be fitted on at most {MOST_CELLS:,}.",
            remedy="Set a larger `cell_size`.",
            code="too_many_cells",
        )
    else:
        check_counted_ground(_adjacency(tiling, cells), visits, has_study_area, progress)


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


def _default_size(outline: Polygons, km: Array, progress: Progress) -> float:
    """A width for the number of records, widened until most cells near a visit have one."""
    unit_cells = outline.areas().sum() / _HEXAGON_AREA
    wanted = np.clip(len(km) / _RECORDS_PER_CELL, *_CELLS_TO_START)
    first = two_figures(max(np.sqrt(unit_cells / wanted), np.ptp(outline.xy, axis=0).max() / 500))
    size = first
    while True:
        progress.check()
        tiling = Tiling(size, True)
        cells, cell = _cover(tiling, outline, km)
        visited = np.bincount(cell, minlength=len(cells)) > 0
        is_dense = unvisited_share(_adjacency(tiling, cells), visited) <= _UNVISITED_BY_DEFAULT
        if is_dense or len(cells) < _FEWEST_BY_DEFAULT * _WIDENING**2:
            break
        size = two_figures(size * _WIDENING)
    why = " Narrower ones would leave too many unvisited." if size > first else ""
    progress.note(f"The hexagons are {size:g} km wide, which gives {len(cells):,} of them.{why}")
    return size
