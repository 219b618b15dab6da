"""Tables from files, data frames and anything with GeoJSON's interface."""

from __future__ import annotations

import numbers
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.data.points import PointTable
from ..core.errors import InputError
from ..core.geometry.crs import WGS84
from ..core.io.cells import plain_columns
from ..core.io.importer.columns import guess_column
from ..core.io.vectors import read_vectors, typed_column
from ..core.progress import Progress
from ..core.wording import in_python
from .run import EffortmapWarning
from .table import Table

_IN_DEGREES = re.compile("lon|lng", re.IGNORECASE)


def read_table(source: Any, *, crs: Any = None, x: str = "", y: str = "", layer: str = "") -> Table:
    """Read a table from a vector file, a data frame, a dict of arrays or a shape.

    Curves are made of straight pieces, and heights and measures are dropped. Dates in a file come
    as ISO text. A column of whole numbers with gaps comes as floats, with NaN in the gaps.

    Parameters
    ----------
    source : str, path-like, DataFrame, GeoDataFrame, mapping, array or Table
        A file in any vector format that GDAL reads, such as .gpkg, .shp, a zipped shapefile, .fgb,
        .geojson, .kml, .gml, .xlsx or a .gdb folder. A .csv, .tsv or .txt file may have any
        encoding, separator, title rows and decimal mark that `import_records` detects. Or an object
        in memory: columns by name, an array (n, 2) of points, or anything with
        ``__geo_interface__``.
    crs : int, str or CRS object, optional
        The CRS of the coordinates, which overrides that of the source. Columns named as longitude
        and latitude, and a GeoJSON file that names no CRS, are otherwise taken as WGS 84.
    x, y : str, optional
        The columns that hold the coordinates of points. In a table without geometry they are
        guessed from their names.
    layer : str, optional
        The layer or the sheet to read. It is needed if a file has several with geometry, or
        several without and none with.

    Returns
    -------
    Table
        The rows, named after the layer or the file.

    Raises
    ------
    InputError
        If the file is missing, damaged or empty, or if its layer must be named.

    See Also
    --------
    import_records : Reads records as portals and people write them, and checks them.
    read_chunks : Reads a large file a part at a time.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> em.read_table(files["reserves"])
    <Table 'reserves': 3 rows of name>
    >>> plots = em.read_table({"east": [500100], "north": [6650200]}, x="east", y="north", crs=3006)
    >>> plots.geometry.tolist(), plots.crs
    ([[500100.0, 6650200.0]], 'EPSG:3006')
    """
    if isinstance(source, (str, os.PathLike)):
        (source,) = _read_file(Path(source), layer, None)
    return _placed(_as_table(source), crs, x, y)


def read_chunks(
    path: str | os.PathLike[str],
    *,
    rows: int = 200_000,
    crs: Any = None,
    x: str = "",
    y: str = "",
    layer: str = "",
) -> Iterator[Table]:
    """Read a large file a part at a time, as `fit_joint` can take its records.

    Memory stays bounded for a GeoPackage, a shapefile and a CSV file. Other formats may be held
    whole while their parts are handed out.

    Parameters
    ----------
    path : str or path-like
        A file of any format that `read_table` takes.
    rows : int, default 200000
        The number of rows in each part but the last.
    crs : int, str or CRS object, optional
        The CRS of the coordinates, which overrides that of the source. Columns named as longitude
        and latitude, and a GeoJSON file that names no CRS, are otherwise taken as WGS 84.
    x, y : str, optional
        The columns that hold the coordinates of points. In a table without geometry they are
        guessed from their names.
    layer : str, optional
        The layer or the sheet to read. It is needed if a file has several with geometry, or
        several without and none with.

    Returns
    -------
    iterator of Table
        The parts, in the file's order. It can be gone through once.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> [len(part) for part in em.read_chunks(files["reserves"], rows=2)]
    [2, 1]
    """
    if not isinstance(rows, numbers.Integral) or rows < 1:
        raise InputError(f"rows must be a whole number, 1 or more, not {rows!r}.")
    return (_placed(table, crs, x, y) for table in _read_file(Path(path), layer, int(rows)))


def _as_table(source: Any) -> Table:
    if isinstance(source, Table):
        return source
    if hasattr(source, "attrs") and hasattr(source, "columns"):
        if not hasattr(source, "__geo_interface__"):
            return Table(source, None, source.attrs.get("crs"))
        return Table(source.drop(columns=source.geometry.name), source.geometry, source.crs)
    shape = getattr(source, "__geo_interface__", source)
    if isinstance(shape, Mapping) and isinstance(shape.get("type"), str):
        return _from_features(shape, getattr(source, "crs", None))
    if isinstance(source, Mapping):
        return Table(source)
    if isinstance(source, np.ndarray):
        names = source.dtype.names
        return Table({name: source[name] for name in names}) if names else Table({}, source)
    raise InputError(
        f"A {type(source).__name__} cannot be used as a table. Give a file's path, a data frame, "
        "a dict of arrays or a Table."
    )


def _placed(table: Table, crs: Any, x: str, y: str) -> Table:
    """The table with the CRS that was given, and with points from its columns if it needs them."""
    geometry = table.geometry
    crs = table.crs if crs is None else crs
    if bool(x) != bool(y):
        raise InputError("Name both x and y, or neither.")
    if geometry is None and not x:
        x, y = (guess_column(list(table), role) or "" for role in ("longitude", "latitude"))
    if x and y:
        label = f"'{table.name}'"
        axes = plain_columns({x: table[x], y: table[y]}, label, Progress(), (x, y))
        places = PointTable(None, "", axes, label)
        try:
            geometry = np.column_stack([places.numbers(x), places.numbers(y)])
        except InputError as error:
            raise InputError(
                f"The columns '{x}' and '{y}' of '{table.name}' must hold plain numbers. "
                f"{error.message.partition(' Correct it')[0]} Correct it. If the rows are records, "
                "import_records() drops those that cannot be read."
            ) from None
        crs = crs or (WGS84 if _IN_DEGREES.search(x) else "")
    unchanged = geometry is table.geometry and crs is table.crs
    return table if unchanged else Table(table.columns, geometry, crs, table.name)


def _read_file(path: Path, layer: str, rows: int | None) -> Iterator[Table]:
    doubts: list[str] = []
    for part in read_vectors(path, layer, rows, doubts.append):
        _warn_of(doubts)
        yield Table(part.columns, part.geometry, part.crs, part.name)
    _warn_of(doubts)


def _warn_of(doubts: list[str]) -> None:
    while doubts:
        warnings.warn(in_python(doubts.pop()), EffortmapWarning, stacklevel=4)


def _from_features(content: Mapping[str, Any], crs: Any) -> Table:
    """A table from a GeoJSON mapping in memory: a collection, one feature or a bare geometry."""
    feature = content if "geometry" in content else {"geometry": content}
    features = content.get("features", [feature])
    rows = [feature.get("properties") or {} for feature in features]
    fields = dict.fromkeys(field for row in rows for field in row)
    columns = {field: typed_column([row.get(field) for row in rows]) for field in fields}
    return Table(columns, [feature.get("geometry") for feature in features], crs)
