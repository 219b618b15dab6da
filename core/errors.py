"""One family of errors. Each message names the cause and the remedy, in a user's words."""

from .wording import in_python


class EffortmapError(Exception):
    """Anything that a user can put right. Shown as a message, never as a traceback."""

    @property
    def message(self) -> str:
        """The text before it is worded for QGIS or for Python."""
        return super().__str__()

    def __str__(self) -> str:
        return in_python(self.message)


class InputError(EffortmapError):
    """A layer, file or setting cannot be used as it is."""


class DesignError(EffortmapError):
    """The inputs are readable, but cannot tell the model's parts apart."""


class FitError(EffortmapError):
    """A fit did not reach an answer that can be trusted."""


class LimitError(EffortmapError):
    """The work is past a limit of size. Raised before the memory is asked for."""


class OutputError(EffortmapError):
    """A result cannot be written."""


class Cancelled(EffortmapError):
    """The user stopped the run."""

    def __init__(self) -> None:
        super().__init__("Cancelled. Nothing was written.")
