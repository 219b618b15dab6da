from dataclasses import replace

import numpy as np
import pytest
from integrated_truth import (
    as_records,
    in_clumps,
    interacting,
    make_study,
    make_world,
    map_error,
    scatter,
    smooth,
)

from effortmap.core.data.covariates import Covariate
from effortmap.core.errors import DesignError, FitError, InputError
from effortmap.core.io.model_file import load_model, save_model
from effortmap.core.methods.integrated import design, maps
from effortmap.core.methods.integrated import estimates as models
from effortmap.core.methods.integrated.blocks import make_blocks
from effortmap.core.methods.integrated.fit import fit_integrated, fit_with_residuals
from effortmap.core.methods.integrated.maps import bias_map, density_map
from effortmap.core.methods.integrated.model import IntegratedModel
from effortmap.core.methods.integrated.settings import CRITERIA, IntegratedSettings
from effortmap.core.methods.integrated.sources import Source
from effortmap.core.methods.integrated.variance import covariance
from effortmap.core.numerics.lasso_path import Penalty, solve
from effortmap.core.progress import Progress

PLAIN = IntegratedSettings(("warmth", "forest"), penalty="none")


@pytest.fixture(scope="module")
def world():
    return make_world(0)


def fit(world, sources=None, surveys=None, progress=None, **settings):
    sources = world.sources if sources is None else sources
    surveys = [world.survey] if surveys is None else surveys
    return fit_integrated(world.study, sources, surveys, replace(PLAIN, **settings), progress)


def figures(model, name):
    return np.array([getattr(row, name) for row in model.table])


def test_without_surveys_the_map_adds_up_to_the_records(world):
    model = fit(world, surveys=[])
    total = (density_map(model, world.study, Progress()) * world.study.area).sum()
    assert total == pytest.approx(sum(len(source.records) for source in world.sources), rel=1e-4)
    assert ("", "intercept") not in [(row.source, row.term) for row in model.table]


def test_bias_is_mapped_and_kept_out_of_density(world):
    model = fit(world, world.sources[:1], [])
    bias, road = bias_map(model.sources[0], world.study, Progress()), world.study.values[2]
    assert bias.mean() == pytest.approx(1, rel=1e-4)
    assert map_error(bias, np.exp(-0.35 * road)) < 0.02
    own, naive = (density_map(m, world.study, Progress()) for m in (model, model.uncorrected()))
    assert map_error(own, world.density) < map_error(naive, world.density) / 3


def test_doubling_every_weight_makes_no_new_data(world):
    doubled = [[replace(one, weight=2.0) for one in own] for own in (world.sources, [world.survey])]
    plain, weighted = fit(world), fit(world, *doubled)
    assert (plain.variance_method, weighted.variance_method) == (models.INFORMATION, "sandwich")
    assert figures(weighted, "std_error") == pytest.approx(figures(plain, "std_error"), rel=1e-4)


def test_a_tiny_weight_is_nearly_no_source(world):
    first, second = world.sources
    faint = fit(world, [first, replace(second, weight=1e-4)])
    assert faint.estimate == pytest.approx(fit(world, [first]).estimate, abs=1e-3)


@pytest.mark.parametrize("penalty", ["lasso", "adaptive lasso", "ridge"])
@pytest.mark.parametrize("criterion", CRITERIA)
def test_each_penalty_and_criterion_finds_the_map(world, penalty, criterion):
    model = fit(world, penalty=penalty, criterion=criterion, products=True, path_length=25)
    path = model.path
    assert path.chosen == np.argmin(path.scores) and len(path.sizes) == 25
    assert path.freedom[0] == pytest.approx(4, abs=0.5)
    assert path.freedom[-1] == pytest.approx(12)
    assert model.variance_method == models.PENALISED_SANDWICH
    assert map_error(density_map(model, world.study, Progress()), world.density) < 0.03
    if criterion != CRITERIA[2]:
        count = sum(source.records for source in model.sources) + 200
        cost = (2 if criterion == "AIC" else np.log(count)) * path.freedom[path.chosen]
        assert path.scores.min() == pytest.approx(cost - 2 * model.log_likelihood)


def test_the_adaptive_lasso_drops_what_does_nothing(world):
    model = fit(world, penalty="adaptive lasso", products=True)
    kept = [name for name, value in zip(model.terms.names, model.estimate[1:]) if value]
    assert kept == ["warmth", "warmth^2", "forest"]


@pytest.fixture(scope="module")
def clustered():
    forest = smooth(np.random.default_rng(0), 60, 4)
    study = make_study({"forest": forest})
    km = interacting(np.random.default_rng(1), study, 0.05 * np.exp(0.3 * forest), 2, 1)
    return study, Source("sightings", as_records(km))


