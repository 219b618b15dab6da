"""One table, saved in the ways that people save it, gives the same records or a message."""

import gzip
import io
import tarfile
from datetime import date

import pytest
from osgeo import ogr
from record_files import HEADER, RECORDS, as_text, cells, read, save, zipped

from effortmap.core.errors import InputError

TABLE = [HEADER, *map(cells, RECORDS)]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", [*ENCODINGS, "mac-roman", "cp850"])
def test_encodings_separators_and_line_ends(tmp_path, encoding):
    for separator in ",;\t|":
        for line_end in ("\n", "\r\n", "\r"):
            path = save(tmp_path, as_text(TABLE, separator, line_end).encode(encoding))
            assert read(path).kept == RECORDS, (separator, line_end)


@pytest.mark.parametrize(
    ("encoding", "observer"),
    [
        ("cp1250", "Łukasz Wójcik-Żółć"),
        ("cp1251", "Иван Петров"),
        ("cp1253", "Νίκος Παππάς"),
        ("cp932", "山田たろう"),
    ],
)
def test_other_code_pages_are_guessed_with_a_warning(tmp_path, encoding, observer):
    records = [record._replace(observer=observer) for record in RECORDS]
    found = read(save(tmp_path, as_text([HEADER, *map(cells, records)]).encode(encoding)))
    assert found.kept == records
    assert f"{encoding} is a guess" in found.log


def test_a_wrong_guess_is_shown_and_can_be_put_right(tmp_path):
    # These bytes are Turkish in one code page, and as good Icelandic letters in another.
    record = RECORDS[0]._replace(observer="Ayşe Yılmaz")
    path = save(tmp_path, as_text([HEADER, cells(record)]).encode("cp1254"))
    assert "is a guess (row 2: 'Ayþe Yýlmaz')" in read(path).log
    assert read(path, encoding="cp1254").kept == [record]


def test_a_code_page_that_shows_only_late_in_the_file_is_not_lost(tmp_path):
    plain = cells(RECORDS[0]._replace(observer="a" * 500))
    found = read(save(tmp_path, as_text([HEADER, *[plain] * 2500, TABLE[1]]).encode("cp1252")))
    assert found.kept[-1] == RECORDS[0]
    assert "not UTF-8" in found.log


@pytest.mark.parametrize(
    "spelling",
    [
        *["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y%m%d", "%d %b %Y"],
        *["%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT23:30:00-08:00", "%d/%m/%Y 14:05"],
        *["%m/%d/%Y 2:05 PM", "%d%b%Y", "%Y年%m月%d日", "%a %b %d 10:00:00 UTC %Y", "%d/%m/%y"],
    ],
)
def test_date_spellings(tmp_path, spelling):
    table = [HEADER, *(cells(r, day=lambda day: day.strftime(spelling)) for r in RECORDS)]
    assert read(save(tmp_path, as_text(table))).kept == RECORDS


def dates_of(folder, *written, **settings):
    table = [["species", "lon", "lat", "date"], *(["Lutra lutra", 3, 50, day] for day in written)]
    found = read(save(folder, as_text(table)), **settings)
    return [record.date for record in found.kept], found.log


@pytest.mark.parametrize(
    ("written", "day", "said"),
    [
        ("43964", date(2020, 5, 13), "Excel's days"),
        ("13.V.2020", date(2020, 5, 13), ""),
        ("13 maj 2020", date(2020, 5, 13), ""),
        ("2020-05-13/15", date(2020, 5, 13), "the first day is used"),
        ("2020-05-13/2020-09-01", None, "no single day"),
        ("2020-05", None, "no single day"),
        ("2020-02-30", None, "cannot be read"),
        ("spring", None, "cannot be read"),
    ],
)
def test_an_odd_date_never_costs_the_record(tmp_path, written, day, said):
    days, log = dates_of(tmp_path, written)
    assert days == [day]
    assert said in log


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (["01/02/2020", "03/04/2020"], "both day first and month first"),
        (["13/02/2020", "02/14/2020", "03/04/2020"], "a mix of day first"),
        (["20-05-13", "20-06-14", "20-07-15"], "could come first or last"),
    ],
)
def test_ambiguous_dates_name_the_cause(tmp_path, written, cause):
    with pytest.raises(InputError, match=cause):
        dates_of(tmp_path, *written)


def test_the_one_date_that_shows_the_order_may_come_last(tmp_path):
    days, log = dates_of(tmp_path, *["01/02/2020"] * 10_500, "02/13/2020")
    assert days[0] == date(2020, 1, 2)
    assert "Few dates show the order" in log


