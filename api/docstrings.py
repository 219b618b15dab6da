"""The Parameters of a public function's docstring, from the declarations of its tool."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from ..core.data import inputs, settings
from ..core.data.settings import Declaration
from ..core.wording import capitalised, in_python

_Documented = TypeVar("_Documented", bound=Callable[..., Any])
_HEADING = "Parameters\n----------\n"
# The entries of that section, up to the next heading.
_SECTION = re.compile(rf"{_HEADING}(.*?)\n*(?=^\w[\w ]*\n-+$|\Z)", re.DOTALL | re.MULTILINE)
_WIDTH = 84
_TYPES: dict[type, str] = {
    settings.Numbers: "list of float",
    settings.Flag: "bool",
    settings.Text: "str",
    settings.Names: "str or list of str",
    settings.Rows: "dict of str to str or list of str",
    settings.Crs: "int, str or CRS object",
    inputs.Vector: "path, Table or data frame",
    inputs.Vectors: "path, Table or data frame, or a list of them",
    inputs.Field: "str",
    inputs.Fields: "str or list of str",
    inputs.Rasters: "path or Raster, a list of them, or a dict that names them",
    inputs.Classes: "str or list of str",
    inputs.File: "path",
    inputs.SavedModel: "Model or path",
}
REPORT = {"report": inputs.File("Report", "Where to write the HTML report, if anywhere.")}


def documented(*declared: Mapping[str, Declaration]) -> Callable[[_Documented], _Documented]:
    """Complete a numpydoc docstring's Parameters, in the order of the signature.

    The docstring itself describes only the arguments that are not declared, or differ in Python.
    """
    declarations = {name: one for group in declared for name, one in group.items()}

    def complete(function: _Documented) -> _Documented:
        text = inspect.cleandoc(function.__doc__ or "")
        section = _SECTION.search(text)
        if section is None:  # Python was told to drop docstrings
            return function
        written = {e.split()[0].lstrip("*"): e for e in re.split(r"\n(?=\S)", section[1]) if e}
        entries = [
            written.get(name) or _entry(parameter, declarations[name])
            for name, parameter in inspect.signature(function).parameters.items()
            if name != "self"
        ]
        body = "\n".join(entries)
        function.__doc__ = f"{text[: section.start(1)]}{body}\n\n{text[section.end() :]}"
        return function

    return complete


def _entry(parameter: inspect.Parameter, declaration: Declaration) -> str:
    help = in_python(declaration.help)
    if isinstance(declaration, settings.Number):
        help += f" {capitalised(declaration.allowed)}."
    if parameter.default is parameter.empty:
        default = ""
    elif parameter.default in (None, "", ()):
        default = ", optional"
    else:
        default = f", default {parameter.default!r}"
    lines = textwrap.fill(help, _WIDTH, initial_indent="    ", subsequent_indent="    ")
    return f"{parameter.name} : {_type(declaration)}{default}\n{lines}"


def _type(declaration: Declaration) -> str:
    if isinstance(declaration, settings.Number):
        return "int" if declaration.whole else "float"
    if isinstance(declaration, (settings.Choice, settings.Choices)):
        options = ", ".join(repr(option) for option in declaration.options if option is not None)
        is_one = isinstance(declaration, settings.Choice)
        return f"{{{options}}}" if is_one else f"list of {{{options}}}"
    if isinstance(declaration, inputs.Rasters) and declaration.single:
        return "path or Raster"
    return _TYPES[type(declaration)]
