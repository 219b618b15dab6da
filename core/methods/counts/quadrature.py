"""The cells that counts are made in: their shapes, true areas and neighbours."""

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

FEWEST_CELLS, MOST_CELLS = 10, 100_000
# Two cells are the same if their centres and areas agree to this share of a cell.
_SAME = 0.02


@dataclass(frozen=True)
class Cells:
    """`polygons` are in their own CRS. `links` join cells that touch, and `bridges` the rest."""

    polygons: Polygons
    frame: Frame
    links: Array
    bridges: Array

    def __len__(self) -> int:
        return len(self.polygons)

    @cached_property
    def km(self) -> Polygons:
        """The polygons in the frame."""
        return self.polygons.in_frame(self.frame)

    @cached_property
    def areas(self) -> Array:
        """In km²."""
        return self.km.areas()

    @cached_property
    def centres(self) -> Array:
        """In the frame."""
        return self.km.centroids()

    def adjacency(self, bridged: bool) -> sparse.csr_matrix:
        """Of the cells that touch or, if `bridged`, of one connected graph."""
        links = np.concatenate([self.links, self.bridges]) if bridged else self.links
        return adjacency_matrix(links, len(self))

    def matched_to(self, polygons: Polygons) -> tuple[Cells, Array]:
        """These cells as another layer has them, and where each of its rows is among these."""
        other = replace(self, polygons=polygons)
        if len(other) == len(self):
            distance, own = cKDTree(self.centres).query(other.centres)
            same = distance < _SAME * np.sqrt(other.areas)
            same &= np.abs(self.areas[own] - other.areas) < _SAME * other.areas
            if same.all() and len(np.unique(own)) == len(own):
                rank = np.argsort(own)
                return replace(other, links=rank[self.links], bridges=rank[self.bridges]), own
        raise InputError(
            f"The effort model was fitted on another grid: its {len(self):,} cells are not the "
            f"{len(other):,} cells of {polygons.label}. Fit effort on this layer, with the same "
            "filter or selection."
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
        say = progress.warn if len(bridges) > len(polygons) / 4 else progress.note
        say(
            f"The cells of {polygons.label} form {len(bridges) + 1:,} islands or separate parts. "
            "Each is taken to neighbour the nearest cell outside it."
        )
    return Cells(polygons, frame, links, bridges)
