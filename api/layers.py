"""Tables behind core's `Layer` protocol, and core's result tables as tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

from ..core.arrays import Array
from ..core.data.layer import Shapes, field_if_present
from ..core.data.tables import ResultTable
from ..core.errors import InputError
from ..core.progress import Progress
from .reading import read_table
from .run import is_unset
from .table import Table, binaries

# A path, a Table, a data frame, a dict of arrays or a shape: whatever `read_table` takes.
TableLike = Any
USUAL_SPECIES_FIELD = "species"


@dataclass(frozen=True)
class TableLayer:
    """`name` is the table's, unless the user gives a source or a survey another."""

    table: Table
    name: str

    @property
    def label(self) -> str:
        return f"the table '{self.name}'"

    @property
    def fields(self) -> Sequence[str]:
        return list(self.table)

    @property
    def crs(self) -> str:
        return self.table.crs

    @property
    def has_geometry(self) -> bool:
        return self.table.geometry is not None

    def columns(self, fields: Sequence[str], progress: Progress) -> dict[str, Array]:
        columns = {name: self.table[name] for name in fields}
        if not len(self.table):
            raise InputError(f"The table '{self.name}' has no rows. Check how they were picked.")
        # Nanoseconds would turn into bare numbers, in which no day can be seen.
        days = {n: c.astype("datetime64[D]") for n, c in columns.items() if c.dtype.kind == "M"}
        return {**columns, **days}

    def points(self, fields: Sequence[str], progress: Progress) -> tuple[Array, dict[str, Array]]:
        if self.table.geometry is None or self.table.geometry.ndim == 1:
            raise InputError(
                f"The table '{self.name}' does not hold single points. If each point of a "
                "multipoint is a record, give it a row of its own; if not, use the centroids."
            )
        return self.table.geometry, self.columns(fields, progress)

    def shapes(self, fields: Sequence[str], progress: Progress) -> Shapes:
        rows = range(1, len(self.table) + 1)
        return Shapes(binaries(self.table), rows, self.columns(fields, progress))


def as_layer(source: TableLike, name: str = "") -> TableLayer:
    """Read a table, unless it is a layer already."""
    if isinstance(source, TableLayer):
        return source
    table = read_table(source)
    return TableLayer(table, name or table.name)


def optional_layer(source: TableLike) -> TableLayer | None:
    """The same for a table that may be left out."""
    return None if is_unset(source) else as_layer(source)


def optional_species_field(layer: TableLayer | None, field: str) -> str:
    """For a tool that can do without one: the usual name need not be there, but another must."""
    if layer is None:
        return ""
    return field_if_present(layer, field) if field == USUAL_SPECIES_FIELD else field


def as_table(result: ResultTable, name: str) -> Table:
    """One that carries an input's fields also keeps that input's geometry and name."""
    origin = result.origin
    if origin is None or origin.fields is None:
        geometry = result.points if result.polygons is None else result.polygons
        return Table(result.columns, geometry, result.crs, name)
    source = cast(TableLayer, origin.layer).table[origin.rows]
    columns = {**{field: source[field] for field in origin.fields}, **result.columns}
    return Table(columns, source.geometry, source.crs, source.name)
