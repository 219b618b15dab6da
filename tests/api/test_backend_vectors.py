"""Vector files. It runs here on OGR, and in a clean venv on pyogrio."""

import doctest
import json
import sqlite3
import struct
import tracemalloc
import warnings
import zipfile
from contextlib import closing
from importlib.util import find_spec

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import effortmap as em
from effortmap.core.backend import backend
from effortmap.core.backend.vector_protocol import NewLayer
from effortmap.core.geometry.crs import Frame
from effortmap.core.geometry.polygons import Polygons

pytestmark = pytest.mark.filterwarnings("error::effortmap.EffortmapWarning")

XY = np.array([[500_000, 6_000_000], [500_100.5, 6_000_200], [500_001.25, 6_000_000]])
COLUMNS = {
    "species": ["älg", 'the "B"', None],
    "count": [1, 2, 3],
    "weight": [1.5, np.nan, 0.25],
    "seen": [True, False, True],
    "day": np.array(["2020-05-17", "NaT", "1950-01-01"], "M8[D]"),
    "fid": [7, 7, 9],
}
LAYER_FORMATS = ["gpkg", "shp", "zip", "geojson", "fgb", "gml", "sqlite", "gdb"]


@pytest.fixture(autouse=True)
def _quiet(capfd):
    yield
    assert capfd.readouterr().err == ""


def records():
    return em.Table(COLUMNS, XY, 3006)


def numbered(count):
    return em.Table({"n": np.arange(count)}, np.arange(2.0 * count).reshape(-1, 2) + 1, 3006)


def square(west, side=100):
    ring = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * side + [west, 6e6]
    return {"type": "Polygon", "coordinates": [ring.tolist()]}


def execute(path, script):
    with closing(sqlite3.connect(path)) as store:
        # The triggers of the spatial index call functions that only GDAL has.
        for (name,) in store.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            store.execute(f'DROP TRIGGER "{name}"')
        store.executescript(script)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_records(table):
    assert table["species"].tolist() == COLUMNS["species"]
    assert table["day"].tolist() == ["2020-05-17", None, "1950-01-01"]
    assert table["count"].dtype.kind == "i" and table["weight"].dtype == float
    for name in ("count", "weight", "seen", "fid"):
        assert_array_equal(table[name], COLUMNS[name])


@pytest.mark.parametrize("suffix", LAYER_FORMATS)
def test_a_table_comes_back_as_it_was_saved(tmp_path, suffix):
    path = tmp_path / "field work!; två" / f"seen!.{suffix}"
    numbered(5).save(path)
    records().save(path)
    table = em.read_table(path)
    assert (list(table), table.crs, table.name) == (list(COLUMNS), "EPSG:3006", "seen!")
    assert_records(table)
    assert_allclose(table.geometry, XY, rtol=0, atol=1e-3)


@pytest.mark.parametrize("suffix", LAYER_FORMATS)
def test_polygons_and_multipolygons_share_a_layer(tmp_path, suffix):
    both = {"type": "MultiPolygon", "coordinates": [square(x)["coordinates"] for x in (0, 500)]}
    em.Table({"n": [1, 2]}, [square(0, 300), both], 3006).save(tmp_path / f"zones.{suffix}")
    areas = Polygons.from_wkb(em.read_table(tmp_path / f"zones.{suffix}").geometry).areas()
    assert_allclose(areas, [90_000, 20_000], rtol=1e-5)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_spreadsheet_holds_points_as_columns(tmp_path, suffix):
    records().save(tmp_path / f"seen.{suffix}")
    table = em.read_table(tmp_path / f"seen.{suffix}", crs=3006)
    assert list(table) == [*COLUMNS, "x", "y"]
    assert_records(table)
    assert_array_equal(table.geometry, XY)


