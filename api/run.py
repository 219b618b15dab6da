"""What every public function shares: checked arguments, messages, and a record of the call."""

from __future__ import annotations

import logging
import math
import numbers
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from .. import __version__
from ..core.backend import backend
from ..core.data.terms import SHAPES
from ..core.errors import InputError
from ..core.io.staging import Staging, file_errors
from ..core.methods.accessibility.distance_rasters import UNITS
from ..core.methods.accessibility.thinning import FORMS
from ..core.methods.counts.model import DISTRIBUTIONS
from ..core.methods.integrated.sources import CRITERIA, LINKS
from ..core.methods.joint.settings import CELL_SHAPES
from ..core.numerics.penalties import PENALTIES
from ..core.progress import Progress
from ..core.report.page import Provenance, Report

# An argument's name means the same in every function, and so is checked by name.
_CHOICES: dict[str, Sequence[str | None]] = {
    "terms": SHAPES,
    "cell_shape": (*CELL_SHAPES, None),
    "penalty": PENALTIES,
    "form": FORMS,
    "distance_unit": UNITS,
    "criterion": CRITERIA,
    "link": LINKS,
    "distribution": DISTRIBUTIONS,
    "date_order": ("dmy", "mdy", "ymd", None),
    "decimal_mark": (".", ",", None),
}
_WHOLE_FROM = {
    **dict.fromkeys(["seed", "min_records", "min_species_records", "buffer", "extensions"], 0),
    **dict.fromkeys(["rows", "neighbours", "header_row", "draws"], 1),
    **dict.fromkeys(["folds", "chains", "points_per_cell"], 2),
    "path_length": 3,
}
_FROM_ZERO = ("threshold", "total_se", "max_uncertainty")
_SHARES = ("prior_probability", "top_share", "significance")
_ABOVE_ZERO_OR_NONE = ("cell_size", "mesh_size", "prior_range", "penalty_strength", "radius")
_ABOVE_ZERO = (*_ABOVE_ZERO_OR_NONE, "site_area", "prior_sd", "bound", "total", "weight")
_OPTIONAL = (*_ABOVE_ZERO_OR_NONE, "site_area", "header_row", "points_per_cell")


class EffortmapWarning(UserWarning):
    """A reason to trust a result less."""


def check_arguments(arguments: Mapping[str, Any]) -> None:
    """Refuse a setting that Processing's dialog would."""
    for name, value in arguments.items():
        if name in _CHOICES:
            require_choice(name, value, _CHOICES[name])
        elif not (value is None and name in _OPTIONAL) and (wanted := _unmet(name, value)):
            raise InputError(f"{name} must be {wanted}, not {value!r}.")


def require_choice(name: str, value: Any, options: Sequence[str | None]) -> None:
    """Refuse a value that is none of these."""
    if not isinstance(value, (str, type(None))) or value not in options:
        raise InputError(
            f"{name} cannot be {value!r}. Choose from: {', '.join(map(repr, options))}."
        )


def _unmet(name: str, value: Any) -> str:
    number = float(value) if isinstance(value, numbers.Real) else math.nan
    if name in _WHOLE_FROM:
        met = isinstance(value, numbers.Integral) and number >= _WHOLE_FROM[name]
        return "" if met else f"a whole number, {_WHOLE_FROM[name]} or more"
    if name in _SHARES:
        return "" if 0 < number < 1 else "between 0 and 1"
    if name in _FROM_ZERO:
        return "" if 0 <= number < math.inf else "a number, 0 or more"
    if name in _ABOVE_ZERO:
        return "" if 0 < number < math.inf else "a number above 0"
    return ""


class Call:
    """One call of a public function. It keeps no argument, only how each is written."""

    def __init__(self, function: str, arguments: Mapping[str, Any]) -> None:
        self.function = function
        self.settings = tuple((name, _written(value)) for name, value in arguments.items())
        self.progress = Progress(on_note=logging.getLogger("effortmap").info)

    def write_report(self, report: Report, path: str | os.PathLike[str]) -> None:
        """With this call's warnings, notes and settings."""
        listed = "".join(f"    {name}={value},\n" for name, value in self.settings)
        versions = {"Effortmap": __version__, **backend().VERSIONS}
        versions.update(numpy=np.__version__, scipy=scipy.__version__)
        caveats = ("Where a type stands in <>, the value was in memory.",) * ("<" in listed)
        run = Provenance(self.settings, f"effortmap.{self.function}(\n{listed})", caveats, versions)
        with staged(path) as file:
            file.write_text(report.html(run, self.progress), encoding="utf-8")


@contextmanager
def calling(function: str, arguments: Mapping[str, Any]) -> Iterator[Call]:
    """Warnings are issued at the end, and point at the line that called the function."""
    check_arguments(arguments)
    call = Call(function, arguments)
    try:
        yield call
    finally:
        for text in call.progress.warnings:
            warnings.warn(text, EffortmapWarning, stacklevel=4)


@contextmanager
def staged(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Where to write a file, so that an earlier one stays whole until the new one is."""
    with Staging() as staging, file_errors(Path(path)):
        yield staging.path(Path(path))
        staging.commit()


def listed(value: Any) -> list[Any]:
    """Nothing, one thing or several, as a list."""
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return list(value.tolist())
    return [] if value is None else list(value) if isinstance(value, (list, tuple)) else [value]


def _written(value: Any) -> str:
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, (list, tuple)) and len(value) <= 100:
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, dict) and len(value) <= 100:
        return f"{{{', '.join(f'{key!r}: {_written(item)}' for key, item in value.items())}}}"
    plain = value is None or isinstance(value, (str, numbers.Real))
    return repr(value) if plain else f"<{type(value).__name__}>"
