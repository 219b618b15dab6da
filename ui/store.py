"""What the panel keeps in a QGIS project: one JSON text, with a format version."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject

from ..plugin.compat import tr

FORMAT_VERSION = 1
_SCOPE = "effortmap"
_KEY = "panel"
_PARTS = {"question": str, "folder": str, "choices": dict, "example": dict, "results": list}


def _stored() -> dict[str, Any] | None:
    """None for a text that this release cannot read, and so must not overwrite."""
    text = QgsProject.instance().readEntry(_SCOPE, _KEY)[0]
    if not text:
        return {}
    try:
        state = dict(json.loads(text))
        return state if state["format_version"] <= FORMAT_VERSION else None
    except (ValueError, TypeError, KeyError):
        return None


def obstacle() -> str:
    """Why nothing can be read from this project or kept in it, or ""."""
    if _stored() is not None:
        return ""
    return tr(
        "This project's Effortmap choices and results come from a newer Effortmap, or are damaged. "
        "They are left as they are. Update the plugin, or start a new project."
    )


def read(part: str) -> Any:
    """One part of the state, or an empty one."""
    value = (_stored() or {}).get(part)
    return value if isinstance(value, _PARTS[part]) else _PARTS[part]()


def write(part: str, value: Any) -> None:
    """Replace one part of the state. Parts that this release does not know are kept."""
    state = _stored()
    if state is not None and read(part) != value:
        state.update({"format_version": FORMAT_VERSION, part: value})
        QgsProject.instance().writeEntry(_SCOPE, _KEY, json.dumps(state))


def result_layer_ids() -> set[str]:
    """The layers that the panel made, which are no use as its inputs."""
    return {entry["id"] for result in read("results") for entry in result["layers"]}
