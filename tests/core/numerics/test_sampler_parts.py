"""The sampler's parts, each against something independent."""

import math
import warnings

import numpy as np
import pytest
from scipy import signal, stats
from simulated_counts import hexagons

from effortmap.core.geometry.neighbours import adjacency_matrix, touching
from effortmap.core.methods.counts.summary import summarise
from effortmap.core.numerics.mcmc.car import CarField, colour_nodes, rho_of
from effortmap.core.numerics.mcmc.convergence import diagnose
from effortmap.core.numerics.mcmc.count_likelihood import CountLikelihood
from effortmap.core.numerics.mcmc.target import log_jacobian_to_bounded, to_bounded, to_unbounded
from effortmap.core.progress import Progress

COUNTS = np.array([0, 3, np.nan, 1, 250, 3])
LOG_MEAN = np.array([-1, 0.5, 2, 1, 4, 2.5])


@pytest.fixture(scope="module")
def graph():
    return adjacency_matrix(touching(hexagons(15, 12), Progress()), 180)


@pytest.mark.parametrize(("chains", "length"), [(2, 500), (4, 101), (3, 20)])
def test_diagnostics_match_arviz(chains, length):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz
    noise = np.random.default_rng(3).standard_normal((chains, length))
    cases = [signal.lfilter([1], [1, -memory], noise) for memory in (0, 0.5, 0.95, -0.6)]
    chain = np.arange(chains)[:, None]
    cases += [noise + chain, noise * (1 + 3 * chain), np.exp(3 * cases[1]), np.round(cases[1])]
    found = diagnose(np.stack(cases, axis=2))
    assert found.ess == pytest.approx([arviz.ess(case, method="bulk") for case in cases])
    assert found.rhat == pytest.approx([arviz.rhat(case, method="rank") for case in cases])


def test_a_chain_that_never_moves_has_not_converged():
    found = diagnose(np.ones((2, 50, 1)))
    assert (found.ess[0], found.rhat[0]) == (1, np.inf)


def test_interpolated_determinant_is_the_dense_one(graph):
    car, dense = CarField(graph, Progress()), graph.toarray()
    for reach in (0.03, 0.4, 1.1, 3.3, 7.8):
        exact = np.linalg.slogdet(np.diag(dense.sum(axis=1)) - rho_of(reach) * dense)[1]
        assert car.logdet(reach) == pytest.approx(exact, abs=2e-3)


def test_no_neighbours_share_a_colour(graph):
    colours, (rows, columns) = colour_nodes(graph), graph.nonzero()
    assert (colours[rows] != colours[columns]).all()
    assert colours.max() <= 3


def test_likelihood_is_scipys():
    counts, mean = CountLikelihood(COUNTS), np.exp(LOG_MEAN)
    factorials = sum(math.lgamma(count + 1) for count in COUNTS[np.isfinite(COUNTS)])
    poisson = np.nansum(stats.poisson.logpmf(COUNTS, mean))
    assert counts.terms(LOG_MEAN, math.inf).sum() - factorials == pytest.approx(poisson)
    ours = counts.terms(LOG_MEAN, 0.7).sum() + counts.constant(0.7) - factorials
    assert ours == pytest.approx(np.nansum(stats.nbinom.logpmf(COUNTS, 0.7, 0.7 / (0.7 + mean))))


@pytest.mark.parametrize("dispersion", [0.01, math.inf])
def test_an_absurd_mean_never_fits_better(dispersion):
    fits = [CountLikelihood(COUNTS).terms(LOG_MEAN + d, dispersion).sum() for d in (20, 300, 2e4)]
    assert fits[0] > fits[1] >= fits[2]


@pytest.mark.parametrize("dispersion", [0.7, math.inf])
def test_derivatives_match_finite_differences(dispersion):
    counts, step = CountLikelihood(COUNTS), 1e-3
    below, at, above = (counts.terms(LOG_MEAN + d, dispersion) for d in (-step, 0, step))
    slope, curvature = counts.derivatives(LOG_MEAN, dispersion)
    assert slope == pytest.approx((above - below) / (2 * step), abs=1e-4)
    assert curvature == pytest.approx((2 * at - above - below) / step**2, abs=1e-4)


def test_the_map_to_the_bounded_scale_inverts_and_its_jacobian_is_right():
    unbounded = np.linspace(-9, 9, 13)
    assert to_unbounded(to_bounded(unbounded, 3), 3) == pytest.approx(unbounded)
    slopes = np.log((to_bounded(unbounded + 1e-4, 3) - to_bounded(unbounded - 1e-4, 3)) / 2e-4)
    ours = np.array(
        [log_jacobian_to_bounded(to_bounded(unbounded[[i]], 3), 3) for i in range(len(unbounded))]
    )
    assert np.ptp(ours - slopes) < 1e-6


def test_summary_of_a_log_normal():
    logs = 1 + 0.5 * stats.norm.ppf((np.arange(4000) + 0.5) / 4000)[:, None]
    truth = stats.lognorm(0.5, scale=math.e)
    expected = [truth.mean(), math.e, math.exp(0.75), *truth.interval(0.95), truth.std(), 0.5]
    found = summarise(logs, Progress(), logged=True).columns()
    assert np.ravel(list(found.values())) == pytest.approx(expected, rel=0.025)
