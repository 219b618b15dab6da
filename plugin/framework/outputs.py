"""How an algorithm offers the parts of its workflow's `Result` as Processing's outputs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from qgis import core

from ...core.arrays import Array
from ...core.data.result import Result
from .. import compat
from ..compat import tr
from ..layers.styles import Style
from .parameters import MODEL_FILES, Parameter, described

Columns = Mapping[str, Any]


@dataclass(frozen=True)
class Destination:
    """An output that goes where the user says. `part` is its name in the `Result`."""

    name: str
    part: str
    label: str
    help: str

    def parameter(self) -> Parameter:
        """The parameter that asks where to put this output. It is always optional."""
        parameter = self._make()
        parameter.setCreateByDefault(True)
        return described(parameter, tr(self.help), optional=True)

    def _make(self) -> Parameter:
        raise NotImplementedError


@dataclass(frozen=True)
class VectorOutput(Destination):
    """A layer or a table. `style` and `title` are given its columns and the result."""

    geometry: Any = compat.TABLE
    style: Callable[[Columns, Result], Style] | None = None
    title: Callable[[Result], str] | None = None  # in the legend, if not its label
    by_default: bool = True  # False if it is made only for those who ask

    def parameter(self) -> Parameter:
        parameter = super().parameter()
        parameter.setCreateByDefault(self.by_default)
        return parameter

    def _make(self) -> Parameter:
        return core.QgsProcessingParameterFeatureSink(self.name, self.label, self.geometry)


@dataclass(frozen=True)
class RasterOutput(Destination):
    """A raster. `style` is given a sample of its first band, and the result."""

    style: Callable[[Array, Result], Style]
    classes_of: str = ""  # another map whose sample serves instead, so that the two compare

    def _make(self) -> Parameter:
        return core.QgsProcessingParameterRasterDestination(self.name, self.label)


@dataclass(frozen=True)
class FileOutput(Destination):
    """The model or the report."""

    file_filter: str

    def _make(self) -> Parameter:
        return core.QgsProcessingParameterFileDestination(self.name, self.label, self.file_filter)


@dataclass(frozen=True)
class Value:
    """A single figure. In the `Result`, its name is in lower case."""

    name: str
    label: str
    kind: Any = core.QgsProcessingOutputNumber

    def definition(self) -> Any:
        """The output definition that Processing needs for this value."""
        return self.kind(self.name, tr(self.label))


def yes_or_no(name: str, label: str) -> Value:
    """A `Value` that is true or false."""
    return Value(name, label, core.QgsProcessingOutputBoolean)


def always(style: Style) -> Callable[[Any, Result], Style]:
    """Wrap a style that does not depend on the values."""
    return lambda *_: style


COEFFICIENTS = VectorOutput(
    "COEFFICIENTS",
    "coefficients",
    "Coefficients",
    "Each term's estimate in the covariate's own units, with a 95% interval.",
)
IMPORTANCE = VectorOutput(
    "IMPORTANCE",
    "importance",
    "Importance of the covariates",
    "Each covariate's permutation importance for each species, in percent.",
)
MODEL = FileOutput(
    "MODEL", "model", "Model", "The fitted model, for the tools that take one.", MODEL_FILES
)
REPORT = FileOutput(
    "REPORT",
    "report",
    "Report",
    "One HTML file that opens with a verdict, and works offline.",
    "HTML files (*.html)",
)
FIT_OUTPUTS = (COEFFICIENTS, MODEL, REPORT)
# Every algorithm with a report gives these, whether or not the report is asked for.
VERDICT_VALUES = (
    Value("VERDICT", "Verdict: good, caution or bad", core.QgsProcessingOutputString),
    Value("FINDINGS", "The findings' codes, with commas between", core.QgsProcessingOutputString),
    Value("SUMMARY", "What the verdict says", core.QgsProcessingOutputString),
)
