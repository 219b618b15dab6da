"""Tidy CSV files, through Python's csv module.

GDAL's CSV driver is not used. It cuts a row that is too long and pads one that is too short, and
most of its releases run rows together at a stray quotation mark, all in silence.
"""

from __future__ import annotations

import csv
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from .table import VectorTable, plain_cells

# By suffix, the separator that is written. The one that is read is found in the header.
SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
USE_IMPORTER = "Open it with import_records(), which reads files as portals and people write them."


def read_delimited(path: Path, rows: int | None) -> Iterator[VectorTable]:
    """So many rows at a time, or all. A column of numbers becomes floats; "" and "NA" are empty."""
    try:
        yield from _read(path, rows)
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"'{path}' cannot be read ({error}). {USE_IMPORTER}") from error


def write_delimited(path: Path, columns: Mapping[str, Array]) -> None:
    """Write columns as UTF-8 text, with a header, and with nothing in an empty cell."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter=SEPARATORS[path.suffix.lower()])
        writer.writerow(columns)
        writer.writerows(zip(*map(plain_cells, columns.values())))


def _read(path: Path, rows: int | None) -> Iterator[VectorTable]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        first_line = file.readline()
        separator = max(",\t;", key=first_line.count)
        header = [name.strip() for name in next(csv.reader([first_line], delimiter=separator), [])]
        if len(set(header)) < len(header):
            raise ValueError("two columns have the same name")
        lines = _whole_rows(csv.reader(file, delimiter=separator), len(header))
        while chunk := list(islice(lines, rows)):
            yield VectorTable(dict(zip(header, map(_parsed, zip(*chunk)))))


def _whole_rows(reader: Any, width: int) -> Iterator[list[str]]:
    """The rows after the header, without blank lines."""
    for row in reader:
        if row and len(row) == width:
            yield row
        elif len(row) > 1 or "".join(row).strip():
            raise ValueError(
                f"line {reader.line_num + 1:,} has more or fewer cells than the header"
            )


def _parsed(texts: Sequence[str]) -> Array:
    cells = np.array(texts, object)
    cells[(cells == "") | (cells == "NA")] = None
    try:
        return cells.astype(float)
    except ValueError:
        return cells