@pytest.mark.parametrize(
    "suffix", ["gpkg", "shp", "geojson", "gml", "sqlite", "gdb", "xlsx", "dbf"]
)
def test_a_table_needs_no_geometry(tmp_path, suffix):
    em.Table({"site": ["a", "b"], "cover": ["fen", "bog"]}).save(tmp_path / f"sites.{suffix}")
    table = em.read_table(tmp_path / f"sites.{suffix}")
    assert table.geometry is None and table["cover"].tolist() == ["fen", "bog"]


def test_kml_says_that_it_converts_the_coordinates(tmp_path):
    if not backend().has_vector_driver("LIBKML"):
        pytest.skip("this GDAL reads no columns from KML")
    with pytest.warns(em.EffortmapWarning, match="EPSG:4326, so they were converted"):
        records().save(tmp_path / "seen.kml")
    table = em.read_table(tmp_path / "seen.kml")
    assert list(table) == ["Name", "description", "timestamp", "begin", "end", *COLUMNS]
    assert_records(table)
    assert_allclose(backend().transform(table.geometry, table.crs, "EPSG:3006"), XY, atol=1e-3)


def test_curves_heights_and_measures_are_flattened(tmp_path):
    circle = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, 0, 0, 2, 0, 0, 0)
    measured = struct.pack("<BI4d", 1, 3001, 1, 2, 3, 4)
    layer = NewLayer("GPKG", "odd", {}, {}, "Unknown", "EPSG:3006", [circle, measured], [])
    backend().write_vector(tmp_path / "odd.gpkg", layer)
    table = em.read_table(tmp_path / "odd.gpkg")
    assert Polygons.from_wkb(table.geometry[:1]).areas() == pytest.approx([np.pi], rel=2e-3)
    assert table[1].geometry.tolist() == [[1, 2]]


def test_the_types_of_a_geopackage(tmp_path):
    numbered(2).save(path := tmp_path / "t.gpkg")
    columns = {"gap": "MEDIUMINT", "ok": "BOOLEAN", "at": "DATETIME", "none": "TEXT", "raw": "BLOB"}
    added = "".join(f"ALTER TABLE t ADD {name} {kind};" for name, kind in columns.items())
    execute(
        path,
        f"{added} UPDATE t SET ok = n, at = '2020-05-17T10:30:00.000Z', raw = x'00ff';"
        "UPDATE t SET gap = 4, at = '2020-05-17T10:30:00.250+02:00' WHERE n = 1",
    )
    table = em.read_table(path)
    assert list(table) == ["n", *columns]
    assert [column.dtype.kind for column in table.columns.values()] == list("ifiOfO")
    assert_array_equal(table["gap"], [np.nan, 4])
    assert table["at"].tolist() == ["2020-05-17T10:30:00.000Z", "2020-05-17T10:30:00.250+02:00"]
    assert table["raw"][0] == b"\0\xff"


def test_a_gps_file_keeps_its_columns(tmp_path):
    em.Table({"name": ["a"], "rank": [1]}, [[15, 60]], 4326).save(tmp_path / "a.gpx")
    table = em.read_table(tmp_path / "a.gpx", layer="waypoints")
    assert (table["name"][0], table.geometry.tolist()) == ("a", [[15, 60]])
    assert b"<ogr:rank>1<" in (tmp_path / "a.gpx").read_bytes()


def test_a_time_of_day_is_not_dropped(tmp_path):
    times = np.array(["2020-05-17T10:30", "NaT"], "M8[ns]")
    em.Table({"at": times, "day": times.astype("M8[D]").astype("M8[ns]")}).save(tmp_path / "t.gpkg")
    table = em.read_table(tmp_path / "t.gpkg")
    assert table["at"].tolist() == ["2020-05-17T10:30:00", None]
    assert table["day"].tolist() == ["2020-05-17", None]


