"""The first pass through a table: settle all that no single row can tell."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...progress import Progress
from .amounts import DecimalEvidence
from .batches import Batch, Tally, read_batches
from .check_columns import ColumnCheck
from .column_roles import ColumnRoles, find_column_roles
from .columns import SCIENTIFIC_NAMES, is_among
from .coordinates import PlaceEvidence, PlaceReader, coordinate_cells, fill_from_grid
from .date_order import DateEvidence
from .settings import ImportSettings
from .species import SpeciesNames, count_names
from .table import RawTable


@dataclass(frozen=True)
class FirstPass:
    """What the first pass settled, for the second to read each row by."""

    roles: ColumnRoles
    rows: int
    decimal_mark: str
    date_order: str
    places: PlaceReader
    names: SpeciesNames


def run_first_pass(table: RawTable, settings: ImportSettings, progress: Progress) -> FirstPass:
    """Look through the table, and again if a guessed column proves to be of no use."""
    rejected: set[int] = set()
    while True:
        evidence = _Evidence(table, find_column_roles(table, settings, rejected), settings)
        for batch in read_batches(table, evidence.roles, progress):
            evidence.add(batch)
        more = evidence.column_check.rejected(progress)
        if not more:
            return evidence.decide(progress)
        rejected |= more


class _Evidence:
    def __init__(self, table: RawTable, roles: ColumnRoles, settings: ImportSettings) -> None:
        if not roles.positions.keys() & {"longitude", "geometry", "position"}:
            settings = replace(settings, crs="", swap_coordinates=False)  # squares name their grid
        self.roles = roles
        self.column_check = ColumnCheck(roles, settings)
        self._table = table
        self._settings = settings
        self._places = PlaceEvidence(roles, settings)
        self._dates = DateEvidence()
        self._decimals = DecimalEvidence()
        self._names: Counter[str] = Counter()
        self._shapes = Tally()
        self._rows = 0

    def add(self, batch: Batch) -> None:
        self._rows += len(batch)
        _check_one_header(self._table, batch)
        _count_shapes(batch, self._shapes)
        x, y = coordinate_cells(batch)
        self._decimals.add(x + y, can_be_thousands=not self._places.reader.in_degrees)
        fill_from_grid(batch, x, y)
        self.column_check.add(batch, x, y)
        self._places.add(batch, x, y)
        for role in ("date", "end_date"):
            if role in self.roles:
                self._dates.add(batch, _where_aligned(batch, role))
        count_names(self._names, batch)
        self._decimals.add(batch["count"] + batch["uncertainty"], can_be_thousands=True)

    def decide(self, progress: Progress) -> FirstPass:
        settings = self._settings
        roles = self.roles
        progress.note(roles.describe())
        _judge_shapes(self._table, self._shapes, self._rows, progress)
        mark = settings.decimal_mark or self._decimals.decide()
        crs = settings.projection.name if settings.projection else "WGS 84 degrees"
        progress.note(
            f"Coordinates: {crs}{', swapped' * bool(settings.swap_coordinates)}. "
            f"Decimal mark: {'comma' if mark == ',' else 'point'}."
        )
        places = self._places.decide(mark, progress)
        if settings.season.is_set and "date" not in roles and "year" not in roles:
            raise InputError(
                f"No date or year column was recognised in {self._table.name}, so it cannot be "
                "filtered by years or months. Name the column of dates, or leave `first_year`, "
                "`last_year` and `months` empty."
            )
        order = settings.date_order or self._dates.decide(progress, roles.profile.date_order)
        scientific = is_among(roles.name("species"), SCIENTIFIC_NAMES) or (
            roles.positions.get("species") in roles.profile.columns(roles.header, "species")
        )
        names = SpeciesNames(self._names, scientific, progress)
        return FirstPass(roles, self._rows, mark, order, places, names)


def _where_aligned(batch: Batch, role: str) -> list[str]:
    """A column, without the cells that a stray separator has moved into it."""
    cells = list(batch[role])
    for row in np.flatnonzero(batch.misaligned()):
        cells[row] = ""
    return cells


def _check_one_header(table: RawTable, batch: Batch) -> None:
    """Refuse tables pasted together with their columns in different orders."""
    for role in ("longitude", "latitude"):
        others = {name for name in table.header if len(name) > 2 or name.isalpha()}
        others.discard(batch.roles.name(role))
        for cell in others.intersection(batch[role]):
            index = batch[role].index(cell)
            if len(others.intersection(map(str.strip, batch.rows[index]))) > 1:
                raise InputError(
                    f"Row {batch.numbers[index]} of {table.name} is a second header, with the "
                    "columns in another order. Import the two tables one at a time."
                )


def _count_shapes(batch: Batch, shapes: Tally) -> None:
    """Tally the rows that have more or fewer cells than the header."""
    if batch.can_shift:
        widths = batch.widths()
        misaligned = batch.misaligned()
        named = max(i for i, name in enumerate(batch.roles.header) if name) + 1
        usual = max(len(batch.roles.header), min(np.median(widths), named + 1))
        shapes.add("misaligned", misaligned, batch)
        shapes.add("padded", (widths > usual) & ~misaligned, batch)
        shapes.add("short", widths < named, batch)


def _judge_shapes(table: RawTable, shapes: Tally, rows: int, progress: Progress) -> None:
    if not rows:
        raise InputError(f"{table.name} has a header but no records. Export it again.")
    cause = "A separator inside a text or a number, with no quotes round it, does that."
    if shapes.counts["misaligned"]:
        fault = f"There are more cells than the header has names ({shapes.cite('misaligned')})."
        if shapes.counts["misaligned"] > rows / 2:
            raise InputError(f"{fault} {cause} Save {table.name} again with tabs, or as xlsx.")
        progress.warn(
            f"{fault} {cause} Those rows are dropped.",
            remedy="Save the file again with tabs, or as xlsx.",
            code="shifted_cells",
        )
    if shapes.counts["padded"]:
        progress.warn(
            f"There are empty cells beyond the last column ({shapes.cite('padded')}).",
            remedy="Check that the cells before them have not moved.",
            code="shifted_cells",
        )
    if shapes.counts["short"]:
        progress.note(f"Missing cells at the end are read as empty ({shapes.cite('short')}).")
