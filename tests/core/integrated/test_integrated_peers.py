"""Against other software. reference.R gives the figures of glmnet 4.1.6 and spatstat 3.0.3.

The crossbill's figures are unmarked's `occu`, as the reference data's README gives them.
"""

import csv

import numpy as np
import pytest
from integrated_truth import CRS, LEFT, TOP, make_study

from effortmap.core.methods.integrated.k_function import (
    EdgeCorrection,
    Pattern,
    cross_k,
    k_function,
)
from effortmap.core.methods.integrated.occupancy import OccupancyLoss
from effortmap.core.methods.integrated.presence import PresenceLoss
from effortmap.core.methods.integrated.sources import LOGIT
from effortmap.core.numerics.lasso_path import Penalty, follow_path, solve, zeroing_size
from effortmap.core.progress import Progress

GLMNET = {
    (1, 1, 1, 1): [
        [0.30787278, 0.13630472, 0, 0, 0],
        [0.26277265, 0.48886688, -0.2525054, 0, 0],
        [0.13681192, 0.69118472, -0.42383457, 0.14177125, 0],
        [0.059665295, 0.7445856, -0.46949726, 0.2542064, 0],
        [0.039838458, 0.75799553, -0.48101911, 0.28238273, 0.0013323165],
    ],
    (0.5, 1.5, 0.4, 1.6): [
        [0.28594948, 0.3230062, 0, 0, 0],
        [0.21677857, 0.54683375, -0.21433366, 0.069119064, 0],
        [0.088325576, 0.70435148, -0.4124667, 0.22933638, 0],
        [0.04978304, 0.7472009, -0.46716824, 0.2717729, 0],
        [0.039838458, 0.75799553, -0.48101911, 0.28238273, 0.0013323165],
    ],
}
LARGEST = 137.2112
KINHOM = [0.8440607, 3.7754914, 13.625792, 31.647802]
KCROSS = [0.53323479, 2.3653359, 8.9513387, 20.328936]


def test_occupancy_matches_unmarked(data):
    with (data / "crossbill" / "crossbill.csv").open() as file:
        table = list(csv.DictReader(file))

    def read(*names):
        return np.array([[row[name] or "nan" for name in names] for row in table], float)

    height, forest = ((v - v.mean()) / v.std(ddof=1) for v in read("ele", "forest").T)
    seen, date = (read(*(f"{stem}99{visit}" for visit in "123")) for stem in ("det", "date"))
    made = ~np.isnan(seen + date)
    visited = made.any(axis=1)
    sites = np.column_stack([np.ones(len(table)), height, height**2, forest])[visited]
    visits = np.column_stack([np.ones(made.sum()), date[made]])
    site = np.nonzero(made[visited])[0]
    loss = OccupancyLoss(sites, 0 * sites[:, 0], visits, site, seen[made] == 1, sites, LOGIT, LOGIT)
    found = solve(loss, Penalty(np.zeros(6), np.zeros(6)), np.zeros(6))
    assert found.converged and len(sites) == 245
    assert found.x == pytest.approx([0.464, 1.228, -1.333, 0.654, -2.2356, 0.0254], abs=0.005)
    assert 2 * found.loss + 12 == pytest.approx(455.3892, abs=0.001)


@pytest.mark.parametrize("factors", GLMNET)
def test_the_path_matches_glmnet(factors):
    i = np.arange(1, 401)
    waves = [np.sin(i), np.cos(0.7 * i) + 0.5 * np.sin(i), np.sin(0.13 * i) ** 2, np.cos(2.9 * i)]
    columns, area = np.array([np.ones(400), *waves]), 0.5 + i % 3 / 2
    count = (area * np.exp([0, 0.8, -0.5, 0.3, 0] @ columns) + i * 0.618034 % 1).astype(int)
    loss = PresenceLoss(columns, area, None, np.repeat(columns.T, count, axis=0), np.empty((0, 2)))
    largest, null = zeroing_size(loss, np.array([0.0, 1, 1, 1, 1]), np.zeros(5))
    penalty = Penalty(np.array([0.0, *factors]), np.zeros(5))
    path = np.array([point.x for point in follow_path(loss, penalty, [100, 40, 10, 2, 0], null.x)])
    assert largest == pytest.approx(LARGEST, rel=1e-6)
    assert path == pytest.approx(np.array(GLMNET[factors]), abs=1e-5)
    assert ((path == 0) == (np.array(GLMNET[factors]) == 0)).all()


def test_k_matches_spatstat():
    inside = np.ones((12, 20), bool)
    inside[:7, 8:] = False
    study = make_study({"any": np.zeros((12, 20))}, inside=inside)

    def pattern(i):
        x, y = 20 * (i**2 * 0.7548777 % 1) ** 1.5, 12 * (i**2 * 0.5698403 % 1)
        km = np.column_stack([x, y])[(x < 8) | (y < 5)]
        positions = study.grid.positions(1000 * km + [LEFT, TOP - 12_000], CRS)
        return Pattern.of(km, positions, 1.5 * np.exp(-0.08 * km[:, 0]))

    first, second = pattern(np.arange(1, 201)), pattern(np.arange(201, 321))
    given = EdgeCorrection.of(study), np.array([0.5, 1, 2, 3]), Progress()
    assert k_function(first, *given) == pytest.approx(KINHOM, rel=1e-3)
    assert cross_k(first, second, *given) == pytest.approx(KCROSS, rel=1e-3)
