"""QGIS's vector layers behind core's `Layer` protocol."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core.arrays import Array
from ...core.data.layer import Shapes
from ...core.errors import InputError
from ...core.io.geopackage_points import read_points
from ...core.progress import Progress
from .. import compat


@dataclass(frozen=True)
class QgisLayer:
    """A Processing feature source, with its filter or selection already applied."""

    source: Any
    name: str
    whole_file: tuple[str, str] | None = None  # a path and a table that hold just these features

    @property
    def label(self) -> str:
        return f"the layer '{self.name}'"

    @property
    def fields(self) -> Sequence[str]:
        return list(self.source.fields().names())

    @property
    def crs(self) -> str:
        return compat.wkt(self.source.sourceCrs())

    @property
    def has_geometry(self) -> bool:
        return not self._holds("Null")

    def columns(self, fields: Sequence[str], progress: Progress) -> dict[str, Array]:
        return self._read(fields, lambda _: None, progress)[1]

    def points(self, fields: Sequence[str], progress: Progress) -> tuple[Array, dict[str, Array]]:
        if not self._holds("Point"):
            raise InputError(
                f"The layer '{self.name}' does not hold points. "
                "Choose a point layer, or make one with the Centroids tool."
            )
        if self.whole_file and (in_bulk := read_points(*self.whole_file, fields, progress)):
            return in_bulk
        places, columns = self._read(fields, self._place, progress)
        return np.array(places), columns

    def shapes(self, fields: Sequence[str], progress: Progress) -> Shapes:
        rows, columns = self._read(fields, lambda f: (f.id(), _flat_wkb(f.geometry())), progress)
        ids, wkb = zip(*rows)
        return Shapes(list(wkb), ids, columns)

    def with_features(self, progress: Progress) -> QgisLayer:
        """A layer whose features are the rows that `columns` gives."""
        return self

    def features(self, fields: Sequence[str], progress: Progress) -> Iterator[Any]:
        """Its features, with only these fields read. An empty layer is an error."""
        request = QgsFeatureRequest()
        request.setSubsetOfAttributes([self.field_index(name) for name in fields])
        features = self.source.getFeatures(request, compat.SKIP_VALIDITY_CHECKS)
        count = 0
        for count, feature in enumerate(features, 1):
            if count % 1000 == 0:
                progress.check()
            yield feature
        if not count:
            raise InputError(
                f"The layer '{self.name}' is empty. Check its filter, and whether "
                "'Selected features only' is ticked with nothing selected."
            )

    def field_index(self, name: str) -> int:
        """Where a field is, in any letter case."""
        index = int(self.source.fields().lookupField(name))
        if index < 0:
            raise InputError(
                f"The layer '{self.name}' has no field '{name}'. "
                f"Choose one of: {', '.join(self.fields)}."
            )
        return index

    def _holds(self, kind: str) -> bool:
        return bool(QgsWkbTypes.geometryType(self.source.wkbType()) == compat.geometry_kind(kind))

    def _read(
        self, fields: Sequence[str], shape_of: Callable[[Any], Any], progress: Progress
    ) -> tuple[list[Any], dict[str, Array]]:
        """What `shape_of` makes of each feature, and the fields as arrays of Python objects."""
        indices = [self.field_index(name) for name in fields]
        shapes: list[Any] = []
        columns: list[list[Any]] = [[] for _ in fields]
        for feature in self.features(fields, progress):
            shapes.append(shape_of(feature))
            for column, index in zip(columns, indices):
                column.append(feature.attribute(index))
        return shapes, {
            name: np.fromiter(map(compat.plain, column), object, len(column))
            for name, column in zip(fields, columns)
        }

    def _place(self, feature: Any) -> tuple[float, float]:
        geometry = feature.geometry()
        if geometry.isEmpty():
            return np.nan, np.nan
        if geometry.isMultipart() and geometry.constGet().numGeometries() > 1:
            raise InputError(
                f"Feature {feature.id()} of the layer '{self.name}' holds several points. If each "
                "is a record, split them with Multipart to singleparts; if not, use Centroids."
            )
        point = geometry.vertexAt(0)
        return point.x(), point.y()


def _flat_wkb(geometry: Any) -> bytes:
    """A geometry as well-known binary, with straight edges and no heights or measures."""
    if geometry.isEmpty():
        return b""
    shape = geometry.constGet().segmentize()
    shape.dropZValue()
    shape.dropMValue()
    return bytes(QgsGeometry(shape).asWkb())


def from_wkb(wkb: bytes) -> Any:
    """A geometry from well-known binary."""
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry
