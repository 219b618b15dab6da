"""Absences and complete lists as surveys."""

import csv

from record_files import save

from effortmap.core.progress import Progress
from effortmap.core.workflows.import_records import IMPORT_RECORDS


def surveys_of(path, **values):
    progress = Progress()
    result = IMPORT_RECORDS.run({"path": str(path), **values}, progress)
    list(result.stream.read([], progress))
    if "surveys" not in result.tables:
        return None, []
    columns = result.tables["surveys"](progress).columns
    return {name: column.tolist() for name, column in columns.items()}, progress.verdict().codes


def test_a_column_for_each_species(tmp_path):
    text = (
        "lon,lat,date,Parus major,Pica pica\n3,50,2021-05-01,4,0\n3,50,2021-06-01,0,\n4,50,,0,x\n"
    )
    found, _ = surveys_of(save(tmp_path, text))
    assert found["site"] == [1, 1, 2]
    assert (found["Parus major"], found["Pica pica"]) == ([1, 0, 0], [0, None, 1])


def test_repeat_visits_stay_apart(tmp_path):
    for text in (
        "lon,lat,date,Pica pica\n3,50,2021-05-01,1\n3,50,2021-05-01,0\n",
        "lon,lat,species,seen\n3,50,Pica pica,1\n3,50,Pica pica,0\n",
    ):
        found, _ = surveys_of(save(tmp_path, text))
        assert (found["site"], found["Pica pica"]) == ([1, 1], [1, 0])


def test_only_sound_rows_of_a_dataset_that_reports_absences_count(tmp_path):
    rows = ["3,50,present,5,plots", "4,50,absent,5,plots", "5,50,present,5,casual"]
    rows += ["6,50,absent,90000,plots"]
    text = "lon,lat,occurrenceStatus,uncertainty,datasetName\n" + "\n".join(rows)
    found, _ = surveys_of(save(tmp_path, text), species_name="Pica pica")
    assert (found["Pica pica"], found["dataset"]) == ([1, 0], ["plots"] * 2)


def test_presences_alone_make_no_surveys_and_one_absence_makes_doubtful_ones(tmp_path):
    text = "species,lon,lat,count\n" + "".join(f"Pica pica,{x},50,1\n" for x in range(1, 30))
    assert surveys_of(save(tmp_path, text))[0] is None
    assert "few_absences" in surveys_of(save(tmp_path, text + "Pica pica,0,50,0\n"))[1]


def test_only_the_complete_lists_of_a_personal_export_give_zeros(tmp_path):
    rows = ["S1,Pica pica,1", "S2,Parus major,1", "S3,Parus major,0"]
    header = "Submission ID,Scientific Name,All Obs Reported,Longitude,Latitude\n"
    found, _ = surveys_of(save(tmp_path, header + "".join(f"{row},3,50\n" for row in rows)))
    assert found["visit"] == ["S1", "S2"]
    assert (found["Pica pica"], found["Parus major"]) == ([1, 0], [0, 1])


def test_ebird_s_checklists_are_filled_with_zeros(data):
    def visits(name, **wanted):
        with open(data / "exports" / name, encoding="utf-8") as file:
            rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
        wanted["ALL SPECIES REPORTED"] = "1"
        chosen = [row for row in rows if wanted.items() <= row.items()]
        return {row["GROUP IDENTIFIER"] or row["SAMPLING EVENT IDENTIFIER"] for row in chosen}

    records = data / "exports" / "ebird_observations.txt"
    assert surveys_of(records)[0] is None
    found, _ = surveys_of(records, checklists=str(data / "exports" / "ebird_checklists.txt"))
    seen = visits(records.name, **{"SCIENTIFIC NAME": "Todiramphus chloris"})
    expected = {visit: int(visit in seen) for visit in visits("ebird_checklists.txt")}
    assert dict(zip(found["visit"], found["Todiramphus chloris"])) == expected
    assert 0 < len(seen) < len(expected)
