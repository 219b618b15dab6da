"""What the second pass says of the rows that it met, once for each kind."""

from __future__ import annotations

from dataclasses import dataclass

from ...progress import Progress
from .batches import Tally
from .reasons import Reason


@dataclass(frozen=True)
class _Warning:
    text: str
    remedy: str
    code: str


# By the kind under which rows are tallied. {} stands for their count and the first of them.
_NOTES = {
    "vague": "Dates that give no single day are left empty, and their first year is kept ({}).",
    "range": "Of dates that span up to a week, the first day is used ({}).",
    "stale": "Where a place is no longer obscured, the observer's accuracy is used, and not the "
    "public one ({}).",
    "square": "Grid references are placed at the centres of their squares, whose side is the "
    "uncertainty ({}).",
    "serial": "Numbers among the dates are read as Excel's days since 1900 ({}).",
}
_MEND = "Mend the file if the values matter."
_SET_ENCODING = "If that is misspelt, set `encoding`."
_WARNINGS = {
    "date": _Warning(
        "Dates that cannot be read are left empty ({}). The records are kept.",
        _MEND,
        code="unreadable_values",
    ),
    "short year": _Warning(
        "Two-digit years are taken to lie in the last hundred years ({}).",
        "If any are older, write the years in full.",
        code="doubtful_dates",
    ),
    "count": _Warning(
        "Counts that are not whole numbers are left empty ({}). The records are kept.",
        _MEND,
        code="unreadable_values",
    ),
    "uncertainty": _Warning(
        "Uncertainties that cannot be read are left empty ({}). The records are kept.",
        _MEND,
        code="unreadable_values",
    ),
    "absence": _Warning(
        "Absences are kept, with a count of 0 ({}). They are no records of presence.",
        "To use them in a fit, ask for the output of surveys.",
        code="absences",
    ),
    "status": _Warning(
        "A status that is neither presence nor absence is taken for presence ({}).",
        "If it is not one, name the column and the value in `drop_where`.",
        code="unreadable_values",
    ),
    "no status": _Warning(
        "Rows with nothing in the column of presence and absence are taken for presences ({}).",
        "If they are not, give `drop_where` that column's name with = after it.",
        code="unreadable_values",
    ),
    "coordinates": _Warning(
        "Coordinates that cannot be read are dropped ({}).",
        "Mend them in the file.",
        code="unreadable_values",
    ),
    "true place": _Warning(
        "The true places of obscured records are used ({}).",
        "Take care in sharing them.",
        code="sensitive_places",
    ),
    "datum": _Warning(
        "The file names a datum other than WGS 84 ({}).",
        "Unless you give it in `crs`, places may be out by some hundred metres.",
        code="assumed_crs",
    ),
    "rounded id": _Warning(
        "A spreadsheet has rounded the record ids ({}). Those rows count as repeats "
        "only if they say the same.",
        "Import the original download if you can.",
        code="doubtful_ids",
    ),
    "differing repeat": _Warning(
        "Rows dropped for a repeated id differ from the first with that id ({}).",
        f"If the id does not name one record, add '{Reason.REPEAT.value}' to `keep`.",
        code="doubtful_ids",
    ),
    "stray bytes": _Warning(
        "Some text is not UTF-8, and is read as Windows-1252 ({}).",
        _SET_ENCODING,
        code="guessed_encoding",
    ),
    "code page": _Warning(
        "The file does not say its encoding, and {encoding} is a guess ({}).",
        _SET_ENCODING,
        code="guessed_encoding",
    ),
}
REPORTED_KINDS = {*_NOTES, *_WARNINGS}


def report_rows(tally: Tally, guessed_encoding: str, progress: Progress) -> None:
    """Give the note or the warning of each kind that the tally holds."""
    for kind, note in _NOTES.items():
        if tally.counts[kind]:
            progress.note(note.format(tally.cite(kind)))
    for kind, warning in _WARNINGS.items():
        if tally.counts[kind]:
            text = warning.text.format(tally.cite(kind), encoding=guessed_encoding)
            progress.warn(text, remedy=warning.remedy, code=warning.code)
