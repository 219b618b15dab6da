"""What a front end needs to know of a tool."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from ...data.inputs import CONTINUOUS, Inputs
from ...data.result import Result
from ...data.settings import Declaration, Declared, declarations
from ...progress import Progress
from .raster_inputs import prepared_rasters


@dataclass(frozen=True)
class Tool:
    """A workflow, with the classes that declare its inputs and its settings."""

    workflow: Callable[[Any, Any, Progress], Result]
    inputs: type[Inputs]
    settings: type[Declared] = Declared

    @property
    def name(self) -> str:
        """That of the API's function, which is also how messages refer to the tool."""
        return self.workflow.__name__

    @property
    def declarations(self) -> dict[str, Declaration]:
        """The inputs, then the settings, by name. Where classes can be named, so can quantities."""
        declared = {**declarations(self.inputs), **declarations(self.settings)}
        return {**declared, "continuous": CONTINUOUS} if "categorical" in declared else declared

    def prepared(self, values: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
        """What a front end read, with its rasters made ready for the workflow."""
        return prepared_rasters(values, self.declarations, progress)

    def split(self, values: Mapping[str, Any]) -> tuple[Any, Any]:
        """Values by name, as checked inputs and checked settings."""
        names = {field.name for field in fields(self.settings)}
        settings = self.settings(**{n: value for n, value in values.items() if n in names})
        inputs = self.inputs(**{n: value for n, value in values.items() if n not in names})
        return inputs, settings

    def run(self, values: Mapping[str, Any], progress: Progress) -> Result:
        """Run the workflow. What is not among `values` takes its default."""
        return self.workflow(*self.split(self.prepared(values, progress)), progress)
