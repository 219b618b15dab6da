"""The audit finds what a layer's fields say under other names, and is not misled by a name."""

from dataclasses import replace

import numpy as np
import pytest
from many_species_world import make_download, with_fault
from one_species_world import draw, make_world, raster, table

import effortmap as em

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")

WORLD = make_world(1)
HARES = draw(WORLD.density(), 400, np.random.default_rng(1))


def check(**columns):
    """Each column is (the value of 300 rows, that of the other 100), or else a value for each."""
    filled = {k: np.repeat(v, [300, 100]) if len(v) == 2 else v for k, v in columns.items()}
    return em.check_records(table(HARES, **filled), WORLD.covariates())


@pytest.mark.parametrize(
    "columns",
    [
        {"occurrence": [f"urn:{i}" for i in range(400)], "occurren_1": ["PRESENT", "ABSENT"]},
        {"occurrence": np.arange(400), "occurren_1": ["", "ABSENT"]},
        {"occurrenceStatus": ["", ""], "presence": [1, 0]},
        {"status": ["accepted", "accepted"], "result": ["found", "not found"]},
    ],
)
def test_absences_are_found_beside_a_field_with_a_likelier_name(columns):
    assert check(**columns).used_records == 300


@pytest.mark.parametrize(
    "columns, codes",
    [
        ({"eventDate": ["", ""], "date": ["2020-05-01", "1920-05-01"]}, ("long_span",)),
        ({"observed_o": ["2020-05-01", "1920-05-01"]}, ("long_span",)),
        ({"Year of record": [2020, 1920]}, ("long_span",)),
        ({"dateSeen": ["1.5.2020", "1.5.1920"]}, ("long_span",)),
        ({"date": ["2020-05-01", "2019-05-01"], "Year planted": [2000, 1920]}, ()),
        ({"collar": ["no", "yes"]}, ()),
        ({"birth_year": [2020, 1920]}, ()),
        ({"date": ["2020-05-01", "1899-12-30"]}, ()),
        ({"type": [1, 0]}, ()),
        ({"coordinates_obscured": [False, True], "accuracy": [10, 10]}, ("coarse_places",)),
        ({"geoprivacy": ["", ""], "taxon_geoprivacy": ["open", "obscured"]}, ("coarse_places",)),
        ({"informationWithheld": ["", "Uncertainty increased to 28000m"]}, ("coarse_places",)),
        ({"dataGeneralizations": ["", "Location generalised"]}, ("coarse_places",)),
        ({"dataGeneralizations": ["", "Location generalised to 100 m"]}, ()),
        ({"informationWithheld": ["", "The observer's name"]}, ()),
        ({"coordinate": ["false", "false"], "positional": [10, 9000]}, ("coarse_places",)),
        ({"Precision": ["10m", "10km"]}, ("coarse_places",)),
    ],
)
def test_years_and_blurred_places_are_read_as_portals_write_them(columns, codes):
    assert check(**columns).verdict.codes == codes


@pytest.mark.parametrize("field", ["collar", "Ring no", "bird_id"])
def test_an_animal_is_known_by_its_collar_or_ring(field):
    assert check(**{field: ["", "A7"]}).used_records == 303


@pytest.mark.parametrize("field", ["group", "Species group", "phylum"])
def test_groups_are_known_under_plain_names(field):
    mixed = with_fault(make_download(2), "mixed groups", 1, 2)
    mixed = replace(mixed, columns={field: mixed.columns["kingdom"]})
    assert em.check_records(mixed.records(), mixed.covariates()).verdict.codes == ("mixed_groups",)


def at(image, places):
    east, north = places.astype(int).T
    return image[99 - north, east]


def test_a_class_of_habitat_is_no_class_of_animals():
    sound = make_download(2)
    habitat = np.where(at(sound.rasters["warmth"], sound.places) > 0, "lowland", "upland")
    sound = replace(sound, columns={"class": habitat})
    assert em.check_records(sound.records(), sound.covariates()).verdict.codes == ()


def test_several_unnamed_animals_are_crowds_though_none_is_large_alone():
    download = make_download(4)
    dens = np.repeat([[15, 20], [80, 25], [50, 50], [20, 80], [85, 85]], 60, axis=0)
    tracked = download.plus(np.random.default_rng(1).normal(dens, 1.5))
    (finding,) = em.check_records(tracked.records(), tracked.covariates()).verdict.findings
    assert (finding.code, finding.species) == ("stacked", ("species 00",))


@pytest.mark.parametrize("seed", range(3))
def test_specialists_on_their_best_ground_are_no_crowds(seed):
    world = make_world(seed)
    rng = np.random.default_rng(seed)
    angles = np.arange(8) * np.pi / 4
    slopes = [np.cos(a) * world.warmth + np.sin(a) * world.forest for a in angles]
    places = np.vstack([draw(np.exp(2.5 * slope), 200, rng) for slope in slopes])
    records = table(places, species=np.repeat(list("abcdefgh"), 200))
    assert "stacked" not in em.check_records(records, world.covariates()).verdict.codes


@pytest.mark.parametrize("fill, is_certain", [(-32768, True), (1e20, True), (255, False)])
def test_a_fill_in_the_fields_is_left_out_or_named(fill, is_certain):
    download = make_download(1, species=5, each=100)
    rng = np.random.default_rng(1)
    cover = np.where(rng.random((100, 100)) < 0.1, fill, 50 + 10 * download.rasters["forest"])
    names = download.species.astype(str)
    records = table(download.places, species=names, cover=at(cover, download.places))
    spread = rng.uniform(0, 100, (1000, 2))
    background = table(spread, cover=at(cover, spread))
    model = em.fit_from_fields(records, background, ["cover"], spatial=False)
    assert ("fill_value" in model.verdict.codes) != is_certain
    lost = is_certain * (records["cover"] == fill).sum()
    assert model.table("standing")["records"].sum() == len(records) - lost


def test_a_handful_of_records_earns_no_green():
    assert em.check_records(table(HARES[:3])).verdict.codes == ("few_records",)
    density = raster(WORLD.density(), "hare")
    assert em.threshold(density, records=table(HARES[:3])).verdict.codes == ("few_records",)
    assert em.threshold(density, records=table(HARES)).verdict.codes == ()
