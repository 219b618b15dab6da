"""A CSV file with no geometry, or a sheet under a title, read as the importer and the API read it.

QGIS takes a title for the header, misreads other encodings, and runs rows together at a stray
quote.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsProcessingUtils, QgsProviderRegistry, QgsVectorLayer

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.io.importer.columns import guess_column
from ...core.io.importer.plain_table import open_plain_table, open_titled_sheet, plain_rows
from ...core.io.importer.table import NotATable, RawTable
from ...core.io.vectors.delimited import SEPARATORS
from ...core.progress import Progress
from .. import compat
from .vectors import QgisLayer


class _InMemory(QgisLayer):
    """`source` is a memory layer, which takes no Processing flags."""

    def features(self, fields: Sequence[str], progress: Progress) -> Iterator[Any]:
        return iter(self.source.getFeatures())


@dataclass(frozen=True)
class TextFileLayer(QgisLayer):
    """`source` is QGIS's reading of the file, and `table` is ours."""

    table: Any = None

    @property
    def fields(self) -> Sequence[str]:
        # QGIS numbers a column that has no name, and the dialogs offer it so.
        return [name or f"field_{i}" for i, name in enumerate(self.table.header, 1)]

    def field_index(self, name: str) -> int:
        for names in (self.fields, self.source.fields().names()):
            keys = [" ".join(field.casefold().split()) for field in names]
            wanted = " ".join(name.casefold().split())
            if wanted in keys and len(names) == len(self.fields):
                return list(names).index(name) if name in names else keys.index(wanted)
        raise InputError(
            f"The layer '{self.name}' has no field '{name}'. "
            f"Choose one of: {', '.join(self.fields)}."
        )

    def columns(self, fields: Sequence[str], progress: Progress) -> dict[str, Array]:
        indices = [self.field_index(name) for name in fields]
        rows = [[row[i].strip() or None for i in indices] for row in self._rows(progress)]
        if not rows:
            raise InputError(f"The layer '{self.name}' is empty. Choose another.")
        return dict(zip(fields, np.array(rows, object).reshape(len(rows), -1).T))

    def with_features(self, progress: Progress) -> QgisLayer:
        rows = list(self._rows(progress.quiet()))
        has_same_fields = list(self.fields) == self.source.fields().names()
        is_utf8 = not self.table.guessed_encoding
        if has_same_fields and is_utf8 and len(rows) == self.source.featureCount():
            return QgisLayer(self.source, self.name)
        layer = empty_table()
        layer.dataProvider().addAttributes([compat.make_field(f, "text") for f in self.fields])
        layer.updateFields()
        features = [QgsFeature(layer.fields()) for _ in rows]
        for feature, row in zip(features, rows):
            feature.setAttributes(row)
        layer.dataProvider().addFeatures(features)
        return _InMemory(layer, self.name)

    def _rows(self, progress: Progress) -> Iterator[list[str]]:
        return plain_rows(self.table, progress.part(0, 0))


def text_table_behind(layer: Any) -> RawTable | None:
    """The table in a layer's text file, unless the user has told QGIS how to read that."""
    provider = layer.providerType()
    if layer.isSpatial() or provider not in ("ogr", "delimitedtext"):
        return None
    uri = QgsProviderRegistry.instance().decodeUri(provider, layer.source())
    path = Path(uri["path"])
    has_added_fields = layer.fields().count() != layer.dataProvider().fields().count()
    if not path.is_file() or has_added_fields:
        return None
    if path.suffix.lower() not in SEPARATORS:
        is_numbered = bool(uri.get("layerId")) and not uri.get("layerName")
        sheet = uri.get("layerName") or ""
        return None if is_numbered else open_titled_sheet(path, sheet, layer.fields().names())
    is_set_up = (
        guess_column(layer.fields().names(), "latitude")
        if provider == "delimitedtext"
        else layer.dataProvider().encoding().lower() not in ("", "utf-8", "system")
    )
    try:
        table = None if is_set_up else open_plain_table(path)
    except NotATable:
        return None
    # The dialog for delimited text has settings of its own, which stand unless they plainly fail.
    is_better = provider == "ogr" or (table and guess_column(table.header, "latitude"))
    return table if is_better else None


def is_unopened_text(value: Any, context: Any) -> bool:
    """Whether a value is the path of a text file that QGIS cannot open, as with a title above."""
    if not isinstance(value, str) or Path(value).suffix.lower() not in SEPARATORS:
        return False
    return os.path.isfile(value) and QgsProcessingUtils.mapLayerFromString(value, context) is None


def open_text_file(path: Path) -> TextFileLayer:
    """A file of which QGIS has no reading."""
    return TextFileLayer(empty_table(), path.stem, table=open_plain_table(path))


def empty_table() -> Any:
    """A layer with no geometry, fields or rows."""
    return QgsVectorLayer("None", "table", "memory")
