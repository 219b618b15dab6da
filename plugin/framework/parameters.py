"""Core's declarations of inputs and settings as Processing's parameters."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from qgis import core

from ...core.data import inputs, settings
from ...core.data.settings import Declaration
from .. import compat
from ..compat import tr

Parameter = Any
MODEL_FILES = "Effortmap models (*.effortmap)"
_GEOMETRIES = {
    inputs.POINTS: compat.POINTS,
    inputs.POLYGONS: compat.POLYGONS,
    inputs.ANY_GEOMETRY: compat.ANY_GEOMETRY,
    inputs.ANY_TABLE: compat.TABLE,
}


def parameter_name(name: str, declaration: Declaration) -> str:
    """Its name in Processing."""
    return declaration.parameter or name.upper()


def make_parameter(name: str, declaration: Declaration, wording: Callable[[str], str]) -> Parameter:
    """`wording` puts its help in QGIS's words."""
    make = _MAKERS[type(declaration)]
    parameter = make(parameter_name(name, declaration), declaration.label, declaration)
    if declaration.advanced:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    # Processing fills in a default, so only a parameter without one can be left unset.
    has_default = compat.plain(parameter.defaultValue()) is not None
    # The modeller rejects a saved model that lacks a parameter, unless that is optional.
    is_optional = declaration.added or not (declaration.required or has_default)
    return described(parameter, wording(tr(declaration.help)), is_optional)


def described(parameter: Parameter, help: str, optional: bool = False) -> Parameter:
    """Translate a parameter's label, and give it its help."""
    parameter.setDescription(tr(parameter.description()))
    parameter.setHelp(help)
    if optional:
        parameter.setFlags(parameter.flags() | compat.OPTIONAL)
    return parameter


def _number(name: str, label: str, number: settings.Number) -> Parameter:
    kind = compat.INTEGER if number.whole else compat.DOUBLE
    parameter = core.QgsProcessingParameterNumber(name, label, kind, number.default)
    if math.isfinite(number.low):
        parameter.setMinimum(number.low)
    if math.isfinite(number.high):
        parameter.setMaximum(number.high)
    return parameter


def _choice(name: str, label: str, choice: settings.Choice) -> Parameter:
    shown = [tr(option) for option in choice.shown or choice.options]
    default = choice.options.index(choice.default) if choice.default in choice.options else None
    return core.QgsProcessingParameterEnum(name, label, shown, False, default)


def _choices(name: str, label: str, choices: settings.Choices) -> Parameter:
    return core.QgsProcessingParameterEnum(name, label, list(map(tr, choices.options)), True)


def _flag(name: str, label: str, flag: settings.Flag) -> Parameter:
    return core.QgsProcessingParameterBoolean(name, label, flag.default)


def _text(name: str, label: str, _: Declaration) -> Parameter:
    return core.QgsProcessingParameterString(name, label)


def _rows(name: str, label: str, rows: settings.Rows) -> Parameter:
    return core.QgsProcessingParameterMatrix(name, label, 1, False, list(map(tr, rows.headers)))


def _crs(name: str, label: str, _: settings.Crs) -> Parameter:
    return core.QgsProcessingParameterCrs(name, label)


def _vector(name: str, label: str, vector: inputs.Vector) -> Parameter:
    return core.QgsProcessingParameterFeatureSource(name, label, [_GEOMETRIES[vector.holds]])


def _vectors(name: str, label: str, vectors: inputs.Vectors) -> Parameter:
    return core.QgsProcessingParameterMultipleLayers(name, label, _GEOMETRIES[vectors.holds])


def _field(name: str, label: str, field: inputs.Field) -> Parameter:
    return core.QgsProcessingParameterField(name, label, None, field.of.upper(), compat.ANY_FIELD)


def _fields(name: str, label: str, fields: inputs.Fields) -> Parameter:
    kind = compat.NUMERIC_FIELD if fields.numeric else compat.ANY_FIELD
    return core.QgsProcessingParameterField(name, label, None, fields.of.upper(), kind, True)


def _rasters(name: str, label: str, rasters: inputs.Rasters) -> Parameter:
    if rasters.single:
        return core.QgsProcessingParameterRasterLayer(name, label)
    return core.QgsProcessingParameterMultipleLayers(name, label, compat.RASTERS)


def _file(name: str, label: str, _: inputs.File) -> Parameter:
    # No filter: QGIS would refuse other endings, and the contents decide what a file is.
    return core.QgsProcessingParameterFile(name, label)


def _model(name: str, label: str, _: inputs.SavedModel) -> Parameter:
    return core.QgsProcessingParameterFile(name, label, fileFilter=tr(MODEL_FILES))


_MAKERS: dict[type, Callable[[str, str, Any], Parameter]] = {
    settings.Number: _number,
    settings.Numbers: _text,
    settings.Choice: _choice,
    settings.Choices: _choices,
    settings.Flag: _flag,
    settings.Text: _text,
    settings.Names: _text,
    settings.Rows: _rows,
    settings.Crs: _crs,
    inputs.Vector: _vector,
    inputs.Vectors: _vectors,
    inputs.Field: _field,
    inputs.Fields: _fields,
    inputs.Rasters: _rasters,
    inputs.Classes: _rasters,
    inputs.File: _file,
    inputs.SavedModel: _model,
}
