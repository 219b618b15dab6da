from dataclasses import replace

import numpy as np
import pytest
from simulated_counts import boxes, hexagons, on_earth

from effortmap.core.errors import InputError
from effortmap.core.geometry.neighbours import touching
from effortmap.core.geometry.polygons import Polygons
from effortmap.core.methods.counts.quadrature import make_cells
from effortmap.core.progress import Progress


def links(polygons):
    return touching(polygons, Progress()).tolist()


def row_of_squares(start, count, south=0):
    return [(x, south, x + 1, south + 1) for x in range(start, start + count)]


def test_rounding_neither_parts_nor_overlaps_hexagons():
    exact = hexagons(6, 6)
    corners = exact.xy.reshape(36, 7, 2)[:, :6]
    shaken = corners + np.random.default_rng(0).uniform(-0.002, 0.002, corners.shape)
    assert links(Polygons.from_corners(shaken)) == links(exact)
    assert np.bincount(np.ravel(links(exact))).reshape(6, 6)[1:-1, 1:-1].min() == 6


def test_part_of_an_edge_is_enough_but_a_corner_is_not():
    cells = boxes((0, 0, 4, 4), (4, 1, 5, 2), (4, 4, 5, 5), (-2, 0, -0.5, 1))
    assert links(cells) == [[0, 1]]


def test_a_cell_in_a_hole_is_a_neighbour():
    (outer,), (inner,) = boxes((0, 0, 3, 3), (1, 1, 2, 2)).rings()
    assert links(Polygons.from_rings([[outer, (inner[0], True)], [inner]])) == [[0, 1]]


@pytest.mark.parametrize("second", [(0.985, 0, 2, 1), (0, 0, 1, 1), (0.4, 0.4, 0.5, 0.5)])
def test_overlap_is_refused(second):
    with pytest.raises(InputError, match=r"Rows 1 and 2 .* overlap"):
        links(boxes((0, 0, 1, 1), second))


def test_a_sliver_is_not():
    assert links(boxes((0, 0, 1, 1), (0.992, 0, 2, 1))) == [[0, 1]]


def test_islands_and_parts_join_their_nearest_cell():
    progress = Progress()
    shapes = boxes(*row_of_squares(0, 8), *row_of_squares(10, 3), (3, 5, 4, 6))
    cells = make_cells(on_earth(shapes), progress)
    assert cells.bridges.tolist() == [[3, 11], [7, 8]]
    assert "3 islands or separate parts" in progress.notes[0]


def test_two_near_islands_also_join_the_mainland():
    shapes = boxes(*row_of_squares(0, 10), (30, 0, 31, 1), (32, 0, 33, 1))
    assert make_cells(on_earth(shapes), Progress()).bridges.tolist() == [[9, 10], [10, 11]]


@pytest.mark.parametrize("way", ["jumping", "cut in two"])
def test_cells_across_the_antimeridian(way):
    whole = replace(boxes(*[(x, 50, x + 1, 51) for x in np.arange(174.5, 185)]), crs="EPSG:4326")
    wrapped = replace(whole, xy=(whole.xy + np.array([180, 0])) % [360, 360] - [180, 0])
    if way == "cut in two":
        rings = list(wrapped.rings())
        rings[5] = [ring for (ring,) in boxes((179.5, 50, 180, 51), (-180, 50, -179.5, 51)).rings()]
        wrapped = Polygons.from_rings(rings, "EPSG:4326")
    cells = make_cells(wrapped, Progress())
    assert cells.links.tolist() == [[i, i + 1] for i in range(10)]
    assert cells.areas == pytest.approx(7892, rel=0.002)
