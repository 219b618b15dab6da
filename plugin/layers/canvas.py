"""Bringing results into the project, named and styled, once a run is back on the main thread."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
)
from qgis.PyQt import sip

from ...core.data.result import Provenance
from ...core.findings import Verdict
from ..compat import tr
from .captions import at_least
from .styles import Style


@dataclass(frozen=True)
class Appearance:
    """A layer's name in the legend, and its style."""

    title: str
    style: Style | None = None
    is_lower_bound: bool = False


@dataclass(frozen=True)
class Lineage:
    """How a layer was made, for its metadata."""

    tool: str
    meaning: str
    run: Provenance
    judgement: Sequence[str]  # paragraphs: the verdict, or the warnings of a tool that gives none
    verdict: Verdict | None


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, appearance: Appearance, output: str, lineage: Lineage | None) -> None:
        super().__init__()
        self._appearance = appearance
        self._output = output
        self._lineage = lineage

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        name = _name(layer, self._appearance.title, self._output)
        layer.setName(at_least(name) if self._appearance.is_lower_bound else name)
        if self._lineage is not None:
            _describe(layer, self._lineage)
        if self._appearance.style is not None:
            self._appearance.style(layer)
        layer.triggerRepaint()


def _name(layer: Any, title: str, output: str) -> str:
    """With the name that the user gave its file, which is what tells a batch's rows apart."""
    path = Path(layer.source().split("|")[0])
    temporary = Path(QgsProcessingUtils.tempFolder()) in path.parents
    plain = path.stem.casefold() in (title.casefold(), output.casefold())
    if temporary or plain or layer.providerType() not in ("ogr", "gdal"):
        return title
    return f"{title} ({path.stem})"


def _describe(layer: Any, lineage: Lineage) -> None:
    run = lineage.run
    metadata = layer.metadata()
    versions = ", ".join(f"{name} {version}" for name, version in run.versions.items())
    made = tr("Made by the Effortmap tool '{}' on {}, with {}.")
    made = made.format(lineage.tool, date.today().isoformat(), versions)
    metadata.setTitle(layer.name())
    metadata.setAbstract("\n\n".join(filter(None, [lineage.meaning, *lineage.judgement, made])))
    if lineage.verdict is not None:
        metadata.addKeywords("effortmap:verdict", [lineage.verdict.level])
        metadata.addKeywords("effortmap:findings", list(lineage.verdict.codes))
    settings = [f"{label}: {value}" for label, value in run.settings]
    metadata.setHistory([made, *settings, run.command, *run.command_caveats])
    metadata.setCrs(layer.crs())
    layer.setMetadata(metadata)


# QGIS owns the C++ half of each post-processor, but nothing keeps the Python half alive.
_alive: list[_Dresser] = []


def load_on_completion(
    context: Any,
    project: Any,
    uri: str,
    output: str,
    look: Appearance,
    lineage: Lineage | None = None,
) -> None:
    """Ask Processing to add a layer to the project when the run ends."""
    _alive[:] = [dresser for dresser in _alive if not sip.isdeleted(dresser)]
    _alive.append(_Dresser(look, output, lineage))
    details = QgsProcessingContext.LayerDetails(look.title, project, output)
    context.addLayerToLoadOnCompletion(uri, details)
    context.layerToLoadOnCompletionDetails(uri).setPostProcessor(_alive[-1])
