"""Short ways to declare parameters, and the declarations that algorithms share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis import core

from ...core.data.terms import SHAPES
from .. import compat
from ..compat import tr

Parameter = Any


def described(parameter: Parameter, help: str, optional: bool = False) -> Parameter:
    """Translate a parameter's label, and give it its help."""
    parameter.setDescription(tr(parameter.description()))
    parameter.setHelp(tr(help))
    if optional:
        parameter.setFlags(parameter.flags() | compat.OPTIONAL)
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    """The same parameters, folded away in the dialog."""
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return list(parameters)


def features(name: str, label: str, help: str, kind: Any, optional: bool = False) -> Parameter:
    """A vector layer of a kind in `compat`, such as `POLYGONS` or `TABLE`."""
    return described(core.QgsProcessingParameterFeatureSource(name, label, [kind]), help, optional)


def field(
    name: str,
    label: str,
    help: str,
    of: str = "RECORDS",
    optional: bool = False,
    numeric: bool = False,
    several: bool = False,
) -> Parameter:
    """One or several fields of the layer parameter `of`."""
    kind = compat.NUMERIC_FIELD if numeric else compat.ANY_FIELD
    parameter = core.QgsProcessingParameterField(name, label, None, of, kind, several)
    return described(parameter, help, optional)


def raster(name: str, label: str, help: str, optional: bool = False) -> Parameter:
    """One raster layer."""
    return described(core.QgsProcessingParameterRasterLayer(name, label), help, optional)


def layers(name: str, label: str, help: str, kind: Any, optional: bool = False) -> Parameter:
    """Any number of layers of a kind in `compat`."""
    return described(core.QgsProcessingParameterMultipleLayers(name, label, kind), help, optional)


def rasters(name: str, label: str, help: str, optional: bool = False) -> Parameter:
    """Any number of raster layers."""
    return layers(name, label, help, compat.RASTERS, optional)


def number(
    name: str,
    label: str,
    help: str,
    default: float | None = None,
    low: float = 0,
    high: float | None = None,
    whole: bool = False,
    required: bool = False,
) -> Parameter:
    """A number. With no default it may be left unset, unless it is `required`."""
    kind = compat.INTEGER if whole else compat.DOUBLE
    parameter = core.QgsProcessingParameterNumber(name, label, kind, default, minValue=low)
    if high is not None:
        parameter.setMaximum(high)
    return described(parameter, help, default is None and not required)


def choice(
    name: str, label: str, help: str, options: Sequence[str], default: int | None = 0
) -> Parameter:
    """One of several options, whose order may never change. With no default it may be unset."""
    shown = [tr(option) for option in options]
    parameter = core.QgsProcessingParameterEnum(name, label, shown, False, default)
    return described(parameter, help, default is None)


def flag(name: str, label: str, help: str, default: bool = False) -> Parameter:
    """A tick box."""
    return described(core.QgsProcessingParameterBoolean(name, label, default), help)


def text(name: str, label: str, help: str) -> Parameter:
    """A line of text, which may be left empty."""
    return described(core.QgsProcessingParameterString(name, label), help, True)


def table(name: str, label: str, help: str, headers: Sequence[str]) -> Parameter:
    """Rows of settings, which may be left empty."""
    shown = [tr(header) for header in headers]
    return described(core.QgsProcessingParameterMatrix(name, label, 1, False, shown), help, True)


def model_in(help: str, name: str = "MODEL", label: str = "Model") -> Parameter:
    """A model file to read."""
    kinds = tr("Effortmap models") + " (*.effortmap)"
    return described(core.QgsProcessingParameterFile(name, label, fileFilter=kinds), help)


def _output(parameter: Parameter, help: str, by_default: bool) -> Parameter:
    parameter.setCreateByDefault(by_default)
    return described(parameter, help, True)


def vector_out(name: str, label: str, help: str, kind: Any, by_default: bool = True) -> Parameter:
    """A vector layer or table to write."""
    return _output(core.QgsProcessingParameterFeatureSink(name, label, kind), help, by_default)


def raster_out(name: str, label: str, help: str, by_default: bool = True) -> Parameter:
    """A raster to write."""
    return _output(core.QgsProcessingParameterRasterDestination(name, label), help, by_default)


def file_out(name: str, label: str, help: str, kinds: str) -> Parameter:
    """Any other file to write."""
    return _output(core.QgsProcessingParameterFileDestination(name, label, kinds), help, True)


def records() -> Parameter:
    """RECORDS."""
    help = (
        "One point for each sighting, in any CRS. A table without geometry also works if it has "
        "longitude and latitude columns in degrees. Records at the same spot all count."
    )
    return features("RECORDS", "Records", help, compat.TABLE)


def species_field(optional: bool = False) -> Parameter:
    """SPECIES_FIELD."""
    help = "The field that names each record's species."
    return field("SPECIES_FIELD", "Species field", help, optional=optional)


def covariates(optional: bool = False) -> Parameter:
    """COVARIATES."""
    help = (
        "Rasters that describe the habitat, on any grid and in any CRS. Each band is one "
        "covariate, named after its layer. One whose file names its classes is used as classes."
    )
    return rasters("COVARIATES", "Covariates", help, optional)


def categorical() -> Parameter:
    """CATEGORICAL."""
    help = (
        "Rasters whose numbers are codes of classes, such as land cover. They are used whether "
        "or not they are also among the covariates."
    )
    return rasters("CATEGORICAL", "Covariates that are classes", help, True)


def study_area(help: str = "", optional: bool = True) -> Parameter:
    """STUDY_AREA."""
    help = help or "Where to fit and map. Left empty, it is wherever every raster has a value."
    return features("STUDY_AREA", "Study area", help, compat.POLYGONS, optional)


def terms(default: int = 0) -> Parameter:
    """TERMS."""
    help = (
        "Linear and quadratic allows an optimum along each covariate. Linear allows only a rise "
        "or a fall. Flexible adds bends at the records' quartiles, and needs many records."
    )
    return choice("TERMS", "Shape of the responses", help, SHAPES, default)


def seed() -> Parameter:
    """SEED."""
    help = "The same inputs and seed give the same numbers."
    return number("SEED", "Random seed", help, 1, high=2**31 - 1, whole=True)


def report_out() -> Parameter:
    """REPORT."""
    help = "One HTML file that opens with a verdict, and works offline."
    return file_out("REPORT", "Report", help, "HTML files (*.html)")


def fit_outputs() -> list[Parameter]:
    """COEFFICIENTS, MODEL and REPORT, which every fit gives."""
    estimates = "Each term's estimate in the covariate's own units, with a 95% interval."
    model = "The fitted model, for the tools that take one."
    return [
        vector_out("COEFFICIENTS", "Coefficients", estimates, compat.TABLE),
        file_out("MODEL", "Model", model, "Effortmap models (*.effortmap)"),
        report_out(),
    ]


def number_result(name: str, label: str) -> Any:
    """A number that an algorithm returns."""
    return core.QgsProcessingOutputNumber(name, tr(label))


def boolean_result(name: str, label: str) -> Any:
    """A yes or no that an algorithm returns."""
    return core.QgsProcessingOutputBoolean(name, tr(label))
