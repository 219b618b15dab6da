"""A function's arguments as core's values, by what its tool declares of each."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..core.data import inputs, settings
from ..core.data.model import Model
from ..core.data.result import Provenance, Result
from ..core.errors import InputError
from ..core.io.model_file import load_model
from ..core.io.rasters import RasterBand
from ..core.workflows.shared.tool import Tool
from .layers import as_layer, optional_layer
from .raster import open_rasters
from .run import describe_call, is_unset, listed, messages
from .table import as_crs


def run_tool(tool: Tool, arguments: Mapping[str, Any], **ready: Any) -> tuple[Result, Provenance]:
    """Run a workflow on those of a function's `arguments` that its tool declares.

    `ready` has the values that the function made itself, which take their place.
    """
    if not isinstance(arguments.get("report"), (str, os.PathLike, type(None))):
        raise InputError(f"`report` must be a path to write, not {arguments['report']!r}.")
    provenance = describe_call(tool.name, arguments)
    with messages() as progress:
        return tool.run(core_values(tool, arguments, **ready), progress), provenance


def core_values(tool: Tool, arguments: Mapping[str, Any], **ready: Any) -> dict[str, Any]:
    """What `Tool.run` takes."""
    values = {
        name: _converted(name, declaration, arguments[name])
        for name, declaration in tool.declarations.items()
        if name in arguments and name not in ready
    }
    values.update(ready)
    for name in values.keys() & {"categorical", "continuous"}:
        rasters = [*values["covariates"], *values.get("bias_covariates", ())]
        values[name] = _named_rasters(name, values[name], rasters)
    return values


def _converted(name: str, declaration: settings.Declaration, value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(declaration, settings.Flag) and isinstance(value, str) and value:
        return _flag(name, value)
    convert = _CONVERTERS.get(type(declaration))
    return value if convert is None else convert(value)


def _flag(name: str, text: str) -> bool:
    """A flag that came as text, as from a file of settings. Python would take "false" for true."""
    if text.casefold() not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"`{name}` must be True or False, not the text {text!r}.")
    return text.casefold() in ("true", "yes", "1")


def _named_rasters(argument: str, names: Any, rasters: list[RasterBand]) -> list[RasterBand]:
    known = [raster.covariate.name for raster in rasters]
    for name in listed(names):
        if name not in known:
            raise InputError(
                f"`{argument}` names {name!r}, but the rasters are: {', '.join(known)}."
            )
    return [raster for raster in rasters if raster.covariate.name in listed(names)]


def _model(value: Any) -> Model:
    if isinstance(value, (str, os.PathLike)):
        return load_model(os.fspath(value))
    fitted = getattr(value, "_fitted", None)
    if not isinstance(fitted, Model):
        raise InputError(
            f"A {type(value).__name__} cannot be used as a model. Give the Model that a fit or "
            "load_model() returns, or the path of an .effortmap file."
        )
    return fitted


def _several(value: Any) -> tuple[Any, ...]:
    return tuple(listed(value))


_CONVERTERS: dict[type, Callable[[Any], Any]] = {
    settings.Numbers: _several,
    settings.Choices: _several,
    settings.Names: _several,
    settings.Crs: as_crs,
    inputs.Vector: optional_layer,
    inputs.Vectors: lambda value: tuple(map(as_layer, listed(value))),
    inputs.Fields: _several,
    inputs.Rasters: open_rasters,
    inputs.File: lambda value: None if is_unset(value) else os.fspath(value),
    inputs.SavedModel: _model,
}
