"""What every algorithm shares: its description, its errors, and all-or-nothing output."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingFeedback

from ...core.errors import EffortmapError
from ...core.findings import HEADLINES, Verdict, worded
from ...core.io.staging import Staging
from ...core.progress import Progress
from ...core.wording import in_qgis
from ...core.workflows.shared.tool import Tool
from ..compat import tr
from ..layers.text_files import empty_table, is_unopened_text
from ..provider import icon
from .inputs import Parameters
from .outputs import REPORT, VERDICT_VALUES, Destination, Value
from .parameters import make_parameter
from .targets import Targets
from .writer import write_result

# The toolbox sorts by name, hence the numbers.
GROUPS = {
    "start": "1 Start here",
    "data": "2 Prepare data",
    "joint": "3 Many species (joint model)",
    "accessibility": "4 Correct for roads",
    "integrated": "5 Combine sources",
    "density": "6 Hotspots and numbers",
    "assess": "7 Use and check a model",
}


class VerdictFeedback(QgsProcessingFeedback):
    """Receives a run's whole verdict, of which Processing's results hold only a part."""

    verdict = Verdict()


class Algorithm(QgsProcessingAlgorithm):
    """A subclass names its tool and its outputs. The tool's declarations give the parameters."""

    ID: ClassVar[str]  # also the name of its file
    TITLE: ClassVar[str]
    GROUP: ClassVar[str]
    TAGS: ClassVar[str]  # separated by commas
    HELP: ClassVar[str]  # when to use it, and what it gives; a blank line starts a paragraph
    TOOL: ClassVar[Tool]
    OUTPUTS: ClassVar[Sequence[Destination]] = ()
    VALUES: ClassVar[Sequence[Value]] = ()
    HAS_VERDICT: ClassVar[bool] = False  # even though it writes no report
    WRITING: ClassVar[float] = 0.2  # the share of the progress bar that the outputs take

    def compute(self, parameters: Parameters, targets: Targets, progress: Progress) -> None:
        """Read the parameters, run the workflow, write its result. Runs off the main thread."""
        wanted = frozenset(output.part for output in self.OUTPUTS if targets.wanted(output.name))
        values = {**parameters.read(self.TOOL.declarations), "wanted": wanted}
        result = self.TOOL.run(values, progress.part(0, 1 - self.WRITING))
        write_result(result, self.OUTPUTS, targets, progress.part(1 - self.WRITING, 1))
        for value in self.VALUES:
            targets.value(value.name, result.values[value.name.lower()])
        verdict = result.verdict
        if self._gives_verdict():
            for paragraph in verdict.limits:
                progress.on_note(paragraph)
            progress.on_note(f"{tr(HEADLINES[verdict.level])}. {verdict.summary}".strip())
            targets.verdict = worded(verdict, self.worded)
            targets.value("VERDICT", verdict.level)
            targets.value("FINDINGS", ",".join(verdict.codes))
            targets.value("SUMMARY", self.worded(verdict.summary))

    def _gives_verdict(self) -> bool:
        return self.HAS_VERDICT or REPORT in self.OUTPUTS

    @classmethod
    def labels(cls) -> dict[str, str]:
        """What QGIS calls each setting and tool. Where tools differ, this one's label counts."""
        labels = {}
        for algorithm in sorted(Algorithm.__subclasses__(), key=lambda other: other is cls):
            labels[f"{algorithm.TOOL.name}()"] = algorithm.TITLE
            labels.update(
                {n: declared.label for n, declared in algorithm.TOOL.declarations.items()}
            )
        return {name: tr(label) for name, label in labels.items()}

    @classmethod
    def worded(cls, text: str) -> str:
        """One of core's messages, in QGIS's words."""
        return in_qgis(text, cls.labels() if "`" in text else {})

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return tr(GROUPS[self.GROUP])

    def tags(self) -> list[str]:
        return [tag.strip() for tag in tr(self.TAGS).split(",")]

    def icon(self) -> Any:
        return icon()

    def shortHelpString(self) -> str:
        return "\n".join(" ".join(part.split()) for part in tr(self.HELP).split("\n\n"))

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for name, declaration in self.TOOL.declarations.items():
            self.addParameter(make_parameter(name, declaration, self.worded))
        for output in self.OUTPUTS:
            self.addParameter(output.parameter())
        for value in [*self.VALUES, *(VERDICT_VALUES if self._gives_verdict() else ())]:
            self.addOutput(value.definition())

    def checkParameterValues(self, values: Any, context: Any) -> Any:
        """QGIS would report a text file that only we can read as not found."""
        tables = [one.name() for one in self.parameterDefinitions() if one.type() == "source"]
        stand_ins = {n: empty_table() for n in tables if is_unopened_text(values.get(n), context)}
        return super().checkParameterValues({**values, **stand_ins}, context)

    def processAlgorithm(self, values: Any, context: Any, feedback: Any) -> dict[str, Any]:
        progress = self._progress(feedback or QgsProcessingFeedback())
        parameters = Parameters(self, values, context, progress)
        try:
            with Staging() as staging:
                targets = Targets(parameters, staging)
                self.compute(parameters, targets, progress)
                progress.step(1)
                progress.check()
                if isinstance(feedback, VerdictFeedback):
                    feedback.verdict = worded(progress.verdict(), self.worded)
                return targets.commit()
        except EffortmapError as error:
            message = self.worded(error.message)
        except MemoryError:
            message = tr("The computer ran out of memory. Use a smaller area or larger pixels.")
        # Raised out here, or QGIS would show the first error's traceback above the message.
        raise QgsProcessingException(message)

    def _progress(self, feedback: Any) -> Progress:
        return Progress(
            on_fraction=lambda fraction: feedback.setProgress(100 * fraction),
            on_note=lambda text: feedback.pushInfo(self.worded(text)),
            on_warning=lambda text: feedback.pushWarning(self.worded(text)),
            is_cancelled=feedback.isCanceled,
        )
