"""The joint fit against things that share no code with it."""

from dataclasses import replace

import numpy as np
import pytest
from joint_tools import bells, blocky_effort, hills, observe

from effortmap.core.methods.joint.fit import fit_joint
from effortmap.core.methods.joint.identifiability import condition_number
from effortmap.core.methods.joint.problem import likelihood_of
from effortmap.core.methods.joint.settings import JointSettings
from effortmap.core.numerics import dense_factors as dense
from effortmap.core.progress import Progress
from effortmap.core.wording import in_python, in_qgis

SETTINGS = JointSettings(cell_size=10)


@pytest.fixture(scope="module")
def small():
    study = hills(cover=True)
    return study, observe(study, bells(), blocky_effort(study), [900, 700, 500, 300])


def dense_poisson_regression(study, records, generalist=None):
    """One row for each species in each pixel; cell effects that sum to zero; raw covariates."""
    height, wet, cover = study.at(study.pixels).T
    row, column = np.divmod(study.pixels, 30)
    cell = (2 - row // 10) * 3 + column // 10
    reference = np.bincount(cover.astype(int)).argmax()
    classes = [cover == code for code in (1, 2, 3) if code != reference]
    own = np.column_stack([np.ones(900), height, height**2, wet, wet**2, *classes])
    contrasts = np.vstack([np.eye(8), -np.ones(8)])
    design = np.hstack([np.kron(np.eye(4), own), np.tile(contrasts[cell], (4, 1))])
    used = np.ones(design.shape[1], bool)
    if generalist is not None:
        used[[7 * generalist + 1, 7 * generalist + 2]] = False
    scale = np.linalg.norm(design[:, used], axis=0)
    x = design[:, used] / scale
    y = np.bincount(records.species * 900 + records.pixel, minlength=3600)
    mean = y + 0.5
    for _ in range(40):
        information = x.T @ (x * mean[:, None])
        beta = np.linalg.solve(information, x.T @ (mean * np.log(mean) + y - mean))
        mean = np.exp(x @ beta)
    estimate, covariance = np.zeros(len(used)), np.zeros((len(used),) * 2)
    estimate[used] = beta / scale
    covariance[np.ix_(used, used)] = np.linalg.inv(information) / np.outer(scale, scale)
    effort_covariance = contrasts @ covariance[28:, 28:] @ contrasts.T
    errors = np.sqrt(covariance.diagonal()[:28]), np.sqrt(effort_covariance.diagonal())
    return estimate[:28], errors[0], contrasts @ estimate[28:], errors[1]


@pytest.mark.parametrize("generalist", [None, 1])
def test_equals_a_dense_poisson_regression(small, generalist):
    drop = () if generalist is None else (("species 01", "height"),)
    model = fit_joint(*small, replace(SETTINGS, drop_terms=drop), Progress()).model
    estimate, error, effort, effort_error = dense_poisson_regression(*small, generalist)
    rows = model.coefficients()
    np.testing.assert_allclose([row.estimate for row in rows], estimate, rtol=1e-6)
    np.testing.assert_allclose(np.nan_to_num([row.std_error for row in rows]), error, rtol=1e-6)
    np.testing.assert_allclose(model.effort.log_effort, effort, rtol=1e-6)
    np.testing.assert_allclose(model.effort.log_effort_se, effort_error, rtol=1e-6)


def test_derivatives_match_finite_differences(small):
    likelihood, _ = likelihood_of(fit_joint(*small, SETTINGS, Progress()).design, Progress())
    theta = np.random.default_rng(1).normal(0, 0.2, likelihood.sums.shape)
    steps = 1e-5 * np.eye(theta.size).reshape(-1, *theta.shape)

    def gradient(at):
        return likelihood.gradient(likelihood.moments(at)).ravel()

    slopes = [(likelihood.value(theta + h) - likelihood.value(theta - h)) / 2e-5 for h in steps]
    curvature = np.array([(gradient(theta + h) - gradient(theta - h)) / 2e-5 for h in steps])
    information = likelihood.information(likelihood.moments(theta), np.ones(theta.shape, bool))
    np.testing.assert_allclose(gradient(theta), slopes, atol=1e-4)
    np.testing.assert_allclose(np.tril(information), np.tril(curvature), atol=1e-4)


def test_condition_numbers_match_their_definitions(small):
    fit = fit_joint(*small, SETTINGS, Progress())
    design, model = fit.design, fit.model
    full = np.hstack([np.eye(9)[design.points.cell], design.terms.matrix(design.values)])
    full /= np.linalg.norm(full, axis=0)
    assert fit.check.condition_number == pytest.approx(np.linalg.cond(full) ** 2)

    likelihood, _ = likelihood_of(design, Progress())
    free = np.arange(28).reshape(4, 7) > 0
    information = dense.symmetric(likelihood.information(likelihood.moments(model.estimate), free))
    scale = np.sqrt(information.diagonal())
    expected = np.linalg.cond(information / np.outer(scale, scale))
    assert model.condition_number == pytest.approx(expected, rel=1e-6)


def test_condition_number_ignores_units_and_the_count_of_cells():
    rng = np.random.default_rng(0)
    cell = np.repeat(np.arange(20), 10)
    columns, weight = rng.normal(size=(200, 3)) + cell[:, None] / 5, rng.uniform(1, 2, 200)
    number, _ = condition_number(columns, weight, cell)
    twice = (
        np.tile(columns * [1e6, 1, 1e-4], (2, 1)),
        np.tile(weight * 7, 2),
        np.r_[cell, cell + 20],
    )
    assert condition_number(*twice)[0] == pytest.approx(number)


@pytest.mark.parametrize("penalty", ["ridge", "lasso"])
def test_a_penalised_fit_meets_its_optimality_conditions(small, penalty):
    fit = fit_joint(*small, replace(SETTINGS, penalty=penalty, penalty_strength=25), Progress())
    likelihood, _ = likelihood_of(fit.design, Progress())
    theta = fit.model.estimate
    gradient = likelihood.gradient(likelihood.moments(theta))
    slopes, pull = theta[:, 1:], gradient[:, 1:]
    np.testing.assert_allclose(gradient[:, 0], 0, atol=1e-5)
    if penalty == "ridge":
        np.testing.assert_allclose(pull, -25 * slopes, atol=1e-5)
    else:
        assert 0 < (slopes == 0).sum() < slopes.size
        np.testing.assert_allclose(pull[slopes != 0], -25 * np.sign(slopes[slopes != 0]), atol=1e-5)
        assert (np.abs(pull[slopes == 0]) <= 25).all()


@pytest.mark.parametrize("penalty", ["lasso", "adaptive lasso", "ridge"])
def test_a_penalty_of_open_strength_shrinks_the_terms_that_are_truly_zero(small, penalty):
    plain = fit_joint(*small, SETTINGS, Progress(), maps=False).model
    model = fit_joint(*small, replace(SETTINGS, penalty=penalty), Progress(), maps=False).model
    assert model.settings.penalty_strength > 0
    assert np.abs(model.estimate[:, 5:]).sum() < np.abs(plain.estimate[:, 5:]).sum()
    assert np.corrcoef(model.estimate[:, 1:5].ravel(), plain.estimate[:, 1:5].ravel())[0, 1] > 0.95


def test_errors_of_density_and_niches_match_draws_from_the_covariance(small):
    study = small[0]
    model = fit_joint(*small, SETTINGS, Progress()).model
    draws = np.random.default_rng(0).multivariate_normal(
        model.estimate[0], model.covariance(0), 4000
    )
    values = study.at(study.pixels)
    density = np.exp(model.columns(values, None) @ draws.T)
    spread = np.log(density / density.mean(axis=0)).std(axis=1)
    np.testing.assert_allclose(model.log_density_se(values, None, [0])[:, 0], spread, rtol=0.06)
    niche, sd = model.niches()[0], model.terms.sd[0]
    assert niche.optimum_se == pytest.approx(np.std(sd * draws[:, 1] / draws[:, 2] / 2), rel=0.2)
    assert niche.tolerance_se == pytest.approx(np.std(sd / np.sqrt(-2 * draws[:, 2])), rel=0.2)


def test_intervals_cover_a_simulated_truth():
    study, species = hills(60), bells(8)
    effort = blocky_effort(study)
    truth = np.log(effort.reshape(60, 60)[::-10, ::10].ravel())
    optima, efforts = [], []
    for seed in range(25):
        records = observe(study, species, effort, 1500, seed)
        model = fit_joint(study, records, SETTINGS, Progress(), maps=False).model
        found = [niche for niche in model.niches() if niche.covariate == "height"]
        optima += [(n.optimum - s.bells[0][0]) / n.optimum_se for n, s in zip(found, species)]
        efforts += list(
            (model.effort.log_effort - truth + truth.mean()) / model.effort.log_effort_se
        )
    for errors in (optima, efforts):
        assert 0.92 <= np.mean(np.abs(errors) < 1.96) <= 0.98


def test_repeated_reports_are_noticed_and_robust_errors_undo_them():
    study = hills(100)
    once = observe(study, bells(), blocky_effort(study), 3000)
    repeated = once.take(np.repeat(np.arange(len(once)), 4))
    log = Progress()
    assert np.median(fit_joint(study, repeated, SETTINGS, log).model.clustering) > 3
    (text,) = [finding.text for finding in log.findings if finding.code == "clustered"]
    assert "Pass robust=True" in in_python(text)
    assert "Tick 'Widen'" in in_qgis(text, {"robust": "Widen"})
    plain = fit_joint(study, once, SETTINGS, Progress()).model
    robust = fit_joint(study, repeated, replace(SETTINGS, robust=True), Progress()).model
    errors = [np.linalg.norm(m.root, axis=2)[:, 1:] for m in (robust, plain)]
    assert np.median(errors[0] / errors[1]) == pytest.approx(1, abs=0.12)


def test_few_points_in_a_cell_change_the_estimates_by_less_than_their_errors():
    study = hills(100)
    records = observe(study, bells(), blocky_effort(study), 2000)
    whole = fit_joint(study, records, SETTINGS, Progress(), maps=False).model
    thin = fit_joint(study, records, replace(SETTINGS, points_per_cell=40), Progress(), maps=False)
    assert len(thin.design.points) <= 4000
    assert thin.design.points.weight.sum() == pytest.approx(
        thin.design.binned.area[thin.design.kept].sum()
    )
    for a, b in zip(whole.coefficients(), thin.model.coefficients()):
        assert abs(a.estimate - b.estimate) < 1.5 * a.std_error


def test_panelled_factor_and_inverse_match_lapack(monkeypatch):
    monkeypatch.setattr(dense, "_AT_ONCE", 16)
    monkeypatch.setattr(dense, "_PANEL", 16)
    root = np.random.default_rng(0).normal(size=(70, 90))
    matrix = root @ root.T
    factor = dense.cholesky(np.tril(matrix), bool)
    np.testing.assert_allclose(factor, np.linalg.cholesky(matrix), atol=1e-10)
    np.testing.assert_allclose(dense.inverse_from(factor, bool), np.linalg.inv(matrix), atol=1e-10)
