"""Each check of the audit finds its fault in several forms, and is quiet on sound records."""

import numpy as np
import pytest
from many_species_world import make_download, with_fault
from one_species_world import EAST, NORTH, draw, make_world, raster, table

import effortmap as em
from effortmap.core.geometry.crs import transform

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")

WORLD = make_world(1)
ROADSIDE = WORLD.density() * (0.05 + np.exp(-WORLD.road_km / 2))
HARES = draw(ROADSIDE, 400, np.random.default_rng(1))


def check(places=HARES, **columns):
    return em.check_records(table(places, **columns), WORLD.covariates())


def check_download(download, **more):
    return em.check_records(download.records(), download.covariates(), **more)


def doubts(result):
    return dict(zip(*np.unique(result.table()["doubt"].astype(str), return_counts=True)))


@pytest.mark.parametrize("seed", range(6))
def test_sound_records_are_green_and_all_used(seed):
    download = make_download(seed)
    world = make_world(seed)
    one = draw(world.density() * np.exp(-world.road_km / 6), 400, np.random.default_rng(seed))
    for result in (check_download(download), check(one)):
        assert result.verdict.codes == ()
        assert result.doubtful_records == 0
    assert "stacked records and tracked animals" in result.verdict.checked


@pytest.mark.parametrize(
    "fault, code",
    [
        ("border", "coverage"),
        ("unmasked sea", "coverage"),
        ("feeder", "stacked"),
        ("tracked animal", "stacked"),
        ("atlas squares", "coarse_places"),
        ("absences", "absences"),
        ("old records", "long_span"),
        ("mixed groups", "mixed_groups"),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_each_fault_gets_its_finding_with_a_remedy(fault, code, seed):
    verdict = check_download(with_fault(make_download(seed), fault, 0.8, seed)).verdict
    assert code in verdict.codes
    also = {"coverage": "extrapolation", "coarse_places": "stacked"}
    assert set(verdict.codes) <= {code, also.get(code)}
    assert all(finding.cause and finding.remedy for finding in verdict.findings)


@pytest.mark.parametrize(
    "field, found, not_found",
    [
        ("occurrenceStatus", "present", "ABSENT"),
        ("occurren_1", "PRESENT", "ABSENT"),
        ("status", "accepted", "not detected"),
        ("pr_ab", 1, 0),
        ("detected", True, False),
        ("absent", "no", "yes"),
        ("count", 2.0, 0.0),
        ("individual", 1, 0),
    ],
)
def test_absences_are_known_however_they_are_written(field, found, not_found):
    result = check(**{field: np.repeat([found, not_found], [300, 100])})
    assert (result.used_records, doubts(result)) == (300, {"absence": 100})


@pytest.mark.parametrize(
    "columns",
    [
        {"status": np.arange(400) % 2},
        {"n": np.arange(400)},
        {"count": np.zeros(400)},
        {"count": np.arange(400) % 2, "occurrenceStatus": np.repeat("PRESENT", 400)},
        {"individual": np.arange(400) % 3 + 1},
        {"organismID": np.repeat("NA", 400)},
    ],
)
def test_fields_that_only_look_like_a_fault_drop_nothing(columns):
    result = check(**columns)
    assert (result.used_records, result.verdict.codes) == (400, ())


def test_nothing_but_absences_is_red():
    assert check(occurrenceStatus=np.repeat("absent", 400)).verdict.level == "bad"


@pytest.mark.parametrize("scatter_km", [0, 0.01, 0.2])
@pytest.mark.parametrize("spots", [1, 4])
def test_a_stack_counts_as_a_few_records(scatter_km, spots):
    rng = np.random.default_rng(2)
    stacks = rng.normal(np.repeat(HARES[:spots], 160 // spots, axis=0), scatter_km)
    assert 400 - spots <= check(np.vstack([HARES, stacks])).used_records <= 400 + 5 * spots


def test_dense_records_at_pixel_centres_are_no_stacks():
    centres = np.floor(draw(ROADSIDE**3, 20_000, np.random.default_rng(3))) + 0.5
    assert check(centres).used_records == 20_000


def test_a_fit_of_little_but_one_animal_still_runs_and_is_red():
    fixes = np.random.default_rng(4).normal(50, 3, (300, 2))
    verdict = check(fixes, organismID=np.repeat("crane 1", 300)).verdict
    assert ("stacked", "bad") in [(f.code, f.level) for f in verdict.findings]


def test_fixes_without_an_id_are_named_by_their_kind():
    fixes = np.random.default_rng(4).normal(50, 4, (300, 2))
    kind = np.repeat(["HUMAN_OBSERVATION", "MACHINE_OBSERVATION"], [400, 300])
    assert "stacked" in check(np.vstack([HARES, fixes]), basisOfRecord=kind).verdict.codes


def degrees_of(places):
    return transform(table(places).geometry, "EPSG:32633", "EPSG:4326")


@pytest.mark.parametrize("decimals, codes", [(1, ("coarse_places",)), (2, ()), (5, ())])
def test_rounded_degrees_count_only_if_they_are_coarser_than_the_pixels(decimals, codes):
    records = em.Table({}, degrees_of(HARES).round(decimals), 4326)
    assert em.check_records(records, WORLD.covariates()).verdict.codes == codes


def test_an_atlas_in_another_projection_is_seen_among_exact_records():
    swedish = transform(degrees_of(HARES), "EPSG:4326", "EPSG:3021")
    swedish[:200] = (swedish[:200] // 10_000 + 0.5) * 10_000
    records = em.Table({}, transform(swedish, "EPSG:3021", "EPSG:4326").round(5), 4326)
    finding = em.check_records(records, WORLD.covariates()).verdict.findings[0]
    assert "lattice of about 10 km" in finding.cause


def test_the_exact_plots_of_a_systematic_survey_are_not_coarse():
    plots = np.column_stack([EAST[2::5, 2::5].ravel(), NORTH[2::5, 2::5].ravel()])
    assert check(plots, uncertainty_m=np.full(len(plots), 10)).verdict.codes == ()
    assert check(plots).verdict.codes == ("coarse_places",)


@pytest.mark.parametrize("old", ["1912", "1912-05-03", "3/5/1912", "May 1912", "1910/1915"])
def test_the_year_is_read_from_any_date(old):
    (finding,) = check(eventDate=np.repeat(["2020-06-01", old], [300, 100])).verdict.findings
    assert finding.code == "long_span"
    assert "100 of the 400 are from before 1990" in finding.cause


def test_groups_are_seen_from_who_reports_them_and_not_where_the_same_people_do():
    mixed = with_fault(make_download(2), "mixed groups", 1, 2)
    person = np.random.default_rng(5).integers(0, 20, len(mixed.places))
    apart = person + 20 * (mixed.columns["kingdom"] == "Plantae")
    mixed.columns["recordedBy"] = person.astype(str)
    assert check_download(mixed).verdict.codes == ()
    mixed.columns["recordedBy"] = apart.astype(str)
    del mixed.columns["kingdom"]
    assert check_download(mixed).verdict.codes == ("mixed_groups",)


def test_one_species_is_told_both_readings_of_a_border():
    (finding,) = check(
        draw(ROADSIDE * (NORTH > 60), 400, np.random.default_rng(6))
    ).verdict.findings
    assert (finding.code, finding.level) == ("coverage", "bad")
    assert all(words in finding.cause for words in ("in the south", "range", "border"))


def test_a_range_that_fades_out_in_a_study_area_is_no_border():
    places = draw(np.exp(-((WORLD.warmth - 1) ** 2) / 0.5), 400, np.random.default_rng(7))
    corners = table([[0, 0], [100, 0], [100, 100], [0, 100], [0, 0]]).geometry.tolist()
    area = em.Table({}, [{"type": "Polygon", "coordinates": [corners]}], 32633)
    assert em.check_records(table(places), WORLD.covariates(), study_area=area).verdict.codes == ()


def test_a_class_that_nobody_visited_is_named():
    download = make_download(3)
    is_bog = download.rasters["wetness"] > 0.8
    east, north = download.places.astype(int).T
    dry = download.take(~is_bog[99 - north, east])
    covariates = [*WORLD.covariates(), raster(is_bog + 1, "cover")]
    verdict = em.check_records(dry.records(), covariates, categorical="cover").verdict
    (cause,) = [finding.cause for finding in verdict.findings if finding.code == "extrapolation"]
    assert "'cover'" in cause
    assert int(cause.partition("%")[0]) == pytest.approx(100 * is_bog.mean(), abs=3)


def test_a_crowd_of_one_species_is_named_and_marked():
    download = make_download(4)
    result = check_download(with_fault(download, "one species survey", 0.6, 4))
    (finding,) = result.verdict.findings
    assert (finding.code, finding.species) == ("stacked", ("species 00",))
    added = 0.94 * download.first_count
    assert doubts(result)["crowd of one species"] == pytest.approx(added, rel=0.25)


@pytest.mark.parametrize("normal", [(1, 0), (0, -1), (0.6, 0.8)])
def test_one_species_that_stops_at_a_line_among_others_is_named(normal):
    download = make_download(5, each=600)
    is_beyond = (download.places - 50) @ normal > 0
    verdict = check_download(download.take(~(is_beyond & (download.species < 2)))).verdict
    (finding,) = [finding for finding in verdict.findings if finding.code == "coverage"]
    assert set(finding.species) <= {"species 00", "species 01"}
    assert "straight line" in finding.cause


def test_a_line_that_habitat_explains_is_no_edge():
    download = make_download(5, each=600)
    western = download.take(~((download.places[:, 0] > 50) & (download.species < 2)))
    covariates = [*western.covariates(), raster((EAST > 50) + WORLD.forest / 50, "limestone")]
    first = western.places[western.species < 2]
    assert first[:, 0].max() < 50
    verdict = em.check_records(western.records(), covariates).verdict
    assert "coverage" not in verdict.codes
