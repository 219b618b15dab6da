"""Tables as core's records, polygons and features."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.data.points import PointTable
from ..core.data.records import Records, code_species
from ..core.errors import InputError
from ..core.geometry.crs import is_geographic
from ..core.geometry.distances import Features
from ..core.geometry.polygons import Polygons
from ..core.geometry.wkb import MULTIPOLYGON, POLYGON
from ..core.progress import Progress
from .reading import read_table
from .table import Table, binaries


def is_chunks(records: Any) -> bool:
    """Whether these are several tables, and not one."""
    return isinstance(records, (Iterator, list, tuple))


def crs_of(table: Table) -> str:
    """The CRS of a table that must be placed on the map."""
    if table.geometry is None:
        raise InputError(
            f"'{table.name}' has no geometry, and no longitude and latitude columns. Name its "
            "coordinates, as in read_table(source, x='east', y='north', crs=3006)."
        )
    if not table.crs:
        raise InputError(
            f"'{table.name}' has no CRS, so it cannot be placed on the map. Give it one, as in "
            "read_table(source, crs=3006)."
        )
    return table.crs


def as_points(table: Table, fields: Sequence[str]) -> PointTable:
    """With these columns, and with or without coordinates or a CRS."""
    if table.geometry is not None and table.geometry.ndim == 1:
        raise InputError(f"'{table.name}' does not hold single points. Use their centroids.")
    columns = {name: table[name] for name in fields}
    # Nanoseconds would turn into bare numbers, in which no day can be seen.
    days = {n: c.astype("datetime64[D]") for n, c in columns.items() if c.dtype.kind == "M"}
    return PointTable(table.geometry, table.crs, {**columns, **days}, f"'{table.name}'")


def numbers(table: Table, field: str) -> Array:
    """A column as numbers, with NaN for nothing."""
    try:
        return np.asarray(table[field].astype(float))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The column '{field}' of '{table.name}' must hold numbers ({error}). Correct it, or "
            "choose another."
        ) from None


def usable_records(
    table: Table, species_field: str, fields: Sequence[str], progress: Progress
) -> Records:
    """Perhaps none. With no species field, all are of one species, named as the table."""
    crs, points = crs_of(table), as_points(table, fields)
    assert points.xy is not None  # nosec B101  # narrows a type
    names = table[species_field].tolist() if species_field else [table.name] * len(table)
    records = Records(points.xy, crs, *code_species(names, progress), points.label, points.columns)
    records = records.without(
        ~np.asarray(np.isfinite(records.xy).all(axis=1)), "no coordinates", progress
    )
    if is_geographic(crs):
        impossible = np.asarray((np.abs(records.xy) > [360, 90]).any(axis=1))
        records = records.without(impossible, "impossible coordinates", progress)
    return records.without(records.species < 0, "no species name", progress)


def as_records(
    source: Any, species_field: str, progress: Progress, fields: Sequence[str] = ()
) -> Records:
    """At least one."""
    table = read_table(source)
    records = usable_records(table, species_field, fields, progress)
    if not len(records):
        raise InputError(
            f"No row of '{table.name}' has both a species and usable coordinates. Check its CRS, "
            "its species column, and that latitude and longitude are not swapped."
        )
    return records


def species_field_of(table: Table, field: str) -> str:
    """For the methods that can do without: the usual name need not be there, but another must."""
    return "" if field == "species" and field not in map(str.lower, table) else field


def as_polygons(table: Table) -> Polygons:
    """One for each row."""
    crs, shapes = crs_of(table), binaries(table)
    wrong = [row for row, s in enumerate(shapes) if not s or s[1] not in (POLYGON, MULTIPOLYGON)]
    if wrong or not shapes:
        where = f"Row {wrong[0] + 1} of '{table.name}' is not" if wrong else f"'{table.name}' lacks"
        raise InputError(f"{where} a polygon. Give a table with one in every row.")
    polygons = Polygons.from_wkb(shapes, crs)
    if len(polygons) < len(shapes) or not (polygons.areas() > 0).all():
        raise InputError(f"A polygon of '{table.name}' has no area. Repair it, or remove it.")
    return replace(polygons, label=f"'{table.name}'")


def optional_polygons(source: Any) -> Polygons | None:
    """A study area or a mesh, if one is given."""
    return None if source is None else as_polygons(read_table(source))


def as_features(table: Table, progress: Progress) -> Features:
    """Points, lines or polygons to measure distances to."""
    shapes = list(filter(None, binaries(table)))
    progress.leave_out("features", len(table) - len(shapes), f"no geometry, in '{table.name}'")
    return Features.from_wkb(shapes, crs_of(table), table.name)
