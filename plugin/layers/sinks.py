"""Writing features: from columns to a Processing sink, with every failure noticed."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr
from qgis.core import (
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
)

from ...core.arrays import Array
from ...core.backend import backend
from ...core.errors import OutputError
from ...core.limits import require_at_most
from ...core.progress import Progress
from .. import compat

_KINDS = {"b": "boolean", "i": "integer", "u": "integer", "f": "real", "M": "date"}
# A spreadsheet runs text that starts with one of these as a formula.
_FORMULA = re.compile(r"[\t\r]|\s*[=@]|\s*[-+](?![\d.,]*$)")
# The most fields that a format holds, less those that it adds itself.
_MOST_FIELDS = {".gpkg": 1998, ".sqlite": 1998, ".xlsx": 2000, ".shp": 2046}
_SHAPEFILE_NAME_BYTES = 10
# Formats whose rows can be counted once they are written.
_READABLE = (".gpkg", ".sqlite", ".shp", ".csv", ".geojson", ".xlsx", ".ods", ".fgb", ".gml")


class Sink:
    """An open sink. `path` is its file, if it has one."""

    def __init__(self, sink: Any, fields: QgsFields, path: Path | None, progress: Progress) -> None:
        self._sink = sink
        self._fields = fields
        self._path = path
        self._progress = progress
        self._count = 0
        self._closing_error: OutputError | None = None

    def add(self, rows: Iterable[Sequence[Any]], geometries: Iterable[Any] | None = None) -> None:
        """Append rows of Python values, with None for an empty one."""
        remaining = iter(map(_without_formulas, rows) if is_csv(self._path) else rows)
        shapes = None if geometries is None else iter(geometries)
        while batch := [self._feature(row, shapes) for row in islice(remaining, 5000)]:
            self._progress.check()
            with backend().errors(OutputError, self._failure_text):
                if not self._sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
                    raise self._failure(self._sink.lastError())
            self._count += len(batch)

    def _feature(self, row: Sequence[Any], shapes: Any) -> QgsFeature:
        feature = QgsFeature(self._fields)
        feature.setAttributes(list(row))
        if shapes is not None:
            feature.setGeometry(next(shapes))
        return feature

    def close(self) -> None:
        """Let go of the file, which QGIS only finishes then. `verify` tells how that went."""
        try:
            with backend().errors(OutputError, self._failure_text):
                if self._sink is not None and not self._sink.flushBuffer():
                    raise self._failure(self._sink.lastError())
                self._sink = None
        except OutputError as error:
            self._sink = None
            self._closing_error = error

    def verify(self) -> None:
        """Read the closed file's end, since QGIS hides a failure at closing."""
        if self._closing_error:
            raise self._closing_error
        if self._path is None or self._path.suffix.lower() not in _READABLE or not self._count:
            return
        with backend().errors(OutputError, self._failure_text):
            row_count = _count_rows(self._path)
        if row_count < self._count:
            raise self._failure(f"{row_count:,} of {self._count:,} rows arrived")

    def _failure(self, cause: str) -> OutputError:
        return OutputError(f"{self._failure_text} ({cause})")

    @property
    def _failure_text(self) -> str:
        name = f"'{self._path.name}'" if self._path else "A layer"
        return (
            f"{name} cannot be written. Free some disk space, or choose another "
            "folder or format; GeoPackage takes every kind of field."
        )


def _count_rows(path: Path) -> int:
    """The whole rows in a file. Not through QGIS, whose pool would keep the file open."""
    store = ogr.Open(str(path))
    if store is None or not store.GetLayerCount():
        return 0
    layer = store.GetLayer(0)
    row_count = int(layer.GetFeatureCount())
    if is_csv(path):
        with path.open("rb") as file:
            file.seek(-1, os.SEEK_END)
            return row_count - (file.read() not in b"\n\0")
    if path.suffix.lower() == ".shp":  # counted from its index, which is a file of its own
        return min(row_count - (layer.GetFeature(row_count - 1) is None), _dbf_rows(path))
    return row_count


def _dbf_rows(shapefile: Path) -> int:
    path = next(p for p in shapefile.parent.iterdir() if p.suffix.lower() == ".dbf")
    with path.open("rb") as file:
        start, row_bytes = struct.unpack("<8xHH", file.read(12).ljust(12, b"\0"))
    return int(row_bytes and (path.stat().st_size - start) // row_bytes)


def is_csv(path: Path | None) -> bool:
    """Whether a spreadsheet would guess what the file's text means."""
    return path is not None and path.suffix.lower() in (".csv", ".tsv")


def _without_formulas(row: Sequence[Any]) -> list[Any]:
    return [f"'{v}" if isinstance(v, str) and _FORMULA.match(v) else v for v in row]


def make_fields(
    kinds: Mapping[str, str], first: Any, path: Path | None, progress: Progress
) -> QgsFields:
    """The fields `first`, if any, then new ones. A name that is taken gets a number."""
    fields = QgsFields()
    ending = path.suffix.lower() if path else ""
    inherited = [QgsField(field) for field in first or ()]
    if ending in _MOST_FIELDS:
        remedy = f"Keep fewer species, or write a temporary layer or a CSV file, not {ending}."
        require_at_most(len(inherited) + len(kinds), _MOST_FIELDS[ending], "fields", remedy)
    taken: set[str] = set()
    renamed = []
    for field in [*inherited, *map(compat.make_field, kinds, kinds.values())]:
        # A GeoPackage has these two of its own. A layer that is copied may bring its "fid".
        reserved = ("fid", "geom") if len(fields) >= len(inherited) else ()
        name = _free_name(field.name(), taken.union(reserved), path)
        if name != field.name():
            renamed.append(f"'{field.name()}' is '{name}'")
        taken.add(name.casefold())
        field.setName(name)
        fields.append(field)
    if renamed:
        progress.note(f"Some names cannot be fields' names in this format: {'; '.join(renamed)}.")
    return fields


def _free_name(wanted: str, taken: set[str], path: Path | None) -> str:
    stem = _without_formulas([wanted])[0] if is_csv(path) else wanted
    is_shapefile = path is not None and path.suffix.lower() == ".shp"
    for number in count(1):
        tail = f"_{number}" * (number > 1)
        if is_shapefile:
            stem = (
                stem.encode()[: _SHAPEFILE_NAME_BYTES - len(tail)].decode(errors="ignore").strip()
            )
        if (stem + tail).casefold() not in taken:
            break
    return stem + tail


def column_kind(column: Array) -> str:
    """The kind of field that holds an array."""
    return _KINDS.get(column.dtype.kind, "text")


def column_values(column: Array) -> list[Any]:
    """An array as attributes, with None where it is masked or not a finite number."""
    if column.dtype.kind == "f":
        column = np.ma.masked_invalid(column)
    elif column.dtype.kind == "M":
        return list(map(_qt_date, column.astype("M8[D]").tolist()))
    return list(column.tolist())


@lru_cache(maxsize=40_000)  # making one costs as much as writing a field
def _qt_date(day: date | None) -> Any:
    return day and compat.QtCore.QDate(day)


def points(xy: Array) -> Iterable[Any]:
    """Geometries for points. One that is NaN gets an empty geometry."""
    for x, y in xy.tolist():
        yield QgsGeometry.fromPointXY(QgsPointXY(x, y)) if x == x else QgsGeometry()


def as_multipart(geometry: Any) -> Any:
    """A copy that a layer of multipolygons takes."""
    copy = QgsGeometry(geometry)
    copy.convertToMultiType()
    return copy
