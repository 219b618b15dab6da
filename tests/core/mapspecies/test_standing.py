"""Each species' standing: what its figures mean, and what they do to a verdict."""

import numpy as np
import pytest
from group_world import GroupWorld, found, opposites
from sklearn.metrics import roc_auc_score

import effortmap as em
from effortmap.core.data.standing import Standing, judged, warn_of_standing
from effortmap.core.progress import Progress

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")
WORLD = GroupWorld(
    {**opposites(0.7), "anywhere": np.zeros(3), "rare": np.ones(3), "stray": np.ones(3)}
)
RECORDS = WORLD.records({**dict.fromkeys(WORLD.slopes, 250), "rare": 12, "stray": 3})


@pytest.fixture(scope="module")
def model():
    return em.map_species(RECORDS, WORLD.rasters, min_species_records=2)


def rows(model):
    table = model.table("standing")
    return {
        name: {c: table[c][i] for c in table.columns} for i, name in enumerate(table["species"])
    }


def test_a_generalist_and_rare_species_have_their_own_levels_in_a_green_run(model):
    poor = {name: (row["level"], row["code"]) for name, row in rows(model).items() if row["code"]}
    assert poor == {
        "anywhere": ("caution", "low_skill"),
        "rare": ("caution", "few_records"),
        "stray": ("bad", "few_records"),
    }
    assert "generalist" in rows(model)["anywhere"]["reason"]
    assert model.verdict.level == "good"
    assert "do not rely on 'stray'; take care with 'anywhere', 'rare'" in model.verdict.summary


def test_skill_is_what_the_map_scores_on_fresh_records(model):
    fresh = WORLD.records({**dict.fromkeys(opposites(), 1500), "anywhere": 1500})
    ground = WORLD.surveys(3000)
    for kind, suffix in (("density", ""), ("uncorrected", "_uncorrected")):
        at_records = model.predict_points(fresh, WORLD.rasters, kind=kind)
        at_ground = model.predict_points(ground, WORLD.rasters, kind=kind)
        gaps = []
        for name in opposites():
            own = fresh["species"] == name
            values = np.append(at_records[name][own], at_ground[name])
            even = roc_auc_score(np.arange(len(values)) < own.sum(), values)
            row = rows(model)[name]
            among = roc_auc_score(own, at_records[name])
            gaps.append([row[f"auc{suffix}"] - among, row[f"auc_even{suffix}"] - even])
        assert np.abs(np.mean(gaps, axis=0)).max() < 0.04


def test_the_interval_is_that_of_the_map_where_the_species_lives(model):
    density, error = (model.map(kind)["warm"].ravel() for kind in ("density", "standard error"))
    order = np.argsort(error / density)
    middle = order[np.searchsorted(np.cumsum(density[order]), density.sum() / 2)]
    expected = np.exp(1.96 * error[middle] / density[middle])
    assert rows(model)["warm"]["interval"] == pytest.approx(expected, rel=0.05)


def test_noise_earns_no_skill_and_a_red_verdict():
    """Any leak from the held-out blocks, even through the prior, lifts the mean above chance."""
    world = GroupWorld({f"s{i}": np.zeros(3) for i in range(12)})
    model = em.map_species(world.records(80), world.noise(6))
    assert model.table("standing")["auc"].mean() == pytest.approx(0.5, abs=0.02)
    (finding,) = found(model, "low_skill")
    assert finding.level == "bad" and finding.species == model.species


def test_a_saved_model_warns_of_a_poor_species_that_is_picked_out(model, tmp_path):
    model.save(tmp_path / "m.effortmap")
    saved = em.load_model(tmp_path / "m.effortmap")
    assert rows(saved)["warm"] == rows(model)["warm"]
    surveys = WORLD.surveys()
    for species, level in ((None, "good"), ("warm", "good"), ("RARE", "caution"), ("stray", "bad")):
        chosen = {"species": species}
        verdicts = [
            saved.predict(WORLD.rasters, **chosen).verdict,
            saved.predict_points(RECORDS, WORLD.rasters, **chosen).verdict,
            saved.predict_to_file(WORLD.rasters, tmp_path / "d.tif", return_verdict=True, **chosen),
        ]
        assert [verdict.level for verdict in verdicts] == [level] * 3
        assert all(verdict.checked and verdict.assumptions for verdict in verdicts)
    scored = em.evaluate(saved, WORLD.rasters, surveys=surveys, species="stray")
    assert [finding.species for finding in found(scored, "few_records")] == [("stray",)]


def test_fields_are_tested_only_where_they_have_coordinates():
    study = WORLD.study
    records = study.grid.pixel_of(RECORDS.geometry, RECORDS.crs)
    names = list(WORLD.rasters)
    seen = {"species": RECORDS["species"], **dict(zip(names, study.at(records).T))}
    ground = dict(zip(names, study.at(study.pixels).T))
    bare = em.fit_from_fields(seen, ground, names)
    assert np.isnan(bare.table("standing")["auc"]).all()
    assert "not tested" in rows(bare)["warm"]["reason"]
    assert not any("held-out" in check for check in bare.verdict.checked)
    places = WORLD.surveys(1500).geometry
    ground = dict(zip(names, study.at(study.grid.pixel_of(places, RECORDS.crs)).T))
    tables = em.Table(seen, RECORDS.geometry, RECORDS.crs), em.Table(ground, places, RECORDS.crs)
    assert rows(em.fit_from_fields(*tables, names))["warm"]["auc"] > 0.65


def test_records_at_three_spots_earn_no_species_a_good_level():
    records = WORLD.records(dict.fromkeys(opposites(), 30))
    spots = em.Table(records.columns, records.geometry[np.arange(180) % 3], records.crs)
    model = em.map_species(spots, WORLD.rasters, keep_stacked=True)
    assert set(model.table("standing")["level"]) == {"caution"}


SOUND = {"records": 200, "interval": 2.0, "contrast": 0.4, "auc": 0.7, "auc_error": 0.02}


@pytest.mark.parametrize(
    "change, level, words",
    [
        ({}, "good", "tells it from"),
        ({"interval": 14.0}, "caution", "factor of 14"),
        ({"auc": np.nan}, "caution", "too few places"),
        ({"auc": 0.62, "auc_error": 0.1}, "caution", "do not confirm"),
        ({"auc": 0.54, "auc_error": 0.005}, "caution", "do not confirm"),
        ({"auc": 0.42}, "bad", "contradict"),
        ({"auc": 0.42, "contrast": 0.1}, "caution", "generalist"),
    ],
)
def test_figures_earn_their_level(change, level, words):
    standing = judged(Standing("a", **{**SOUND, **change}), True)
    assert standing.level == level and words in standing.reason


@pytest.mark.parametrize(
    "sound, poor, change, expected",
    [
        (6, 4, {"records": 8}, []),
        (4, 6, {"records": 8}, [("few_records", "caution", 6)]),
        (4, 6, {"records": 3}, [("few_records", "bad", 6)]),
        (4, 2, {"auc": 0.52}, []),
        (12, 3, {"auc": 0.52}, []),
        (8, 4, {"auc": 0.52}, [("low_skill", "caution", 4)]),
        (8, 1, {"auc": 0.52, "records": 5000}, [("low_skill", "caution", 1)]),
    ],
)
def test_a_run_is_doubted_only_if_much_of_it_is_poor(sound, poor, change, expected):
    figures = [SOUND] * sound + [{**SOUND, **change}] * poor
    progress = Progress()
    warn_of_standing([judged(Standing(str(i), **f), True) for i, f in enumerate(figures)], progress)
    assert [(f.code, f.level, len(f.species)) for f in progress.findings] == expected