@pytest.mark.parametrize(
    "form",
    [
        "{d}°{m}'{s}\"{h}",
        "{h} {d}° {m}′ {s}″",
        "{sign}{d} {m} {s}",
        "{sign}{d}:{m}:{s}",
        "{d}d{m}m{s}s{h}",
        "{d}º {minutes:.5f}' {h}",
        "{degrees}° {h}",
    ],
)
def test_degrees_minutes_and_seconds(tmp_path, form):
    def spelt(value, letters):
        minutes, s = divmod(round(abs(value) * 3600), 60)
        d, m = divmod(minutes, 60)
        parts = {"h": letters[value < 0], "sign": "-" * (value < 0), "degrees": abs(value)}
        return form.format(d=d, m=m, s=s, minutes=m + s / 60, **parts)

    table = [[r.species, spelt(r.x, "EW"), spelt(r.y, "NS"), *cells(r)[3:]] for r in RECORDS]
    assert read(save(tmp_path, as_text([HEADER, *table]))).kept == RECORDS


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec", "-33,30,36,-70,15,0"),
        ("lat_d,lat_m,lat_s,lon_d,lon_m,lon_s", "-33,30,36,-70,15,"),
        ("Lat,Min,N/S,Long,Min,E/W", "33,30.6,S,70,15,W"),
        ("GPSLatitudeRef,Lat,GPSLongitudeRef,Lon", "South,33.51,West,70.25"),
        ("lat,lat_min,lon,direction", "-33.51,-34,-70.25,E"),
    ],
)
def test_parts_of_a_coordinate_in_columns_of_their_own(tmp_path, header, row):
    (record,) = read(save(tmp_path, f"species,{header}\nLutra lutra,{row}\n")).kept
    assert (record.x, record.y) == (-70.25, -33.51)


def test_a_csv_that_excel_opened_as_one_column_and_saved_again(tmp_path):
    lines = [[line] for line in as_text(TABLE).splitlines()]
    assert read(save(tmp_path, as_text(lines))).kept == RECORDS


@pytest.mark.parametrize(("name", "form"), [("WKT", "POINT ({x} {y})"), ("LatLon", "{y}, {x}")])
def test_both_coordinates_in_one_column(tmp_path, name, form):
    table = [[r.species, form.format(x=r.x, y=r.y), *cells(r)[3:]] for r in RECORDS]
    text = as_text([["Species", name, *HEADER[3:]], *table])
    assert read(save(tmp_path, text)).kept == RECORDS


@pytest.mark.parametrize("separator", ";,\t")
def test_decimal_commas(tmp_path, separator):
    table = [HEADER, *(cells(r, number=lambda v: str(v).replace(".", ",")) for r in RECORDS)]
    assert read(save(tmp_path, as_text(table, separator))).kept == RECORDS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("species,lon,lat\nLutra lutra,13,5,56,25\n", "more cells than the header"),
        ("species;lon;lat;count\nLutra lutra;13;56;1.250\n", "decimals or be thousands"),
        ("species,x,y\nLutra lutra,500000,6200000\n", "give their CRS"),
        ("species;lon;lat\nLutra lutra;1.317.855;5.602.489\n", "lost their decimal marks"),
        ("species,lon,lat\nA b,190,5\nA b,200,6\nA b,170,7\n", "from 0 to 360"),
        ("species,lon,lat\nLutra lutra,56°N,13°E\n", "look swapped"),
        ("species,lon,lat,lat\nLutra lutra,13,56,57\n", "more than one column named 'lat'"),
        ("species,lon,lat\nA b,13,56\nspecies,lat,lon\nA b,56,13\n", "a second header"),
        ("Lutra lutra,13.5,56.5\n", "add a header row"),
        ("lon,lat\n13,56\n", "No species column"),
        ("species,lon,lat\n", "no records"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "old Excel workbook"),
        (zipped({"a.csv": as_text(TABLE)})[:-40], "damaged or incomplete"),
        (zipped({"a.csv": as_text(TABLE), "b.csv": as_text(TABLE)}), "More than one file"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_cannot_be_read_with_certainty_names_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("species,lon,lat,date\nA b,13,56,03/04/2020\n", "Set `date_order` to 'dmy', 'mdy' or"),
        ("species,lon,lat\nLutra lutra,56°N,13°E\n", "Set `swap_coordinates` to True"),
        ("species,lon,up\nLutra lutra,13,56\n", "Give columns={'latitude': ...}"),
        ("lon,lat\n13,56\n", "Give columns={'species': ...}"),
    ],
)
def test_remedies_in_python_name_arguments_and_their_values(tmp_path, text, remedy):
    with pytest.raises(InputError) as raised:
        read(save(tmp_path, text))
    assert remedy in str(raised.value)


