"""One coordinate as text: decimal degrees, or degrees, minutes and seconds."""

from __future__ import annotations

import math
import re

from ...data.vocabulary import plain
from .amounts import read_number, tidy

_PART = r"\d{1,3}(?:[.,]\d+)?"
_SEXAGESIMAL = re.compile(
    rf"""(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*(?P<degrees>{_PART})
    (?: (?:\s*(?:°|deg|d|:)\s*|\s+) (?P<minutes>{_PART})
        (?: (?:\s*(?:'|min|m|:)\s*|\s+) (?P<seconds>{_PART}) \s*(?:"|''|sec)? | \s*(?:'|min|m) )?
      | \s*(?:°|deg) )?
    \s*(?P<after>[NSEW])?""",
    re.VERBOSE | re.IGNORECASE,
)
_SIGNS = str.maketrans("º˚′’‘´`″”“", "°°'''''\"\"\"")
# In 56d01m30s the s is for seconds, and in 56d01m30S for south.
_SECONDS = re.compile(r"(?<=m)(\s*[\d.,]+)s")
_WORDS = re.compile(r"\b(n)orth|\b(s)outh|\b(e)ast|\b(w)est", re.IGNORECASE)
_POINT = re.compile(r"(?:SRID=\d+;)?(?:MULTI)?POINT\s*Z?M?\s*\(+\s*(\S+)\s+([^\s),]+)[^,]*\)", re.I)
_NAMED_AXIS = re.compile(r"""["'](lat|lon|lng)\w*["']\s*:\s*["']?([-+.\deE]+)""")
_PAIRS = [
    re.compile(pattern)
    for pattern in (
        r"(.+[NS])[\s,;/]+(.+[EW])",
        r"([NS].+?)[\s,;/]+([EW].+)",
        r"([^;/]+)[;/]([^;/]+)",
        r"(.+?),\s+(.+)",
        r"([^,]+\.[^,]+),([^,]+)",
        r"(\S+)\s+(\S+)",
    )
]


def read_degrees(text: str) -> tuple[float, str]:
    """The value, NaN if it has none, and its hemisphere letter if it has one."""
    text = tidy(text[:100].translate(_SIGNS)).lstrip("'")
    value = read_number(text, "," if "," in text else ".")
    if not math.isnan(value):
        return value, ""
    text = _WORDS.sub(lambda word: word[0][0], _SECONDS.sub(r'\1"', text))
    match = _SEXAGESIMAL.fullmatch(text)
    if not match or (match["before"] and match["after"]):
        return math.nan, ""
    parts = [float(p.replace(",", ".")) for p in match.group("degrees", "minutes", "seconds") if p]
    letter = (match["before"] or match["after"] or "").upper()
    negative = match["sign"] == "-"
    # Seconds can be rounded up to 60, but only the last part can have decimals.
    unsound = any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1])
    if unsound or (negative and letter in ("N", "E")):
        return math.nan, ""
    value = sum(part / 60**place for place, part in enumerate(parts))
    return -value if negative or letter in ("S", "W") else value, letter


def join_parts(degrees: str, minutes: str, seconds: str, hemisphere: str) -> str:
    """One text from a sheet's four cells. Degrees that have decimals need no minutes."""
    whole = re.fullmatch(r"([-+]?\d+)(?:[.,]0*)?°?", degrees)
    if whole and (minutes or seconds):
        degrees = f"{whole[1]} {minutes or 0} {seconds}".strip()
    is_side = plain(hemisphere) in ("n", "s", "e", "w", "north", "south", "east", "west")
    return f"{degrees} {hemisphere[0]}" if is_side and degrees[-1:].isdigit() else degrees


def split_point(text: str) -> tuple[str, str]:
    """The x and y of a WKT point. Other text is handed back, to be found unreadable."""
    match = _POINT.fullmatch(text[:200])
    return (match[1], match[2]) if match else (text and f"({text[:60]})",) * 2


def split_position(text: str) -> tuple[str, str]:
    """The longitude and latitude of a pair that has its latitude first, as web maps give it."""
    named = {axis == "lat": number for axis, number in _NAMED_AXIS.findall(text[:200])}
    if len(named) == 2:  # JSON, as iDigBio writes it
        return named[False], named[True]
    for pattern in _PAIRS:
        if match := pattern.fullmatch(text[:200].strip("()[] ")):
            return match[2].strip(), match[1].strip()
    return (text and f"({text[:60]})",) * 2
