"""The small files that imitate national portals, each against its stated right result."""

from datetime import date

import pytest
from record_files import read, read_fields

ABSENCE, UNCERTAIN = "absence or zero count", "uncertainty above the limit"
OBSCURED, FLAGGED = "obscured location", "flagged by the portal"
# Each kept record's species, longitude, latitude, date, count and uncertainty; then the reasons.
RIGHT = {
    "finbif_archive.zip": (
        [
            ("Strix aluco", 24.9012, 60.2011, "2020-03-14", None, 100),
            ("Asio otus", 22.3052, 60.4051, "2020-05-18", None, 1000),
        ],
        [UNCERTAIN, OBSCURED, OBSCURED],
    ),
    "sweden_sos.tsv": (
        [
            ("Parnassius apollo", 17.90112, 59.31021, "2021-06-14", 4, 25),
            ("Papilio machaon", 18.05145, 59.42054, "2021-06-17", 2, 50),
        ],
        [ABSENCE, UNCERTAIN],
    ),
    "irecord.csv": (
        [
            ("Bombus hypnorum", -1.41432, 50.93571, "2021-05-14", 2, 100),
            ("Bombus pratorum", -1.3822, 50.95502, None, 1, 1000),
        ],
        ["rejected by a verifier", UNCERTAIN, ABSENCE],
    ),
    "zero_one_column.csv": (
        [("Gulo gulo", 14.1, 63.1, None, None, None), ("Gulo gulo", 14.4, 63.4, None, None, None)],
        [ABSENCE] * 2,
    ),
    "authors_in_species_column.csv": (
        [("Solanum exemplum", -66.1 - i / 10, -21.9 + i / 10, None, None, None) for i in range(6)],
        [],
    ),
    "ebird_subspecies_group.csv": (
        [
            ("Junco hyemalis", -76.51, 42.41, "2021-05-14", 1, None),
            ("Junco hyemalis", -76.52, 42.42, "2021-05-15", 3, None),
        ],
        ["not named to species"],
    ),
    "start_and_end_date.csv": (
        [
            ("Parnassius apollo", 18.05919, 59.33023, "2021-06-14", None, 25),
            ("Papilio machaon", 18.08714, 59.34754, None, 1, 25),
        ],
        [ABSENCE],
    ),
    "gbif_flags.csv": (
        [
            ("Lynx lynx", 14.5672, 61.2341, "2021-02-14", None, 30),
            ("Lynx lynx", 15, 62, None, None, None),
        ],
        [FLAGGED, UNCERTAIN],
    ),
    "finbif_table.tsv": (
        [
            ("Parus major", 24.656163, 60.182121, "2022-04-19", 2, 100),
            ("Parus major", 24.738834, 60.257122, "2022-04-20", 2, 10),
        ],
        [],
    ),
    "finbif_rows.tsv": (
        [
            ("Carex flava", 29.0612, 65.0411, "2020-07-23", None, 10),
            ("Carex nigra", 27.5022, 64.1021, "2020-07-24", None, 100),
        ],
        [UNCERTAIN],
    ),
    "movebank.csv": (
        [
            ("Grus grus", 13.3524, 57.3341, "2020-05-13", None, None),
            ("Grus grus", 13.3531, 57.3352, "2020-05-13", None, None),
        ],
        [FLAGGED],
    ),
    "grid_references.csv": (
        [
            ("Pieris napi", -1.41433, 50.93613, "2021-05-14", None, 100),
            ("Aglais io", -1.38206, 50.95529, "2021-05-15", None, 1000),
        ],
        [],
    ),
    "column_per_species.csv": (
        [
            ("Parus major", 4.01, 48.51, None, 5, None),
            ("Sitta europaea", 4.12, 48.62, None, 2, None),
            ("Parus major", 4.23, 48.73, None, 1, None),
            ("Sitta europaea", 4.23, 48.73, None, 1, None),
        ],
        [ABSENCE] * 2,
    ),
}
CODES = {"zero_one_column.csv": ["assumed_crs"], "movebank.csv": ["stacked"]}


def test_every_file_has_its_right_result_here(data):
    assert {path.name for path in (data / "field" / "import").iterdir()} == RIGHT.keys()


@pytest.mark.parametrize("name", RIGHT)
def test_a_file_from_the_field(data, name):
    path = data / "field" / "import" / name
    settings = {"crs": "EPSG:3006"} if name == "start_and_end_date.csv" else {}
    records, reasons = RIGHT[name]
    found = read(path, **settings)
    metres = [m if m == m else None for m in read_fields(path, **settings)["uncertainty_m"]]
    assert (found.reasons, found.codes) == (reasons, CODES.get(name, []))
    assert len(found.kept) == len(records)
    for one, uncertainty, (species, x, y, day, *amounts) in zip(found.kept, metres, records):
        assert (one.species, one.date) == (species, day and date.fromisoformat(day))
        assert (one.x, one.y) == pytest.approx((x, y), abs=5e-5)
        assert [one.count, uncertainty] == amounts


def test_years_and_animals(data):
    folder = data / "field" / "import"
    assert read_fields(folder / "gbif_flags.csv")["year"] == [2021, 1902]
    assert read_fields(folder / "irecord.csv")["year"] == [2021, 2019]
    cranes = read_fields(folder / "movebank.csv")
    assert (cranes["individual"], cranes["record_kind"][0]) == (["A", "A"], "MachineObservation")
