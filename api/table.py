"""Rows with named columns and, perhaps, a geometry each."""

from __future__ import annotations

import numbers
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.backend import backend
from ..core.errors import InputError
from ..core.io.vectors import VectorTable, coordinate_columns, plain_cells, write_vectors
from .run import EffortmapWarning, staged
from .shapes import points_or_shapes, to_geojson


class Table:
    """Columns of equal length, and perhaps a point, a line or a polygon for each row.

    ``table["name"]`` is a column, ``table[mask]`` is a table of some rows, ``len(table)`` counts
    the rows, and a loop over it gives the columns' names. An empty number is NaN, and any other
    empty cell is None.

    Parameters
    ----------
    columns : mapping of str to array-like, optional
        The columns by name, as a dict or a data frame.
    geometry : array of shape (n, 2) or sequence, optional
        The x and y of points, or else well-known binaries, GeoJSON geometries or Shapely objects,
        with None for a row that has none. Heights and measures are dropped.
    crs : int, str or CRS object, optional
        An EPSG number, "EPSG:n", well-known text, or a CRS of rasterio or pyproj.
    name : str, default "table"
        What messages call the table. Records with no species column take it as their species.

    Attributes
    ----------
    columns : dict of str to numpy.ndarray
        The columns by name.
    geometry : numpy.ndarray or None
        An array (n, 2) if all are single points, with NaN for a row that has none. Otherwise an
        array of well-known binaries, with b"" for a row that has none.
    crs : str
        "EPSG:n", well-known text, or "" if there is none.
    name : str
        What messages call the table.

    See Also
    --------
    read_table : A table from a file or a data frame.

    Examples
    --------
    >>> import effortmap as em
    >>> seen = em.Table({"species": ["fox", "hare"]}, [[15.1, 60.2], [15.3, 60.4]], crs=4326)
    >>> seen
    <Table 'table': 2 rows of species>
    >>> seen[seen["species"] == "hare"].geometry.tolist()
    [[15.3, 60.4]]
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
        self.crs = as_crs(crs)
        self.name = name
        lengths = {f"'{key}'": len(column) for key, column in self.columns.items()}
        if self.geometry is not None:
            lengths["the geometry"] = len(self.geometry)
        if len(set(lengths.values())) > 1:
            sizes = ", ".join(f"{key} has {size:,}" for key, size in lengths.items())
            raise InputError(f"Every column needs the same number of rows, but {sizes}.")
        self._rows = max(lengths.values(), default=0)

    def __len__(self) -> int:
        return self._rows

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, key: Any) -> Any:
        """A column, or some of the rows.

        Parameters
        ----------
        key : str, int, slice or array-like
            A column's name, in any letter case; or rows, by position or by a mask.

        Returns
        -------
        numpy.ndarray or Table
            The column for a name, and otherwise a table of those rows.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> reserves = em.read_table(files["reserves"])
        >>> reserves[:2]["name"].tolist()
        ['West reserve', 'Middle reserve']
        """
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
        """The rows as GeoJSON's features, in the table's own CRS. GeoPandas takes this.

        Returns
        -------
        dict
            A FeatureCollection.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> em.read_table(files["reserves"]).__geo_interface__["features"][0]["properties"]
        {'name': 'West reserve'}
        """
        cells = {name: plain_cells(column) for name, column in self.columns.items()}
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
        """The table as a data frame. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns, with the CRS in ``attrs["crs"]``. Points become two more columns:
            longitude and latitude in WGS 84, and x and y in any other CRS. Lines and polygons
            are left out.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> list(em.read_table(files["towns"]).to_pandas())
        ['population', 'x', 'y']
        """
        import pandas

        frame = pandas.DataFrame({**self.columns, **coordinate_columns(_for_core(self))})
        frame.attrs["crs"] = self.crs
        return frame

    def save(self, path: str | os.PathLike[str], *, layer: str = "") -> None:
        """Write the table in any vector format that GDAL has. A GeoPackage holds any table.

        An earlier file stays as it is until the new one is whole.

        Parameters
        ----------
        path : str or path-like
            Its ending chooses the format: .gpkg, .shp, .zip (a zipped shapefile), .fgb, .geojson,
            .gml, .kml, .gdb and others. A .csv, .tsv, .xlsx or .ods file has the columns of
            `to_pandas`, and no CRS.
        layer : str, optional
            The name of the layer or the sheet, which is otherwise that of the file. If it is
            given, the other layers of an existing GeoPackage are kept.

        Returns
        -------
        None

        Raises
        ------
        OutputError
            If the file cannot be written, or if its format would lose rows or misplace them.

        Warns
        -----
        EffortmapWarning
            If the format changes names or values, converts the coordinates, or has no room for
            the geometry or the CRS.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> towns = em.read_table(files["towns"])
        >>> towns.save("towns.shp")
        >>> towns.save("project.gpkg", layer="towns")
        >>> len(em.read_table("project.gpkg", layer="towns")) == len(towns)
        True
        """
        losses: list[str] = []
        with staged(path) as file:
            write_vectors(file, _for_core(self), losses.append, layer, earlier=Path(path))
            # Before the file is moved into place, in case warnings are errors.
            for text in losses:
                warnings.warn(text, EffortmapWarning, stacklevel=2)


def as_crs(crs: Any) -> str:
    """Core's text for an EPSG number, "EPSG:n", WKT or a CRS object. "" for none."""
    if crs is None or (isinstance(crs, str) and not crs):
        return ""
    text = f"EPSG:{crs}" if isinstance(crs, numbers.Integral) else crs
    text = str(text.to_wkt() if hasattr(text, "to_wkt") else text)
    backend().is_geographic(text)  # refuses one that is unknown
    return text.upper() if text.upper().startswith("EPSG:") else text


def binaries(table: Table) -> list[bytes]:
    """Each row's geometry as well-known binary, or b""."""
    return _for_core(table).shapes()


def with_columns(table: Table, columns: Mapping[str, Any]) -> Table:
    """The table with these columns added, or put in place of those of the same names."""
    return Table({**table.columns, **columns}, table.geometry, table.crs, table.name)


def stacked(tables: list[Table]) -> Table:
    """Tables of the same columns, one below another."""
    first = tables[0]
    columns = {name: np.concatenate([table[name] for table in tables]) for name in first}
    parts = [table.geometry for table in tables if table.geometry is not None]
    return Table(columns, np.concatenate(parts) if parts else None, first.crs, first.name)


def _for_core(table: Table) -> VectorTable:
    return VectorTable(table.columns, table.geometry, table.crs)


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
