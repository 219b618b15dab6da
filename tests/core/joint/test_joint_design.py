"""Meshes, the design check, what is left out, and the choice of cell size."""

import re
from dataclasses import replace

import numpy as np
import pytest
from joint_tools import bells, blocky_effort, hills, observe, study_of

from effortmap.core.errors import DesignError, InputError
from effortmap.core.methods.joint.cross_validation import choose_cell_size
from effortmap.core.methods.joint.design_review import review_design
from effortmap.core.methods.joint.fit import fit_joint
from effortmap.core.methods.joint.mesh import count_records, tile_mesh
from effortmap.core.methods.joint.quadrature import CellQuadrature
from effortmap.core.methods.joint.settings import CellSizeSettings, JointSettings
from effortmap.core.methods.joint.tally import Tally
from effortmap.core.progress import Progress
from effortmap.core.simulation.species import VirtualSpecies

TENS = JointSettings(cell_size=10)


def said(progress):
    return "\n".join([*progress.notes, *progress.warnings, *map(str, progress.left_out)])


def raised(progress):
    return {(finding.code, *finding.species) for finding in progress.findings}


@pytest.mark.parametrize("shape", ["squares", "hexagons", "adaptive"])
def test_a_mesh_locates_points_as_its_own_polygons_do(shape):
    rng = np.random.default_rng(0)
    ground, records = rng.uniform(0, 50, (20_000, 2)), np.abs(rng.normal(0, 12, (3000, 2))) % 50
    mesh = tile_mesh(3, shape, ground, records, 30, Progress())
    np.testing.assert_array_equal(mesh.locate(ground), mesh.polygons.locate(ground))
    counts = count_records(mesh, records)
    assert counts.sum() == 3000
    assert (counts.min() >= 30) == (shape == "adaptive")
    assert mesh.polygons.areas().min() == pytest.approx(
        9 * (0.75**0.5 if shape == "hexagons" else 1)
    )


def test_a_covariate_constant_within_cells_is_named_and_a_size_suggested():
    base = hills(60)
    steps = np.kron(np.random.default_rng(1).normal(size=(6, 6)), np.ones((10, 10)))
    study = study_of(height=base.values[0], wet=base.values[1], soil=steps)
    records = observe(study, bells(), 1, 2000)
    review = review_design(CellQuadrature(study), records, None, TENS, Progress())
    assert not review.check.identifiable
    assert review.check.at_fault == ("soil",)
    with pytest.raises(DesignError, match=f"'soil' hardly varies.*{review.suggested:g} km"):
        fit_joint(study, records, TENS, Progress())
    larger = JointSettings(cell_size=review.suggested)
    assert review_design(CellQuadrature(study), records, None, larger, Progress()).check.passes
    generalist = replace(TENS, drop_terms=(("species 00", "soil"),))
    assert fit_joint(study, records, generalist, Progress()).model.condition_number < 1e6


def test_a_broad_gradient_breaks_the_five_percent_rule():
    base = hills(60)
    study = study_of(height=base.values[0], wet=base.values[1], north=np.indices((60, 60))[0])
    log = Progress()
    review = review_design(CellQuadrature(study), observe(study, bells(), 1, 2000), None, TENS, log)
    assert review.check.identifiable and review.check.weak == ("north",)
    assert review.check.within_share[2] == pytest.approx((10**2 - 1) / (60**2 - 1))
    assert "'north' (2.8%)" in said(log)
    assert ("weak_design",) in raised(log)


def test_records_on_a_narrow_part_of_a_gradient_break_the_spread_rule():
    study = hills(60)
    narrow = [VirtualSpecies(name, {0: (500, 30)}) for name in "abc"]
    log = Progress()
    review_design(CellQuadrature(study), observe(study, narrow, 1, 2000), None, TENS, log)
    assert "cover little of the range of 'height'" in said(log)


