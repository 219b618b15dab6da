"""Running algorithms one after another as background tasks."""

from __future__ import annotations

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.findings import Verdict
from ...plugin.compat import tr
from ...plugin.framework.algorithm import VerdictFeedback
from ..compat import add_to_history
from .layer_copies import private_context, private_values


def algorithm(name: str) -> Any:
    """One of Effortmap's algorithms."""
    return core.QgsApplication.processingRegistry().algorithmById(f"effortmap:{name}")


@dataclass(frozen=True)
class Step:
    """`files` names a file for each wanted output. A Path among `values` is in the run's folder."""

    algorithm: str
    values: Mapping[str, Any]
    files: Mapping[str, str]

    def inputs(self) -> dict[str, Any]:
        """Those of `values` that are set, and that the algorithm takes."""
        known = algorithm(self.algorithm).parameterDefinition
        unprefixed = {name.removeprefix(f"{self.algorithm}."): v for name, v in self.values.items()}
        return {
            name: value
            for name, value in unprefixed.items()
            if known(name) is not None and value is not None and value != [] and value != ""
        }


@dataclass
class Outcome:
    """What the finished steps gave. `layers` are styled, and keyed by their files' stems."""

    folder: Path
    layers: dict[str, Any] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # The verdict of each step that wrote a report, by that report's file.
    verdicts: dict[str, dict[str, Any]] = field(default_factory=dict)
    step_verdicts: list[Verdict] = field(default_factory=list)  # of every step, in full
    error: str = ""
    cancelled: bool = False

    def discard(self) -> None:
        """Delete the folder, which was made for this run alone."""
        self.layers.clear()
        shutil.rmtree(self.folder, ignore_errors=True)


class _Feedback(VerdictFeedback):
    said = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.error = ""
        self.warnings: list[str] = []

    def pushInfo(self, text: str) -> None:
        self.said.emit(text)

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)
        self.said.emit(f"⚠ {text}")

    def reportError(self, text: str, fatalError: bool = False) -> None:
        self.error = text


class Run(QObject):
    """Works on copies of the layers, made at once. `ended` comes once, unless it is abandoned."""

    began = pyqtSignal(str)
    progressed = pyqtSignal(int)
    said = pyqtSignal(str)
    ended = pyqtSignal(object)

    def __init__(self, steps: Sequence[Step], folder: Path, parent: QObject) -> None:
        super().__init__(parent)
        self._steps = [(step, private_values(step.inputs())) for step in steps]
        self._outcome = Outcome(folder)
        self._index = 0
        self._task: Any = None

    def start(self) -> None:
        """Start the next step."""
        step, inputs = self._steps[self._index]
        tool = algorithm(step.algorithm)
        folder = self._outcome.folder
        values = {n: str(folder / v) if isinstance(v, Path) else v for n, v in inputs.items()}
        for name, file in step.files.items():
            values[name] = str(folder / file)
            if file.endswith((".tif", ".gpkg")):
                values[name] = core.QgsProcessingOutputLayerDefinition(
                    values[name], core.QgsProject.instance()
                )
        self._context = private_context()
        self._feedback = _Feedback()
        if tool.parameterDefinition("LOAD") is not None:
            self._context.setProject(core.QgsProject.instance())
        self._feedback.said.connect(self.said)
        self._feedback.progressChanged.connect(self._progress)
        add_to_history(tool, values, self._context)
        count = f" ({self._index + 1}/{len(self._steps)})" if len(self._steps) > 1 else ""
        self.began.emit(tool.displayName() + count)
        self._task = core.QgsProcessingAlgRunnerTask(tool, values, self._context, self._feedback)
        self._task.executed.connect(self._step_ended)
        core.QgsApplication.taskManager().addTask(self._task)

    def cancel(self) -> None:
        """Ask the run to stop. It ends when it has."""
        self._outcome.cancelled = True
        if self._task is not None:
            self._task.cancel()

    def abandon(self) -> None:
        """Stop, and wait: the task uses objects that are about to go."""
        task = self._task
        self._task = None
        if task is not None:
            task.executed.disconnect(self._step_ended)
            self._feedback.said.disconnect(self.said)
            task.cancel()
            task.waitForFinished(0)
            # QGIS finishes the task later, from its event loop, and needs these until then.
            _until_deleted(task, self._context, self._feedback, self._steps)
            self._outcome.discard()

    def _progress(self, percent: float) -> None:
        self.progressed.emit(int((100 * self._index + percent) / len(self._steps)))

    def _step_ended(self, succeeded: bool, results: Mapping[str, Any]) -> None:
        outcome = self._outcome
        _until_deleted(self._task, self._context, self._feedback, self._steps)
        self._task = None
        outcome.cancelled |= self._feedback.isCanceled()
        outcome.warnings += self._feedback.warnings
        if succeeded and not outcome.cancelled:
            outcome.values.update(results)
            self._take_verdict(results)
            self._take_layers()
        elif not outcome.cancelled:
            outcome.error = self._feedback.error or tr("The run failed, and gave no reason.")
        self._index += 1
        if outcome.cancelled or outcome.error or self._index == len(self._steps):
            self.ended.emit(outcome)
        else:
            self.start()

    def _take_verdict(self, results: Mapping[str, Any]) -> None:
        step = self._steps[self._index][0]
        self._outcome.step_verdicts.append(self._feedback.verdict)
        if "REPORT" in step.files:
            self._outcome.verdicts[step.files["REPORT"]] = {
                "level": results["VERDICT"],
                "text": results["SUMMARY"],
                "warnings": self._feedback.warnings,
            }

    def _take_layers(self) -> None:
        for path, details in self._context.layersToLoadOnCompletion().items():
            layer = open_layer(path)
            details.postProcessor().postProcessLayer(layer, self._context, self._feedback)
            self._outcome.layers[Path(path).stem] = layer


def open_layer(path: str) -> Any:
    """A GeoTIFF or a GeoPackage that a run wrote."""
    kind = core.QgsRasterLayer if path.endswith(".tif") else core.QgsVectorLayer
    return kind(path, Path(path).stem)


def _until_deleted(task: Any, *needed: Any) -> None:
    """A task only borrows its context, feedback and layers."""
    held = list(needed)
    if not sip.isdeleted(task):
        task.destroyed.connect(lambda *_: held.clear())
