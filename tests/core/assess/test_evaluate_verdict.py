"""The verdict of `evaluate` follows its scores, and its scores are of what the fit did not see."""

from dataclasses import replace

import numpy as np
import one_species_world as square
import pytest
from group_world import GroupWorld, found, opposites

import effortmap as em
from effortmap.core.geometry.crs import WGS84, transform
from effortmap.core.io.model_file import save_model

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")
WORLD = GroupWorld({**opposites(), "anywhere": np.zeros(3)})
RECORDS = WORLD.records(200)
SURVEYS = WORLD.surveys(600)


@pytest.fixture(scope="module")
def model():
    return em.map_species(RECORDS, WORLD.rasters)


def changed(table, geometry=None, crs=None, **columns):
    geometry = table.geometry if geometry is None else geometry
    return em.Table({**table.columns, **columns}, geometry, crs or table.crs)


def in_degrees(table):
    """As a spreadsheet would hold it: in another CRS, to four decimals."""
    return changed(table, transform(table.geometry, table.crs, WGS84).round(4), WGS84)


def test_good_maps_and_one_generalist_are_green(model):
    verdict = em.evaluate(model, WORLD.rasters, surveys=SURVEYS).verdict
    assert verdict.findings == ()
    assert "by independent presences" in verdict.summary
    assert "near chance for 'anywhere'" in verdict.summary


def test_a_map_that_the_surveys_refute_is_named(model):
    surveys = changed(SURVEYS, warm=SURVEYS["cold"], anywhere=SURVEYS["warm"] * np.nan)
    (finding,) = found(em.evaluate(model, WORLD.rasters, surveys=surveys), "low_skill")
    assert (finding.level, finding.species) == ("caution", ("warm",))


def test_scores_at_chance_are_red(model):
    shuffled = changed(SURVEYS, SURVEYS.geometry[::-1])
    assert em.evaluate(model, WORLD.rasters, surveys=shuffled).verdict.level == "bad"


def test_a_handful_of_sites_earns_no_green(model):
    assert found(em.evaluate(model, WORLD.rasters, surveys=SURVEYS[:15]), "few_records")


def test_a_correction_that_takes_habitat_for_effort_is_shown_by_surveys_alone():
    world = GroupWorld({name: 0.5 * slopes + [0, 1.2, 0] for name, slopes in opposites().items()})
    records = world.records(200, effort=1)
    model = em.map_species(records, world.rasters)
    surveyed = em.evaluate(model, world.rasters, surveys=world.surveys())
    (finding,) = found(surveyed, "correction_hurts")
    assert surveyed.auc < surveyed.auc_uncorrected and len(finding.species) == 6
    # The records prefer the worse map, so their scores must not be offered as proof.
    held_out = em.evaluate(model, world.rasters, records=records, folds=2)
    assert held_out.auc > held_out.auc_uncorrected
    assert "cannot show that correcting helps" in held_out.verdict.summary
    assert "raised it" not in held_out.verdict.summary


def test_blocks_give_no_skill_to_noise():
    world = GroupWorld({f"s{i}": np.zeros(3) for i in range(6)})
    records, noise = world.records(100), world.noise(5)
    model = em.map_species(records, noise, spatial=False)
    scored = em.evaluate(model, noise, records=records, folds=3)
    assert scored.auc == pytest.approx(0.5, abs=0.03)
    names = list(noise)
    places = world.surveys(1000)

    def with_fields(table):
        pixel = world.study.grid.pixel_of(table.geometry, table.crs)
        return changed(table, **{name: noise[name].values.ravel()[pixel] for name in names})

    # Rows that say "not found" are no records, here as in a fit.
    status = np.where(np.arange(600) % 10, "PRESENT", "ABSENT")
    rows = changed(with_fields(records), occurrenceStatus=status)
    on_fields = em.evaluate(model, records=rows, background=with_fields(places), folds=3)
    assert on_fields.table("scores")["presences"].sum() == 540
    assert on_fields.auc == pytest.approx(0.5, abs=0.03)


def test_effort_takes_away_the_skill_of_a_map_of_where_people_went():
    world = GroupWorld({"even": np.zeros(3)})
    records, people = world.records(500), world.as_rasters(people=np.log(world.effort))
    model = em.fit_integrated(records, people, terms="linear")
    blind = em.evaluate(model, people, records=records, folds=2)
    assert blind.auc > 0.7 and found(blind, "biased_scores")
    effort = world.as_rasters(effort=world.effort)
    fair = em.evaluate(model, people, records=records, effort=effort, folds=2)
    assert fair.auc == pytest.approx(0.5, abs=0.04)
    assert found(fair, "low_skill") and not found(fair, "biased_scores")


def test_blocks_do_not_endorse_a_download_that_stops_at_a_border(tmp_path):
    world = square.make_world()
    places = square.draw(world.density() * (square.NORTH > 60), 400, np.random.default_rng(0))
    inputs = {"records": square.table(places), "covariates": world.covariates()}
    model = em.fit_integrated(**inputs, terms="linear")
    save_model(replace(model._fitted, verdict=None), tmp_path / "old.effortmap")
    for fitted in (model, tmp_path / "old.effortmap"):
        scored = em.evaluate(fitted, **inputs, folds=2)
        assert scored.auc > 0.7
        assert [finding.level for finding in found(scored, "coverage")] == ["bad"]


