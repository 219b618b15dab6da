"""Vector layers as core's data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core.arrays import Array
from ...core.data.records import Records, as_text, code_species
from ...core.errors import InputError
from ...core.geometry.crs import WGS84, is_geographic
from ...core.geometry.polygons import Polygons
from ...core.io.geopackage_points import read_points
from ...core.io.importer.columns import guess_column
from ...core.progress import Progress
from ...core.wording import first_few
from .. import compat


@dataclass(frozen=True)
class Shapes:
    """Polygons for core, beside the untouched geometries that outputs keep."""

    polygons: Polygons
    geometries: list[Any]
    columns: dict[str, Array]


@dataclass(frozen=True)
class Layer:
    """A Processing feature source, with its filter or selection already applied."""

    source: Any
    name: str
    progress: Progress
    whole_file: tuple[str, str] | None = None  # a path and a table that hold just these features

    @property
    def label(self) -> str:
        """How messages name it."""
        return f"the layer '{self.name}'"

    @property
    def crs(self) -> str:
        """Its CRS, which it must have."""
        crs = compat.wkt(self.source.sourceCrs())
        if not crs:
            raise InputError(
                f"The layer '{self.name}' has no CRS, so it cannot be placed on the map. "
                "Set its CRS under Layer Properties, Source."
            )
        return crs

    def has(self, kind: str) -> bool:
        """Whether its geometry is of a kind: "Point", "Line", "Polygon" or "Null"."""
        return bool(QgsWkbTypes.geometryType(self.source.wkbType()) == compat.geometry_kind(kind))

    def features(self, fields: Sequence[str] | None = None) -> Iterator[Any]:
        """Its features, with only these fields read. An empty layer is an error."""
        request = QgsFeatureRequest()
        if fields is not None:
            request.setSubsetOfAttributes([self.field_index(name) for name in fields])
        count = 0
        for count, feature in enumerate(
            self.source.getFeatures(request, compat.SKIP_VALIDITY_CHECKS), 1
        ):
            if count % 1000 == 0:
                self.progress.check()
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
                f"Choose one of: {', '.join(self.source.fields().names())}."
            )
        return index

    def columns(self, fields: Sequence[str]) -> dict[str, Array]:
        """Attributes as arrays of Python objects, with None for an empty one."""
        return self._read(fields, lambda _: None)[1]

    def _read(self, fields: Sequence[str], shape_of: Any) -> tuple[list[Any], dict[str, Array]]:
        indices = [self.field_index(name) for name in fields]
        shapes: list[Any] = []
        columns: list[list[Any]] = [[] for _ in fields]
        for feature in self.features(fields):
            shapes.append(shape_of(feature))
            for column, index in zip(columns, indices):
                column.append(feature.attribute(index))
        return shapes, {
            name: np.fromiter(map(compat.plain, column), object, len(column))
            for name, column in zip(fields, columns)
        }

    def points(self, fields: Sequence[str] = ()) -> tuple[Array, str, dict[str, Array]]:
        """One place for each feature (NaN where it has none), their CRS, and attributes."""
        if self.has("Null"):
            return self._points_from_columns(fields)
        crs = self.crs
        places, columns = self.places(fields)
        return places, crs, columns

    def places(self, fields: Sequence[str] = ()) -> tuple[Array, dict[str, Array]]:
        """The coordinates of each point, whether or not the layer has a CRS, and attributes."""
        if not self.has("Point"):
            raise InputError(
                f"The layer '{self.name}' does not hold points. "
                "Choose a point layer, or make one with the Centroids tool."
            )
        if self.whole_file and (found := read_points(*self.whole_file, fields, self.progress)):
            return found
        places, columns = self._read(fields, self._place)
        return np.array(places), columns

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

    def _points_from_columns(self, fields: Sequence[str]) -> tuple[Array, str, dict[str, Array]]:
        names = self.source.fields().names()
        x, y = (guess_column(names, role) for role in ("longitude", "latitude"))
        if x is None or y is None:
            raise InputError(
                f"The layer '{self.name}' has no geometry, and no longitude and latitude "
                "columns. Open the file with Effortmap's Import records first."
            )
        columns = self.columns([x, y, *fields])
        try:
            xy = np.column_stack([self.numbers(columns, name) for name in (x, y)])
        except InputError as error:
            raise InputError(f"{error} Import records reads coordinates in any form.") from None
        self.progress.note(
            f"The layer '{self.name}' has no geometry: '{x}' and '{y}' are taken as longitude "
            "and latitude in WGS 84."
        )
        return xy, WGS84, {name: columns[name] for name in fields}

    def numbers(self, columns: dict[str, Array], field: str) -> Array:
        """A column as numbers, with NaN for an empty value. Any other text is an error."""
        values = np.full(len(columns[field]), np.nan)
        for row, value in enumerate(columns[field]):
            try:
                if value is not None and str(value).strip() not in ("", "NA"):
                    values[row] = float(value)
            except (TypeError, ValueError):
                raise InputError(
                    f"The field '{field}' of the layer '{self.name}' must hold numbers, but row "
                    f"{row + 1} has '{value}'. Correct it, or choose another field."
                ) from None
        return values

    def records(self, species_field: str = "", fields: Sequence[str] = ()) -> Records:
        """Its points as records. With no species field, all are of one, named as the layer."""
        xy, crs, columns = self.points([*filter(None, [species_field]), *fields])
        names = columns[species_field] if species_field else [self.name] * len(xy)
        species, species_names = code_species(names, self.progress)
        others = {name: columns[name] for name in fields}
        records = Records(xy, crs, species, species_names, self.label, others)
        records = records.without(
            np.asarray(np.isnan(xy).any(axis=1)), "no coordinates", self.progress
        )
        if is_geographic(crs):
            impossible = np.asarray((np.abs(records.xy) > [360, 90]).any(axis=1))
            records = records.without(impossible, "impossible coordinates", self.progress)
        if not len(records):
            raise InputError(
                f"No point of the layer '{self.name}' has usable coordinates. Check that its CRS "
                "is the one they were recorded in, and that latitude and longitude are not swapped."
            )
        records = records.without(records.species < 0, "no species name", self.progress)
        if not len(records):
            raise InputError(
                f"The field '{species_field}' of the layer '{self.name}' is empty in every "
                "record. Choose the field that names the species."
            )
        return records

    def pooled_records(self, fields: Sequence[str] = ()) -> tuple[Records, set[str]]:
        """Its points as one species, and the names in what looks like a species field."""
        guessed = guess_column(self.source.fields().names(), "species")
        if guessed is None or guessed in fields:
            return self.records("", fields), set()
        records = self.records("", [*fields, guessed])
        names = {as_text(name) for name in dict.fromkeys(records.columns[guessed])} - {""}
        if len({name.casefold() for name in names}) > 1:
            self.progress.warn(
                f"The field '{guessed}' of '{self.name}' holds several names, but all the records "
                "are taken as one species. To tell them apart, set the species field."
            )
        return records, names

    def shapes(self, fields: Sequence[str] = ()) -> Shapes:
        """Its polygons. Invalid ones are repaired and named, and empty ones left out."""
        if not self.has("Polygon"):
            raise InputError(f"The layer '{self.name}' does not hold polygons. Choose another.")
        crs = self.crs
        read, columns = self._read(fields, lambda feature: (feature.id(), feature.geometry()))
        flat = [flattened(geometry) for _, geometry in read]
        invalid = [
            i for i, shape in enumerate(flat) if not (shape.isEmpty() or shape.isGeosValid())
        ]
        for i in invalid:
            flat[i] = _repaired(flat[i], is_geographic(crs))
        if invalid:
            ids = first_few([str(read[i][0]) for i in invalid], 10)
            self.progress.warn(
                f"{len(invalid):,} invalid polygons of the layer '{self.name}' were repaired "
                f"(feature {ids}). Check that they cover what you meant."
            )
        keep = np.array([shape.area() > 0 for shape in flat])
        self.progress.leave_out("polygons", int((~keep).sum()), f"empty, in '{self.name}'")
        if not keep.any():
            raise InputError(f"No polygon of the layer '{self.name}' has an area. Choose another.")
        kept = np.flatnonzero(keep)
        polygons = Polygons.from_wkb((bytes(flat[i].asWkb()) for i in kept), crs)
        return Shapes(
            replace(polygons, label=self.label),
            [read[i][1] for i in kept],
            {name: column[keep] for name, column in columns.items()},
        )


def flattened(geometry: Any) -> Any:
    """A copy with straight edges, and without heights or measures."""
    if geometry.isEmpty():
        return geometry
    shape = geometry.constGet().segmentize()
    shape.dropZValue()
    shape.dropMValue()
    return QgsGeometry(shape)


def _repaired(geometry: Any, in_degrees: bool) -> Any:
    if in_degrees:
        # A ring that jumps at the antimeridian only seems to cross itself.
        unwrapped = Polygons.from_wkb([bytes(geometry.asWkb())]).unwrapped()
        geometry = from_wkb(next(unwrapped.wkb()))
    valid = geometry.makeValid()
    polygon = compat.geometry_kind("Polygon")
    parts = [part for part in valid.asGeometryCollection() if part.type() == polygon]
    return QgsGeometry.unaryUnion(parts)


def from_wkb(wkb: bytes) -> Any:
    """A geometry from well-known binary."""
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry
