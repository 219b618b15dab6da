"""The first pass through a table: settle all that no single row can tell."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...progress import Progress
from .amounts import DecimalEvidence
from .batches import Batch, Tally, read_batches
from .check_columns import Vetting
from .column_roles import ColumnRoles, find_layout
from .columns import SCIENTIFIC_NAMES, is_among
from .coordinates import PlaceEvidence, PlaceReader, coordinate_cells
from .dates import DateEvidence
from .settings import ImportSettings
from .species import SpeciesNames, count_names
from .table import RawTable


@dataclass(frozen=True)
class FirstPass:
    layout: ColumnRoles
    rows: int
    decimal_mark: str
    date_order: str
    places: PlaceReader
    names: SpeciesNames


def first_pass(table: RawTable, settings: ImportSettings, progress: Progress) -> FirstPass:
    """Look through the table, and again if a guessed column proves to be of no use."""
    rejected: set[int] = set()
    while True:
        evidence = _Evidence(table, find_layout(table, settings, rejected), settings)
        for batch in read_batches(table, evidence.layout, progress):
            evidence.add(batch)
        more = evidence.vetting.rejected(progress)
        if not more:
            return evidence.decide(progress)
        rejected |= more


class _Evidence:
    def __init__(self, table: RawTable, layout: ColumnRoles, settings: ImportSettings) -> None:
        self.layout, self.vetting = layout, Vetting(layout, settings)
        self._table, self._settings = table, settings
        self._places = PlaceEvidence(layout, settings)
        self._dates, self._decimals = DateEvidence(), DecimalEvidence()
        self._names: Counter[str] = Counter()
        self._shapes, self._rows = Tally(), 0

    def add(self, batch: Batch) -> None:
        self._rows += len(batch)
        _check_one_header(self._table, batch)
        _count_shapes(batch, self._shapes)
        x, y = coordinate_cells(batch)
        self.vetting.add(batch, x, y)
        self._places.add(batch, x, y)
        self._dates.add(batch)
        count_names(self._names, batch)
        self._decimals.add(x + y, can_be_thousands=not self._places.reader.in_degrees)
        self._decimals.add(batch["count"] + batch["uncertainty"], can_be_thousands=True)

    def decide(self, progress: Progress) -> FirstPass:
        settings, layout = self._settings, self.layout
        progress.note(layout.describe())
        _judge_shapes(self._table, self._shapes, self._rows, progress)
        mark = settings.decimal_mark or self._decimals.decide()
        crs = settings.projection.name if settings.projection else "WGS 84 degrees"
        progress.note(
            f"Coordinates: {crs}{', swapped' * bool(settings.swap_coordinates)}. "
            f"Decimal mark: {'comma' if mark == ',' else 'point'}."
        )
        places = self._places.decide(mark, progress)
        order = settings.date_order or self._dates.decide(progress)
        scientific = is_among(layout.name("species"), SCIENTIFIC_NAMES)
        names = SpeciesNames(self._names, scientific, progress)
        return FirstPass(layout, self._rows, mark, order, places, names)


def _check_one_header(table: RawTable, batch: Batch) -> None:
    """Refuse tables pasted together with their columns in different orders."""
    for role in ("longitude", "latitude"):
        others = {name for name in table.header if len(name) > 2 or name.isalpha()}
        others.discard(batch.layout.name(role))
        for cell in others.intersection(batch[role]):
            index = batch[role].index(cell)
            if len(others.intersection(map(str.strip, batch.rows[index]))) > 1:
                raise InputError(
                    f"Row {batch.numbers[index]} of {table.name} is a second header, with the "
                    "columns in another order. Import the two tables one at a time."
                )


def _count_shapes(batch: Batch, shapes: Tally) -> None:
    if batch.can_shift:
        widths, misaligned = batch.widths(), batch.misaligned()
        named = max(i for i, name in enumerate(batch.layout.header) if name) + 1
        usual = max(len(batch.layout.header), min(np.median(widths), named + 1))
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
        progress.warn(f"{fault} {cause} Those rows are dropped.", code="shifted_cells")
    if shapes.counts["padded"]:
        progress.warn(
            f"There are empty cells beyond the last column ({shapes.cite('padded')}). "
            "Check that the cells before them have not moved.",
            code="shifted_cells",
        )
    if shapes.counts["short"]:
        progress.note(f"Missing cells at the end are read as empty ({shapes.cite('short')}).")