def test_the_radius_and_strength_of_clustering_are_recovered(clustered):
    study, source = clustered
    settings = IntegratedSettings(terms="linear", penalty="none")
    model = fit_integrated(study, [replace(source, choose_radius=True)], [], settings)
    profile, (forest, _, eta) = model.sources[0].profile, model.table
    assert model.sources[0].radius == profile.best == pytest.approx(1, rel=0.3)
    assert eta.lower < 2 < eta.upper and forest.lower < 0.3 < forest.upper
    assert model.variance_method == models.BLOCK_SANDWICH
    poisson = fit_integrated(study, [source], [], settings)
    assert profile.gain.max() == pytest.approx(
        model.log_likelihood - poisson.log_likelihood, abs=0.01
    )
    assert model.expected.values == pytest.approx(poisson.expected.values, rel=1e-4)


def test_an_interaction_that_swallows_the_habitat_is_reported(world, clustered):
    rng, progress, quiet = np.random.default_rng(0), Progress(), Progress()
    km = in_clumps(rng, world.study, scatter(rng, world.study, 0.1 * world.density)[0], 4, 0.15)
    fit(world, [Source("flocks", as_records(km), radius=0.4)], [], progress)
    fit_integrated(clustered[0], [replace(clustered[1], radius=1)], progress=quiet)
    assert "flatter" in progress.warnings[0]
    assert progress.findings[0].code == "flattened_map"
    # That source is given no bias covariates.
    assert [finding.code for finding in quiet.findings] == ["uncorrected"]


def test_the_sandwich_is_not_fooled_by_copied_records(world):
    source = world.sources[0]
    copied = replace(
        source, records=source.records.take(np.repeat(np.arange(len(source.records)), 9))
    )
    once, ninefold = (
        fit(world, [own], [], penalty="ridge", path_length=20) for own in (source, copied)
    )
    # The inverse Hessian would give a third.
    assert figures(ninefold, "std_error") == pytest.approx(figures(once, "std_error"), rel=0.35)


def test_a_large_raster_is_sampled_and_saved_coarser(clustered, monkeypatch):
    study, source = clustered
    given = study, [replace(source, radius=1)], [], IntegratedSettings(penalty="none")
    whole = fit_integrated(*given)
    monkeypatch.setattr(design, "_FEWEST_POINTS", 1000)
    monkeypatch.setattr(design, "_POINTS_PER_RECORD", 0)
    monkeypatch.setattr(maps, "SAVED_PIXELS", 100)
    progress = Progress()
    sampled = fit_integrated(*given, progress)
    assert "A sample of" in progress.notes[0]
    gaps = figures(sampled, "estimate") - figures(whole, "estimate")
    assert (np.abs(gaps) < 0.5 * figures(whole, "std_error")).all()
    saved = sampled.expected
    assert saved.grid.shape == (10, 10)
    assert (saved.values * saved.area).sum() == pytest.approx(len(source.records), rel=0.02)


