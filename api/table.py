"""Rows with named columns and, perhaps, a geometry each."""

from __future__ import annotations

import csv
import numbers
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array, as_list
from ..core.backend import backend
from ..core.errors import InputError, OutputError
from ..core.geometry.polygons import Polygons
from ..core.geometry.wkb import point_wkb
from ..core.io.geopackage import write_geopackage
from .run import staged
from .shapes import points_or_shapes, to_geojson


class Table:
    """Columns of equal length. `table["name"]` is a column, and `table[mask]` some of the rows.

    `geometry` is an array (n, 2) of x and y, or a sequence of well-known binaries, GeoJSON
    geometries or Shapely objects. An empty number is NaN, and any other empty cell is None.
    """

    def __init__(
        self,
        columns: Mapping[str, Any] | None = None,
        geometry: Any = None,
        crs: Any = None,
        name: str = "table",
    ) -> None:
        items = () if columns is None else columns.items()
        self.columns = {str(key): _column(str(key), values) for key, values in items}
        self.geometry = None if geometry is None else _geometry(geometry)
        self.crs, self.name = as_crs(crs), name
        lengths = {f"'{key}'": len(column) for key, column in self.columns.items()}
        if self.geometry is not None:
            lengths["the geometry"] = len(self.geometry)
        if len(set(lengths.values())) > 1:
            found = ", ".join(f"{key} has {size:,}" for key, size in lengths.items())
            raise InputError(f"Every column needs the same number of rows, but {found}.")
        self._rows = max(lengths.values(), default=0)

    def __len__(self) -> int:
        return self._rows

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            alike = [key] if key in self.columns else [n for n in self if n.lower() == key.lower()]
            if not alike:
                raise InputError(
                    f"'{self.name}' has no column '{key}'. Choose one of: {', '.join(self)}."
                )
            return self.columns[alike[0]]
        rows = np.atleast_1d(np.arange(len(self))[key])
        geometry = None if self.geometry is None else self.geometry[rows]
        return Table({n: c[rows] for n, c in self.columns.items()}, geometry, self.crs, self.name)

    def __repr__(self) -> str:
        return f"<Table '{self.name}': {len(self):,} rows of {', '.join(self) or 'geometry'}>"

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The rows as GeoJSON's features, in the table's own CRS."""
        cells = {name: _plain(column) for name, column in self.columns.items()}
        features = [
            {
                "type": "Feature",
                "geometry": to_geojson(shape),
                "properties": {name: column[row] for name, column in cells.items()},
            }
            for row, shape in enumerate(binaries(self))
        ]
        return {"type": "FeatureCollection", "features": features}

    def to_pandas(self) -> Any:
        """A data frame. Points become two columns, and other geometry is left out."""
        import pandas

        frame = pandas.DataFrame(self._flat_columns())
        frame.attrs["crs"] = self.crs
        return frame

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a GeoPackage, or a CSV file as `to_pandas` would have it."""
        suffix = Path(path).suffix.lower()
        if suffix not in (".gpkg", ".csv"):
            raise OutputError(f"'{path}' must end in .gpkg or .csv.")
        with staged(path) as file:
            if suffix == ".gpkg":
                write_geopackage(file, binaries(self), self.crs, self.columns)
            else:
                columns = self._flat_columns()
                with file.open("w", newline="", encoding="utf-8") as text:
                    csv.writer(text).writerows([columns, *zip(*map(_plain, columns.values()))])

    def _flat_columns(self) -> dict[str, Array]:
        if self.geometry is None or self.geometry.ndim == 1:
            return self.columns
        names = ("longitude", "latitude") if self.crs == "EPSG:4326" else ("x", "y")
        return {**self.columns, **dict(zip(names, self.geometry.T))}


def as_crs(crs: Any) -> str:
    """From an EPSG number, "EPSG:n", WKT, or rasterio's or pyproj's object. "" for none."""
    if crs is None or (isinstance(crs, str) and not crs):
        return ""
    text = f"EPSG:{crs}" if isinstance(crs, numbers.Integral) else crs
    text = str(text.to_wkt() if hasattr(text, "to_wkt") else text)
    backend().is_geographic(text)  # refuses one that is unknown
    return text.upper() if text.upper().startswith("EPSG:") else text


def binaries(table: Table) -> list[bytes]:
    """Each row's geometry as well-known binary, or b""."""
    if table.geometry is None:
        return [b""] * len(table)
    if table.geometry.ndim == 1:
        return list(table.geometry)
    placed = np.asarray(np.isfinite(table.geometry).all(axis=1))
    return [shape * has for shape, has in zip(point_wkb(table.geometry), as_list(placed))]


def polygon_table(columns: Mapping[str, Any], polygons: Polygons, name: str) -> Table:
    """A row for each polygon."""
    return Table(columns, list(polygons.wkb()), polygons.crs, name)


def with_columns(table: Table, columns: Mapping[str, Any]) -> Table:
    """With these added, or put in place of its own."""
    return Table({**table.columns, **columns}, table.geometry, table.crs, table.name)


def stacked(tables: list[Table]) -> Table:
    """Tables of the same columns, one below another."""
    first = tables[0]
    columns = {name: np.concatenate([table[name] for table in tables]) for name in first}
    parts = [table.geometry for table in tables if table.geometry is not None]
    return Table(columns, np.concatenate(parts) if parts else None, first.crs, first.name)


def _column(name: str, values: Any) -> Array:
    if hasattr(values, "isna") and getattr(values.dtype, "char", "O") == "O":
        values = values.to_numpy(dtype=object, na_value=None)  # pandas' own kinds of nothing
    if isinstance(values, np.ma.MaskedArray):
        numeric = values.dtype.kind in "iuf"
        values = np.where(np.ma.getmaskarray(values), np.nan if numeric else None, values.data)  # type: ignore[arg-type]
    column = np.asarray(values)
    if column.dtype.kind == "U" and not isinstance(values, np.ndarray):
        column = np.array(values, object)  # or a NaN among names would become "nan"
    if column.ndim != 1:
        raise InputError(f"The column '{name}' must have one value for each row.")
    return column


def _geometry(geometry: Any) -> Array:
    if not isinstance(geometry, np.ndarray) or geometry.dtype == object:
        geometry = list(geometry.to_numpy() if hasattr(geometry, "to_numpy") else geometry)
        if not (geometry and isinstance(geometry[0], (list, tuple, np.ndarray, numbers.Real))):
            return points_or_shapes(geometry)
    try:
        return np.asarray(geometry, float).reshape(len(geometry), 2)
    except (TypeError, ValueError):
        raise InputError(
            "Points must be an array of numbers with two columns: x, then y."
        ) from None


def _plain(column: Array) -> list[Any]:
    if column.dtype.kind == "M":
        return [None if text == "NaT" else text for text in np.datetime_as_string(column).tolist()]
    return [None if cell != cell else cell for cell in column.tolist()]
