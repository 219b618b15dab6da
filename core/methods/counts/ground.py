"""Whether the visits cover the cells: ground with no record, and visits that are too sparse."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...progress import Progress

CHECKED = "ground with no record"
# Without a study area, empty ground may be sea, whose animals are all taken from the land.
_EMPTY_HULL = 0.08
_EMPTY_AREA = 0.2
# Among neighbours with so many visits, a cell is hardly ever empty by chance.
_WELL_VISITED = 5
_REMOTE_CELLS = 0.15
_FEWEST_REMOTE = 5
_GUESSED = "so its density is a guess, and any animals put there are taken from the rest"


def remote_cells(adjacency: sparse.csr_matrix, visited: Array) -> Array:
    """Marks the cells (cells,) that were not visited, and touch none that was."""
    return np.asarray(~visited & (adjacency @ visited == 0))


def unvisited_share(adjacency: sparse.csr_matrix, visited: Array) -> float:
    """The share of unvisited cells, among the visited ones and their neighbours."""
    return float(1 - visited.sum() / (~remote_cells(adjacency, visited)).sum())


def check_counted_ground(
    adjacency: sparse.csr_matrix, visits: Array, has_study_area: bool, progress: Progress
) -> None:
    """Warn of stretches of equal cells in which no species was recorded."""
    progress.checked(CHECKED)
    remote = remote_cells(adjacency, visits > 0)
    empty = remote | (adjacency @ remote > 0)
    if has_study_area:
        if empty.mean() > _EMPTY_AREA:
            progress.warn(
                f"No species was recorded in stretches that make up {empty.mean():.0%} of the "
                f"study area, {_GUESSED}.",
                remedy="Check that the records cover the whole study area, or narrow it to the "
                "ground that they do cover.",
                code="coverage",
            )
        return
    empty |= _abrupt_gaps(adjacency, visits)
    if empty.mean() > _EMPTY_HULL:
        progress.warn(
            f"No species was recorded in {empty.mean():.0%} of the records' hull, which may be sea "
            f"or another country, {_GUESSED}.",
            remedy="Count the records again with a `study_area` that holds only the ground where "
            "the animals can live and the records could come from.",
            code="coverage",
        )


def _abrupt_gaps(adjacency: sparse.csr_matrix, visits: Array) -> Array:
    """Marks empty cells with well visited ones close by, as in a lake or a narrow inlet."""
    within_two = ((adjacency @ adjacency + adjacency) > 0).astype(float)
    visited_nearby = np.maximum(within_two @ (visits > 0), 1)
    typical = np.exp(within_two @ np.log(np.maximum(visits, 1)) / visited_nearby)
    # The hull's own rim is empty where its cells only just reach inside.
    is_inner = np.diff(adjacency.indptr) == 6
    return np.asarray((visits == 0) & (typical >= _WELL_VISITED) & is_inner)


def check_remote_cells(
    adjacency: sparse.csr_matrix, visits: Array, areas: Array, progress: Progress
) -> None:
    """Warn of unvisited ground in cells of any kind, whose maker chose what they cover."""
    progress.checked(CHECKED)
    remote = remote_cells(adjacency, visits > 0)
    share = areas[remote].sum() / areas.sum()
    if share > _REMOTE_CELLS and remote.sum() >= _FEWEST_REMOTE:
        progress.warn(
            f"{share:.0%} of the cells' area is not even next to a visited cell, {_GUESSED}.",
            remedy="Remove the cells where the animals cannot live, or that the records do not "
            "cover.",
            code="coverage",
        )
