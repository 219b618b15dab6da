"""Seeded: the same records or a clear error, never a traceback."""

import csv
import gzip
from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from record_files import HEADER, RECORDS, Record, as_text, cells, read, save, zipped
from test_import_portals import part

from effortmap.core.errors import EffortmapError, InputError

seeded = settings(
    max_examples=200,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
words = st.text("abcXYZåéü'\",;|=<>", min_size=1, max_size=6)
records = st.builds(
    Record,
    st.sampled_from(["Lutra lutra", "Meles meles", "Vanessa c-album"]),
    st.integers(-180_000_000, 180_000_000).map(lambda n: n / 1e6),
    st.integers(1, 90_000_000).map(lambda n: n / 1e6),
    st.dates(date(1900, 1, 1), date(2030, 1, 1)),
    st.lists(words, max_size=3).map(" ".join),
    st.integers(1, 5000),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@seeded
@given(st.lists(records, min_size=1, max_size=6), st.data())
def test_any_way_of_saving_gives_the_same_records_or_names_the_doubt(folder, written, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    mark, spelling = pick(".", ","), pick("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y")
    case, notes = pick(str.lower, str.upper, str), pick("", 'a "b"\nc, d; e', "\t")
    table = [[*map(case, HEADER), "Notes"]] + [
        [*cells(r, lambda d: d.strftime(spelling), lambda v: str(v).replace(".", mark)), notes]
        for r in written
    ]
    order = data.draw(st.permutations(range(7)))
    table = pick([], [["A title"], []]) + [[row[i] for i in order] for row in table]
    line_end = pick("\n", "\r\n")
    text = as_text(table, pick(*",;\t|"), line_end, pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "cp1252")
    content = pick(bytes, gzip.compress, lambda raw: zipped({"a.txt": raw}))(text.encode(encoding))
    try:
        found = read(save(folder, content))
    except InputError as error:
        assert "both day first and month first" in str(error)
        assert "/" in spelling and all(record.date.day <= 12 for record in written)
        return
    if "is a guess" in found.log:  # the accents are then in doubt, and nothing else
        assert [r._replace(observer="") for r in found.kept] == [
            r._replace(observer="") for r in written
        ]
    else:
        assert found.kept == written


def survives(path):
    try:
        found = read(path)
    except EffortmapError as error:
        assert len(str(error).split(". ")) > 1, "a cause, then a remedy"
    else:
        assert all(abs(r.x) <= 180 and abs(r.y) <= 90 and r.species for r in found.kept)


TEXT = as_text([HEADER, *map(cells, RECORDS)]).encode()
TERMS = "decimalLongitude decimalLatitude eventDate recordedBy scientificName"
META = f"<a>{part('core', 'Occurrence', 'a.csv', TERMS, 'ignoreHeaderLines=' + repr('1'))}</a>"
edits = st.lists(
    st.tuples(
        st.integers(0, 1000),
        st.integers(0, 6),
        st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b"\0", b"9" * 30, b"-"]),
    ),
    min_size=1,
    max_size=4,
)


@seeded
@given(st.sampled_from(["text", "zip", "gzip", "meta.xml"]), edits)
def test_damaged_bytes_never_give_a_traceback(folder, kind, changes):
    whole = {"zip": zipped({"a.csv": TEXT}), "gzip": gzip.compress(TEXT, mtime=0)}
    content = bytearray({"text": TEXT, "meta.xml": META.encode(), **whole}[kind])
    for start, length, new in changes:
        start %= len(content)
        content[start : start + (len(new) if kind in whole else length)] = new
    if kind == "meta.xml":
        content = zipped({"meta.xml": bytes(content), "a.csv": TEXT})
    survives(save(folder, bytes(content)))


ODD = ["", "NA", "inf", "1e999", "-0", "²", "٣", "1_0", "9" * 400, "12°", "1/1/1", "0000-00-00"]
odd_cells = st.sampled_from(ODD) | st.text("0123456789 .,-/:°'NESWTx²", max_size=12)
any_cells = odd_cells | st.text(st.characters(codec="utf-8"), max_size=5)


@seeded
@given(st.lists(st.lists(any_cells, max_size=8), min_size=1, max_size=3))
def test_any_cells_never_give_a_traceback(folder, odd):
    good = [[*cells(record), "5"] for record in RECORDS]
    survives(save(folder, as_text([[*HEADER, "Accuracy"], *good, *odd])))