def test_a_wrong_crs_is_noticed(tmp_path):
    with pytest.raises(InputError, match="look like degrees"):
        read(save(tmp_path, as_text(TABLE)), crs="EPSG:3006")
    path = save(tmp_path, "species,x,y\nLutra lutra,500000,6200000\n")
    with pytest.raises(InputError, match="far outside the area"):
        read(path, crs="EPSG:27700")


def test_titles_empty_rows_and_short_rows(tmp_path):
    top = [["sep=;"], ["Mammal survey, species and dates"], [], [""] * 7]
    table = [*top, [*map(str.upper, HEADER), "Notes"], *TABLE[1:3], [""] * 7, [], *TABLE[3:]]
    found = read(save(tmp_path, as_text(table, ";")))
    assert (found.kept, found.reasons) == (RECORDS, [])
    assert "The header is row 5" in found.log


@pytest.mark.parametrize("separator", ",\t")
@pytest.mark.parametrize("notes", [('"open', "", '5" long', "", ""), ('"a', "", "", 'b"', '"')])
def test_stray_quotes_swallow_no_record(tmp_path, separator, notes):
    records = [record._replace(observer="Kim") for record in RECORDS]
    table = [[*HEADER, "Notes"], *([*cells(r), note] for r, note in zip(records, notes))]
    assert read(save(tmp_path, "\n".join(map(separator.join, table)))).kept == records


def test_excels_formatted_text(tmp_path):
    lines = ["".join(cell.ljust(18) for cell in row) for row in TABLE]
    assert read(save(tmp_path, "\r\n".join(lines).encode("cp1252"), "a.prn")).kept == RECORDS


def test_archives_of_every_kind(tmp_path):
    text, tar = as_text(TABLE).encode(), io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w") as archive:
        entry = tarfile.TarInfo("records.txt.gz")
        entry.size = len(packed := gzip.compress(text))
        archive.addfile(entry, io.BytesIO(packed))
    clutter = {"__MACOSX/._a.csv": b"\0\5\x16\7", "citation.txt": "Cite us, please."}
    inner = zipped({"../folder/a.csv": text, **clutter})
    for content in (inner, zipped({"inner.zip": inner}), packed, tar.getvalue()):
        assert read(save(tmp_path, content)).kept == RECORDS
    assert [path.name for path in tmp_path.iterdir()] == ["records.csv"]


def test_a_workbook_written_by_gdal_zipped_or_not(tmp_path):
    path = tmp_path / "book.xlsx"
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(path))
    book.CreateLayer("Read me").CreateField(ogr.FieldDefn("About this survey"))
    sheet = book.CreateLayer("Sightings")
    kinds = ogr.OFTString, ogr.OFTReal, ogr.OFTReal, ogr.OFTDate, ogr.OFTString, ogr.OFTInteger
    for name, kind in zip(HEADER, kinds):
        sheet.CreateField(ogr.FieldDefn(name, kind))
    for row in TABLE[1:]:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for index, cell in enumerate(row):
            feature.SetField(index, cell)
        sheet.CreateFeature(feature)
    book = None
    assert read(path).kept == RECORDS
    assert read(save(tmp_path, zipped({"book.xlsx": path.read_bytes()}))).kept == RECORDS


def test_a_workbook_with_gaps_rich_text_and_dates_from_1904(tmp_path):
    names = "".join(
        f'<c r="{column}3" t="inlineStr"><is><t>{name}</t></is></c>'
        for column, name in zip("BCDFG", ["Species", "Lon", "Lat", "Count", "Date"])
    )
    values = (
        '<c r="B5" t="s"><v>0</v></c><c r="C5"><f>1+1.125</f><v>2.125</v></c>'
        '<c r="D5"><v>5.05E1</v></c><c r="G5" s="1"><v>42502.75</v></c>'
    )
    book = {
        "xl/workbook.xml": '<workbook><workbookPr date1904="1"/><sheet name="A" r:id="x"/>'
        "</workbook>",
        "xl/_rels/workbook.xml.rels": '<R><Relationship Id="x" Target="/xl/a.xml"/></R>',
        "xl/sharedStrings.xml": "<sst><si><r><t>Lutra </t></r><r><t>lutra</t></r></si></sst>",
        "xl/styles.xml": '<s><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></s>',
        "xl/a.xml": f'<sheetData><row r="3">{names}</row><row r="5">{values}</row></sheetData>',
    }
    expected = ("Lutra lutra", 2.125, 50.5, date(2020, 5, 13), "", None)
    assert read(save(tmp_path, zipped(book))).kept == [expected]
