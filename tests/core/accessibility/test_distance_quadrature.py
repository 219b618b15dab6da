"""The quadrature near roads."""

import numpy as np
import pytest
from accessibility_patterns import valley

from effortmap.core.data.access import Access
from effortmap.core.geometry.distances import Features
from effortmap.core.methods.accessibility.distances import distance_quadrature
from effortmap.core.progress import Progress


@pytest.mark.parametrize("east", [506_000, 506_062, 506_170])
def test_the_quadrature_follows_a_decay_over_200_m_under_2_km_pixels(east):
    study, _ = valley(pixels=6)
    line = np.array([[east, 6_600_000.0], [east, 6_800_000]])
    road = Access.to_features(Features(line, np.array([2]), study.grid.crs, "road"), Progress())
    ground = distance_quadrature(study, [road], 1.0, Progress())
    scaled = ground.distances[:, 0] / 0.2
    assert ground.weight.sum() == pytest.approx(144)
    assert ground.weight @ np.exp(-(scaled**2) / 2) == pytest.approx(2.4 * (2 * np.pi) ** 0.5, 0.01)
    assert ground.weight @ np.exp(-scaled) == pytest.approx(4.8, rel=0.04)
