"""An algorithm's parameter values, as core takes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import (
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ...core.data.model import Model
from ...core.data.records import Records, as_text
from ...core.data.study import Study
from ...core.errors import InputError
from ...core.geometry.polygons import Polygons
from ...core.io.model_file import load_model
from ...core.io.rasters import RasterBand
from ...core.io.study import load_study
from ...core.progress import Progress
from .. import compat
from ..layers.rasters import looks_like_classes, open_layer
from ..layers.vectors import Layer

_Model = TypeVar("_Model", bound=Model)


@dataclass(frozen=True)
class Inputs:
    """Each method takes a parameter's name."""

    algorithm: Any
    values: dict[str, Any]
    context: Any
    progress: Progress

    def get(self, kind: str, name: str) -> Any:
        """Whatever QGIS's `parameterAs<kind>` gives."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.values, name, self.context)

    def raw(self, name: str) -> Any:
        """The value as it was passed, or its default, with any expression worked out."""
        definition = self.algorithm.parameterDefinition(name)
        value = compat.plain(self.values.get(name))
        if isinstance(value, QgsProperty):
            value = compat.plain(value.value(self.context.expressionContext())[0])
        return compat.plain(definition.defaultValue()) if value is None else value

    def given(self, name: str) -> bool:
        """Whether the algorithm has this parameter, and it has a value."""
        if self.algorithm.parameterDefinition(name) is None:
            return False
        items = self.items(name)
        return any(item is not None and not (isinstance(item, str) and not item) for item in items)

    def items(self, name: str) -> list[Any]:
        """The values as they were passed. A lone one may stand for a list of one."""
        value = self.raw(name)
        return list(value) if isinstance(value, (list, tuple)) else [value]

    def require_openable(self, name: str, what: str) -> None:
        """Refuse a listed layer that does not open, which QGIS would skip in silence."""
        for path in (item for item in self.items(name) if isinstance(item, str)):
            if not QgsProcessingUtils.mapLayerFromString(path, self.context):
                raise InputError(f"The {what} '{path}' cannot be opened. Check its path.")

    def number(self, name: str) -> float:
        """A number that has a default, or is required."""
        return float(self.get("Double", name))

    def optional_number(self, name: str) -> float | None:
        """A number, or None if it is left unset."""
        return self.number(name) if self.given(name) else None

    def integer(self, name: str) -> int:
        """A whole number."""
        return int(self.get("Int", name))

    def flag(self, name: str) -> bool:
        """A tick box."""
        return bool(self.get("Boolean", name))

    def text(self, name: str) -> str:
        """A text or a field's name, or "" if there is none."""
        return str(self.get("String", name)) if self.given(name) else ""

    def fields(self, name: str) -> list[str]:
        """The names of several fields."""
        kind = "Strings" if compat.VERSION >= 33200 else "Fields"
        return list(self.get(kind, name)) if self.given(name) else []

    def choice(self, name: str, options: Sequence[str]) -> str:
        """The chosen option, untranslated."""
        return options[int(self.get("Enum", name))]

    def rows(self, name: str) -> list[list[str]]:
        """The rows of a table of settings that are not empty, as text."""
        headers = self.algorithm.parameterDefinition(name).headers()
        # Scripts may give a list for each row, where QGIS gives one flat list.
        given = [c if isinstance(c, (list, tuple)) else [c] for c in self.get("Matrix", name)]
        cells = [as_text(compat.plain(cell)) for part in given for cell in part]
        if any(cells) and len(cells) % len(headers):
            raise InputError(
                f"Each row of {name} needs {len(headers)} values: {', '.join(headers)}."
            )
        rows = [cells[i : i + len(headers)] for i in range(0, len(cells), len(headers))]
        return [row for row in rows if any(row)]

    def layer(self, name: str) -> Layer:
        """A vector layer."""
        source = self.get("Source", name)
        if source is None:
            raise InputError(self.algorithm.invalidSourceError(self.values, name))
        path, table, plain = self._file_behind(name)
        title = source.sourceName() or name
        # QGIS names a layer that it opened from a path after the file, even one of many in it.
        title = table if table and title == Path(path).stem else title
        return Layer(source, title, self.progress, (path, table) if plain else None)

    def as_layer(self, vector: Any) -> Layer:
        """One of the vector layers that a parameter lists."""
        return Layer(QgsProcessingFeatureSource(vector, self.context), vector.name(), self.progress)

    def _file_behind(self, name: str) -> tuple[str, str, bool]:
        """A path, a table in it, and whether no selection, filter or edit stands between."""
        value = self.raw(name)
        narrowing = ("selectedFeaturesOnly", "filterExpression")
        narrowed = (
            any(getattr(value, n, "") for n in narrowing) or getattr(value, "featureLimit", -1) >= 0
        )
        if hasattr(value, "selectedFeaturesOnly"):
            value = value.source.valueAsString(self.context.expressionContext())[0]
        is_text = isinstance(value, str)
        layer = QgsProcessingUtils.mapLayerFromString(value, self.context) if is_text else value
        if not isinstance(layer, QgsVectorLayer) or layer.providerType() != "ogr":
            return "", "", False
        parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        plain = not (narrowed or layer.subsetString() or layer.isEditable())
        return parts["path"], compat.plain(parts.get("layerName")) or "", plain

    def records(self, fields: Sequence[str] = ()) -> Records:
        """RECORDS, by SPECIES_FIELD if there is one, with these further fields."""
        return self.layer("RECORDS").records(self.text("SPECIES_FIELD"), fields)

    def polygons(self, name: str) -> Polygons | None:
        """A polygon layer, if one is given."""
        return self.layer(name).shapes().polygons if self.given(name) else None

    def raster_layers(self, name: str) -> list[Any]:
        """The layers of a raster parameter."""
        if not self.given(name):
            return []
        if self.algorithm.parameterDefinition(name).type() == "raster":
            layers = [self.get("RasterLayer", name)]
        else:
            layers = self.get("LayerList", name)
        self.require_openable(name, "raster")
        for layer in layers:
            if not hasattr(layer, "bandCount") or not layer.isValid():
                raise InputError(f"A layer in {name} is not a raster that can be read. Remove it.")
        return list(layers)

    def rasters(self, name: str, categorical: bool = False) -> list[RasterBand]:
        """Every band of a raster parameter."""
        layers = self.raster_layers(name)
        return [band for layer in layers for band in open_layer(layer, categorical, self.context)]

    def covariates(self) -> list[RasterBand]:
        """COVARIATES, then those of CATEGORICAL that are not among them."""
        classes = {layer.source(): layer for layer in self.raster_layers("CATEGORICAL")}
        listed = self.raster_layers("COVARIATES")
        sources = {layer.source() for layer in listed}
        rasters = []
        for layer in [*listed, *(v for source, v in classes.items() if source not in sources)]:
            bands = open_layer(layer, layer.source() in classes, self.context)
            if layer.source() not in classes and bands[0].covariate.categorical:
                self.progress.note(
                    f"'{layer.name()}' is used as classes, since its file names them."
                )
            elif layer.source() not in classes and looks_like_classes(layer):
                self.progress.warn(
                    f"'{layer.name()}' is drawn as classes but used as a quantity. If its numbers "
                    "are codes, list it under 'Covariates that are classes'."
                )
            rasters += bands
        return rasters

    def study(self, records: Records | None, progress: Progress) -> Study:
        """The covariates inside STUDY_AREA, or else inside MESH if there is one."""
        boundary = self.polygons("STUDY_AREA") or self.polygons("MESH")
        return load_study(self.covariates(), progress, boundary, records)

    def model(self, expected: type[_Model], wanted: str, name: str = "MODEL") -> _Model:
        """A saved model of some class. `wanted` says which fits make one."""
        path = Path(self.get("File", name))
        model = load_model(path)
        if not isinstance(model, expected):
            raise InputError(
                f"'{path.name}' holds a model of the kind '{model.kind}', which this tool cannot "
                f"use. Choose a model from {wanted}."
            )
        return model
