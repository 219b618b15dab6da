"""The mesh, the Matérn field and the integration rules, each against a closed form."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from effortmap.core.geometry.triangulation import triangulate
from effortmap.core.numerics.isplines import isplines
from effortmap.core.numerics.laplace.matern import MaternField, MaternPrior
from effortmap.core.numerics.laplace.nested_laplace import Lattice, Peak, find_peak
from effortmap.core.numerics.laplace.positive_weights import LogNormal, Profile, sample_weights
from effortmap.core.numerics.laplace.selected_inverse import selected_inverse
from effortmap.core.progress import Progress


@pytest.fixture(scope="module")
def square():
    points = np.mgrid[0:10:41j, 0:10:41j].reshape(2, -1).T
    mesh = triangulate(points, 0.5, 4.0)
    return mesh, MaternField(mesh.nodes, mesh.triangles)


def test_the_mesh_reaches_past_the_area_and_interpolates_a_plane(square):
    mesh, _ = square
    points = np.random.default_rng(0).uniform(-2, 12, (2000, 2))
    location = mesh.locate(np.vstack([points, [[99, 0], [np.nan, 0]]]))
    assert location.triangle[-2:].tolist() == [-1, -1]
    plane = mesh.projector(location) @ (mesh.nodes @ [2, -3] + 1)
    np.testing.assert_allclose(plane, [*(points @ [2, -3] + 1), 0, 0], atol=1e-9)


def test_the_field_has_the_matern_covariance(square):
    mesh, field = square
    precision, logdet = field.precision(4.0, 1.5)
    assert logdet == pytest.approx(np.linalg.slogdet(precision.toarray())[1])
    centre = np.argmin(np.linalg.norm(mesh.nodes - 5, axis=1))
    covariance = field.ordering.factorise(precision).solve(np.arange(field.size) == centre)
    scaled = np.maximum(np.linalg.norm(mesh.nodes - mesh.nodes[centre], axis=1), 1e-9) * 8**0.5 / 4
    np.testing.assert_allclose(covariance / 1.5**2, scaled * special.k1(scaled), atol=0.07)


@pytest.mark.parametrize("field_range", [8.0, 20.0, 100.0, 10_000.0])
def test_the_variance_stays_near_its_own_at_ranges_beyond_the_mesh(square, field_range):
    mesh, field = square
    variances = np.diag(np.linalg.inv(field.precision(field_range, 1.0)[0].toarray()))
    inner = variances[(np.abs(mesh.nodes - 5) < 5).all(axis=1)]
    assert inner.min() > 0.75 and inner.max() < 1.1


def test_the_selected_inverse_is_the_dense_one(square):
    _, field = square
    precision, _ = field.precision(3.0, 1.0)
    pairs = field.pair_rows, field.pair_columns
    found = selected_inverse(field.ordering.factorise(precision), *pairs)
    np.testing.assert_allclose(found, np.linalg.inv(precision.toarray())[pairs], atol=1e-10)


def test_the_prior_puts_the_stated_probability_in_each_tail():
    prior = MaternPrior(15.0, 2.0, 0.05)

    def mass(ranges, sds):
        return integrate.dblquad(lambda s, r: np.exp(prior.log_density(r, s)), *ranges, *sds)[0]

    assert mass((-2, np.log(15)), (-20, 4)) == pytest.approx(0.05, rel=1e-4)
    assert mass((-2, 25), (np.log(2), 4)) == pytest.approx(0.05, rel=1e-4)


def test_isplines_rise_from_0_to_1_and_then_stay():
    basis = isplines(np.linspace(0, 9, 500), np.array([0, 0.2, 1, 6]))
    assert basis.shape[1] == 5 and np.diff(basis, axis=0).min() > -1e-12
    np.testing.assert_allclose(basis[[0, 340, -1]], [[0] * 5, [1] * 5, [1] * 5], atol=1e-12)
    assert isplines(np.array([0.5]), np.array([0.0, 1.0]))[0] == pytest.approx(
        [7 / 8, 1 / 2, 1 / 8]
    )


def test_the_lattice_integrates_a_skewed_and_correlated_density():
    def log_density(point):
        gamma = stats.loggamma.logpdf(point[0], 4)
        return 7 + gamma + stats.norm.logpdf(point[1], point[0] / 2, 0.2)

    lattice = Lattice(find_peak(log_density, np.array([-1.0, 1.0]), np.full(2, 0.2)))
    lattice.explore(lambda point, start: (log_density(point), start, None), np.zeros(1))
    assert lattice.log_integral() == pytest.approx(7, abs=0.02)
    points, weights = lattice.refined()
    mean = weights @ np.exp(points[:, 0])
    sd = np.sqrt(weights @ (np.exp(points[:, 0]) - mean) ** 2)
    assert [mean, sd] == pytest.approx([4, 2], rel=0.03)


def test_a_lattice_that_starts_too_fine_is_coarsened():
    lattice = Lattice(Peak(np.zeros(2), np.eye(2) / 10))
    shares, points = lattice.explore(lambda at, start: (-at @ at / 2, start, at), np.zeros(1))
    assert lattice.log_integral() == pytest.approx(np.log(2 * np.pi), abs=0.01)
    assert shares @ np.square(points) == pytest.approx([1, 1], rel=0.03)


def make_profile(size, rows):
    generator = np.random.default_rng(1)
    columns, masses = generator.normal(size=(rows, size)), generator.random(rows) / rows * 8
    return Profile(np.full(size, 0.3), generator.normal(size=size), np.eye(size), columns, masses)


def test_the_weights_derivatives_match_finite_differences():
    profile, steps = make_profile(3, 2000), 1e-5 * np.eye(3)
    at = np.array([0.1, 0.5, 0.9])
    slopes = (profile.values(at + steps) - profile.values(at - steps)) / 2e-5
    np.testing.assert_allclose(profile.gradient(at), slopes, rtol=1e-6)
    bends = [
        profile.gradient(profile.centre - s) - profile.gradient(profile.centre + s) for s in steps
    ]
    np.testing.assert_allclose(profile.condensed().curvature(), np.array(bends) / 2e-5, atol=1e-6)


def test_a_weight_pressed_against_zero_is_integrated_rightly():
    profile, prior = make_profile(1, 50), LogNormal(np.array([-1.0]), np.array([2.0]))
    logs = np.linspace(-14, 3, 4000)[:, None]
    density = np.exp(profile.values(np.exp(logs)) + prior.log_density(logs))
    draws = sample_weights(profile, prior, 0, Progress())
    assert draws.log_integral() == pytest.approx(np.log(density.sum() * 17 / 3999), abs=0.01)
    assert draws.mean() == pytest.approx(density @ np.exp(logs) / density.sum(), rel=0.02)


def test_rounding_does_not_grow_along_the_selected_inverse_of_a_stiff_field():
    mesh = triangulate(np.mgrid[0:120:121j, 0:20:21j].reshape(2, -1).T, 1.0, 4.0)
    field = MaternField(mesh.nodes, mesh.triangles)
    factor = field.ordering.factorise(field.precision(300.0, 0.2)[0], 0.5)
    nodes = np.arange(0, field.size, 50)
    solved = factor.solve(1.0 * (np.arange(field.size)[:, None] == nodes))[nodes, nodes // 50]
    np.testing.assert_allclose(selected_inverse(factor, nodes, nodes), solved, rtol=1e-8)
