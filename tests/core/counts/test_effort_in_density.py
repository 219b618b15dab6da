"""How effort and covariates enter a fit of density."""

from dataclasses import replace

import numpy as np
import pytest
from simulated_counts import boxes, on_earth

from effortmap.core.methods.counts.covariates import CellCovariates, design_matrix
from effortmap.core.methods.counts.fit import fit_density, fit_effort
from effortmap.core.methods.counts.settings import POISSON, DensitySettings, EffortSettings
from effortmap.core.numerics.mcmc import sampler
from effortmap.core.progress import Progress

BOUNDS = [(x, 0, x + 1, 1) for x in range(12)]
VISITS = np.repeat([20, 400], 6)
BRIEF = DensitySettings(draws=40, distribution=POISSON)


@pytest.fixture
def effort(monkeypatch):
    monkeypatch.setattr(sampler, "WARM_UP", (20, 40))
    return fit_effort(on_earth(boxes(*BOUNDS)), VISITS, EffortSettings(draws=40), Progress())


def log_density(bounds, animals, effort):
    model = fit_density(on_earth(boxes(*bounds)), {"seal": animals}, effort, BRIEF, Progress())
    return model.surfaces[0].posterior.log_rate


def test_each_cell_keeps_its_own_effort_in_a_layer_of_another_order(effort):
    draws = log_density(BOUNDS[::-1], 50 * VISITS[::-1], effort)
    assert np.exp(np.median(draws, axis=0)) == pytest.approx(50, rel=0.3)


def test_doubt_about_effort_becomes_doubt_about_density(effort):
    (surface,) = effort.surfaces
    errors = np.random.default_rng(0).normal(0, 0.5, (40, 1))
    draws = (np.log(VISITS) + errors).astype(np.float32)
    doubtful = replace(surface, posterior=replace(surface.posterior, log_rate=draws))
    found = log_density(BOUNDS, 50 * VISITS, replace(effort, surfaces=(doubtful,)))
    assert found.std(axis=0) == pytest.approx(errors.std(), rel=0.2)


def test_covariates_of_unsearched_cells_are_held_to_those_that_were_seen():
    depth = CellCovariates.from_columns({"depth": np.append(np.arange(20.0), 500)})
    progress = Progress()
    _, design = design_matrix(depth, np.arange(21) < 20, "linear and quadratic", progress)
    assert design[20] == pytest.approx(design[19])
    assert progress.verdict().codes == ("extrapolation",)
