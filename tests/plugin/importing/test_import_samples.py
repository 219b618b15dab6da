"""The reference files, through the algorithm. Expected drops are counted here with `csv`."""

import csv
import io
import zipfile
from collections import Counter
from datetime import date

import pytest
from qgis.core import QgsProcessingException
from qgis_tools import Log, rows, run, vector


def imported(path, **settings):
    result = run("importrecords", INPUT=path, **settings)
    kept, dropped = rows(result["OUTPUT"]), rows(result["DROPPED"])
    assert (len(kept), len(dropped)) == (result["ROWS_KEPT"], result["ROWS_DROPPED"])
    assert len(kept) + len(dropped) == result["ROWS_READ"]
    return result, kept, dropped


def essentials(layer):
    places = (feature.geometry().asPoint() for feature in vector(layer).getFeatures())
    return [
        (row["species"], place.x(), place.y(), row["date"], row["count"])
        for row, place in zip(rows(layer), places)
    ]


@pytest.fixture(scope="module")
def clean(data):
    with open(data / "awkward" / "clean.csv", encoding="utf-8") as file:
        return [
            (
                row["species"],
                float(row["decimalLongitude"]),
                float(row["decimalLatitude"]),
                date.fromisoformat(row["eventDate"]),
                int(row["individualCount"]),
            )
            for row in csv.DictReader(file)
        ]


@pytest.mark.parametrize(
    ("name", "reasons"),
    [
        ("clean", []),
        ("tabs_and_stray_quote", []),
        ("spreadsheet", []),
        ("absences", ["absence or zero count"] * 3),
        (
            "bad_locations",
            [
                "uncertainty above the limit",
                "coordinates are 0/0",
                "missing coordinates",
                "impossible coordinates",
            ],
        ),
    ],
)
def test_awkward_files_give_the_same_twelve_records(data, clean, name, reasons):
    result, kept, dropped = imported(data / "awkward" / f"{name}.csv")
    assert len(kept) == 12
    assert essentials(result["OUTPUT"]) == clean
    assert [row["reason"] for row in dropped] == reasons
    assert result["OUTPUT"].crs().authid() == "EPSG:4326"


def test_names_are_merged_and_only_the_true_repeat_is_dropped(data, clean):
    result, _, dropped = imported(data / "awkward" / "names_and_repeats.csv")
    assert essentials(result["OUTPUT"]) == [*clean, clean[6]]
    assert [(row["reason"], row["row"]) for row in dropped] == [("repeated record id", 14)]


def test_ambiguous_dates_are_refused_until_the_order_is_chosen(data):
    path = data / "awkward" / "ambiguous_dates.csv"
    with pytest.raises(QgsProcessingException, match=r"day first and month first.*'Date order'"):
        imported(path)
    assert imported(path, DATE_ORDER=1)[1][0]["date"] == date(2020, 5, 1)
    assert imported(path, DATE_ORDER=2)[1][0]["date"] == date(2020, 1, 5)


def test_swapped_columns_are_refused_until_the_order_is_chosen(data):
    path = data / "awkward" / "swapped.csv"
    with pytest.raises(QgsProcessingException, match=r"look swapped.*'Coordinate order'"):
        imported(path)
    places = essentials(imported(path, COORDINATE_ORDER=2)[0]["OUTPUT"])
    assert len(places) == 12
    assert all(x > 90 and -40 < y < -30 for _, x, y, _, _ in places)


def table(path, member=None, tabs=True):
    raw = zipfile.ZipFile(path).read(member) if member else path.read_bytes()
    options = {"delimiter": "\t", "quoting": csv.QUOTE_NONE} if tabs else {}
    return list(csv.DictReader(io.StringIO(raw.decode(), newline=""), **options))


def gbif_reason(row):
    if row["occurrenceStatus"].upper() == "ABSENT" or row["individualCount"] == "0":
        return "absence or zero count"
    if not row["decimalLatitude"]:
        return "missing coordinates"
    if float(row["decimalLatitude"]) == float(row["decimalLongitude"]) == 0:
        return "coordinates are 0/0"
    if float(row.get("coordinateUncertaintyInMeters") or 0) > 10_000:
        return "uncertainty above the limit"
    if row["basisOfRecord"] == "LIVING_SPECIMEN":
        return "captive or cultivated"
    return None if row["species"] else "not named to species"


def inaturalist_reason(row):
    if row["coordinates_obscured"] == "true":
        return "obscured location"
    if float(row["positional_accuracy"] or 0) > 10_000:
        return "uncertainty above the limit"
    if not row["taxon_species_name"]:
        return "not named to species"
    return "casual grade" if row["quality_grade"] == "casual" else None


@pytest.mark.parametrize(
    ("name", "member", "count", "key", "species"),
    [
        ("gbif_simple.zip", "0009886-250127130748423.csv", 91, "gbifID", "species"),
        ("gbif_darwin_core.zip", "occurrence.txt", 470, "gbifID", "species"),
        ("inaturalist.csv.zip", "observations.csv", 1309, "id", "taxon_species_name"),
    ],
)
def test_each_row_of_an_export_meets_its_expected_fate(data, name, member, count, key, species):
    source = table(data / "exports" / name, member, tabs=key == "gbifID")
    reason = gbif_reason if key == "gbifID" else inaturalist_reason
    result, kept, dropped = imported(data / "exports" / name)
    assert result["ROWS_READ"] == len(source) == count
    expected = {row[key]: reason(row) for row in source if reason(row)}
    assert {row["record_id"]: row["reason"] for row in dropped} == expected
    names = {row[key]: row[species] for row in source if not reason(row)}
    assert {row["record_id"]: row["species"] for row in kept} == names
    stated = {91: ("missing coordinates", 8), 470: ("missing coordinates", 325)}
    why, number = stated.get(count, ("obscured location", 135))
    assert Counter(expected.values())[why] == number


def test_ebird_keeps_one_copy_of_each_shared_checklist(data):
    files = [data / "exports" / f"ebird_{name}.txt" for name in ("observations", "checklists")]
    seen, lists = map(table, files)

    def visit(row):
        return row["GROUP IDENTIFIER"] or row["SAMPLING EVENT IDENTIFIER"]

    log = Log()
    result, kept, dropped = imported(files[0], CHECKLISTS=files[1], log=log)
    distinct = {(visit(row), row["SCIENTIFIC NAME"]) for row in seen}
    assert (result["ROWS_READ"], len(lists)) == (251, 686)
    assert sorted((row["visit"], row["species"]) for row in kept) == sorted(distinct)
    assert Counter(row["reason"] for row in dropped) == {"copy of a shared checklist": 5}
    assert sum(row["count"] is None for row in kept + dropped) == 17
    assert sorted(row["visit"] for row in rows(result["VISITS"])) == sorted(set(map(visit, lists)))
    assert "Read 686 rows" in log.text
    assert not log.warnings


def test_ebirds_two_files_the_wrong_way_round_are_named(data):
    with pytest.raises(QgsProcessingException, match="Give it as 'eBird checklists'"):
        imported(data / "exports" / "ebird_checklists.txt")
