"""Files of portals that have no profile, and other spellings of those that have."""

from datetime import date

import pytest
from record_files import as_text, read, read_fields, save, zipped

from effortmap.core.errors import InputError

ABSENCE, CAPTIVE = "absence or zero count", "captive or cultivated"
OBSCURED, VAGUE = "obscured location", "uncertainty above the limit"
DAY = date(2021, 5, 14)


def with_column(folder, column, *values, beside="note"):
    rows = (["Lutra lutra", "13.5", "56.5", "", value] for value in values)
    return save(folder, as_text([["species", "lon", "lat", beside, column], *rows]))


def named(folder, *names):
    rows = ([name, "13.5", "56.5"] for name in names)
    return read(save(folder, as_text([["scientificName", "lon", "lat"], *rows])))


@pytest.mark.parametrize(
    ("beside", "column", "sound", "faulty", "reason"),
    [
        ("is escape", "obscurity", "0", "5000", OBSCURED),
        ("Ospontan", "Diffusion", "0", "2500", OBSCURED),
        ("note", "zeker", "J", "N", "doubtful identification"),
        ("note", "Vérification", "Validée", "Refusée", "rejected by a verifier"),
        ("note", "Estado del registro biológico", "Presente", "Ausente", ABSENCE),
        ("note", "coordinateprecision", "30", "50000", VAGUE),
        ("note", "Coordinate Uncertainty in Metres - parsed", "30", "50000", VAGUE),
        ("note", "accuracy", "10-100 m", ">10 km", VAGUE),
        ("note", "Presence", "present", "Absent (searched)", ABSENCE),
        ("note", "count", "2", "nil", ABSENCE),
        ("note", "statObs", "Pr", "No", ABSENCE),
        ("note", "occurrenceStatus", "present", "excluded", "rejected by a verifier"),
        ("note", "issues", "cdround", "cdround,cucdmis", "flagged by the portal"),
        ("Record ID", "Location Quality", "true", "false", "flagged by the portal"),
    ],
)
def test_a_mark_drops_its_row(tmp_path, beside, column, sound, faulty, reason):
    found = read(with_column(tmp_path, column, sound, faulty, beside=beside))
    assert (len(found.kept), found.reasons, found.codes) == (1, [reason], [])


@pytest.mark.parametrize(
    ("beside", "column", "sound", "faulty"),
    [
        ("note", "vu", "O", "N"),
        ("note", "nalez", "POZ", "NEG"),
        ("note", "controle", "", "✓"),
        ("note", "qualifier", "", "cf."),
        ("note", "vervaagd", "0", "5 km"),
        ("note", "PRECISION", "Exakt", "Gemeinde"),
        ("note", "Häufigkeit", "3", "0"),
        ("note", "type", "presence", "background"),
        ("gbifID", "otter_not_found", "0", "1"),
    ],
)
def test_the_net_names_a_column_that_can_then_be_used(tmp_path, beside, column, sound, faulty):
    path = with_column(tmp_path, column, sound, faulty, beside=beside)
    assert read(path).codes == ["unused_column"]
    found = read(path, drop_where=[f"{column}={faulty}"])
    assert (len(found.kept), found.codes) == (1, [])


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("country", ["CF", "CM"]),
        ("Tree cover", ["0", "30"]),
        ("blurred_km", ["0", ""]),
        ("aspect", ["N", "S", "E"]),
        ("wind", ["0", "1", "2"]),
    ],
)
def test_the_net_lets_a_sound_column_be(tmp_path, column, values):
    assert read(with_column(tmp_path, column, *values)).codes == []


@pytest.mark.parametrize(
    "text",
    [
        "LATIN_SPECIES;DATE;COORD_LAT;COORD_LON\nLutra lutra;14.05.2021;56.5;13.5",
        "Dato;Latin;lok_laengdegrad;lok_breddegrad\n2021-05-14;Lutra lutra;13,5;56,5",
        "dwc:scientificName;idigbio:eventDate;idigbio:geoPoint\n"
        'lutra lutra;2021-05-14;"{""lon"": 13.5, ""lat"": 56.5}"',
        "Species - matched;Latitude - original;Longitude - original;Latitude - processed;"
        "Longitude - processed;Event Date - parsed\nLutra lutra;1;2;56.5;13.5;2021-05-14",
        "scientificname;longitude;latitude;yearcollected;monthcollected;daycollected\n"
        "Lutra lutra;13.5;56.5;2021;5;14",
    ],
    ids=["ornitho", "DOFbasen", "iDigBio", "ALA", "speciesLink"],
)
def test_the_place_and_the_day_are_found(tmp_path, text):
    assert [record[:4] for record in read(save(tmp_path, text)).kept] == [
        ("Lutra lutra", 13.5, 56.5, DAY)
    ]