def test_a_saved_model_comes_back_whole(world, tmp_path):
    sources = [replace(world.sources[0], choose_radius=True, radius=2), world.sources[1]]
    model = fit(world, sources, penalty="lasso", path_length=10)
    save_model(IntegratedModel(**vars(model)), tmp_path / "first")
    loaded = load_model(tmp_path / "first")
    save_model(loaded, tmp_path / "second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    assert loaded.path.labels == model.path.labels
    assert loaded.sources[0].profile.best == model.sources[0].radius


def test_one_covariate_as_habitat_and_bias_needs_an_unbiased_source(world):
    sources = [replace(world.sources[0], bias=("forest",))]
    with pytest.raises(DesignError, match="'forest', 'forest' of 'sightings'"):
        fit(world, sources, [])
    both = [
        row
        for row in fit(world, [replace(sources[0], bias=("forest", "road"))]).table
        if row.term == "forest"
    ]
    assert both[0].lower < 0.6 < both[0].upper and both[1].lower < 0 < both[1].upper


@pytest.mark.parametrize("penalty", ["none", "lasso", "adaptive lasso"])
def test_a_class_without_records_is_mapped_as_poor(penalty):
    cover = np.repeat([1, 1, 2, 3], 400).reshape(40, 40)
    study = replace(make_study({"cover": cover}), covariates=(Covariate("cover", True),))
    km, progress = scatter(np.random.default_rng(0), study, 0.2 * (cover < 3))[0], Progress()
    model = fit_integrated(
        study, [Source("s", as_records(km))], [], IntegratedSettings(penalty=penalty), progress
    )
    assert density_map(model, study, progress)[[0, -1], 0] == pytest.approx([0.2, 0], abs=0.03)
    if penalty == "none":
        assert "no limit to 'cover=3'" in progress.warnings[0]


def test_surveys_that_set_no_limit_are_refused(world):
    survey = world.survey
    with pytest.raises(DesignError, match="every site"):
        fit(world, surveys=[replace(survey, detected=1 + 0 * survey.detected)])
    # No site has two detections, as if the species were everywhere and seldom seen.
    first_visits = np.diff(survey.site, prepend=-1) > 0
    seldom = replace(survey, detected=1.0 * (first_visits & (survey.site % 2 == 0)))
    with pytest.raises(FitError, match="no limit to density"):
        fit(world, [], [seldom], habitat=("road",), terms="linear", penalty="lasso", path_length=9)
    with pytest.raises(FitError, match="'road', 'intercept' kept growing"):
        fit(world, [], [seldom], habitat=("road",), terms="linear")
    doubtful, sound = Progress(), Progress()
    fit(world, surveys=[seldom], progress=doubtful)
    fit(world, progress=sound)
    assert "every site is occupied" in doubtful.warnings[0] and not sound.warnings


def test_bad_sources_are_named(world):
    source, survey = world.sources[0], world.survey
    for sources, surveys, message in [
        ([replace(source, records=source.records.take(np.array([], int)))], [], "has no records"),
        ([replace(source, radius=51)], [], "51 km, is wider than the study area"),
        ([replace(source, weight=-1)], [], "weight of 'sightings'"),
        ([replace(source, bias=("rail",))], [], "no covariate 'rail'"),
        ([source, source], [], "named 'sightings'"),
        ([], [], "nothing to fit"),
        ([], [replace(survey, detected=2 * survey.detected)], "detection value 2"),
        ([], [replace(survey, detected=0 * survey.detected)], "no detections"),
        ([], [replace(survey, area=0 * survey.area)], "area above 0"),
    ]:
        with pytest.raises(InputError, match=message):
            fit(world, sources, surveys)


def test_cross_validation_refuses_a_source_in_one_block(world):
    spot = Source("spot", as_records(world.study.km(np.array([0, 1, 50]))))
    with pytest.raises(DesignError, match="Set `criterion` to BIC"):
        fit(world, [world.sources[0], spot], [], penalty="lasso", criterion=CRITERIA[2])


def test_a_penalised_interval_is_widened_by_how_far_the_penalty_pulled(world):
    free = fit(world)
    combined = design.combined_loss(
        design.make_design(world.study, world.sources, [world.survey], PLAIN, Progress()),
        Progress(),
    )
    blocks = make_blocks(combined, world.study.total_area, 0)
    lasso = Penalty(60.0 * combined.penalised, 0.0 * combined.penalised)
    x = solve(combined, lasso, combined.start).x
    slopes = slice(len(free.terms))
    pull = np.abs(x[slopes] - free.estimate[1:])
    widened, plain = (
        np.diag(covariance(combined, x, blocks, penalised, True, Progress())[0])[slopes]
        for penalised in (True, False)
    )
    assert (pull > 2 * np.sqrt(plain)).any()
    assert np.sqrt(widened - plain) == pytest.approx(pull, abs=0.15 * pull.max())


def test_a_survey_is_expected_to_miss_some_occupied_sites(world):
    rng = np.random.default_rng(0)
    survey = replace(
        world.survey, detected=world.survey.detected * (rng.random(len(world.survey.site)) < 0.4)
    )
    (part,) = fit_with_residuals(world.study, [], [survey], PLAIN, Progress())[1].surveys
    assert part.blocks.expected.sum() == pytest.approx(part.blocks.seen.sum(), rel=0.05)


def test_cross_validation_turns_down_covariates_that_are_noise():
    rng = np.random.default_rng(0)
    study = make_study({f"noise {number}": smooth(rng, 40, 2) for number in range(8)})
    records = as_records(scatter(rng, study, np.full((40, 40), 0.05))[0])
    settings = IntegratedSettings(criterion=CRITERIA[2], path_length=10)
    scores = fit_integrated(study, [Source("s", records)], [], settings).path.scores
    # On the blocks that it was fitted to, the unpenalised fit would score best.
    assert scores[-1] > scores[0] + 10


def test_without_surveys_the_total_is_as_uncertain_as_a_count_of_the_records(world):
    model = fit(world, surveys=[])
    columns = model.terms.matrix(world.study.at(world.study.pixels)[:, :2], intercept=True)
    density = np.exp(columns @ model.estimate)
    of_log_total = density @ columns / density.sum()
    records = sum(source.records for source in model.sources)
    assert of_log_total @ model.covariance @ of_log_total == pytest.approx(1 / records, rel=1e-3)