def test_folds_weigh_down_stacks_as_the_fit_did_and_know_other_records():
    world = square.make_world()
    rng = np.random.default_rng(0)
    places = np.vstack([square.draw(world.density(), 250, rng), np.full((150, 2), 70.2)])
    inputs = {"records": square.table(places), "covariates": world.covariates()}
    model = em.fit_integrated(**inputs, terms="linear")
    thinned, whole = (em.evaluate(model, **inputs, folds=2, keep_stacked=k) for k in (False, True))
    assert thinned.table("scores")["presences"][0] < 270
    assert whole.table("scores")["presences"][0] == 400
    assert not found(thinned, "other_records")
    inputs["records"] = square.table(square.draw(world.density(), 250, rng))
    assert found(em.evaluate(model, **inputs, folds=2), "other_records")


@pytest.fixture(scope="module")
def surveyed_model():
    """Fitted with pure noise as covariates, to the first 300 sites."""
    noise = WORLD.noise(4)
    records = RECORDS[RECORDS["species"] == "warm"]
    fitted = em.fit_integrated(records, noise, surveys=em.Survey(SURVEYS[:300], "warm", 1, "plots"))
    return fitted, noise


@pytest.mark.parametrize(
    "rows, level, words",
    [
        (slice(0, 300), "bad", "of which 300 were in the fit"),
        (slice(100, 130), "bad", "of which 30 were in the fit"),
        (slice(250, 600), "caution", "were in the fit"),
        (slice(294, 600), None, "were in the fit"),
        (slice(300, 600), None, "by independent"),
    ],
)
def test_surveys_of_the_fit_are_known_again_in_another_crs(
    surveyed_model, rows, level, words, tmp_path
):
    fitted, noise = surveyed_model
    fitted.save(tmp_path / "m.effortmap")
    in_degrees(SURVEYS[rows]).save(tmp_path / "s.geojson")
    scored = em.evaluate(tmp_path / "m.effortmap", noise, surveys=tmp_path / "s.geojson")
    assert [finding.level for finding in found(scored, "not_independent")] == [level] * bool(level)
    assert words in scored.verdict.summary
    assert ("independent" in scored.verdict.summary) == (words == "by independent")


@pytest.mark.parametrize("fit", ["map_species", "fit_joint"])
def test_presences_that_are_the_fitted_records_are_named(model, fit):
    fitted = model if fit == "map_species" else em.fit_joint(RECORDS, WORLD.rasters, cell_size=20)
    reused = RECORDS.geometry[RECORDS["species"] == "wood"]
    columns = {name: np.append(SURVEYS[name], np.full(200, np.nan)) for name in SURVEYS.columns}
    columns["wood"] = np.append(np.where(SURVEYS["wood"], np.nan, 0), np.ones(200))
    surveys = em.Table(columns, np.vstack([SURVEYS.geometry, reused]), SURVEYS.crs)
    scored = em.evaluate(fitted, WORLD.rasters, surveys=in_degrees(surveys))
    (finding,) = found(scored, "not_independent")
    assert (finding.level, finding.species) == ("bad", ("wood",))
    assert "independent" not in scored.verdict.summary


def test_a_model_with_no_fingerprint_claims_no_independence(model, tmp_path):
    save_model(replace(model._fitted, fingerprint=None), tmp_path / "old.effortmap")
    verdict = em.evaluate(tmp_path / "old.effortmap", WORLD.rasters, surveys=SURVEYS).verdict
    assert "independent" not in verdict.summary and verdict.level == "good"
    assert "keeps no trace" in " ".join(verdict.assumptions)


@pytest.mark.slow
def test_gotalands_species_at_chance_are_named(data):
    folder = data / "gotaland"
    rasters = sorted(folder.glob("*.tif"))
    inputs = {"records": folder / "bumblebees.csv", "study_area": folder / "boundary.gpkg"}
    model = em.map_species(covariates=rasters, **inputs)
    (standing,) = found(model, "low_skill")
    assert "Bombus pascuorum" in standing.species and "Bombus vestalis" not in standing.species
    scored = em.evaluate(model, rasters, folds=2, **inputs)
    table = scored.table("scores")
    at_chance = tuple(table["species"][table["auc"] <= 0.55])
    assert len(at_chance) > 5 and found(scored, "low_skill")[-1].species == at_chance


@pytest.mark.slow
def test_the_correction_harms_the_flora(data):
    def table(name, fields):
        rows = np.genfromtxt(
            data / "flora" / name, None, delimiter=",", names=True, encoding="utf-8"
        )
        return em.Table(
            {f: rows[f] for f in fields}, np.column_stack([rows["x"], rows["y"]]), 28356
        )

    rasters = sorted((data / "flora" / "covariates").glob("*.tif"))
    model = em.map_species(table("records.csv.gz", ["species"]), rasters)
    assert found(model, "one_species")
    scored = em.evaluate(model, rasters, surveys=table("surveys.csv.gz", model.species))
    assert "sp4" in found(scored, "correction_hurts")[0].species
    assert not found(scored, "not_independent")
