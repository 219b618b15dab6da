"""What counting finds wrong with records, and what it leaves alone."""

from dataclasses import replace

import numpy as np
import pytest
from simulated_visits import (
    FIELDS,
    MAPPED,
    PIXELS,
    Scene,
    area,
    bump,
    one_persons_records,
    surface,
)

import effortmap as em

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")
SQUARE = area((0, 0, 100, 100))
TOWN = Scene(effort=1 + 60 * bump(30, 60, 4), visits=3000)
SOUND = TOWN.sightings()
IS_MAPPED = SOUND.columns["species"] == MAPPED


def count(sightings, **options):
    options = {**FIELDS, "study_area": SQUARE, "cell_size": 7, **options}
    return em.count_hexagons(sightings.table(), **options)


def found(sightings, **options):
    return [(f.code, f.level, *f.species) for f in count(sightings, **options).verdict.findings]


def of_species(sightings, others):
    kept = [MAPPED, *(f"Species {n + 1}" for n in range(others))]
    return sightings[np.isin(sightings.columns["species"], kept)]


@pytest.mark.parametrize("study_area", [SQUARE, None], ids=["a study area", "the hull"])
def test_sound_records_are_green_and_the_verdict_says_how_far_that_goes(study_area):
    verdict = count(SOUND, study_area=study_area, cell_size=None).verdict
    assert verdict.level == "good"
    assert {"absences", "the span of years", "ground with no record"} <= set(verdict.checked)
    assert "as much searching" in verdict.assumptions[0]


@pytest.mark.parametrize(
    ("sightings", "level", "said"),
    [
        (of_species(SOUND, 0), "bad", "of one species"),
        (replace(TOWN, rate=2, other_rate=0.15).sightings(), "bad", f"list only '{MAPPED}'"),
        (replace(TOWN, rate=0.7, other_rate=0.7).sightings(), "caution", f"list only '{MAPPED}'"),
        (replace(TOWN, others=3, other_rate=1.2).sightings(), "caution", "Only 4 species"),
    ],
    ids=["one", "overwhelming", "dominant", "four"],
)
def test_effort_from_too_few_species(sightings, level, said):
    (finding,) = count(sightings, cell_size=10).verdict.findings
    assert (finding.code, finding.level, finding.species) == ("one_species", level, ())
    assert said in finding.cause


def test_few_species_are_enough_if_no_visit_comes_back_empty():
    assert found(replace(TOWN, rate=3, others=3, other_rate=12).sightings()) == []


def test_one_species_is_enough_if_its_absences_are_recorded():
    checklists = SOUND.changed(~IS_MAPPED, species=MAPPED, count=0)
    assert found(checklists) == []


def test_a_species_that_is_reported_alone_in_its_colony():
    scene = Scene(density=0.02 + 20 * bump(70, 30, 4), other_rate=0.3, visits=9000)
    assert found(scene.sightings(), cell_size=8) == [("one_species", "caution", MAPPED)]


def test_a_regions_survey_of_one_species_spoils_the_effort_for_all():
    survey = Scene(effort=1.0 * (PIXELS[:, 1] > 80), visits=900, rate=5, seed=1).sightings()
    assert ("one_species", "caution") in found(SOUND + of_species(survey, 0))


MONTH = replace(TOWN, days=30).sightings()
FEW_PEOPLE = replace(TOWN, observers=12).sightings()
IN_THE_WEST = SOUND.km[:, 0] < 40


