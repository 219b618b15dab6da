"""The model behind `mapspecies` and `fitfromfields`."""

import numpy as np
import pytest
from joint_tools import bells, blocky_effort, hills, observe, study_of
from scipy.optimize import minimize

from effortmap.core.methods.mapspecies.basis import make_basis
from effortmap.core.methods.mapspecies.diagnostics import warn_of_sample
from effortmap.core.methods.mapspecies.likelihood import posterior
from effortmap.core.methods.mapspecies.on_rasters import map_species
from effortmap.core.methods.mapspecies.prior import first_prior, learnt_prior
from effortmap.core.methods.mapspecies.quadrature import make_groups
from effortmap.core.methods.mapspecies.sample import sample_of_study
from effortmap.core.methods.mapspecies.settings import MapSpeciesSettings
from effortmap.core.progress import Progress
from effortmap.core.simulation.noise import random_surface
from effortmap.core.simulation.species import VirtualSpecies


def fit(study, records, groups=None, log=None, **settings):
    return map_species(study, records, groups, MapSpeciesSettings(**settings), log or Progress())


def error(model, study, species):
    index = model.species.index(species.name)
    log = model.log_density(study.at(study.pixels), study.km(study.pixels), [index])[:, 0]
    return np.abs(np.exp(log) - species.density(study)).mean()


def test_the_solver_finds_the_mode_that_a_general_optimiser_finds():
    study = hills(20)
    sample = sample_of_study(study, observe(study, bells(3), 1, 150), ("",) * 3)
    basis = make_basis(sample, spatial=False)
    (group,) = make_groups(sample, np.ones(3, bool), basis, Progress())
    model, prior = group.likelihood, first_prior(3, basis.part)
    cells = np.eye(len(model.records))[model.cell]

    def objective(flat):
        theta = flat.reshape(3, -1)
        rate = np.exp(model.columns @ theta.T) * model.weight[:, None]
        total = rate.sum(axis=1) @ cells
        slopes = theta * (basis.part >= 0)
        value = model.records @ np.log(total) - (model.sums * theta).sum() + (slopes**2).sum() / 2
        expected = (rate * (cells @ (model.records / total))[:, None]).T @ model.columns
        return value, (expected - model.sums + slopes).ravel()

    best = minimize(objective, np.zeros(model.sums.size), jac=True, method="L-BFGS-B", tol=1e-14)
    found = posterior(model, prior, None, Progress(), rough=False)
    np.testing.assert_allclose(found.theta[:, 1:], best.x.reshape(3, -1)[:, 1:], atol=2e-3)
    rate = model.rates(found.theta)[:, 0]
    precision = (model.columns.T * rate) @ model.columns + prior.precision(0)
    np.testing.assert_allclose(found.root[0] @ found.root[0].T, np.linalg.inv(precision), atol=2e-3)


def test_a_species_prior_is_learnt_from_the_others_alone():
    rng, part = np.random.default_rng(0), np.array([-1, 0, 0, 0, 0])
    theta = rng.normal(size=(6, 5))
    prior = learnt_prior(theta, np.full((6, 5), 0.5), part)
    others = theta[1:, 1:]
    expected = np.linalg.inv(0.55 * np.eye(4) + others.T @ others / 8)
    np.testing.assert_allclose(prior.precision(0)[1:, 1:], expected, atol=1e-12)
    np.testing.assert_allclose(prior.times(theta)[0], prior.precision(0) @ theta[0], atol=1e-12)


@pytest.mark.parametrize(
    ("counts", "groups", "expected"),
    [
        ([50] * 5, "aaaaa", []),
        ([50, 50, 50, 50, 4], "aaaaa", []),  # one rare species is left to its own standing
        ([5] * 5, "aaaaa", [("few_records",)]),
        ([50] * 4, "aaaa", [("one_species",)]),
        ([900, 50, 50, 50, 50], "aaaaa", [("one_species", "species 00")]),
        ([50] * 5, "aaaab", [("mixed_groups", "species 04")]),
    ],
)
def test_a_thin_sample_raises_findings_that_name_its_species(counts, groups, expected):
    study = hills(20)
    records = observe(study, bells(len(counts)), 1, counts)
    log = Progress()
    warn_of_sample(sample_of_study(study, records, tuple(groups)), np.ones(len(counts), bool), log)
    assert [(finding.code, *finding.species) for finding in log.findings] == expected


