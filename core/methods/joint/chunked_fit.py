"""The joint fit from records that come a chunk at a time, and are kept only as counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ... import limits
from ...arrays import Array, as_list
from ...audit.ground import coverage_of, warn_of_empty_ground, warn_of_unvisited
from ...data.records import Located, Records
from ...data.study import Study
from ...errors import DesignError, InputError
from ...geometry.cells import Tiling, distinct_cells
from ...geometry.polygons import Polygons
from ...progress import Progress
from .adaptive_mesh import merge_thin_tiles
from .design import BinnedData, make_design, tally_on
from .fit import JointFit, fit_design
from .identifiability import check_design
from .mesh import Mesh, polygon_mesh, tile_mesh
from .quadrature import CellQuadrature, by_cell
from .settings import ADAPTIVE, HEXAGONS, SQUARES, JointSettings
from .tally import Tally

# Gives the chunks, and tells this progress what it leaves out of them.
Chunks = Callable[[Progress], Iterable[Records]]


def fit_joint_in_chunks(
    study: Study,
    chunks: Chunks,
    settings: JointSettings,
    progress: Progress,
    cells: Polygons | None = None,
) -> JointFit:
    """What `fit_joint` gives for all the records together. The chunks are read once.

    Memory holds one chunk, and a count for each species in each pixel where it was seen.
    """
    quadrature = CellQuadrature(study)
    located = _located(study, chunks, progress)
    mesh: Mesh
    if cells is not None:
        mesh = polygon_mesh(cells.in_frame(study.frame), quadrature.points(np.inf).km, progress)
        tally = Tally.total(tally_on(mesh, records, progress) for records in located)
    elif settings.cell_size is not None:
        mesh, tally = _on_tiles(quadrature, located, settings.cell_size, settings, progress)
    else:
        raise InputError(
            "Records in chunks are seen only once, so the cell size cannot be chosen from them. "
            "Give `cell_size` or `mesh`."
        )
    remedy = "Check that the species field holds names, and not an id for each record."
    limits.require_at_most(len(tally.names), limits.SPECIES, "species", remedy)
    _audit_ground(study, tally, progress)
    binned = BinnedData(study, mesh, tally, by_cell(quadrature.points(mesh.size), mesh, progress))
    design = make_design(binned, settings, progress.quiet())
    check = check_design(design, progress)
    if not check.identifiable:
        raise DesignError(f"{check.refusal()} Use larger cells, or remove the covariate.")
    return fit_design(design, check, settings, progress)


def _audit_ground(study: Study, tally: Tally, progress: Progress) -> None:
    """That part of the audit which needs only the pixels that hold a record."""
    progress.note(
        "Records in chunks are not checked for stacks, coarse places, mixed groups or their span "
        "of years, and ground without records is not left blank. Run `check_records()` on a sample."
    )
    pixels = np.unique(tally.pixel)
    coverage = coverage_of(study, study.km(pixels), (), progress)
    warn_of_unvisited(
        study.covariates,
        study.at(pixels),
        study.at(coverage.points.pixel),
        coverage.points.weight,
        progress,
    )
    warn_of_empty_ground(coverage, progress)


def _located(study: Study, chunks: Chunks, progress: Progress) -> Iterator[Located]:
    """Place each chunk in the study area. What is left out is counted over all, and said once."""
    held_back = Progress()
    used = 0
    for records in chunks(held_back):
        progress.check()
        before = len(held_back.left_out)
        try:
            located = study.locate(records, held_back)
        except InputError:
            # One chunk may lie wholly outside. Any other failure leaves records unaccounted for.
            if sum(item.count for item in held_back.left_out[before:]) < len(records):
                raise
        else:
            used += len(located)
            yield located
    totals: Counter[tuple[str, str]] = Counter()
    for item in held_back.left_out:
        totals[item.what, item.reason] += item.count
    for (what, reason), count in totals.items():
        progress.leave_out(what, count, reason)
    for text in dict.fromkeys(held_back.notes):
        progress.note(text)
    progress.add_findings(held_back.findings)
    if not used:
        raise InputError(
            "No record of any chunk lies in the study area. Check the records' CRS, and that the "
            "chunks were not used up by an earlier call."
        )


def _on_tiles(
    quadrature: CellQuadrature,
    located: Iterable[Located],
    size: float,
    settings: JointSettings,
    progress: Progress,
) -> tuple[Mesh, Tally]:
    """The mesh, and the tally of all the chunks on it.

    The mesh depends on the records, so tiles are numbered as they come, and renumbered last.
    """
    tiling = Tiling(size, settings.shape == HEXAGONS)
    filled = quadrature.points(size).km
    tiling.require_few_enough(filled.min(axis=0), filled.max(axis=0))
    numbers: dict[tuple[int, ...], int] = {}
    inside: dict[int, Array] = {}  # a place in each tile

    def tally_of(records: Located) -> Tally:
        tiles, position = distinct_cells(tiling.cell_of(records.km))
        tile_numbers = [numbers.setdefault(tuple(tile), len(numbers)) for tile in as_list(tiles)]
        places = np.empty((len(tiles), 2))
        places[position] = records.km
        inside.update(
            {n: place.copy() for n, place in zip(tile_numbers, places) if n not in inside}
        )
        cell = np.array(tile_numbers)[position]
        return Tally.of(records.species_names, records.species, cell, records.pixel)

    tally = Tally.total(map(tally_of, located))
    places = np.array(list(inside.values()))
    mesh = tile_mesh(
        size, HEXAGONS if settings.shape == HEXAGONS else SQUARES, filled, places, 0, progress
    )
    if settings.shape == ADAPTIVE:
        counts = replace(tally, cell=mesh.locate(places)[tally.cell]).by_cell(len(mesh))
        owner = merge_thin_tiles(mesh.tiles, counts, settings.min_records, progress)
        mesh = replace(mesh, owner=owner)
    return mesh, Tally.total([replace(tally, cell=mesh.locate(places)[tally.cell])])
