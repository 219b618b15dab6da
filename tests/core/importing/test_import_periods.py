"""The year, the filters of years and months, and the other fields that the fits need."""

from datetime import date

import pytest
from record_files import as_text, read, read_fields, save

from effortmap.core.errors import InputError

ADDED = ["year", "kingdom", "class", "order", "dataset", "record_kind", "individual"]


def dated(folder, header, *rows):
    table = [["species", "lon", "lat", *header], *(["Lutra lutra", 3, 50, *row] for row in rows)]
    return save(folder, as_text(table))


@pytest.mark.parametrize(
    ("written", "year"),
    [
        *[("1884", 1884), ("1902-05", 1902), ("1880/1889", 1880), ("1880-1889", 1880)],
        *[("05/1998", 1998), ("May 1998", 1998), ("summer 1998", 1998), ("1990s", 1990)],
        *[("00/00/1975", 1975), ("1975-06-00", 1975), ("pre 1950", 1950), ("30/02/2020", 2020)],
        *[("14/05/2021 - 20/09/2021", 2021), ("spring", None), ("", None)],
    ],
)
def test_a_vague_date_keeps_its_year(tmp_path, written, year):
    fields = read_fields(dated(tmp_path, ["date"], [written]))
    assert (fields["date"], fields["year"]) == ([None], [year])


@pytest.mark.parametrize(
    ("start", "end", "day"),
    [
        ("2021-06-14 00:00", "2021-06-14 23:59", date(2021, 6, 14)),
        ("2021-06-14", "2021-06-20", date(2021, 6, 14)),
        ("2021-01-01", "2021-12-31", None),
        ("01/06/2021", "30/06/2021", None),
        ("10/06/2021", "13/06/2021", date(2021, 6, 10)),
    ],
)
def test_a_range_reads_the_same_in_one_column_and_in_two(tmp_path, start, end, day):
    for header, row in ((["Date from", "Date to"], [start, end]), (["date"], [f"{start} - {end}"])):
        fields = read_fields(dated(tmp_path, header, row))
        assert (fields["date"], fields["year"]) == ([day], [2021])


DATES = ["1999-12-31", "2000-01-05", "2005-06", "2005", "1995/2005", "2011-06-01", ""]
YEARS, MONTHS = "outside the chosen years", "outside the chosen months"
VAGUE = "date too vague for the chosen years or months"


@pytest.mark.parametrize(
    ("settings", "years", "reasons"),
    [
        ({"first_year": 2000, "last_year": 2010}, [2000, 2005, 2005], [YEARS, VAGUE, YEARS, VAGUE]),
        ({"months": ["11-1"]}, [1999, 2000], [MONTHS, VAGUE, VAGUE, MONTHS, VAGUE]),
        ({"months": [5, "June"], "keep": [VAGUE]}, [2005, 2005, 1995, 2011, None], [MONTHS] * 2),
    ],
)
def test_filters_of_years_and_months(tmp_path, settings, years, reasons):
    path = dated(tmp_path, ["date"], *([day] for day in DATES))
    assert read_fields(path, **settings)["year"] == years
    assert read(path, **settings).reasons == reasons


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"months": ["13"]}, "'13' in `months` is not a month"),
        ({"first_year": 2010, "last_year": 2000}, "is after"),
        ({"first_year": 2010}, "No date or year column"),
    ],
)
def test_a_filter_that_cannot_work_is_refused(tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        read(dated(tmp_path, [], []), **settings)


def test_the_added_fields_follow_the_carried_and_never_rename_them(tmp_path):
    header = ["Year", "kingdom", "order", "datasetKey", "dataset"]
    path = dated(tmp_path, header, [1999, "ANIMALIA", "7", "k", "mine"])
    assert list(read_fields(path))[6:] == ADDED
    fields = read_fields(path, extra_columns=("Year", "kingdom", "dataset"))
    assert list(fields)[6:10] == ["Year", "kingdom", "dataset", "year_2"]
    assert [fields[name][0] for name in ("dataset", "dataset_2", "order")] == ["mine", "k", None]


def test_groups_animals_and_years_come_through(data):
    maps = data / "field" / "maps"
    assert set(read_fields(maps / "mixed_taxa.csv")["kingdom"]) == {"Animalia", "Plantae"}
    tracked = read_fields(maps / "tracked_animal.csv")
    pairs = list(zip(tracked["record_kind"], tracked["individual"]))
    assert pairs.count(("MachineObservation", "tag-17")) == 600
    assert sum(1880 <= year < 1940 for year in read_fields(maps / "century.csv")["year"]) == 200