@pytest.fixture(scope="module")
def valley():
    """People keep to low ground. The species' optima spread evenly, and two are rare."""
    study = hills(60)
    optima = [*np.linspace(100, 900, 9), 650, 650]
    species = [VirtualSpecies(f"s{i:02}", {0: (at, 130)}) for i, at in enumerate(optima)]
    effort = np.exp(-(study.at(study.pixels)[:, 0] - 500) / 120)
    seen = np.array([np.exp(s.log_density(study.at(study.pixels))) @ effort for s in species[:9]])
    return (
        study,
        species,
        observe(study, species, effort, [*(seen / seen.sum() * 9000).astype(int), 5, 4]),
    )


def test_effort_inside_cells_is_taken_out_and_five_records_give_a_map(valley):
    study, species, records = valley
    log = Progress()
    model = fit(study, records, log=log)
    assert "s10 (4)" in str(log.left_out[0]) and "s09" in model.species
    for one in species[3:6]:
        assert error(model, study, one) < 0.5 * error(model.uncorrected(), study, one)
    assert error(model, study, species[9]) < error(model.uncorrected(), study, species[9])
    errors = model.log_density_se(study.at(study.pixels), None, [3, 9]).mean(axis=0)
    assert errors[1] > 2 * errors[0]


def test_the_spatial_term_follows_records_and_fades_outside_the_region():
    study = hills(60)
    patch = np.exp(1.2 * random_surface((60, 60), 15, np.random.default_rng(3), 3)).ravel()
    even = [VirtualSpecies(name) for name in "abcdef"]
    both = [observe(study, even, effort, 1500) for effort in (patch, 1)]
    first = np.arange(9000) < 1500
    records = both[1]
    records.pixel[first], records.km[first] = both[0].pixel[first], both[0].km[first]
    model = fit(study, records)
    values, km = study.at(study.pixels), study.km(study.pixels)
    assert np.corrcoef(model.log_density(values, km, [0])[:, 0], np.log(patch))[0, 1] > 0.8
    np.testing.assert_allclose(
        model.log_density(values, km + 120, [0]), model.log_density(values, None, [0]), atol=1e-4
    )
    assert fit(study, records, spatial=False).location_frame() is None


def test_each_group_has_an_effort_of_its_own():
    study = hills(60)
    height = (study.at(study.pixels)[:, 0] - 500) / 150
    even = [VirtualSpecies(f"s{i:02}") for i in range(12)]
    low, high = (observe(study, even, np.exp(sign * height), 600) for sign in (-1, 1))
    upland = low.species >= 6
    low.pixel[upland], low.km[upland] = high.pixel[upland], high.km[upland]
    grouped, pooled = fit(study, low, np.where(upland, "plants", "birds")), fit(study, low)
    assert [own.group for own in grouped.efforts] == ["birds", "plants"]
    assert error(grouped, study, even[0]) < 0.5 * error(pooled, study, even[0])


def test_repeated_reports_weigh_less(valley):
    study, _, records = valley
    once = records.take(slice(None, None, 6))
    model = fit(study, once.take(np.repeat(np.arange(len(once)), 5)), min_species_records=50)
    assert 3.5 < model.clustering[0] < 6.5
    places = study.at(study.pixels[::20]), study.km(study.pixels[::20]), [0]
    single = fit(study, once, min_species_records=10)
    assert model.species[0] == single.species[0]
    errors = [np.median(one.log_density_se(*places)) for one in (model, single)]
    assert errors[0] == pytest.approx(errors[1], rel=0.15)


def test_a_cells_effort_is_its_records_over_what_its_habitat_holds():
    study = hills(30)
    records = observe(study, bells(4), blocky_effort(study), 300)
    model = fit(study, records)
    effort = model.efforts[0].effort
    km = study.km(study.pixels)
    log_density = model.log_density(study.at(study.pixels), km, range(4))
    all_species = np.exp(log_density + model.log_abundance).sum(axis=1)
    cell = effort.cells.locate(km)
    mean = np.bincount(cell, all_species) / np.bincount(cell)
    expected = np.log(effort.records / (effort.area * mean))
    np.testing.assert_allclose(effort.log_effort, expected - expected.mean(), atol=0.01)


def test_a_rare_class_is_known_and_suitability_allows_for_the_spatial_term():
    base = hills(90)
    pond = np.zeros((90, 90))
    pond[0, 0] = 1
    study = study_of(height=base.values[0], wet=base.values[1], pond=pond)
    even = [VirtualSpecies(name) for name in "abcde"]
    records = observe(study, even, 1 - pond.ravel(), 3000)
    endemic = np.hypot(*(records.km - records.km.mean(axis=0)).T) < 12
    model = fit(study, records.take((records.species > 0) | endemic))
    assert model.terms.high[2] == 1
    log = model.log_density(study.at(study.pixels), study.km(study.pixels), [0])[:, 0]
    assert model.typical_log_density([0])[0] == pytest.approx(np.mean(np.exp(log) * log))
