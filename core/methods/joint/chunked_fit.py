"""The joint fit from records that come a chunk at a time, and are kept only as counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ... import limits
from ...arrays import Array, as_list
from ...data.records import Located, Records
from ...data.study import Study
from ...errors import DesignError, InputError
from ...geometry.cells import Tiling, distinct_cells
from ...geometry.polygons import Polygons
from ...progress import Progress
from .adaptive_mesh import merge_thin_tiles
from .design import CellTally, make_design, tally_on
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
    ground, located = CellQuadrature(study), _located(study, chunks, progress)
    mesh: Mesh
    if cells is not None:
        mesh = polygon_mesh(cells.in_frame(study.frame), ground.points(np.inf).km, progress)
        tally = Tally.total(tally_on(mesh, records, progress) for records in located)
    elif settings.cell_size is not None:
        mesh, tally = _on_tiles(ground, located, settings.cell_size, settings, progress)
    else:
        raise InputError(
            "Records in chunks are seen only once, so the cell size cannot be chosen from them. "
            "Give `cell_size` or `mesh`."
        )
    remedy = "Check that the species field holds names, and not an id for each record."
    limits.require_at_most(len(tally.names), limits.SPECIES, "species", remedy)
    layout = CellTally(study, mesh, tally, by_cell(ground.points(mesh.size), mesh, progress))
    design = make_design(layout, settings, progress.quiet())
    check = check_design(design, progress)
    if not check.identifiable:
        raise DesignError(f"{check.refusal()} Use larger cells, or remove the covariate.")
    return fit_design(design, check, settings, progress)


def _located(study: Study, chunks: Chunks, progress: Progress) -> Iterator[Located]:
    """What is left out is counted over all the chunks, and said once."""
    held, used = Progress(), 0
    for records in chunks(held):
        progress.check()
        before = len(held.left_out)
        try:
            located = study.locate(records, held)
        except InputError:
            # One chunk may lie wholly outside. Any other failure leaves records unaccounted for.
            if sum(item.count for item in held.left_out[before:]) < len(records):
                raise
        else:
            used += len(located)
            yield located
    totals: Counter[tuple[str, str]] = Counter()
    for item in held.left_out:
        totals[item.what, item.reason] += item.count
    for (what, reason), count in totals.items():
        progress.leave_out(what, count, reason)
    for text in dict.fromkeys(held.notes):
        progress.note(text)
    progress.add_findings(held.findings)
    if not used:
        raise InputError(
            "No record of any chunk lies in the study area. Check the records' CRS, and that the "
            "chunks were not used up by an earlier call."
        )


def _on_tiles(
    ground: CellQuadrature,
    located: Iterable[Located],
    size: float,
    settings: JointSettings,
    progress: Progress,
) -> tuple[Mesh, Tally]:
    """The mesh depends on the records, so tiles are numbered as they come, and renumbered last."""
    tiling, filled = Tiling(size, settings.shape == HEXAGONS), ground.points(size).km
    tiling.require_few_enough(filled.min(axis=0), filled.max(axis=0))
    numbers: dict[tuple[int, ...], int] = {}
    inside: dict[int, Array] = {}  # a place in each tile

    def tally_of(records: Located) -> Tally:
        tiles, position = distinct_cells(tiling.cell_of(records.km))
        own = [numbers.setdefault(tuple(tile), len(numbers)) for tile in as_list(tiles)]
        places = np.empty((len(tiles), 2))
        places[position] = records.km
        inside.update({n: place.copy() for n, place in zip(own, places) if n not in inside})
        cell = np.array(own)[position]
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