@pytest.mark.parametrize("answers", [("yes", "no", "maybe"), ("Y", "N", "U"), ("P", "A", "U")])
def test_a_third_answer_does_not_hide_a_column_from_the_net(tmp_path, answers):
    assert read(with_column(tmp_path, "otter", *answers)).codes == ["unused_column"]


def test_a_keyword_is_found_among_many_remarks(tmp_path):
    remarks = [*(f"by bridge {number}" for number in range(2500)), "Not found"]
    assert "'Not found'" in read(with_column(tmp_path, "remarks", *remarks)).log


def test_counts_under_a_code_are_pointed_out_where_one_species_is_named(tmp_path):
    path = save(tmp_path, "lon,lat,wind,lutlut\n1,2,0,4\n1,3,3,0\n1,4,2,2")
    found = read(path, species_name="Lutra lutra")
    assert found.codes == ["unused_column"]
    assert "The column 'lutlut'" in found.log


def test_a_bird_that_was_not_counted_is_no_absence(tmp_path):
    text = "species,lon,lat,ESTIMATION_CODE,TOTAL_COUNT\nPica pica,1,2,x,0\nPica pica,1,2,,0"
    found = read(save(tmp_path, text))
    assert ([record.count for record in found.kept], found.reasons) == ([None], [ABSENCE])


def test_domestic_forms_do_not_join_their_wild_relatives(tmp_path):
    tame = ["Canis lupus familiaris", "Sus scrofa f. domestica", "Felis silvestris subsp. catus"]
    wild = ["Canis lupus lupus", "Mus musculus domesticus", "Columba livia f. domestica"]
    found = named(tmp_path, *tame, *wild)
    assert found.reasons == [CAPTIVE] * 3
    assert [record.species for record in found.kept] == [" ".join(n.split()[:2]) for n in wild]


@pytest.mark.parametrize(
    "names",
    [
        ("Isoëtes lacustris", "Isoetes lacustris"),
        ("Aster novi-belgii", "Aster novibelgii"),
        ("Mentha × piperita", "Mentha piperita"),
        ("Carex.nigra", "Carex nigra", "Carex Linnaeus"),
    ],
)
def test_one_species_stays_one(tmp_path, names):
    kept = named(tmp_path, *names).kept
    assert (len(kept), len({record.species for record in kept})) == (2, 1)


def test_a_genus_cut_short_is_pointed_out(tmp_path):
    assert named(tmp_path, "C. nigra", "Carex nigra").codes == ["possible_subspecies"]
    assert named(tmp_path, "P. nigra", "Carex nigra").codes == []


def test_the_centre_of_a_square_is_as_vague_as_the_square(tmp_path):
    text = "species,gridref,lon,lat\nPica pica,SU41,-1.361,50.9327\nPica pica,SU41,-1.4,50.9"
    centre, exact = read_fields(save(tmp_path, text))["uncertainty_m"]
    assert centre == 10_000
    assert not exact > 0


def camera_traps(folder, key="deploymentID", second="d2"):
    files = {
        "deployments.csv": f"{key},latitude,longitude\nd1,56.5,13.5\n{second},57.5,14.5\n",
        "observations.csv": "deploymentID,eventStart,scientificName\n"
        "d2,2021-05-14T10:00:00Z,Lutra lutra\nd1,2021-05-14,\nd3,2021-05-14,Lutra lutra\n",
    }
    return save(folder, zipped(files), "traps.zip")


def test_records_take_their_places_from_a_table_of_sites(tmp_path):
    found = read(camera_traps(tmp_path))
    assert [record[:4] for record in found.kept] == [("Lutra lutra", 14.5, 57.5, DAY)]
    assert found.reasons == ["not named to species", "missing coordinates"]


@pytest.mark.parametrize("fault", [{"key": "code"}, {"second": "d1"}])
def test_sites_that_cannot_be_linked_are_not_offered_as_records(tmp_path, fault):
    with pytest.raises(InputError, match="has places but no species") as refusal:
        read(camera_traps(tmp_path, **fault))
    assert "species_name" not in str(refusal.value)


def test_an_extra_column_keeps_its_name_and_its_text(tmp_path):
    path = save(tmp_path, "species,lon,lat,kingdom,year\nPica pica,1,2,ANIMALIA,2021")
    fields = read_fields(path, extra_columns=["kingdom", "year"])
    assert list(fields.items())[6:8] == [("kingdom", ["ANIMALIA"]), ("year", ["2021"])]