def test_a_geopackage_keeps_any_crs_or_none(tmp_path):
    local = Frame.around(np.array([[15.0, 60]]), "EPSG:4326").crs
    em.Table({}, XY, local).save(tmp_path / "local.gpkg")
    assert backend().same_crs(em.read_table(tmp_path / "local.gpkg").crs, local)
    em.Table({}, XY).save(tmp_path / "gpkg none.gpkg")
    assert em.read_table(tmp_path / "gpkg none.gpkg").crs == ""


@pytest.mark.parametrize("crs", [None, "urn:ogc:def:crs:OGC:1.3:CRS84"])
def test_geojson_keeps_its_order_and_its_values(tmp_path, crs):
    rows = [
        {"id": 9, "day": "2020/05/17", "ok": True, "n": 1},
        {"id": 2, "day": "2020-05-18T10:00:00Z", "ok": False, "n": None},
        {"id": 9, "day": None, "ok": True, "n": 3},
    ]
    point = {"type": "Point", "coordinates": [15, 60, 120]}
    features = [{"type": "Feature", "properties": row, "geometry": point} for row in rows]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    content = json.dumps({"features": features, "type": "FeatureCollection", **named})
    (tmp_path / "a.json").write_text(content, encoding="utf-8-sig")
    table = em.read_table(tmp_path / "a.json")
    assert table.crs == "EPSG:4326" and table.geometry.tolist() == [[15, 60]] * 3
    assert [f["properties"] for f in table.__geo_interface__["features"]] == rows
    assert table["ok"][0] is True


def test_geojson_that_gdal_would_misread_is_refused(tmp_path):
    def read(features, **members):
        content = {"type": "FeatureCollection", "features": features, **members}
        (tmp_path / "a.geojson").write_text(json.dumps(content))
        return em.read_table(tmp_path / "a.geojson")

    untyped = {"properties": {"geometry": "round"}, "geometry": square(0)}
    typed = {"type": "Feature", **untyped}
    assert len(read([typed, typed])) == 2 and len(read([])) == 0
    with pytest.raises(em.InputError, match='lack "type"'):
        read([typed, untyped])
    with pytest.raises(em.InputError, match=r"not a known CRS|crs not found"):
        read([typed], crs={"type": "name", "properties": {"name": "EPSG:999999"}})


def test_layers_are_named_and_kept(tmp_path):
    path = tmp_path / "project.gpkg"
    em.Table({"note": ["a"]}).save(path, layer="notes")
    numbered(2).save(path, layer="first")
    assert len(em.read_table(path)) == 2
    numbered(3).save(path, layer="second")
    numbered(4).save(path, layer="first")
    sizes = {name: len(em.read_table(path, layer=name)) for name in ("notes", "first", "second")}
    assert sizes == {"notes": 1, "first": 4, "second": 3}
    assert em.read_table(path, layer="second").name == "second"
    for layer in ("", "third"):
        with pytest.raises(em.InputError, match=r"Name one of the layers.*second"):
            em.read_table(path, layer=layer)
    with pytest.warns(em.EffortmapWarning, match="replaced, with its layers"):
        numbered(5).save(path)
    assert len(em.read_table(path)) == 5


