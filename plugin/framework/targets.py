"""An algorithm's destinations. Nothing reaches its place until the whole run has succeeded."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
)

from ...core.data.result import Provenance
from ...core.errors import OutputError
from ...core.findings import Verdict
from ...core.geometry.grid import Grid
from ...core.io.geotiff import WriteRows, create_geotiff
from ...core.io.staging import Staging, file_errors
from .. import compat
from ..layers import captions, sinks
from ..layers.canvas import Appearance, Lineage, load_on_completion
from ..layers.styles import Style
from .destinations import as_layer_source, stage
from .inputs import Parameters
from .provenance import describe_run

_TEMPORARY = "TEMPORARY_OUTPUT"
# As in "memory:" or "postgres://", but not "C:".
_PROVIDER = re.compile(r"\w{2,}:")


class Targets:
    """Where each wanted output goes. Each method takes a destination's name."""

    def __init__(self, parameters: Parameters, staging: Staging) -> None:
        self._parameters = parameters
        self._staging = staging
        self._results: dict[str, Any] = {}
        self._appearances: dict[str, Appearance] = {}
        self._extra_layers: dict[str, Appearance] = {}
        self.verdict: Verdict | None = None  # in QGIS's words, once a tool that gives one has run
        definitions = parameters.algorithm.destinationParameterDefinitions()
        # A call that names no destination at all gets the usual ones, as temporary files.
        bare = not any(definition.name() in parameters.values for definition in definitions)
        targets = {d.name(): self._target(d, bare and d.createByDefault()) for d in definitions}
        self._targets = {name: target for name, target in targets.items() if target}
        # Staged now, so that a folder that cannot be written fails before the long work.
        self._files = {
            definition.name(): stage(target, parameters, staging)
            for definition in definitions
            if (target := targets[definition.name()])
            and not _PROVIDER.match(target)
            and definition.type() != "folderDestination"
        }

    def _target(self, definition: Any, temporary: bool) -> str:
        value = _TEMPORARY if temporary else self._parameters.raw(definition.name())
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink.valueAsString(self._parameters.context.expressionContext())[0]
        target = as_layer_source(str(value or ""))
        kind = definition.type()
        if target == _TEMPORARY:
            if kind == "sink":
                return "memory:"
            ending = "" if kind == "folderDestination" else f".{definition.defaultFileExtension()}"
            return str(QgsProcessingUtils.generateTempFilename(definition.name().lower() + ending))
        if not target or kind == "folderDestination" or _PROVIDER.match(target):
            return target
        if not Path(target).suffix:
            target += f".{definition.defaultFileExtension()}"
        if kind == "rasterDestination" and not target.lower().endswith((".tif", ".tiff")):
            raise OutputError(f"Rasters are written as GeoTIFF. Give '{target}' the ending .tif.")
        return target

    def wanted(self, *names: str) -> bool:
        """Whether any of these outputs was asked for. What is not need not be computed."""
        return any(name in self._targets for name in names)

    def is_spreadsheet(self, name: str) -> bool:
        """Whether a layer goes to a format that keeps no geometry."""
        return Path(self._targets.get(name, "")).suffix.lower() in (".csv", ".xlsx", ".ods")

    def keep_on_disk(self, *names: str) -> None:
        """Send temporary layers that are too large for memory to temporary files."""
        for name in names:
            if self._targets.get(name, "").startswith("memory:"):
                path = str(QgsProcessingUtils.generateTempFilename(f"{name.lower()}.gpkg"))
                self._targets[name] = path
                self._files[name] = self._staging.path(Path(path))

    def value(self, name: str, value: Any) -> None:
        """Return a number, a boolean or a text."""
        self._results[name] = value.item() if isinstance(value, np.generic) else value

    def folder(self, name: str) -> Path:
        """A destination folder. Files go into it through `extra_file`."""
        self._results[name] = self._targets[name]
        return Path(self._targets[name])

    def extra_file(self, final: Path) -> Path:
        """Where to write a file that is not a destination of its own."""
        return self._staging.path(final)

    def file(self, name: str) -> Path:
        """Where to write a wanted file for now."""
        if name not in self._files:
            raise OutputError(f"{name} must go to a file, not to '{self._targets[name]}'.")
        self._results[name] = self._targets[name]
        return self._files[name]

    @contextmanager
    def raster(self, name: str, grid: Grid, bands: Sequence[str]) -> Iterator[WriteRows]:
        """A wanted raster, to be written in strips."""
        with create_geotiff(self.file(name), grid, bands) as write:
            yield write

    @contextmanager
    def sink(
        self,
        name: str,
        kinds: Mapping[str, str],
        geometry: Any = "NoGeometry",
        crs: str = "",
        first_fields: Any = None,
    ) -> Iterator[sinks.Sink]:
        """A wanted layer, to be written in batches. `kinds` are as in `compat.make_field`."""
        parameters = self._parameters
        path = self._files.get(name)
        fields = sinks.make_fields(kinds, first_fields, path, parameters.progress)
        destination = QgsProcessingOutputLayerDefinition(str(path or self._targets[name]))
        destination.createOptions = getattr(parameters.values.get(name), "createOptions", {})
        wkb_type = compat.wkb_type(geometry) if isinstance(geometry, str) else geometry
        try:
            sink, identifier = parameters.algorithm.parameterAsSink(
                {name: destination},
                name,
                parameters.context,
                fields,
                wkb_type,
                compat.qgis_crs(crs),
            )
        except QgsProcessingException as error:
            cause = str(error).replace(str(path), self._targets[name]) if path else error
            remedy = f"Free some disk space, or choose another file or format for {name}."
            raise OutputError(f"{cause} {remedy}") from None
        table = sinks.Sink(sink, fields, path, parameters.progress)
        del sink  # the table must hold the only reference, for the file to close
        try:
            yield table
        finally:
            table.close()
        table.verify()
        self._results[name] = self._targets[name] if path else identifier

    def write_text(self, name: str, text: str) -> None:
        """A wanted file of text."""
        with file_errors(Path(self._targets[name])):
            self.file(name).write_text(text, encoding="utf-8")

    def provenance(self) -> Provenance:
        """This run's settings, and the command that repeats it."""
        return describe_run(self._parameters, self._targets)

    def show(
        self, name: str, style: Style | None, title: str = "", is_lower_bound: bool = False
    ) -> None:
        """Set how an output looks in the canvas. The title is the parameter's label by default."""
        label = self._parameters.algorithm.parameterDefinition(name).description()
        self._appearances[name] = Appearance(title or label, style, is_lower_bound)

    def load(self, name: str, title: str, style: Style | None) -> None:
        """Add to the project a layer that was returned through `value`."""
        self._extra_layers[name] = Appearance(title, style)

    def _lineage(self, name: str) -> Lineage:
        algorithm = self._parameters.algorithm
        definition = algorithm.parameterDefinition(name)
        meaning = "" if definition is None else definition.help()
        if self.verdict is None:
            warnings = map(algorithm.worded, self._parameters.progress.warnings)
            judgement = [compat.tr("Warning: {}").format(warning) for warning in warnings]
        else:
            meaning = captions.without_false_claims(meaning, self.verdict)
            judgement = captions.verdict_paragraphs(self.verdict)
        return Lineage(algorithm.displayName(), meaning, self.provenance(), judgement, self.verdict)

    def commit(self) -> dict[str, Any]:
        """Move the files into place, and have QGIS load those that the user wants loaded."""
        self._staging.commit()
        for name, appearance in self._appearances.items():
            request: Any = self._parameters.values.get(name)
            if getattr(request, "destinationProject", None) is not None:
                title = request.destinationName or appearance.title
                look = replace(appearance, title=title)
                project = request.destinationProject
                context = self._parameters.context
                load_on_completion(
                    context, project, self._results[name], name, look, self._lineage(name)
                )
        context = self._parameters.context
        for name, look in self._extra_layers.items() if context.project() else ():
            load_on_completion(
                context, context.project(), self._results[name], name, look, self._lineage(name)
            )
        return self._results
