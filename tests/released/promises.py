"""Comparing what a release did with what the code does. More is allowed; less or other is not."""

import copy
import json
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent


def is_same(then, now):
    # To Python, False is 0.
    return then == now and isinstance(then, bool) == isinstance(now, bool)


def begins_with(then, now):
    return now[: len(then)] == then


def includes(then, now):
    return set(then) <= set(now)


# How the value under a key may change. Any other must stay, though a dictionary may gain keys.
RULES = {
    "fields": begins_with,
    "columns": begins_with,
    "positional": begins_with,
    "model.tables": begins_with,
    "model.maps": begins_with,
    "bases": includes,
    "required": lambda then, now: set(now) <= set(then),
    "is_optional": lambda then, now: now or not then,
    "minimum": lambda then, now: now <= then,
    "maximum": lambda then, now: now >= then,
    "curve": lambda then, now: np.allclose(now, then, rtol=1e-3, atol=0),
}


def by_position(items):
    return {"length": len(items), **{str(index): item for index, item in enumerate(items)}}


# The one default that has changed: smoothing over 50 cells gave false hotspots on grids much
# smaller than the paper's. It is unset instead, which is still 50 from 10,000 cells on.
_NEIGHBOURS = {"NEIGHBOURS": ("hotspots", "chainhotspots"), "neighbours": ("hotspots",)}


def with_automatic_smoothing(name, releases):
    """The recorded definitions of a tool, with that one default unset."""
    releases = copy.deepcopy(releases)
    for definition in releases.values():
        for parameter, tools in _NEIGHBOURS.items():
            if name in tools and parameter in definition["parameters"]:
                definition["parameters"][parameter]["default"] = None
    return releases


def broken(then, now, path=()):
    """A line for each promise that is not kept."""
    where = " / ".join(path)
    if path[-1:] == ("returns",) and isinstance(then, list) and isinstance(now, list):
        # Each table of a stream is held as a single one is, and their number may not change.
        then, now = by_position(then), by_position(now)
    if not (isinstance(then, dict) and isinstance(now, dict)):
        is_kept = RULES.get(path[-1], is_same)
        return [] if is_kept(then, now) else [f"{where} was {then!r}, and is {now!r}"]
    lines = []
    for key, value in then.items():
        if key in now:
            lines += broken(value, now[key], (*path, key))
        else:
            lines.append(f"{' / '.join([*path, key])} is gone")
    return lines


def recorded(stem):
    """What each release recorded in its `<stem>-<number>.json`, by the file's name."""
    paths = sorted(HERE.glob(f"{stem}-*.json"))
    assert paths, f"no release has recorded {stem}"
    return {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in paths}


def entries(stem):
    """The name of each recorded entry, with what the releases that had it recorded."""
    found = {}
    for file, content in recorded(stem).items():
        for name, entry in content.items():
            found.setdefault(name, {})[file] = entry
    return found


def assert_kept(releases, now):
    lines = broken(releases, dict.fromkeys(releases, now))
    assert not lines, "\n".join(lines)