def test_rare_and_diverging_species_are_named_and_change_nothing_else():
    study = hills()
    records = observe(study, bells(6), blocky_effort(study), [900, 900, 900, 19, 40, 60])
    colony = np.flatnonzero(records.species == 4)
    order = np.arange(len(records))
    order[colony] = colony[0]
    log = Progress()
    model = fit_joint(study, records.take(order), TENS, log).model
    assert model.species == ("species 00", "species 01", "species 02", "species 05")
    assert "fewer than 20 records in the kept cells: species 03 (19)" in said(log)
    assert "No map is made of 'species 04': the fit diverges" in said(log)
    assert "for each term, and their maps are less sure: 'species 05'" in said(log)
    assert {("species_not_fitted", "species 04"), ("few_records", "species 05")} <= raised(log)
    left_out = sum(item.count for item in log.left_out if item.what == "records")
    assert left_out + model.records.sum() == len(records)
    without = fit_joint(study, records.take(~np.isin(records.species, [3, 4])), TENS, Progress())
    np.testing.assert_allclose(model.estimate, without.model.estimate, atol=1e-7)


@pytest.mark.parametrize("absent_from", [1, 2, 3])
def test_a_class_with_no_record_gets_a_low_finite_density(absent_from):
    study = hills(cover=True)
    species = [*bells(3), VirtualSpecies("z", {}, {2: {absent_from: -50}})]
    log = Progress()
    model = fit_joint(study, observe(study, species, 1, 900), TENS, log).model
    values = study.at(study.pixels)
    density = np.exp(model.log_density(values, None, [3]))[:, 0]
    assert 0 < density[values[:, 2] == absent_from].mean() < 0.02
    assert "hold no record of 'z'" in said(log)
    assert ("empty_class", "z") in raised(log)


@pytest.mark.parametrize(
    ("drop", "message"), [(("nobody", "wet"), "no record"), (("species 00", "dry"), "wet\\^2")]
)
def test_a_misspelt_term_to_drop_is_refused(drop, message):
    study = hills()
    with pytest.raises(InputError, match=message):
        fit_joint(
            study, observe(study, bells(), 1, 500), replace(TENS, drop_terms=(drop,)), Progress()
        )


def test_effort_that_follows_a_covariate_inside_cells_is_flagged_and_a_generalist_cures_it():
    study = hills(60)
    species = [VirtualSpecies("generalist"), *bells(7)]
    height = study.at(study.pixels)[:, 0]
    records = observe(study, species, np.exp(-(height - 500) / 110), [20_000, *[2000] * 7])
    truth = np.array([s.bells[0][0] for s in species[1:]])

    def error(settings, log):
        niches = fit_joint(study, records, settings, log).model.niches()
        found = [n.optimum for n in niches if n.covariate == "height" and n.species != "generalist"]
        return np.abs(found - truth).mean()

    fooled, cured = Progress(), Progress()
    fine = JointSettings(cell_size=2, min_records=10)
    biased = error(fine, fooled)
    assert biased > 150
    assert "favour low 'height'" in said(fooled)
    assert ("shared_habitat",) in raised(fooled)
    assert error(replace(fine, drop_terms=(("generalist", "height"),)), cured) < biased / 3
    assert "favour low 'height'" not in said(cured)


def test_cross_validation_finds_the_size_at_which_effort_changes():
    study = hills(100)
    records = observe(study, bells(), blocky_effort(study), 8000)
    choice = choose_cell_size(
        study, records, CellSizeSettings(cell_sizes=(5, 10, 20, 50), folds=4), Progress()
    )
    assert choice.best == 10
    scores = {row.size: row for row in choice.scores}
    assert scores[10].score - scores[50].score > 10 * scores[50].se
    # The same records are scored for every size, so the finest mesh limits them.
    assert choice.scored_records == pytest.approx(scores[5].record_share * len(records))


def test_cross_validation_cannot_beat_the_truth_by_fitting_noise():
    noise = np.random.default_rng(0).normal(size=(8, 30, 30))
    study = study_of(**{f"noise {i}": image for i, image in enumerate(noise)})
    records = observe(study, [VirtualSpecies(name) for name in "abcd"], 1, 200)
    settings = CellSizeSettings(cell_sizes=(15, 30), folds=4)
    # In truth every species and every km² is as likely as any other.
    truth = -np.log(4 * 900)
    scores = [row.score for row in choose_cell_size(study, records, settings, Progress()).scores]
    assert truth - 0.15 < min(scores) <= max(scores) < truth


