"""The sheets of an ods or xls workbook, through GDAL."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...backend import backend
from ...progress import Progress
from .settings import ImportSettings
from .sources import ByteSource
from .table import NotATable, RawTable, Row, sheet_table
from .workbook import unmistakable

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PAGE_ROWS = 5_000


def gdal_tables(source: ByteSource, kind: str, settings: ImportSettings) -> list[RawTable]:
    """A table for each sheet that is not empty. `kind` names the format in messages."""
    if source.path is None:
        raise NotATable(f"{source.name} is {kind} inside an archive. Unpack it first.")
    path = str(source.path.absolute())
    failure = (
        f"{source.name} is {kind} that GDAL cannot read here. It may be damaged, have a password "
        "or lack its usual ending. Save it as xlsx or CSV."
    )
    with backend().errors(NotATable, failure):
        names = list(backend().vector_layers(path))
    tables = []
    for name in names:
        # GDAL holds a whole workbook in memory anyway, and would parse it again for each pass.
        with backend().errors(NotATable, failure):
            rows = list(_rows(path, name))
        tables += sheet_table(name, _Replay(rows), f"It is a sheet of {kind}.", settings)
    return tables


class _Replay:
    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows

    def __call__(self, progress: Progress) -> Iterator[Row]:
        for index, row in enumerate(self._rows):
            if index % _PAGE_ROWS == 0:
                progress.step(index / len(self._rows))
            yield row


def _rows(path: str, sheet: str) -> Iterator[Row]:
    number = 0
    for page in backend().read_vector(path, sheet, _PAGE_ROWS, lambda _: None, as_text=True):
        for values in zip(*(field.cells for field in page.fields)):
            number += 1
            cells = [_text(value) for value in values]
            yield number, cells, sum(map(len, cells))


def _text(value: object) -> str:
    text = "" if value is None else str(value)
    # GDAL writes the numbers of an xls sheet with every decimal that a double has.
    if re.fullmatch(r"-?\d+\.\d{12,}", text):
        text = f"{float(text):.15g}"
    return unmistakable(text)