@pytest.mark.parametrize(
    ("sightings", "options"),
    [
        (MONTH, {"observer_field": ""}),
        (MONTH.changed(observer=None), {}),
        (MONTH.changed(observer="iNaturalist"), {}),
        (MONTH.changed(MONTH.km[:, 0] < 40, observer="Anonymous"), {}),
        (FEW_PEOPLE, {"date_field": ""}),
        (FEW_PEOPLE.changed(date="2020"), {}),
        (FEW_PEOPLE.changed(FEW_PEOPLE.km[:, 0] < 40, date=None), {}),
        (SOUND.changed(IN_THE_WEST, observer=None, date="2020-01-01"), {}),
        (replace(SOUND, km=SOUND.km // 2.3 * 2.3 + 1), {"observer_field": "", "date_field": ""}),
    ],
)
def test_visits_that_are_merged_in_a_busy_town(sightings, options):
    assert [code for code, *_ in found(sightings, **options)] == ["visits_saturate"]


@pytest.mark.parametrize(
    "options", [{"observer_field": ""}, {"observer_field": "", "date_field": ""}]
)
def test_missing_fields_are_no_fault_where_the_visits_come_out_right(options):
    cells = count(SOUND, **options)
    assert cells.verdict.level == "good"
    assert np.nanmax(cells["visits"]) == pytest.approx(np.nanmax(count(SOUND)["visits"]), rel=0.15)


WEEK = Scene(effort=surface(np.random.default_rng(1), 0.3), visits=4000, days=7).sightings()


@pytest.mark.parametrize(
    ("sightings", "options"),
    [
        (WEEK, {"observer_field": ""}),
        (WEEK.changed(observer="iNaturalist"), {}),
        (WEEK.changed(date="2020"), {"observer_field": ""}),
        (WEEK.changed(observer="the warden"), {"date_field": ""}),
    ],
)
def test_visits_that_are_merged_everywhere(sightings, options):
    (finding,) = count(sightings, cell_size=10, **options).verdict.findings
    assert finding.code == "visits_saturate"
    assert "too few different observers and days" in finding.cause


def test_a_short_campaign_with_its_observers_is_sound():
    assert found(WEEK, cell_size=10) == []


def test_a_diarist_who_is_out_near_home_on_most_days_is_sound():
    scene = Scene(effort=1 + 1500 * bump(30, 60, 1), visits=900, observers=1, days=200)
    diary = scene.sightings()
    # One list a day at home, made at two spots.
    at_home = np.hypot(*(diary.km - [30, 60]).T) < 5
    _, first, day = np.unique(diary.columns["date"][at_home], True, True)
    kept = ~at_home
    kept[at_home] = (diary.km[at_home] == diary.km[at_home][first][day]).all(axis=1)
    km = np.where(at_home[:, None], [30, 60] + np.arange(len(diary))[:, None] % 2 / 100, diary.km)
    codes = [code for code, *_ in found(replace(diary, km=km)[kept])]
    assert "visits_saturate" not in codes


def test_sites_that_are_each_counted_once_a_year_are_sound():
    sites = 1.0 * (PIXELS % 10 == 4.5).all(axis=1)
    lists = Scene(effort=sites, visits=3000, days=3).sightings()
    lists = replace(lists, km=lists.km // 1 + 0.5)
    keys = [f"{km}{day}" for km, day in zip(lists.km, lists.columns["date"])]
    once = np.unique(np.char.add(keys, lists.columns["species"].astype(str)), return_index=True)[1]
    codes = [code for code, *_ in found(lists[once], observer_field="")]
    assert "visits_saturate" not in codes


def test_a_town_that_is_several_times_too_dense_is_red():
    assert found(MONTH, observer_field="") == [("visits_saturate", "bad")]


X, Y = SOUND.km.T
LAKES = Scene(effort=1.0 * (np.abs(PIXELS % 20 - 10).max(axis=1) > 5), visits=6000).sightings()


@pytest.mark.parametrize(
    ("sightings", "options"),
    [
        (SOUND[(np.abs(X - 70) > 15) | (Y < 40)], {"study_area": None}),
        (SOUND[np.hypot(X - 65, Y - 35) > 22], {"study_area": None}),
        (LAKES, {"study_area": None, "cell_size": 4}),
        (SOUND + one_persons_records([[190, 50]], np.array([0])), {"study_area": None}),
        (SOUND[Y < 70], {}),
    ],
    ids=["a bay", "an inland sea", "lakes", "a stray record", "a border"],
)
def test_ground_with_no_record(sightings, options):
    assert found(sightings, **options) == [("coverage", "caution")]


def test_a_bay_is_no_fault_once_the_study_area_leaves_it_out():
    land = area((0, 0, 55, 100), (55, 0, 85, 40), (85, 0, 100, 100))
    assert found(SOUND[(np.abs(X - 70) > 15) | (Y < 40)], study_area=land) == []


RANDOM = np.random.default_rng(3)
FEEDER = one_persons_records(70 + RANDOM.normal(0, 0.02, (200, 2)), np.arange(200))
TRACK = one_persons_records(70 + RANDOM.normal(0, 3, (300, 2)), np.arange(300) // 24)


@pytest.mark.parametrize(
    ("sightings", "said"),
    [
        (SOUND + FEEDER.changed(observer=[f"guest {n}" for n in range(200)]), "at one spot"),
        (SOUND + TRACK, "one observer"),
        (SOUND.changed(IS_MAPPED.argmax(), count=900), "at one spot"),
        (SOUND.changed(IS_MAPPED.argmax(), count=111), "One count of 111"),
    ],
    ids=["a feeder", "a tag with no id", "a flock", "a slip"],
)
def test_a_stack_concerns_its_species_alone(sightings, said):
    (finding,) = count(sightings).verdict.findings
    assert (finding.code, finding.species) == ("stacked", (MAPPED,))
    assert said in finding.cause


def test_a_default_point_concerns_every_species():
    km = np.where((np.arange(len(SOUND)) < len(SOUND) / 7)[:, None], 50, SOUND.km)
    assert found(replace(SOUND, km=km)) == [("stacked", "caution")]


def test_a_tagged_animal_counts_as_a_few_records():
    tagged = (SOUND + TRACK).changed(slice(len(SOUND), None), organismID="ring 7")
    cells = count(tagged)
    assert cells.verdict.level == "good"
    assert np.nansum(cells[MAPPED]) == np.nansum(count(SOUND)[MAPPED]) + 3


def test_an_absence_is_a_visit_and_no_animal():
    missed = one_persons_records([[5, 5], [95, 95]], np.array([0, 1]))
    both = (SOUND + missed).changed(occurrenceStatus="PRESENT")
    cells = count(both.changed(slice(-2, None), occurrenceStatus="ABSENT"), count_field="")
    assert np.nansum(cells[MAPPED]) == IS_MAPPED.sum()
    assert np.nansum(cells["visits"]) == np.nansum(count(SOUND)["visits"]) + 2


def test_places_are_coarse_only_beside_the_cells():
    vague = SOUND.changed(coordinateUncertaintyInMeters=12_000)
    assert found(vague) == [("coarse_places", "caution")]
    assert found(vague, cell_size=12) == []


def test_old_records_and_other_peoples_groups():
    assert found(SOUND.changed(slice(0, None, 4), date="1925-06-07")) == [("long_span", "caution")]
    plants = Scene(effort=surface(np.random.default_rng(2), 1.3), rate=0, seed=1).sightings()
    names = {name: "plant " + plants.columns[name] for name in ("species", "observer")}
    assert found(SOUND + plants.changed(**names)) == [("mixed_groups", "caution")]


@pytest.mark.parametrize("visits", [150, 700])
def test_the_automatic_size_leaves_few_cells_unvisited(visits):
    cells = count(Scene(visits=visits, other_rate=6).sightings(), cell_size=None)
    assert 0.15 < np.isnan(cells["visits"]).mean() <= 0.3
