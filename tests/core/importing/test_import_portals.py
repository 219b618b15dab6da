"""Made-up files in the portals' forms, for what the reference exports do not hold."""

from datetime import date

import pytest
from record_files import as_text, read, save, zipped

from effortmap.core.errors import InputError

OTTER = {"species": "Lutra lutra", "decimalLongitude": "13.5", "decimalLatitude": "56.5"}


def read_rows(folder, *changes, base=OTTER, **settings):
    rows = [{**base, **change} for change in changes]
    header = list(dict.fromkeys(name for row in rows for name in row))
    table = [header, *([row.get(name, "") for name in header] for row in rows)]
    return read(save(folder, as_text(table)), **settings)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"occurrenceStatus": "Absent"}, "absence or zero count"),
        ({"organismQuantity": "0"}, "absence or zero count"),
        ({"count": "absent"}, "absence or zero count"),
        ({"presence": "0"}, "absence or zero count"),
        ({"decimalLongitude": "0", "decimalLatitude": "0.0"}, "coordinates are 0/0"),
        ({"informationWithheld": "Coordinate uncertainty increased"}, "obscured location"),
        ({"dataGeneralizations": "Location generalised to 10km"}, "obscured location"),
        ({"geoprivacy": "private"}, "obscured location"),
        ({"coordinateUncertaintyInMeters": "10001"}, "uncertainty above the limit"),
        ({"Accuracy (km)": "11"}, "uncertainty above the limit"),
        ({"basisOfRecord": "FOSSIL_SPECIMEN"}, "fossil"),
        ({"captive_cultivated": "true"}, "captive or cultivated"),
        ({"degreeOfEstablishment": "cultivated"}, "captive or cultivated"),
        ({"taxonRank": "genus"}, "not named to species"),
        *(
            ({"species": name}, "not named to species")
            for name in ("Lutra sp.", "Lutra", "Mustelidae", "Martes martes/foina", "Lutra cf. x")
        ),
    ],
    ids=str,
)
def test_each_filter_drops_its_row_and_can_be_turned_off(tmp_path, change, reason):
    found = read_rows(tmp_path, {}, change)
    assert (len(found.kept), found.reasons) == (1, [reason])
    assert len(read_rows(tmp_path, {}, change, keep=[reason]).kept) == 2


@pytest.mark.parametrize(
    "change",
    [
        {"decimalLongitude": "0"},
        {"coordinateUncertaintyInMeters": "10000"},
        {"establishmentMeans": "introduced"},
        {"informationWithheld": "Observer's name withheld"},
        {"status": "0"},
        {"individualCount": "X"},
        {"individualCount": "10-20"},
    ],
    ids=str,
)
def test_what_only_resembles_a_fault_is_kept(tmp_path, change):
    assert [record.count for record in read_rows(tmp_path, change).kept] == [None]


def test_authors_and_subspecies_make_no_new_species(tmp_path):
    names = ["Lutra lutra (Linnaeus, 1758)", "Lutra lutra angustifrons", "LUTRA\xa0LUTRA"]
    base = {"lon": "3", "lat": "50"}
    found = read_rows(tmp_path, *({"scientificName": name} for name in names), base=base)
    assert [record.species for record in found.kept] == ["Lutra lutra"] * 3


@pytest.mark.parametrize(
    "names",
    [
        ["Otter", "Pine Marten", "Red Squirrel", "Cory's Shearwater", "Great spotted woodpecker"],
        ["swi01", "swi02", "sp1", "sp2", "12"],
        ["Species A", "Species B", "Greater Black-backed Gull", "Greater Black-backed Tern"],
    ],
)
def test_common_names_and_codes_stay_as_they_are(tmp_path, names):
    found = read_rows(tmp_path, *({"species": name} for name in names))
    assert [record.species for record in found.kept] == names


def test_identical_rows_without_an_id_all_stay(tmp_path):
    assert len(read_rows(tmp_path, {}, {}, {}).kept) == 3


def test_an_id_that_names_a_site_drops_nothing(tmp_path):
    rows = [{"ID": "site 1", "species": name} for name in ("Lutra lutra", "Meles meles")]
    assert len(read_rows(tmp_path, *rows).kept) == 2


def test_a_placeholder_for_every_id_drops_nothing(tmp_path):
    rows = [{"occurrenceID": "withheld", "decimalLatitude": str(y)} for y in (50, 50, 51, 52)]
    found = read_rows(tmp_path, *rows)
    assert len(found.kept) == 4
    assert "'occurrenceID' is not used as the record id" in found.log


