"""CSV files. They are read by the importer's rules, and written by Python's csv module.

GDAL's CSV driver is not used. It cuts a row that is too long and pads one that is too short, and
most of its releases run rows together at a stray quotation mark, all in silence.
"""

from __future__ import annotations

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...backend.vector_protocol import Warn
from ...errors import InputError
from ...progress import Progress
from ..cells import NumberSpelling
from ..importer.columns import guess_column
from ..importer.plain_table import open_plain_table, plain_rows
from ..importer.table import RawTable
from .table import VectorTable, plain_cells

# By suffix, the separator that is written. The one that is read is found in the header.
SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
USE_IMPORTER = "Open it with import_records(), which reads files as portals and people write them."


def read_delimited(path: Path, rows: int | None, warn: Warn) -> Iterator[VectorTable]:
    """So many rows at a time, or all."""
    return read_cells(open_plain_table(path), path, rows, warn)


def read_cells(table: RawTable, path: Path, rows: int | None, warn: Warn) -> Iterator[VectorTable]:
    """A column of numbers becomes floats, and "" and "NA" are empty."""
    # Spreadsheets pad a table with empty columns, and R and pandas leave the first unnamed.
    names = {i: name for i, name in enumerate(table.header) if name or not i}
    if len(set(names.values())) < len(names):
        raise InputError(
            f"Two columns of '{path}' have the same name. Rename one. If it holds records, "
            "import_records() can read it as it is."
        )
    progress = Progress(on_warning=warn)
    numbers = NumberSpelling(f"'{path.name}'")
    axes = {guess_column(table.header, role) or "" for role in ("longitude", "latitude")} - {""}
    lines = plain_rows(table, progress)
    while chunk := list(islice(lines, rows)):
        columns = {name: _cells(chunk, position) for position, name in names.items()}
        yield VectorTable(_parsed(columns, numbers, axes, progress))


def write_delimited(path: Path, columns: Mapping[str, Array]) -> None:
    """Write columns as UTF-8 text, with a header, and with nothing in an empty cell."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter=SEPARATORS[path.suffix.lower()])
        writer.writerow(columns)
        writer.writerows(zip(*map(plain_cells, columns.values())))


def _cells(rows: Sequence[Sequence[str]], position: int) -> Array:
    cells = np.array([row[position].strip() for row in rows], object)
    cells[(cells == "") | (cells == "NA")] = None
    return cells


def _parsed(
    columns: dict[str, Array], numbers: NumberSpelling, axes: set[str], progress: Progress
) -> dict[str, Array]:
    parsed = numbers.respell(columns, progress, axes)
    for name, cells in parsed.items():
        with suppress(ValueError):
            parsed[name] = cells.astype(float)
    return parsed
