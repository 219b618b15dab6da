"""Grid references, a column for each species, ods and xls, and what meta.xml declares."""

from datetime import date
from pathlib import Path

import pytest
from record_files import HEADER, RECORDS, as_text, cells, read, read_fields, save, zipped

from effortmap.core.errors import InputError
from effortmap.core.io.importer.grid_references import read_square, square_centres


@pytest.mark.parametrize(
    ("reference", "square"),
    [
        ("SU412153", ("EPSG:27700", 441200, 115300, 100)),
        ("nn 16667 71283", ("EPSG:27700", 216667, 771283, 1)),
        ("HU4741", ("EPSG:27700", 447000, 1141000, 1000)),
        ("TQ38", ("EPSG:27700", 530000, 180000, 10_000)),
        ("TQ38K", ("EPSG:27700", 534000, 180000, 2000)),
        ("TQ38Z", ("EPSG:27700", 538000, 188000, 2000)),
        ("TQ38NW", ("EPSG:27700", 530000, 185000, 5000)),
        ("O159346", ("EPSG:29903", 315900, 234600, 100)),
        ("IJ3374", ("EPSG:29903", 333000, 374000, 1000)),
        ("V88", ("EPSG:29903", 80000, 80000, 10_000)),
        *((text, None) for text in ("SU41215", "SU 4121 53", "SU4117A", "AA1234", "33UAP0412")),
    ],
)
def test_a_reference_names_its_square(reference, square):
    assert read_square(reference) == square


@pytest.mark.parametrize(
    ("reference", "place"),
    [
        ("18S UJ 23480 06470", (-77.0353, 38.8895)),  # the Washington Monument
        ("31UDQ4825111932", (2.2945, 48.8582)),  # the Eiffel Tower
        ("56H LH 349 522", (151.215, -33.857)),  # Sydney Opera House
        ("33XWG1483", (15.63, 78.22)),  # Longyearbyen
        ("WV6548", (-2.11, 49.18)),  # St Helier
    ],
)
def test_references_to_known_places(reference, place):
    assert square_centres([reference])[0, :2] == pytest.approx(place, abs=0.02)


def test_squares_fill_in_for_coordinates_and_give_the_uncertainty(tmp_path):
    rows = [["-1.4", "50.9", "SU41"], ["", "", "SU4317"], ["", "", "SU"], ["", "", "SU431"]]
    table = [["lon", "lat", "Grid ref", "species"], *([*row, "Aglais io"] for row in rows)]
    path = save(tmp_path, as_text(table))
    assert read(path).reasons == ["uncertainty above the limit", "unreadable coordinates"]
    assert [round(record.x, 2) for record in read(path).kept] == [-1.4, -1.38]
    assert read_fields(path)["uncertainty_m"][1] == 1000


@pytest.mark.parametrize("place", ["443500,117500,SU4317", "-1.382,50.955,"])
def test_east_and_north_beside_a_square_need_no_crs(tmp_path, place):
    text = f"species,East,North,GridReference\nAglais io,{place}\n"
    assert round(read(save(tmp_path, text)).kept[0].y, 3) == 50.955


def test_squares_under_an_unknown_name_are_pointed_out_and_need_no_crs(tmp_path):
    path = save(tmp_path, "species,where\nAglais io,SU4317\n")
    with pytest.raises(InputError, match=r"If 'where' holds grid references.*'grid'"):
        read(path)
    assert round(read(path, grid_column="where", crs="EPSG:27700").kept[0].y, 3) == 50.955


@pytest.mark.parametrize(
    "names", ["Parus major,Sylvia borin", "Parus.major,Sylvia_borin", "ParusMajor,SylviaBorin"]
)
def test_columns_of_species_are_told_from_covariates(tmp_path, names):
    text = (
        f"ID,name,lon,lat,Tree_species,Site area,{names}\n1,Bog,3,50,4,9,2,x\n2,Fen,4,50,2,7,0,\n"
    )
    found = read(save(tmp_path, text))
    assert [(r.species, r.count) for r in found.kept] == [
        ("Parus major", 2),
        ("Sylvia borin", None),
    ]
    assert (found.reasons, found.codes) == (["absence or zero count"], [])


def test_columns_of_species_in_capitals_and_a_zero_with_its_unit(tmp_path):
    found = read(save(tmp_path, "LON,LAT,PARUS_MAJOR,SITTA_EUROPAEA,NDVI_JUN\n3,50,2,0 ind.,1\n"))
    assert ([record.species for record in found.kept], len(found.reasons)) == (["Parus major"], 1)


def test_columns_with_common_names_must_be_named(tmp_path):
    path = save(tmp_path, "lon,lat,Robin,Dunnock,Wren,hours\n3,50,TRUE,FALSE,1,2\n")
    with pytest.raises(InputError, match="`species_columns`"):
        read(path)
    found = read(path, species_columns=("Robin to Wren",))
    assert [record.species for record in found.kept] == ["Robin", "Wren"]
    assert read(path, species_name="Dunnock").reasons == ["absence or zero count"]


def test_an_ods_workbook_with_a_title(tmp_path):
    def cell(value):
        if isinstance(value, date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value}"/>'
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
        for row in (["Mammals"], HEADER, *RECORDS)
    )
    content = (
        "<office:document-content><office:body><office:spreadsheet>"
        f'<table:table table:name="A">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    book = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    assert read(save(tmp_path, zipped(book), "book.ods")).kept == RECORDS
    with pytest.raises(InputError, match="Unpack it first"):
        read(save(tmp_path, zipped({"book.ods": zipped(book)}), "book.zip"))


def test_an_xls_workbook_with_a_title():
    """The file holds a title, then HEADER and RECORDS with their own types, as xlwt wrote them."""
    assert read(Path(__file__).with_name("records.xls")).kept == RECORDS


def archive(folder, options, text):
    terms = ("scientificName", "decimalLongitude", "decimalLatitude", "eventDate", "recordedBy")
    fields = "".join(f'<field index="{i}" term="x/{term}"/>' for i, term in enumerate(terms))
    core = f'<core rowType="x/Occurrence" {options}><location>o.txt</location>{fields}</core>'
    return save(folder, zipped({"meta.xml": f"<archive>{core}</archive>", "o.txt": text}))


@pytest.mark.parametrize(
    ("form", "written"),
    [("MM/DD/YYYY", "3/4/2020"), ("DDMMYYYY", "04032020"), ("YYYY-DD-MM", "2020-04-03")],
)
def test_an_archive_s_date_format_is_followed(tmp_path, form, written):
    path = archive(tmp_path, f'dateFormat="{form}"', f"Lutra lutra,3,50,{written},Kim\n")
    assert read(path).kept[0].date == date(2020, 3, 4)


@pytest.mark.parametrize(
    ("declared", "line_end", "observer"),
    [("|", "|", "A\nB"), (r"\r\n", "\r\n", "A\nB"), (r"\n", "\n", "A\rB"), (r"\r\n", "\n", "A B")],
)
def test_an_archive_s_line_end_is_followed(tmp_path, declared, line_end, observer):
    text = "".join(",".join([*cells(r)[:4], observer]) + line_end for r in RECORDS)
    found = read(archive(tmp_path, f'linesTerminatedBy="{declared}"', text))
    assert found.kept == [record._replace(observer="A B", count=None) for record in RECORDS]
    assert not found.reasons
