"""How messages name things, so that one message serves both QGIS and Python.

A message names a setting or an input as `min_records`, and a tool as `fit_joint()`, in backticks.
Python shows that as it is, and QGIS shows the dialog's label or the tool's title. Where the two
need different advice altogether, `by_front_end` holds both.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

# Characters for private use, which no name or path is expected to hold.
_START, _MIDDLE, _END = "\ue000", "\ue001", "\ue002"
_ALTERNATIVES = re.compile(f"{_START}(.*?){_MIDDLE}(.*?){_END}", re.DOTALL)
REFERENCE = re.compile(r"`([a-z_]+(?:\(\))?)`")


def by_front_end(*, qgis: str, python: str) -> str:
    """Part of a message that reads one way in QGIS and another in Python."""
    return f"{_START}{qgis}{_MIDDLE}{python}{_END}"


def in_python(text: str) -> str:
    """A message as a user of the API reads it."""
    return _ALTERNATIVES.sub(lambda match: match[2], text)


def in_qgis(text: str, labels: Mapping[str, str]) -> str:
    """A message as a user of QGIS reads it. `labels` has what each name in backticks stands for."""

    def label(match: re.Match[str]) -> str:
        return f"'{labels[match[1]]}'" if match[1] in labels else match[0]

    return REFERENCE.sub(label, _ALTERNATIVES.sub(lambda match: match[1], text))


def quoted(names: Sequence[str], most: int | None = 8) -> str:
    """Names in quotes. Those past the `most` are only counted."""
    shown = names[:most]
    text = ", ".join(f"'{name}'" for name in shown)
    return text if len(shown) == len(names) else f"{text} and {len(names) - len(shown)} more"


def first_few(names: Sequence[str], most: int) -> str:
    """Bare names, with an ellipsis for those past the `most`."""
    return ", ".join(names[:most]) + ("…" if len(names) > most else "")


def capitalised(text: str) -> str:
    """A phrase as the start of a sentence. Unlike `str.capitalize`, it leaves names as they are."""
    return text[:1].upper() + text[1:]
