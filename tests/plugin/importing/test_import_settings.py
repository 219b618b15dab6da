"""Each guess can be overridden in the algorithm's dialog."""

from datetime import date

import pytest
from qgis.core import QgsProcessingException
from qgis_tools import Log, rows, run, vector
from record_files import HEADER, RECORDS, as_text, cells, save, zipped

from effortmap.plugin.framework import writer


def place(result):
    point = next(vector(result["OUTPUT"]).getFeatures()).geometry().asPoint()
    return point.x(), point.y()


def test_a_file_in_which_nothing_can_be_guessed(tmp_path):
    text = "species~lon~lat\nwhat~e~no~when~who~many~off~key~seen~plot\n"
    text += "Lutra lutra~13~56~03/04/05~Ťim~1.250~40~k1~yes~P7\n"
    text += "Lutra lutra~13~56~03/04/05~Ťim~1.250~40~k2~no~P7\n"
    path = save(tmp_path, zipped({"a.txt": text.encode("cp852"), "b.csv": "species,lon,lat\n"}))
    names = ["SPECIES", "X", "Y", "DATE", "OBSERVER", "COUNT", "UNCERTAINTY", "ID", "STATUS"]
    columns = ["what", "e", "no", "when", "who", "many", "off", "key", "seen"]
    log = Log()
    result = run(
        "importrecords",
        log,
        INPUT=path,
        TABLE="a.txt",
        ENCODING="cp852",
        SEPARATOR="~",
        HEADER_ROW=2,
        DECIMAL_MARK=2,
        DATE_ORDER=3,
        EXTRA_COLUMNS="Plot",
        **{f"{name}_COLUMN": column for name, column in zip(names, columns)},
    )
    (record,) = rows(result["OUTPUT"])
    expected = ["Lutra lutra", date(2003, 4, 5), "Ťim", 1250, 40, "k1", "P7", 2003]
    assert list(record.values())[:8] == expected
    assert list(record)[:5] == ["species", "date", "observer", "count", "uncertainty_m"]
    assert place(result) == (13, 56)
    assert "Encoding: cp852. Separator: ~." in log.text


def test_projected_coordinates_with_the_users_crs(tmp_path):
    path = save(tmp_path, "Northing;Easting\n0,0;500 000,0\n")
    result = run("importrecords", INPUT=path, CRS="EPSG:32633", SPECIES_NAME="Lutra lutra")
    assert place(result) == pytest.approx((15, 0), abs=1e-9)
    assert rows(result["OUTPUT"])[0]["species"] == "Lutra lutra"


def test_filters_can_be_turned_off(tmp_path):
    text = "species,lon,lat,count,uncertainty\nLutra lutra,3,50,0,5\nLutra lutra,3,50,1,12000\n"
    path, log = save(tmp_path, text), Log()
    assert run("importrecords", log, INPUT=path, KEEP=[])["ROWS_KEPT"] == 0
    assert "No records are kept" in log.warnings[0]
    assert run("importrecords", log, INPUT=path, KEEP=[0])["ROWS_KEPT"] == 1
    assert "Absences are kept" in log.warnings[1]
    assert run("importrecords", INPUT=path, KEEP=[0, 3])["ROWS_KEPT"] == 2
    assert run("importrecords", INPUT=path, MAX_UNCERTAINTY=12)["ROWS_KEPT"] == 1
    assert run("importrecords", INPUT=path, COUNT_COLUMN="-", MAX_UNCERTAINTY=0)["ROWS_KEPT"] == 2


def test_a_misspelt_column_lists_the_real_ones(tmp_path):
    path = save(tmp_path, as_text([HEADER, *map(cells, RECORDS)]))
    with pytest.raises(QgsProcessingException, match=r"no column 'Dato'.*'Date'"):
        run("importrecords", INPUT=path, DATE_COLUMN="Dato")


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        ("species,lon,up\nLutra lutra,13,56\n", "Set 'Latitude or y column'"),
        ("lon,lat\n13,56\n", "Set 'Species column' .* 'Species of all records'"),
        ("species;lon;lat;count\nLutra lutra;13;56;1.250\n", "Set 'Decimal mark'"),
        (zipped(dict.fromkeys(["a.csv", "b.csv"], "species,lon,lat\n")), "'File in the archive"),
    ],
    ids=["latitude", "species", "decimal mark", "table"],
)
def test_remedies_name_the_dialogs_labels(tmp_path, content, remedy):
    with pytest.raises(QgsProcessingException, match=remedy):
        run("importrecords", INPUT=save(tmp_path, content))


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "csv"])
def test_files_of_every_format_hold_all_the_rows(tmp_path, ending):
    path = save(tmp_path, as_text([HEADER, *map(cells, RECORDS), ["Lutra lutra"]]))
    targets = {name: tmp_path / f"{name}.{ending}" for name in ("OUTPUT", "DROPPED")}
    result = run("importrecords", INPUT=path, **targets)
    assert [row["observer"] for row in rows(result["OUTPUT"])] == [r.observer for r in RECORDS]
    assert [row["reason"] for row in rows(result["DROPPED"])] == ["missing coordinates"]
    layer = vector(result["OUTPUT"])
    assert layer.isSpatial() or {"longitude", "latitude"} <= set(layer.fields().names())


def test_a_large_temporary_layer_goes_to_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_MOST_ROWS_IN_MEMORY", 3)
    result = run("importrecords", INPUT=save(tmp_path, as_text([HEADER, *map(cells, RECORDS)])))
    assert vector(result["OUTPUT"]).providerType() == "ogr"
    assert len(rows(result["OUTPUT"])) == len(RECORDS)
