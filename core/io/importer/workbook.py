"""The sheets of an xlsx workbook, a row at a time."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache, partial

from ...errors import InputError, LimitError
from ...progress import Progress
from .markup import elements, whole_number
from .settings import ImportSettings
from .sources import ByteSource, check_size
from .table import MAX_COLUMNS, RawTable, Row, sheet_table

INDEX = "xl/workbook.xml"
# All of a workbook's distinct text is held in memory.
MAX_TEXT_BYTES = 300 * 10**6
_MAX_INDEX_BYTES = 30 * 10**6
_DATE_FORMATS = {str(number) for number in (14, 15, 16, 22, *range(27, 32), 36, *range(50, 59))}
_FORMAT_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")


@dataclass(frozen=True)
class _Book:
    strings: list[str]
    date_styles: set[str]
    epoch: date

    def value(self, attributes: Mapping[str, str], text: str, name: str) -> str:
        kind = attributes.get("t", "n")
        if kind == "s" and text:
            index = whole_number(text, name)
            if index >= len(self.strings):
                raise InputError(f"{name} is damaged (some text is missing). Save it again.")
            return self.strings[index]
        if kind == "b":
            return "true" if text == "1" else "false"
        return self._number(text, attributes.get("s")) if kind == "n" else text

    def _number(self, text: str, style: str | None) -> str:
        try:
            if style in self.date_styles and float(text) > 3000:  # below, a year typed as a date
                return (self.epoch + timedelta(days=int(float(text)))).isoformat()
            return unmistakable(text)
        except (ValueError, OverflowError):
            return text


def sheet_tables(
    parts: Mapping[str, ByteSource], settings: ImportSettings, progress: Progress
) -> list[RawTable]:
    """A table for each sheet that is neither empty nor hidden."""
    index = list(_part(parts, INDEX, progress))
    targets = {
        attributes.get("Id"): posixpath.normpath(posixpath.join("/xl", attributes["Target"]))[1:]
        for _, attributes, _ in _part(parts, "xl/_rels/workbook.xml.rels", progress)
        if "Target" in attributes
    }
    from_1904 = any(attributes.get("date1904") in ("1", "true") for _, attributes, _ in index)
    book = _Book(
        _shared_strings(parts, progress),
        _date_styles(parts, progress),
        date(1904, 1, 1) if from_1904 else date(1899, 12, 30),
    )
    tables = []
    for tag, attributes, _ in index:
        name = attributes.get("name", "")
        if tag != "sheet" or (
            attributes.get("state", "visible") != "visible" and name != settings.table
        ):
            continue
        link = next((value for key, value in attributes.items() if key.endswith(":id")), "")
        source = parts.get(targets.get(link, "").lower())
        if source is None:
            raise InputError(f"The workbook is damaged (sheet {name} is missing). Save it again.")
        progress.check()
        tables += sheet_table(name, partial(_rows, source, book), "It is an Excel sheet.", settings)
    return tables


def unmistakable(number: str) -> str:
    """With a fourth decimal, 1.234 cannot be taken for 1,234 among text with decimal commas."""
    return f"{number}0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", number) else number


def _rows(source: ByteSource, book: _Book, progress: Progress) -> Iterator[Row]:
    cells: list[str] = []
    text = ""
    number = 0
    size = 0
    for tag, attributes, content in elements(source, progress):
        if tag in ("v", "t"):
            text += content
        elif tag == "c":
            column = (
                _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else len(cells)
            )
            size += len(text)
            if not 0 <= column < MAX_COLUMNS or size > MAX_TEXT_BYTES / 10:
                raise LimitError(
                    f"Row {number + 1} of the sheet is too long. Save it again as CSV."
                )
            cells += [""] * (column + 1 - len(cells))
            cells[column] = book.value(attributes, text, source.name)
            text = ""
        elif tag == "row":
            number = whole_number(attributes["r"], source.name) if "r" in attributes else number + 1
            yield number, cells, size + len(cells)
            cells = []
            size = 0


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    position = 0
    for letter in letters[:4].upper():
        position = 26 * position + ord(letter) - ord("A") + 1
    return position - 1


def _shared_strings(parts: Mapping[str, ByteSource], progress: Progress) -> list[str]:
    strings: list[str] = []
    runs: list[str] = []
    for tag, _, text in _part(parts, "xl/sharedstrings.xml", progress, MAX_TEXT_BYTES):
        if tag == "t":
            runs.append(text)
        elif tag == "rPh":  # a guide to pronunciation, not part of the text
            del runs[-1:]
        elif tag == "si":
            strings.append(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), "".join(runs)))
            runs = []
    return strings


def _date_styles(parts: Mapping[str, ByteSource], progress: Progress) -> set[str]:
    """The styles that show a number as a day. Nothing else marks a date in a workbook."""
    formats = set(_DATE_FORMATS)
    styles: list[str] = []
    for tag, attributes, _ in _part(parts, "xl/styles.xml", progress):
        if tag == "numFmt":
            if "d" in _FORMAT_LITERALS.sub("", attributes.get("formatCode", "")).lower():
                formats.add(attributes.get("numFmtId", ""))
        elif tag == "xf":
            styles.append(attributes.get("numFmtId", "0"))
        elif tag == "cellStyleXfs":
            styles = []
        elif tag == "cellXfs":
            break
    return {str(position) for position, style in enumerate(styles) if style in formats}


def _part(
    parts: Mapping[str, ByteSource], name: str, progress: Progress, limit: int = _MAX_INDEX_BYTES
) -> Iterator[tuple[str, dict[str, str], str]]:
    if name in parts:
        check_size(f"The workbook's {posixpath.basename(name)}", parts[name].size, limit)
        yield from elements(parts[name], progress)
