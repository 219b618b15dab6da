"""Towns in the lowlands, and roads between them that are least-cost paths.

`elevation` (metres) and the marks `land` are (rows, columns). A place is a pixel's flat index.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..arrays import Array
from .noise import random_surface

_TOWNS = 12
_FARMS = 70


def place_towns(elevation: Array, land: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The pixels (towns,) of towns that keep their distance, and their populations.

    Populations follow the rank-size rule: the n-th is an n-th of the first.
    """
    rows, columns = np.indices(land.shape)
    appeal = land * (elevation > 10) * np.exp(-elevation / 110)
    towns = []
    for _ in range(_TOWNS):
        town = rng.choice(land.size, p=appeal.ravel() / appeal.sum())
        apart = np.hypot(rows - town // land.shape[1], columns - town % land.shape[1])
        appeal *= np.minimum(apart / (land.shape[1] / 6), 1) ** 6
        towns.append(town)
    return np.array(towns), np.round(90_000 / np.arange(1, _TOWNS + 1), -2).astype(int)


def build_roads(
    elevation: Array, land: Array, towns: Array, rng: np.random.Generator
) -> list[Array]:
    """The pixels along each road.

    Each town, and then each of many farms, is joined to the roads that are already there.
    """
    graph = _travel_costs(elevation, land, rng)
    appeal = (land * np.exp(-elevation / 350)).ravel()
    farms = rng.choice(land.size, _FARMS, replace=False, p=appeal / appeal.sum())
    roads = []
    network = towns[:1]
    # Farms come in batches, since one search from the network serves any number of them.
    for batch in [*towns[1:, None], *np.array_split(farms, 7)]:
        previous = dijkstra(graph, False, network, True, min_only=True)[1]
        for start in batch:
            path = [start]
            while previous[path[-1]] >= 0:
                path.append(previous[path[-1]])
            previous[path] = -1  # later paths in this batch stop where they meet this one
            if len(path) > 1:
                roads.append(np.array(path))
        network = np.unique(np.concatenate([network, *roads]))
    return roads


def _travel_costs(elevation: Array, land: Array, rng: np.random.Generator) -> sparse.csr_matrix:
    """The graph (pixels, pixels) of steps to the eight neighbours on land. Slopes cost more."""
    index = np.arange(land.size).reshape(land.shape)
    ground_cost = np.exp(0.4 * random_surface(land.shape, 6, rng) + elevation / 600).ravel()
    height = elevation.ravel()
    is_land = land.ravel()
    steps = [
        (index[:, :-1], index[:, 1:], 1.0),
        (index[:-1], index[1:], 1.0),
        (index[:-1, :-1], index[1:, 1:], 2**0.5),
        (index[:-1, 1:], index[1:, :-1], 2**0.5),
    ]
    edges = []
    for first, second, length in steps:
        on_land = is_land[first] & is_land[second]
        a, b = first[on_land], second[on_land]
        climb = (height[a] - height[b]) / length / 25
        edges.append((length * ground_cost[a] * (1 + climb**2), a, b))
    cost, starts, ends = map(np.concatenate, zip(*edges))
    return sparse.csr_matrix((cost, (starts, ends)), (land.size, land.size))
