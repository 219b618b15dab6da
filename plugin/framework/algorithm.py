"""What every algorithm shares: its description, its errors, and all-or-nothing output."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingFeedback

from ...core.errors import EffortmapError
from ...core.io.staging import Staging
from ...core.progress import Progress
from ..compat import tr
from ..provider import icon
from .inputs import Inputs
from .outputs import Outputs
from .parameters import Parameter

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


class Algorithm(QgsProcessingAlgorithm):
    """Subclasses set the class attributes, and write `parameters` and `compute`."""

    ID: ClassVar[str]  # also the name of its file
    TITLE: ClassVar[str]
    GROUP: ClassVar[str]
    TAGS: ClassVar[str]  # separated by commas
    HELP: ClassVar[str]  # when to use it, and what it gives; a blank line starts a paragraph

    def parameters(self) -> list[Parameter]:
        """The inputs, then the destinations."""
        raise NotImplementedError

    def results(self) -> list[Any]:
        """The outputs that are not destinations, such as numbers."""
        return []

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        """Read, call core, write. Runs off the main thread."""
        raise NotImplementedError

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
        for parameter in self.parameters():
            self.addParameter(parameter)
        for result in self.results():
            self.addOutput(result)

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        progress = _progress(feedback or QgsProcessingFeedback())
        inputs = Inputs(self, parameters, context, progress)
        try:
            with Staging() as staging:
                outputs = Outputs(inputs, staging)
                self.compute(inputs, outputs, progress)
                progress.step(1)
                progress.check()
                return outputs.commit()
        except EffortmapError as error:
            message = str(error)
        except MemoryError:
            message = tr("The computer ran out of memory. Use a smaller area or larger pixels.")
        # Raised out here, or QGIS would show the first error's traceback above the message.
        raise QgsProcessingException(message)


def _progress(feedback: Any) -> Progress:
    return Progress(
        on_fraction=lambda fraction: feedback.setProgress(100 * fraction),
        on_note=feedback.pushInfo,
        on_warning=feedback.pushWarning,
        is_cancelled=feedback.isCanceled,
    )
