"""The sampler against plain Metropolis, and how it runs."""

import pickle
from concurrent.futures import Executor, Future

import numpy as np
import pytest
from scipy.special import gammaln
from simulated_counts import hexagons

from effortmap.core.geometry.neighbours import adjacency_matrix, touching
from effortmap.core.methods.counts.settings import SamplerSettings
from effortmap.core.numerics.mcmc import sampler as field_sampler
from effortmap.core.numerics.mcmc.sampler import sample_field
from effortmap.core.numerics.mcmc.target import FieldRegression
from effortmap.core.parallel import use_executor
from effortmap.core.progress import Progress

GRAPH = adjacency_matrix(touching(hexagons(3, 3), Progress()), 9)
COUNTS = np.array([0, 2, 30, 0, np.nan, 14, 1, 4, np.nan])
DESIGN = np.column_stack([np.ones(9), [-1, 1, 0.5, 0, -0.5, -1.5, 1, 0, 1.5]])
# Tight, so that a mistake at the bound would show.
BOUND = 1.5


def metropolis(design, offsets, overdispersed, steps=12_000):
    """One walker for each row of offsets, written from the model's equations alone.

    Its columns are log sd, −log(1 − ρ), log dispersion, the coefficients, and the field in units of
    its sd, without which a random walk would not reach the smallest sds.
    """
    rng, adjacency, seen = np.random.default_rng(0), GRAPH.toarray(), np.isfinite(COUNTS)
    degree, y, terms = adjacency.sum(axis=1), COUNTS[seen], design.shape[1]
    spectrum = np.linalg.eigvalsh(adjacency / np.sqrt(np.outer(degree, degree)))

    def log_posterior(x):
        log_sd, reach, log_k, beta, unit = x[:, 0], x[:, 1], x[:, 2], x[:, 3:-9], x[:, -9:]
        z = unit * np.exp(log_sd)[:, None]
        rho, k = 1 - np.exp(-np.abs(reach)), np.exp(log_k)[:, None]
        mean = np.exp(offsets + beta @ design.T + z)[:, seen]
        fit = y * np.log(mean) - mean
        if overdispersed:
            fit = gammaln(y + k) - gammaln(k) + k * np.log(k / (k + mean))
            fit += y * np.log(mean / (k + mean))
        energy = unit**2 @ degree - rho * (unit @ adjacency * unit).sum(axis=1)
        field = np.log(1 - np.outer(rho, spectrum)).sum(axis=1) / 2 - energy / 2
        priors = log_sd - np.exp(log_sd) / 2 - log_k**2 / 8
        priors -= ((beta / [20, 5][:terms]) ** 2).sum(axis=1) / 2
        allowed = (np.abs(z).max(axis=1) < BOUND) & (reach > 0) & (reach < 8)
        return np.where(allowed, fit.sum(axis=1) + field + priors, -np.inf)

    x = rng.uniform(0.1, 0.7, (len(offsets), 12 + terms))
    here, kept = log_posterior(x), []
    scale = np.concatenate([[0.5, 3, 1.5], np.full(terms + 9, 0.5)])
    for step in range(steps):
        # A few coordinates at a time, and by steps of many sizes.
        sizes = scale * np.exp(rng.uniform(-1.5, 0.7, (len(x), 1))) * (rng.random(x.shape) < 0.25)
        trial = x + sizes * rng.standard_normal(x.shape)
        there = log_posterior(trial)
        accepted = np.log(rng.random(len(x))) < there - here
        x[accepted], here[accepted] = trial[accepted], there[accepted]
        if step > steps / 2 and step % 20 == 0:
            kept.append(x.copy())
    return np.concatenate(kept)


def assert_same_posterior(posterior, reference, design):
    hyper = posterior.hyperparameters
    own = [hyper["field_sd"], -np.log(1 - hyper["rho"]), *posterior.coefficients.T]
    other = [np.exp(reference[:, 0]), reference[:, 1], *reference[:, 3:-9].T]
    own += list(posterior.log_rate.T)
    other += list((reference[:, 3:-9] @ design.T + reference[:, -9:] * other[0][:, None]).T)
    if "dispersion" in hyper:
        own.append(np.log(hyper["dispersion"]))
        other.append(reference[:, 2])
    # Where each reference quantile falls among our draws. The Monte Carlo error is about 0.02.
    # The tails are checked by quantiles too: the intercept's is too heavy for its sd to settle.
    levels = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])
    places = [(a[:, None] < np.quantile(b, levels)).mean(axis=0) for a, b in zip(own, other)]
    assert (np.abs(places - levels) < [0.02, 0.04, 0.06, 0.06, 0.06, 0.04, 0.02]).all()


@pytest.mark.slow
def test_negative_binomial_with_a_covariate_agrees_with_plain_metropolis():
    offset = np.linspace(-0.5, 0.5, 9)[None]
    regression = FieldRegression(GRAPH, COUNTS, DESIGN, offset, True, BOUND)
    posterior = sample_field(
        regression, SamplerSettings(draws=4000, spacing=3).sampling, Progress()
    )
    assert_same_posterior(posterior, metropolis(DESIGN, offset.repeat(400, axis=0), True), DESIGN)


@pytest.mark.slow
def test_an_uncertain_offset_gives_the_cut_posterior():
    """Each walker keeps one offset for good, so together they are the cut posterior exactly."""
    offsets = 0.4 * np.random.default_rng(1).standard_normal((800, 9))
    regression = FieldRegression(GRAPH, COUNTS, DESIGN[:, :1], offsets, False, BOUND)
    posterior = sample_field(regression, SamplerSettings(draws=800).sampling, Progress())
    assert_same_posterior(posterior, metropolis(DESIGN[:, :1], offsets, False, 3000), DESIGN[:, :1])


class Elsewhere(Executor):
    """Like a cluster, it shares nothing with its caller."""

    def submit(self, work, *arguments):
        work, arguments = pickle.loads(pickle.dumps((work, arguments)))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(work(*arguments))))
        return future


@pytest.mark.slow
def test_a_run_that_falls_short_is_extended_and_the_executor_changes_nothing(monkeypatch):
    monkeypatch.setattr(field_sampler, "WARM_UP", (20, 20))
    monkeypatch.setattr(field_sampler, "HIGHEST_RHAT", 0)
    regression = FieldRegression(GRAPH, COUNTS, DESIGN, np.zeros((1, 9)), False, BOUND)
    sampling = SamplerSettings(draws=160, extensions=1, spacing=1).sampling
    here = sample_field(regression, sampling, Progress())
    with use_executor(Elsewhere()):
        there = sample_field(regression, sampling, Progress())
    assert (here.extensions, here.spacing, here.converged) == (1, 2, False)
    assert np.array_equal(here.log_rate, there.log_rate)
