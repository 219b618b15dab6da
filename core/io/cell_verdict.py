"""A verdict in two text fields of counted cells, so that it outlives any file format.

Metadata would be lost in a shapefile, an export or a clip, and fields are not:

    verdict   "caution: stacked, coverage", in every row
    reasons   the whole verdict as JSON, dealt out over the rows in pieces that a shapefile holds

Any rows that include each piece once give the whole verdict. Fewer still give its codes.
"""

from __future__ import annotations

import json
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass

import numpy as np

from ..arrays import Array
from ..data.layer import Layer
from ..findings import BAD, CAUTION, Finding, Verdict
from ..progress import Progress

# With a number after it, if a species took the name first.
_FIELD = re.compile(r"(verdict|reasons)(_\d+)*", re.IGNORECASE)
_CODE = r"[a-z_]+(?: \(bad\))?"
_CODES = re.compile(rf"(?:caution|bad): ({_CODE}(?:, {_CODE})*)")
# The checksum tells the pieces of two merged layers apart. The bars keep spaces from being trimmed.
_PIECE = re.compile(r"part (\d+) of (\d+) #([0-9a-f]{8}) \|(.*)\|")
_PIECE_LENGTH = 200


@dataclass(frozen=True)
class CountedCells:
    """What is known of how some cells were counted. Cells from elsewhere have nothing."""

    verdict: Verdict
    ground_km2: float | None  # of the study area or the hull that they cover
    fields: tuple[str, ...] = ()  # those that held this


def verdict_columns(verdict: Verdict, ground_km2: float, rows: int) -> list[tuple[str, Array]]:
    """The two columns, for a table of so many rows."""
    bad = {finding.code for finding in verdict.findings if finding.level == BAD}
    codes = ", ".join(code + " (bad)" * (code in bad) for code in verdict.codes)
    headline = f"{verdict.level}: {codes}" if codes else verdict.level
    text = json.dumps({**asdict(verdict), "ground_km2": ground_km2})
    starts = range(0, len(text), _PIECE_LENGTH)
    pieces = [
        f"part {number} of {len(starts)} #{_checksum(text)} |{text[at : at + _PIECE_LENGTH]}|"
        for number, at in enumerate(starts, 1)
    ]
    return [
        ("verdict", np.full(rows, headline, object)),
        ("reasons", np.resize(np.array(pieces, object), rows)),
    ]


def read_counted(layer: Layer, progress: Progress) -> CountedCells:
    """The verdict that a layer of cells carries. A user's own field of such a name is ignored."""
    fields = [field for field in layer.fields if _FIELD.fullmatch(field)]
    columns = layer.columns(fields, progress) if fields else {}
    by_field = {
        field: [text for text in dict.fromkeys(column.tolist()) if isinstance(text, str)]
        for field, column in columns.items()
    }
    texts = [text for column in by_field.values() for text in column]
    wholes = [whole for whole in map(_parsed, _joined(texts)) if whole]
    findings = [finding for whole in wholes for finding in whole.verdict.findings]
    findings += _bare_findings(texts, findings)
    verdict = Verdict(
        findings=tuple(findings),
        checked=tuple(item for whole in wholes for item in whole.verdict.checked),
        assumptions=tuple(item for whole in wholes for item in whole.verdict.assumptions),
    )
    ours = tuple(field for field, column in by_field.items() if any(map(_is_ours, column)))
    return CountedCells(verdict, wholes[0].ground_km2 if len(wholes) == 1 else None, ours)


def _is_ours(text: str) -> bool:
    return text == "good" or bool(_CODES.fullmatch(text) or _PIECE.fullmatch(text))


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"


def _joined(texts: Iterable[str]) -> list[str]:
    """Each text whose pieces are all there, and unchanged."""
    pieces: dict[str, dict[int, str]] = defaultdict(dict)
    for match in filter(None, map(_PIECE.fullmatch, texts)):
        pieces[match[3]][int(match[1])] = match[4]
    joined = {key: "".join(parts[n] for n in sorted(parts)) for key, parts in pieces.items()}
    return [text for key, text in joined.items() if _checksum(text) == key]


def _parsed(text: str) -> CountedCells | None:
    try:
        stored = json.loads(text)
        findings = tuple(
            Finding(f["code"], f["level"], f["text"], tuple(f["species"]), f["remedy"])
            for f in stored["findings"]
        )
        verdict = Verdict("", findings, tuple(stored["checked"]), tuple(stored["assumptions"]))
        return CountedCells(verdict, float(stored["ground_km2"]))
    except (ValueError, KeyError, TypeError):
        return None


def _bare_findings(texts: Iterable[str], known: list[Finding]) -> list[Finding]:
    """A finding for each code whose own words have been lost."""
    remedy = "Run `count_hexagons()` again to read why, and what to do."
    explained = {(finding.code, finding.level) for finding in known}
    items = (item for m in filter(None, map(_CODES.fullmatch, texts)) for item in m[1].split(", "))
    pairs = ((item.split()[0], BAD if " " in item else CAUTION) for item in items)
    return [
        Finding(code, level, f"The count had the finding '{code}'. {remedy}", remedy=remedy)
        for code, level in dict.fromkeys(pairs)
        if (code, level) not in explained
    ]
