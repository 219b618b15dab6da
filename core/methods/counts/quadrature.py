"""The cells that counts are made in: their shapes, true areas and neighbours.

Density is constant within a cell, so its integral over any region is a sum over the cells,
weighted by area. The neighbours are the graph of the spatial field's CAR prior (Ver Hoef et al.
2021, section 2.1).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ... import limits
from ...arrays import Array
from ...errors import InputError
from ...geometry.crs import Frame
from ...geometry.neighbours import adjacency_matrix, bridge_parts, touching
from ...geometry.polygons import Polygons
from ...progress import Progress
from ...wording import by_front_end

FEWEST_CELLS = 10
MOST_CELLS = 100_000
# Two cells are the same if their centres and areas agree to this share of a cell.
_SAME = 0.02


@dataclass(frozen=True)
class Cells:
    """Polygons that do not overlap, with the graph of their neighbours."""

    polygons: Polygons  # in their own CRS
    frame: Frame  # an equal-area projection, in km
    links: Array  # (pairs, 2): cells that touch
    bridges: Array  # (pairs, 2): further links, which join islands to the rest

    def __len__(self) -> int:
        return len(self.polygons)

    @cached_property
    def km(self) -> Polygons:
        """The polygons in the frame."""
        return self.polygons.in_frame(self.frame)

    @cached_property
    def areas(self) -> Array:
        """The area (cells,) of each, in km²."""
        return self.km.areas()

    @cached_property
    def centres(self) -> Array:
        """The centroids (cells, 2), in the frame."""
        return self.km.centroids()

    def adjacency(self, bridged: bool) -> sparse.csr_matrix:
        """The matrix (cells, cells) of those that touch. If `bridged`, it is connected."""
        links = np.concatenate([self.links, self.bridges]) if bridged else self.links
        return adjacency_matrix(links, len(self))

    def matched_to(self, polygons: Polygons) -> tuple[Cells, Array]:
        """These cells as another layer has them, and where each of its rows is among these."""
        other = replace(self, polygons=polygons)
        if len(other) == len(self):
            distance, order = cKDTree(self.centres).query(other.centres)
            same = distance < _SAME * np.sqrt(other.areas)
            same &= np.abs(self.areas[order] - other.areas) < _SAME * other.areas
            if same.all() and len(np.unique(order)) == len(order):
                rank = np.argsort(order)
                return replace(other, links=rank[self.links], bridges=rank[self.bridges]), order
        raise InputError(
            f"The effort model was fitted on another grid: its {len(self):,} cells are not the "
            f"{len(other):,} cells of {polygons.label}. Run `fit_effort()` on "
            + by_front_end(
                qgis="this layer, with the same filter or selection.", python="these same cells."
            )
        )


def make_cells(polygons: Polygons, progress: Progress) -> Cells:
    """Find the neighbours among any polygons that do not overlap."""
    if len(polygons) < FEWEST_CELLS:
        raise InputError(
            f"A spatial model needs at least {FEWEST_CELLS} cells, and {polygons.label} has "
            f"{len(polygons)}. Use smaller cells."
        )
    limits.require_at_most(len(polygons), MOST_CELLS, "cells", "Use larger cells.")
    frame = Frame.around(polygons.xy, polygons.crs, equal_area=True)
    km = polygons.in_frame(frame)
    links = touching(km, progress)
    bridges = bridge_parts(links, km.centroids(), progress)
    if len(bridges):
        progress.warn_if(
            len(bridges) > len(polygons) / 4,
            f"The cells of {polygons.label} form {len(bridges) + 1:,} islands or separate parts, "
            "and each is taken to neighbour the nearest cell outside it.",
            remedy="Where they can, let the cells share their edges, and keep the unvisited ones.",
            code="separate_cells",
        )
    return Cells(polygons, frame, links, bridges)
