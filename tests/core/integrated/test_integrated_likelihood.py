from dataclasses import replace

import numpy as np
import pytest
from integrated_truth import as_records, make_study, make_world, smooth

from effortmap.core.data.quadrature import pixel_quadrature
from effortmap.core.geometry.polygons import Polygons
from effortmap.core.methods.integrated import pairs
from effortmap.core.methods.integrated.area_interaction import PROBES, cover_at, cover_by_others
from effortmap.core.methods.integrated.design import make_design
from effortmap.core.methods.integrated.fit import combined_loss
from effortmap.core.methods.integrated.penalty_selection import PATH_POLICY
from effortmap.core.methods.integrated.quadrature import area_by_cover, quadrature_points
from effortmap.core.methods.integrated.settings import IntegratedSettings
from effortmap.core.methods.integrated.sources import CLOGLOG, LOGIT, Survey
from effortmap.core.numerics.lasso_path import Penalty, follow_path, zeroing_size
from effortmap.core.progress import Progress


def loss_of(link=LOGIT, seed=0):
    """Every kind of part: interacting, Poisson, repeat visits and single visits, with weights."""
    world = make_world(seed, size=25, sites=60)
    first, second = world.sources
    sites = world.survey.sites
    once = Survey("once", sites, np.ones(60), np.arange(60), np.arange(60) % 3 == 0, weight=0.5)
    sources = [replace(first, radius=1.2, weight=2.0), second]
    surveys = [replace(world.survey, link=link, bias=("road",)), once]
    design = make_design(
        world.study, sources, surveys, IntegratedSettings(products=True), Progress()
    )
    return combined_loss(design, Progress())


@pytest.mark.parametrize("link", [LOGIT, CLOGLOG])
def test_derivatives_match_finite_differences(link):
    loss = loss_of(link)
    x = loss.start + np.random.default_rng(0).normal(0, 0.2, len(loss.start))
    ups, downs = ([loss.slope(x + step) for step in h * np.eye(len(x))] for h in (1e-5, -1e-5))
    slopes, bends = ([(u[k] - d[k]) / 2e-5 for u, d in zip(ups, downs)] for k in (0, 1))
    assert loss.slope(x)[1] == pytest.approx(np.array(slopes), rel=1e-6, abs=1e-5)
    assert loss.curvature(x) == pytest.approx(np.array(bends), rel=1e-6, abs=1e-5)


def test_places_add_up_to_the_whole():
    loss, rng = loss_of(), np.random.default_rng(0)
    x = loss.start + rng.normal(0, 0.2, len(loss.start))
    for part in loss.parts:
        own, half = x[part.slots], rng.random(len(part.loss.km)) < 0.5
        halves = [part.loss.take(marks).slope(own) for marks in (half, ~half)]
        assert halves[0][0] + halves[1][0] == pytest.approx(part.loss.slope(own)[0])
        assert part.loss.local_slopes(own)[half].sum(axis=0) == pytest.approx(halves[0][1])


def test_occupancy_is_the_chance_of_at_least_one_individual():
    loss = loss_of()
    once = loss.parts[-1]
    x = np.zeros(len(once.slots))
    x[0] = np.log(0.7)
    assert once.loss.slope(x)[0] == pytest.approx(-20 * np.log(1 - np.exp(-0.7)) + 40 * 0.7)


@pytest.mark.parametrize("kind", ["lasso", "adaptive", "ridge"])
@pytest.mark.parametrize("length", [10, 300])
def test_every_point_of_a_path_is_optimal(kind, length):
    loss = loss_of(CLOGLOG, seed=length)
    weights = 1.0 * loss.penalised
    weights *= np.random.default_rng(0).lognormal(size=len(weights)) if kind == "adaptive" else 1
    lasso, ridge = (0 * weights, weights) if kind == "ridge" else (weights, 0 * weights)
    largest, null = zeroing_size(loss, weights, loss.start)
    sizes = PATH_POLICY.strengths(largest, length, kind == "ridge")
    path = list(follow_path(loss, Penalty(lasso, ridge), sizes, null.x))
    for size, point in zip(sizes, path):
        value, gradient = loss.slope(point.x)
        pull, bound, used = gradient + size * ridge * point.x, size * lasso, point.x != 0
        assert point.converged and point.loss == pytest.approx(value)
        assert np.abs(pull + bound * np.sign(point.x))[used].max() < 1e-4
        assert (np.abs(pull) <= bound + 1e-4)[~used].all()
    assert np.abs(path[0].x[loss.penalised]).max() <= (0.011 if kind == "ridge" else 0)
    assert path[1].x[loss.penalised].any() and sizes[-1] == 0 and path[-1].x.all()