def test_a_zip_file_may_hold_folders_of_shapefiles(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for count, name in enumerate(["2020/seen", "2021/seen", "2021/other"], 1):
            numbered(count).save(tmp_path / "files" / f"{name}.shp")
        for file in (tmp_path / "files").rglob("*.*"):
            archive.write(file, file.relative_to(tmp_path / "files"))
        archive.writestr("__MACOSX/._seen.shp", "junk")
    with pytest.raises(em.InputError, match=r"has: 2020/seen, other, 2021/seen"):
        em.read_table(tmp_path / "all.zip")
    names = ["2020/seen", "2021/seen", "other"]
    assert [len(em.read_table(tmp_path / "all.zip", layer=name)) for name in names] == [1, 2, 3]
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("occurrence.csv", "a,b\n1,2\n")
    with pytest.raises(em.InputError, match="import_records"):
        em.read_table(tmp_path / "download.zip")


def test_a_shapefile_that_does_not_state_its_encoding(tmp_path):
    records().save(path := tmp_path / "old.shp")
    (tmp_path / "old.cpg").unlink()
    assert em.read_table(path)["species"][0] == "älg"
    table = tmp_path / "old.dbf"
    table.write_bytes(table.read_bytes().replace("älg".encode(), "älg ".encode("latin-1")))
    with pytest.warns(em.EffortmapWarning, match="Latin-1"):
        assert em.read_table(path)["species"][0] == "älg"


@pytest.mark.parametrize("name", ["a.shp", "a.dbf", "a.gpkg", "a.geojson", "a.fgb", "a.gml"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name.replace(".dbf", ".shp")
    numbered(3000).save(path)
    whole = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: len(whole) // 2])
    with pytest.raises(em.InputError, match="damaged"):
        em.read_table(path)
    with pytest.raises(em.InputError, match="damaged"):
        list(em.read_chunks(path, rows=500))


@pytest.mark.parametrize("suffix", [*LAYER_FORMATS, "csv", "xlsx"])
@pytest.mark.parametrize("count, sizes", [(7, [3, 3, 1]), (6, [3, 3])])
def test_chunks_hold_each_row_once(tmp_path, suffix, count, sizes):
    numbered(count).save(tmp_path / f"a.{suffix}")
    parts = list(em.read_chunks(tmp_path / f"a.{suffix}", rows=3))
    assert list(map(len, parts)) == sizes
    assert np.concatenate([part["n"] for part in parts]).tolist() == list(range(count))


def test_chunks_pass_over_deleted_rows(tmp_path):
    numbered(7).save(tmp_path / "a.gpkg")
    execute(tmp_path / "a.gpkg", "DELETE FROM a WHERE n IN (1, 2)")
    numbered(7).save(tmp_path / "a.shp")
    table = bytearray((tmp_path / "a.dbf").read_bytes())
    start, size = struct.unpack_from("<HH", table, 8)
    table[start + size] = table[start + 2 * size] = ord("*")
    (tmp_path / "a.dbf").write_bytes(table)
    for name in ("a.gpkg", "a.shp"):
        parts = em.read_chunks(tmp_path / name, rows=2)
        assert [part["n"].tolist() for part in parts] == [[0, 3], [4, 5], [6]]
        assert len(em.read_table(tmp_path / name)) == 5


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv"])
def test_chunks_take_bounded_memory(tmp_path, suffix):
    peaks = []
    for count in (1000, 10_000):
        numbered(count).save(tmp_path / f"a.{suffix}")
        tracemalloc.start()
        assert sum(map(len, em.read_chunks(tmp_path / f"a.{suffix}", rows=400))) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]


@pytest.mark.parametrize("rows", [0, -1, 2.5, None, "9"])
def test_rows_must_be_a_count(rows):
    with pytest.raises(em.InputError, match="rows must be a whole number"):
        em.read_chunks("a.csv", rows=rows)


@pytest.mark.parametrize("name, separator", [("a.csv", ","), ("a.tsv", "\t"), ("a.txt", ";")])
def test_tidy_text(tmp_path, name, separator):
    text = 'lon, lat,n,note\n15,60,NA,5" nail\n\n  \n16,61,2,\n17,62,,6" nail\n'
    (tmp_path / name).write_text(text.replace(",", separator), encoding="utf-8-sig")
    table = em.read_table(tmp_path / name)
    assert table.crs == "EPSG:4326" and table.geometry[:, 1].tolist() == [60, 61, 62]
    assert table["note"].tolist() == ['5" nail', None, '6" nail']
    assert_array_equal(table["n"], [np.nan, 2, np.nan])


@pytest.mark.parametrize("text", ["a,b\n1\n", "a,b\n1,2,3\n", "a,a\n1,2\n"])
def test_untidy_text_is_sent_to_the_importer(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(em.InputError, match="import_records"):
        em.read_table(tmp_path / "a.csv")


def test_csv_is_written_as_the_data_frame_has_it(tmp_path):
    records()[1:].save(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes().decode().split("\r\n") == [
        "species,count,weight,seen,day,fid,x,y",
        '"the ""B""",2,,False,,7,500100.5,6000200.0',
        ",3,0.25,True,1950-01-01,9,500001.25,6000000.0",
        "",
    ]


LOSSES = {
    "'population density' is 'populati_2'": ("shp", {"population density": [1], "population": [2]}),
    "'A' is 'A_2'": ("gpkg", {"a": [1], "A": [2]}),
    "changes some values of note": ("shp", {"note": ["å" * 200]}),
    "changes some values of p": ("shp", {"p": [1e-20]}),
    "leaves out the columns q": ("geojson", {"q": [np.inf]}),
    "renames or leaves out the columns a b": ("gml", {"a b": [1]}),
    "take the place of the column 'x'": ("csv", {"x": ["mine"]}),
}


@pytest.mark.parametrize("message", LOSSES)
def test_what_a_format_changes_is_said(tmp_path, message):
    suffix, columns = LOSSES[message]
    with pytest.warns(em.EffortmapWarning, match=message):
        em.Table(columns, XY[:1], 3006).save(tmp_path / f"a.{suffix}")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_polygons_are_not_left_out_in_silence(tmp_path, suffix):
    with pytest.warns(em.EffortmapWarning, match="cannot hold lines or polygons"):
        em.Table({"n": [1]}, [square(0)], 3006).save(tmp_path / f"a.{suffix}")


def test_a_refused_table_leaves_every_earlier_file_as_it_was(tmp_path):
    for name in ("a.shp", "a.geojson"):
        records().save(tmp_path / name)
    records().save(tmp_path / "a.gdb", layer="mine")
    (tmp_path / "folder.gdb").mkdir()
    (tmp_path / "folder.gdb" / "thesis.txt").write_text("mine")
    before = contents(tmp_path)
    local = Frame.around(np.array([[15.0, 60]]), "EPSG:4326").crs
    mixed = em.Table({}, [square(0), {"type": "Point", "coordinates": [1, 2]}], 3006)
    refusals = {
        "mixes them": lambda: mixed.save(tmp_path / "a.shp"),
        "part of a shapefile": lambda: records().save(tmp_path / "a.dbf"),
        "has no CRS": lambda: em.Table({}, XY).save(tmp_path / "a.geojson"),
        "wrong place": lambda: em.Table({}, XY, local).save(tmp_path / "a.geojson"),
        "other layers": lambda: records().save(tmp_path / "a.gdb", layer="new"),
        "cannot be written": lambda: records().save(tmp_path / "folder.gdb"),
        "does not end as": lambda: records().save(tmp_path / "a.doc"),
    }
    for message, save in refusals.items():
        with pytest.raises(em.OutputError, match=message):
            save()
    with warnings.catch_warnings(), pytest.raises(em.EffortmapWarning):
        warnings.simplefilter("error")
        em.Table({"much too long": [1]}, XY[:1], 3006).save(tmp_path / "a.shp")
    assert contents(tmp_path) == before


def test_the_examples_in_the_docstrings_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"em": em, "files": em.example_data("island")}
    runner = doctest.DocTestRunner()
    for item in (em.Table, em.read_table, em.read_chunks):
        for test in doctest.DocTestFinder().find(item, globs=names):
            if find_spec("pandas") or not test.name.endswith("to_pandas"):
                assert test.examples and not runner.run(test).failed


def test_no_side_file_outlives_its_shapefile(tmp_path):
    records().save(tmp_path / "a.shp")
    em.Table(COLUMNS, XY).save(tmp_path / "a.shp")
    assert em.read_table(tmp_path / "a.shp").crs == ""
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".cpg", ".dbf", ".shp", ".shx"]