def test_the_default_size_is_explained_and_keeps_the_ground():
    study = hills(60)
    log = Progress()
    fit = fit_joint(
        study, observe(study, bells(), blocky_effort(study), 1500), JointSettings(), log
    )
    assert f"The cell size is {fit.model.settings.cell_size:g} km, since" in said(log)
    assert fit.design.area_share == pytest.approx(1)


def test_tallies_add_up_whatever_the_chunks():
    rng = np.random.default_rng(0)
    species, cell, pixel = (
        rng.integers(0, 3, 500),
        rng.integers(-1, 4, 500),
        rng.integers(0, 9, 500),
    )
    whole = Tally.of(("a", "b", "c"), species, cell, pixel)
    late = species > 0
    parts = [
        Tally.of(("b", "c"), species[late] - 1, cell[late], pixel[late]),
        Tally.of(("a",), species[~late], cell[~late], pixel[~late]),
    ]
    np.testing.assert_equal(vars(Tally.total(parts)), vars(whole))


def test_a_response_that_would_soar_in_dropped_cells_is_held_level_there():
    base = hills(60)
    height = base.values[0].copy()
    height[:10, :10] += np.linspace(0, 1500, 10)
    study = study_of(height=height, wet=base.values[1])
    visited = np.ones((60, 60))
    visited[:10, :10] = 0
    records = observe(study, [*bells(3), VirtualSpecies("z")], visited.ravel(), 3000)
    # "z" keeps to both ends of the gradient, so its square is positive.
    chance = 0.3 + np.minimum(((records.values[:, 0] - 500) / 300) ** 2, 0.7)
    records = records.take(
        (records.species < 3) | (np.random.default_rng(0).random(12_000) < chance)
    )
    log = Progress()
    model = fit_joint(study, records, TENS, log).model
    density = np.exp(model.log_density(study.at(study.pixels), None, range(4)))
    assert model.clamped.tolist() == [False, False, False, True]
    np.testing.assert_allclose(density.mean(axis=0), 1)
    assert np.median(density[:, 3]) > 0.5 and "'z' would soar" in said(log)
    assert ("extrapolation", "z") in raised(log)


def test_a_rare_two_valued_covariate_costs_no_species():
    base = hills()
    quarry = np.zeros((30, 30))
    quarry[3:6, 3:6] = 1
    study = study_of(height=base.values[0], wet=base.values[1], quarry=quarry)
    records = observe(study, bells(), 1, 900)
    records = records.take((records.species == 0) | (records.values[:, 2] == 0))
    log = Progress()
    assert len(fit_joint(study, records, TENS, log).model.species) == 4
    assert "classes of 'quarry' hold no record" in said(log)


def test_a_sample_of_pixels_keeps_every_class():
    base = hills(100)
    cover = np.ones((100, 100))
    cover[50, 50] = 2
    study = study_of(["cover"], height=base.values[0], wet=base.values[1], cover=cover)
    records = observe(study, bells(), 1 + 50 * (cover.ravel() == 2), 2000)
    fit = fit_joint(study, records, replace(TENS, points_per_cell=15), Progress())
    assert len(fit.model.species) == 4 and 2 in fit.design.values[:, 2]


@pytest.mark.parametrize("points", [None, 40])
def test_uneven_effort_inside_cells_is_measured(points):
    study, settings = hills(100), replace(TENS, points_per_cell=points)
    even, striped = Progress(), Progress()
    # Effort of 0 and 2 has a mean square of twice its squared mean.
    for effort, log in ((blocky_effort(study), even), (np.arange(10_000) % 2, striped)):
        fit_joint(study, observe(study, bells(), effort, 5000), settings, log, maps=False)
    assert "not even inside" not in said(even)
    assert ("uneven_effort",) in raised(striped)
    ratio = re.search(r"share a pixel ([\d.]+) times", said(striped))[1]
    assert float(ratio) == pytest.approx(2, abs=0.05)


def test_a_mesh_that_drops_most_records_is_warned_of():
    study, log = hills(60), Progress()
    records = observe(study, bells(), 1, 2500)
    review = review_design(CellQuadrature(study), records, None, JointSettings(cell_size=3), log)
    assert f"The kept cells hold {review.design.record_share:.0%} of" in " ".join(log.warnings)