def test_a_repeat_is_found_across_batches_and_a_sound_copy_outlives_a_faulty_one(tmp_path):
    rows = [{"gbifID": str(number)} for number in [*range(21_000), 0, 1, 15_000]]
    rows[0]["decimalLatitude"] = ""
    found = read_rows(tmp_path, *rows)
    assert found.reasons == ["missing coordinates", "repeated record id", "repeated record id"]


def test_an_empty_column_gives_way_to_a_filled_one(tmp_path):
    row = {"species": "", "scientificName": "Lutra lutra", "eventDate": "", "date": "2020-05-13"}
    (record,) = read_rows(tmp_path, row).kept
    assert (record.species, record.date) == ("Lutra lutra", date(2020, 5, 13))


def test_a_shared_checklist_keeps_what_only_one_member_saw(tmp_path):
    lists = [("S1", "Lutra lutra"), ("S2", "Lutra lutra"), ("S2", "Meles meles")]
    rows = [
        {"SAMPLING EVENT IDENTIFIER": own, "GROUP IDENTIFIER": "G1", "species": species}
        for own, species in lists
    ]
    found = read_rows(tmp_path, *rows)
    assert [record.species for record in found.kept] == ["Lutra lutra", "Meles meles"]
    assert found.reasons == ["copy of a shared checklist"]


def test_a_trusted_user_gets_the_true_place_of_an_obscured_record(tmp_path):
    row = {"coordinates_obscured": "true", "private_longitude": "13.4", "private_latitude": "56.6"}
    row |= {"positional_accuracy": "8", "public_positional_accuracy": "28000"}
    found = read_rows(tmp_path, row)
    assert [(record.x, record.y) for record in found.kept] == [(13.4, 56.6)]
    assert "Take care in sharing" in found.log


@pytest.mark.parametrize(
    "header",
    [
        "Scientific name,Longitude (WGS84),Latitude (WGS84),Start date,Recorder,Individual count",
        "Vetenskapligt namn,Longitud,Latitud,Startdatum,Observatörer,Antal",
        "Scientific Name,Longitude,Latitude,Date,Observer,Count",
        "dwc:scientificName,dwc:decimalLongitude,dwc:decimalLatitude,dwc:eventDate,"
        "dwc:recordedBy,dwc:individualCount",
    ],
)
def test_other_atlases_names_for_the_columns(tmp_path, header):
    path = save(tmp_path, f"{header}\nLutra lutra,13.5,56.5,2020-05-13,Kim,2\n")
    assert read(path).kept == [("Lutra lutra", 13.5, 56.5, date(2020, 5, 13), "Kim", 2)]


def part(tag, kind, file, terms, options="", more=""):
    fields = "".join(
        f'<field index="{index}" term="http://rs.tdwg.org/dwc/terms/{term}"/>'
        for index, term in enumerate(terms.split(), 1)
    )
    return (
        f'<{tag} rowType="http://rs.tdwg.org/dwc/terms/{kind}" {options}>'
        f"<files><location>{file}</location></files>"
        f'<{"id" if tag == "core" else "coreid"} index="0"/>{fields}{more}</{tag}>'
    )


def test_meta_xml_is_followed_where_the_file_says_otherwise(tmp_path):
    options = 'encoding="ISO-8859-1" fieldsTerminatedBy="|" ignoreHeaderLines="1"'
    default = '<field term="http://rs.tdwg.org/dwc/terms/scientificName" default="Lutra lutra"/>'
    terms = "decimalLatitude decimalLongitude recordedBy"
    files = {
        "meta.xml": f"<a>{part('core', 'Occurrence', 'd/x.dat', terms, options, default)}</a>",
        "d/x.dat": "id|lon|lat|who\n1|56.5|13.5|Åsa\n".encode("latin-1"),
        "occurrence.txt": "species,lon,lat\nMeles meles,1,2\n",
    }
    found = read(save(tmp_path, zipped(files)))
    assert found.kept == [("Lutra lutra", 13.5, 56.5, None, "Åsa", None)]
    del files["d/x.dat"]
    with pytest.raises(InputError, match="lacks a file"):
        read(save(tmp_path, zipped(files)))


def test_records_take_their_place_and_date_from_their_event(tmp_path):
    events = part("core", "Event", "e.csv", "decimalLongitude decimalLatitude eventDate")
    records = part("extension", "Occurrence", "o.csv", "scientificName")
    files = {
        "meta.xml": f"<archive>{events}{records}</archive>",
        "e.csv": "e1,13.5,56.5,2020-05-13\ne2,14,57,2021-06-14\n",
        "o.csv": "e2,Lutra lutra\ne2,Meles meles\ne9,Meles meles\n",
    }
    found = read(save(tmp_path, zipped(files)))
    assert [record[1:4] for record in found.kept] == [(14, 57, date(2021, 6, 14))] * 2
    assert found.reasons == ["missing coordinates"]
