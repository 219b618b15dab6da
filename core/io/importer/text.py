"""Tables in text files: find the encoding, the separator and the header."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import dropwhile, islice

from ...errors import InputError, LimitError
from ...progress import Progress
from . import fixed_width
from .columns import matching_columns
from .encoding import Encoding, detect_encoding, mend
from .settings import ImportSettings
from .sources import ByteSource
from .splitting import Splitter
from .table import MAX_TITLE_ROWS, NotATable, RawTable, Row, find_header, no_header, title_note

MAX_LINE = 4_000_000
SAMPLE_BYTES = 1 << 20
SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "vertical bar", " ": "space"}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    b"SQLite format": "a GeoPackage or a database, which QGIS opens as it is",
    b"\x00\x00\x27\x0a": "a shapefile, which QGIS opens as it is",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"<?xml": "an XML file (of a Darwin Core archive, choose the zip)",
    b"<archive": "the index of a Darwin Core archive (choose the zip)",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
}
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")

Lines = Iterator[tuple[int, str]]
# From a file's name and its first lines: the separator, and the header.
FindHeader = Callable[[str, list[str], ImportSettings], tuple[str, Row]]


def text_table(
    source: ByteSource, settings: ImportSettings, find: FindHeader | None = None
) -> RawTable:
    """The table in a text file. How to read it is detected from the file's start."""
    sample = source.head(SAMPLE_BYTES)
    encoding = detect_encoding(sample, settings.encoding)
    lines = _sample_lines(
        source.name, sample, encoding, (settings.header_row or 0) + MAX_TITLE_ROWS
    )
    find = find or find_separator_and_header
    separator, (number, header, _) = find(source.name, lines, settings)
    split: Callable[[Lines], Iterator[Row]]
    if separator == " " and "  " in lines[number - 1].strip():
        starts = fixed_width.column_starts(lines[number - 1], lines[number:])
        header = fixed_width.cut(lines[number - 1], starts)
        split = partial(fixed_width.fixed_rows, source.name, starts=starts)
    else:
        split = splitter_for(header, separator).rows

    def rows(progress: Progress) -> Iterator[Row]:
        from_header = islice(read_lines(source, encoding, progress), number - 1, None)
        yield from dropwhile(lambda row: row[0] == number, split(from_header))

    how = f"Encoding: {encoding.name}. Separator: {SEPARATORS.get(separator, separator)}."
    return RawTable(
        source.name,
        [" ".join(mend(name).split()) for name in header],
        rows,
        (how, *title_note(number)),
        encoding.name if encoding.guessed else "",
    )


def splitter_for(header: list[str], separator: str, quote: str = '"') -> Splitter:
    places = [matching_columns(header, role)[:1] for role in ("longitude", "latitude")]
    return Splitter(separator, quote, len(header), tuple(places[0] + places[1]))


def read_lines(
    source: ByteSource, encoding: Encoding, progress: Progress, line_end: str = ""
) -> Lines:
    """Each line with its number, from 1. With no `line_end`, any of the usual ones ends it."""
    with source.open(progress) as stream:
        is_usual = line_end in ("\n", "\r", "\r\n")
        text = encoding.reader(stream, line_end if is_usual else "" if line_end else None)
        usual_lines = iter(partial(text.readline, MAX_LINE), "")
        lines = usual_lines if is_usual or not line_end else _pieces(text, line_end)
        for number, line in enumerate(lines, 1):
            if len(line) >= MAX_LINE:
                raise LimitError(
                    f"Line {number:,} of {source.name} is longer than {MAX_LINE:,} characters. "
                    "Check that the file is a table, with a line for each record."
                )
            yield number, line.rstrip("\r\n\x1a")


def _pieces(text: io.TextIOWrapper, line_end: str) -> Iterator[str]:
    rest = ""
    for chunk in iter(partial(text.read, SAMPLE_BYTES), ""):
        *lines, rest = (rest + chunk).split(line_end)
        yield from (line.lstrip("\r\n") for line in lines)
        if len(rest) >= MAX_LINE:
            break
    yield rest.lstrip("\r\n")


def _sample_lines(name: str, sample: bytes, encoding: Encoding, count: int) -> list[str]:
    kind = next((kind for mark, kind in _OTHER_FORMATS.items() if sample.startswith(mark)), "")
    text = encoding.reader(io.BytesIO(sample)).read()
    if not kind and len(_CONTROL.findall(text[:4096])) > len(text[:4096]) / 50:
        kind = "not text"
    if kind:
        raise NotATable(f"{name} is {kind}. Give the records as CSV, xlsx or a portal's zip.")
    return text.split("\n", count)[:count]


def find_separator_and_header(
    name: str, lines: list[str], settings: ImportSettings
) -> tuple[str, Row]:
    """The separator under which some line is most like a header, and that line."""
    if len(settings.separator) > 1 or settings.separator in ('"', "\n", "\r", "\0"):
        raise InputError(
            f"'{settings.separator}' cannot be a separator. Set `separator` to one character."
        )
    # A header has no cause to be long, and this bounds the work on files that are not tables.
    short = [line[:200_000] for line in lines]
    readings: list[tuple[tuple[float, int], str, Row, bool]] = []
    for separator in settings.separator or SEPARATORS:
        rows = list(Splitter(separator).rows(enumerate(short, 1)))
        header = find_header(rows, settings)
        if header:
            (score, filled), row = header
            # Any sentence splits at its spaces, so they count only where nothing else works.
            is_regular = _is_regular(rows, row)
            rank = (score + is_regular, filled) if separator != " " else (2 * (score > 1) - 0.5, 0)
            if separator == " " and any(regular for _, _, _, regular in readings):
                continue
            readings.append((rank, separator, row, is_regular))
    if not readings:
        raise no_header(name, settings)
    return max(readings, key=lambda reading: reading[0])[1:3]


def _is_regular(rows: list[Row], header: Row) -> bool:
    """Whether a header has three cells or more, and most rows below it have as many."""
    widths = [len(cells) for number, cells, _ in rows if number > header[0] and any(cells)]
    return len(header[1]) > 2 and 2 * widths.count(len(header[1])) > len(widths)