def test_two_discs_overlap_in_a_lens():
    apart, angle = np.linspace(0, 2.2, 200), np.arange(200)
    places = 3 * apart[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    half = np.minimum(apart / 2, 1)
    lens = 2 / np.pi * (np.arccos(half) - half * np.sqrt(1 - half**2))
    found = cover_at(places, np.zeros((1, 2)), 3, Progress()) / PROBES
    assert found == pytest.approx(lens, abs=0.02)
    assert abs(np.mean(found - lens)) < 0.001


def test_a_record_is_covered_by_the_union_of_the_others():
    rng = np.random.default_rng(1)
    km = rng.uniform(0, 6, (25, 2))
    km[1] = km[0]
    disc = rng.uniform(-1, 1, (8000, 2))
    disc = disc[np.hypot(*disc.T) < 1]
    others = [np.delete(km, i, axis=0) - km[i] for i in range(25)]
    expected = [(np.hypot(*(disc[:, None] - o).T) < 1).any(axis=0).mean() for o in others]
    assert cover_by_others(km, 1, Progress()) / PROBES == pytest.approx(expected, abs=0.03)


def test_small_batches_find_the_same_cover(monkeypatch):
    km = np.random.default_rng(1).uniform(0, 20, (500, 2))
    whole = cover_by_others(km, 1, Progress())
    monkeypatch.setattr(pairs, "_BATCH", 100)
    assert (cover_by_others(km, 1, Progress()) == whole).all()


@pytest.mark.parametrize("radius", [0.003, 0.3, 4])
def test_the_quadrature_sees_discs_of_any_size(radius):
    study = make_study({"any": np.zeros((30, 30))})
    record = study.km(np.array([465]), np.array([0.31, -0.499]))
    area = area_by_cover(study, pixel_quadrature(study), record, radius, Progress())
    assert np.asarray(area.sum(axis=1)).ravel() == pytest.approx(np.ones(900))
    # Summed over all places, the share that one disc covers is that disc's area.
    covered = (area @ np.arange(PROBES + 1)).sum() / PROBES
    assert covered == pytest.approx(np.pi * radius**2, rel=0.01)


def test_a_pixel_on_the_boundary_keeps_its_area_where_the_records_are():
    study = make_study({"any": np.zeros((1, 1))}, 10)
    centre = study.km(np.array([0]))
    corner = Polygons.from_corners(centre + np.array([[[0, 0], [5, 0], [5, 5], [0, 5]]]))
    study = replace(study, area=study.area / 4, boundary=corner)
    area = area_by_cover(study, pixel_quadrature(study), centre + 2.5, 0.5, Progress())
    assert area.sum() == pytest.approx(25)
    assert (area @ np.arange(PROBES + 1)).sum() / PROBES == pytest.approx(np.pi / 4, rel=0.01)
    wide = area_by_cover(study, pixel_quadrature(study), centre + 2.5, 500, Progress())
    assert wide[0, PROBES - 3 :].sum() == pytest.approx(25)


def test_a_sample_of_pixels_keeps_the_records_and_the_integrals():
    rng = np.random.default_rng(0)
    field = smooth(rng, 300, 12)
    study = make_study({"field": field}, 0.1)
    visited = rng.choice(300**2, 12)
    records = study.locate(as_records(study.km(visited)), Progress())
    points, boost = (
        quadrature_points(study, visited, 5000, 1.0),
        np.exp(np.linspace(0, 4, PROBES + 1)),
    )
    assert len(points) < 10_100 and np.isin(visited, points.pixel).all()
    assert points.weight.sum() == pytest.approx(study.total_area)
    integrals = [
        np.exp(field.ravel()[own.pixel])
        @ area_by_cover(study, own, records.km, 0.5, Progress())
        @ boost
        for own in (points, pixel_quadrature(study))
    ]
    assert integrals[0] == pytest.approx(integrals[1], rel=0.01)
