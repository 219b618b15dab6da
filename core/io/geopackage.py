"""A GeoPackage's layers to and from arrays. It is an SQLite file, so this needs no GDAL."""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path

from ..arrays import Array
from ..backend import backend
from ..errors import InputError, OutputError
from ..geometry.crs import WGS84

_FIELD_TYPES = {"i": "INTEGER", "u": "INTEGER", "b": "BOOLEAN", "f": "REAL", "M": "DATE"}
_KINDS = ("GEOMETRY", "POINT", "LINESTRING", "POLYGON")
_KINDS_BY_CODE = (*_KINDS, *(f"MULTI{kind}" for kind in _KINDS[1:]), "GEOMETRYCOLLECTION")
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_OWN_CRS = 100_000
_SCHEMA = """
PRAGMA application_id = 0x47504B47; PRAGMA user_version = 10200; PRAGMA journal_mode = OFF;
BEGIN;
CREATE TABLE gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER PRIMARY KEY,
    organization TEXT NOT NULL, organization_coordsys_id INTEGER NOT NULL,
    definition TEXT NOT NULL, description TEXT);
CREATE TABLE gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL,
    identifier TEXT UNIQUE, description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
    srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name),
    column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
    srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
    ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL);
"""
_LAYERS = """SELECT table_name, column_name, organization, organization_coordsys_id, definition
    FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)"""


def write_geopackage(
    path: Path, shapes: Iterable[bytes], crs: str, columns: Mapping[str, Array]
) -> None:
    """One layer, named as the file. Masked values, NaN and shapes of no bytes are left empty."""
    try:
        with closing(sqlite3.connect(path)) as store:
            store.executescript(_SCHEMA)
            _add_crs(store, WGS84)
            _fill(store, path.stem, list(shapes), _add_crs(store, crs), columns)
            store.commit()
    except sqlite3.Error as error:
        raise OutputError(
            f"'{path.name}' cannot be written ({error}). Free some disk space, or choose another "
            "folder."
        ) from error


def _add_crs(store: sqlite3.Connection, crs: str) -> int:
    if not crs:
        return -1
    owner, code = ("EPSG", int(crs[5:])) if crs.upper().startswith("EPSG:") else ("NONE", _OWN_CRS)
    definition = backend().wkt(crs)
    row = definition.split('"')[1], code, owner, code, definition
    store.execute("INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)", row)
    return code


def _fill(
    store: sqlite3.Connection,
    name: str,
    shapes: list[bytes],
    crs: int,
    columns: Mapping[str, Array],
) -> None:
    codes = {shape[1] for shape in shapes if shape}
    kind = _KINDS_BY_CODE[codes.pop() if len(codes) == 1 else 0]
    taken = {field.lower() for field in columns}
    key, geometry = (own + "_" * (own in taken) for own in ("fid", "geom"))
    fields = [f"{key} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL", f"{geometry} {kind}"]
    fields += [f"{quoted(n)} {_FIELD_TYPES.get(c.dtype.kind, 'TEXT')}" for n, c in columns.items()]
    store.execute(f"CREATE TABLE {quoted(name)} ({', '.join(fields)})")
    listed = "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) VALUES"
    store.execute(f"{listed} (?, 'features', ?, ?)", (name, name, crs))
    row = name, geometry, kind, crs
    store.execute("INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, 0, 0)", row)
    header = struct.pack("<2sBBi", b"GP", 0, 1, crs)
    rows = zip((header + s if s else None for s in shapes), *map(_cells, columns.values()))
    marks = ", ?" * (len(columns) + 1)
    # The name is quoted, and every value is bound.
    store.executemany(f"INSERT INTO {quoted(name)} VALUES (NULL{marks})", rows)  # nosec B608


def _cells(column: Array) -> list[object]:
    if column.dtype.kind in "iubfU":
        return list(column.tolist())
    plain = column.astype("datetime64[D]") if column.dtype.kind == "M" else column
    return [None if cell is None or cell != cell else str(cell) for cell in plain.tolist()]


def read_geopackage(
    path: Path, layer: str, rows: int
) -> Iterator[tuple[list[bytes], str, dict[str, list[object]]]]:
    """So many rows at a time: their well-known binary, the CRS or "", and the fields."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as store:
            name, geometry, owner, code, crs = _choose_layer(store, path, layer)
            if owner.upper() == "EPSG":
                crs = f"EPSG:{code}"
            elif crs == "undefined":
                crs = ""
            described = store.execute(f"PRAGMA table_info({quoted(name)})").fetchall()
            fields = [f[1] for f in described if not f[5] and f[1].lower() != geometry.lower()]
            wanted = ", ".join(map(quoted, [geometry, *fields]))
            # The query holds nothing but quoted names.
            cursor = store.execute(f"SELECT {wanted} FROM {quoted(name)}")  # nosec B608
            while found := cursor.fetchmany(rows):
                blobs, *values = map(list, zip(*found))
                shapes = [b[8 + _ENVELOPE_BYTES[b[3] >> 1 & 7] :] if b else b"" for b in blobs]
                yield shapes, crs, dict(zip(fields, values))
    except (sqlite3.Error, IndexError, TypeError) as error:
        raise InputError(
            f"'{path}' is damaged, or is not a GeoPackage of features ({error}). Check the file."
        ) from error


def _choose_layer(store: sqlite3.Connection, path: Path, layer: str) -> tuple[str, ...]:
    layers = store.execute(_LAYERS).fetchall()
    chosen = [row for row in layers if layer in ("", row[0])]
    if len(chosen) != 1:
        names = ", ".join(row[0] for row in layers)
        raise InputError(f"Name one of the layers of '{path.name}', which has: {names}.")
    return tuple(chosen[0])


def quoted(name: str) -> str:
    """A table's or a field's name, safe to put in SQL."""
    return '"' + name.replace('"', '""') + '"'
