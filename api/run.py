"""What every public function shares: its messages, and a record of the call."""

from __future__ import annotations

import inspect
import logging
import numbers
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Union

import numpy as np
import scipy

from .. import __version__
from ..core.backend import backend
from ..core.data.result import Provenance
from ..core.io.staging import Staging, file_errors
from ..core.progress import Progress
from ..core.wording import in_python

PathLike = Union[str, "os.PathLike[str]"]
_MOST_ITEMS_WRITTEN = 100


class EffortmapWarning(UserWarning):
    """A reason to trust a result less. Each is also a finding of that result's verdict."""


@contextmanager
def messages() -> Iterator[Progress]:
    """Notes go to the logger. Warnings are issued at the end, and point at the user's own line."""
    progress = Progress(on_note=_log_note)
    try:
        yield progress
    finally:
        for text in progress.warnings:
            warnings.warn(in_python(text), EffortmapWarning, stacklevel=_levels_to_user())


def _log_note(text: str) -> None:
    logging.getLogger("effortmap").info(in_python(text))


def _levels_to_user() -> int:
    ours = (f"{__package__}.", "contextlib")
    frame = inspect.currentframe()
    levels = 0
    while frame is not None and frame.f_globals.get("__name__", "").startswith(ours):
        frame = frame.f_back
        levels += 1
    return levels


def describe_call(function: str, arguments: Mapping[str, Any]) -> Provenance:
    """Describe a call for its report. No argument is kept, only how each is written."""
    settings = tuple((name, _written(value)) for name, value in arguments.items())
    lines = "".join(f"    {name}={value},\n" for name, value in settings)
    versions = {"Effortmap": __version__, **backend().VERSIONS}
    versions.update(numpy=np.__version__, scipy=scipy.__version__)
    caveats = ("Where a type stands in <>, the value was in memory.",) if "<" in lines else ()
    return Provenance(settings, f"effortmap.{function}(\n{lines})", caveats, versions)


def _written(value: Any) -> str:
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, (list, tuple)) and len(value) <= _MOST_ITEMS_WRITTEN:
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, dict) and len(value) <= _MOST_ITEMS_WRITTEN:
        return f"{{{', '.join(f'{key!r}: {_written(item)}' for key, item in value.items())}}}"
    is_plain = value is None or isinstance(value, (str, numbers.Real))
    return repr(value) if is_plain else f"<{type(value).__name__}>"


@contextmanager
def staged(path: PathLike) -> Iterator[Path]:
    """Where to write a file, so that an earlier one stays whole until the new one is."""
    with Staging() as staging, file_errors(Path(path)):
        yield staging.path(Path(path))
        staging.commit()


def is_unset(value: Any) -> bool:
    """None, or the empty text that a blank cell gives. Processing takes both for nothing."""
    return value is None or (isinstance(value, str) and not value)


def listed(value: Any) -> list[Any]:
    """Nothing, one thing or several, as a list."""
    if is_unset(value):
        return []
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return list(value.tolist())
    return list(value) if isinstance(value, (list, tuple)) else [value]
