"""Darwin Core archives, read as their meta.xml describes them."""

from __future__ import annotations

import posixpath
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from ...data.vocabulary import plain
from ...errors import InputError, LimitError
from ...progress import Progress
from .columns import ROLES, matching_columns
from .dates import date_respeller
from .encoding import Encoding, detect_encoding
from .markup import elements, whole_number
from .settings import ImportSettings
from .sources import ByteSource, check_size
from .table import MAX_COLUMNS, RawTable, Row
from .text import SAMPLE_BYTES, read_lines, splitter_for

# A sampling-event archive's events are held in memory, to give each record its place and date.
MAX_EVENTS = 2_000_000
_MAX_INDEX_BYTES = 10**7


@dataclass
class _Part:
    """The core or an extension."""

    attributes: dict[str, str] = field(default_factory=dict)
    files: list[ByteSource] = field(default_factory=list)
    terms: dict[int, str] = field(default_factory=dict)
    defaults: dict[str, str] = field(default_factory=dict)
    key: int | None = None

    @property
    def holds_records(self) -> bool:
        return self.attributes.get("rowType", "").endswith(("Occurrence", "SimpleDarwinRecord"))

    @property
    def header(self) -> list[str]:
        """The columns of the file, then the terms that have one value throughout."""
        width = max([self.key or 0, *self.terms]) + 1
        names = [self.terms.get(position, "") for position in range(width)]
        return names + [term for term in self.defaults if term not in names]

    def rows(self, settings: ImportSettings, progress: Progress) -> Iterator[Row]:
        """Rows as wide as `header`. Only one whose cells have moved is wider."""
        header = self.header
        described = max([self.key or 0, *self.terms]) + 1
        filled = [(header.index(term), value) for term, value in self.defaults.items()]
        dated = matching_columns(header, "date") + matching_columns(header, "end_date")
        respell = date_respeller(self.attributes.get("dateFormat", ""))
        for position, source in enumerate(self.files):
            share = progress.part(position / len(self.files), (position + 1) / len(self.files))
            # A file may have more columns than meta.xml describes.
            top = islice(self._split(source, settings, Progress()), 100)
            widths = Counter(len(cells) for _, cells, _ in top)
            width = max(described, max(widths, key=widths.__getitem__, default=0))
            for number, cells, size in self._split(source, settings, share):
                if not any(cells):
                    continue
                surplus = cells[width:]
                del cells[described:]
                cells += [""] * (len(header) - len(cells)) + surplus
                for column, value in filled:
                    cells[column] = cells[column] or value
                if respell:
                    for column in dated:
                        cells[column] = respell(cells[column])
                yield number, cells, size + len(header)

    def _split(
        self, source: ByteSource, settings: ImportSettings, progress: Progress
    ) -> Iterator[Row]:
        declared = settings.encoding or self.attributes.get("encoding", "")
        sample = source.head(SAMPLE_BYTES)
        encoding = detect_encoding(sample, declared)
        separator = self.attributes.get("fieldsTerminatedBy", ",").replace("\\t", "\t")
        quote = self.attributes.get("fieldsEnclosedBy", '"')
        if len(separator) != 1 or len(quote) > 1 or separator == quote:
            raise InputError(
                f"meta.xml gives '{separator}' as the separator and '{quote}' as the quote, which "
                f"cannot be used. Unzip the archive, and import {source.name}."
            )
        skipped = whole_number(self.attributes.get("ignoreHeaderLines") or "0", "meta.xml")
        line_end = _line_end(self.attributes.get("linesTerminatedBy", ""), sample, encoding)
        lines = islice(read_lines(source, encoding, progress, line_end), skipped, None)
        return splitter_for(self.header, separator, quote).rows(lines)


def _line_end(declared: str, sample: bytes, encoding: Encoding) -> str:
    """What ends a line, or "" for any usual line end. Many archives declare one that they lack."""
    line_end = declared.replace("\\n", "\n").replace("\\r", "\r").replace("\\t", "\t")
    line_end = re.sub(r"\\(?:x|u00)([0-9a-fA-F]{2})", lambda code: chr(int(code[1], 16)), line_end)
    return line_end if line_end in sample.decode(encoding.name, "replace") else ""


def archive_table(
    index: ByteSource,
    members: Mapping[str, ByteSource],
    settings: ImportSettings,
    progress: Progress,
) -> RawTable:
    """The occurrences that `index`, a meta.xml, describes, joined to their events if need be."""
    core, *extensions = _read_index(index, members, progress)
    records = next((part for part in (core, *extensions) if part.holds_records), None)
    if records is None:
        raise InputError(
            "This Darwin Core archive holds no occurrences, only "
            f"{_term(core.attributes.get('rowType', 'other'))} rows. Download occurrences instead."
        )
    for part in (core, records):
        if not part.files:
            raise InputError("The archive lacks a file that meta.xml lists. Download it again.")
    name = ", ".join(source.name for source in records.files)
    note = "It is a Darwin Core archive: meta.xml gives the encoding, separator and columns."
    if records is not core:
        return _joined(name, core, records, settings, note)
    header = core.header
    if core.key is not None and not header[core.key]:
        header[core.key] = "recordID"
    return RawTable(name, header, lambda p: core.rows(settings, p), (note,))


def _joined(
    name: str, events: _Part, records: _Part, settings: ImportSettings, note: str
) -> RawTable:
    """Each record, completed from its event where it says nothing itself."""
    if events.key is None or records.key is None:
        raise InputError("meta.xml does not link the records to their events. Download it again.")
    event_key = events.key
    record_key = records.key
    event_header = events.header
    asked = {plain(column) for column in (*settings.columns.values(), *settings.extra_columns)}
    wanted = {i for role in ROLES if role != "id" for i in matching_columns(event_header, role)}
    wanted |= {i for i, term in enumerate(event_header) if term and plain(term) in asked}
    terms = {i: event_header[i] for i in sorted(wanted)}
    width = len(records.header)
    header = records.header + [term for term in terms.values() if term not in records.header]
    targets = [header.index(term) for term in terms.values()]

    def rows(progress: Progress) -> Iterator[Row]:
        known = {}
        for _, cells, _ in events.rows(settings, progress.part(0, 0.2)):
            known[cells[event_key]] = "\0".join(cells[i].replace("\0", "") for i in terms)
            if len(known) > MAX_EVENTS:
                raise LimitError(
                    f"The archive has more than {MAX_EVENTS:,} events. "
                    "Download its occurrences from GBIF, which joins them to their events."
                )
        for number, cells, size in records.rows(settings, progress.part(0.2, 1)):
            cells[width:width] = [""] * (len(header) - width)
            for target, value in zip(targets, known.get(cells[record_key], "").split("\0")):
                cells[target] = cells[target] or value
            yield number, cells, size

    joined = f"Places and dates come from the events in {events.files[0].name}."
    return RawTable(name, header, rows, (note, joined))


def _read_index(
    index: ByteSource, members: Mapping[str, ByteSource], progress: Progress
) -> list[_Part]:
    """The core, then the extensions. One whose files are not all there has none."""
    check_size(index.name, index.size, _MAX_INDEX_BYTES)
    cores: list[_Part] = []
    extensions: list[_Part] = []
    part = _Part()
    locations = []
    for tag, attributes, text in elements(index, progress):
        if tag == "location":
            path = posixpath.join(posixpath.dirname(index.name), text.strip())
            locations.append(posixpath.normpath(path).lower())
        elif tag in ("id", "coreid", "field"):
            _add_column(part, tag, attributes)
        elif tag in ("core", "extension"):
            part.attributes = attributes
            if all(location in members for location in locations):
                part.files = [members[location] for location in locations]
            (cores if tag == "core" else extensions).append(part)
            part = _Part()
            locations = []
    if not cores:
        raise InputError("meta.xml describes no data. Unzip the archive, and import the records.")
    return cores[:1] + extensions


def _add_column(part: _Part, tag: str, attributes: Mapping[str, str]) -> None:
    term = _term(attributes.get("term", ""))
    if attributes.get("default") and term:
        part.defaults[term] = attributes["default"]
    if "index" not in attributes:
        return
    position = whole_number(attributes["index"], "meta.xml")
    if position >= MAX_COLUMNS:
        raise LimitError(f"meta.xml lists more than {MAX_COLUMNS:,} columns. Download it again.")
    if tag == "field":
        part.terms[position] = term
    else:
        part.key = position


def _term(address: str) -> str:
    return address.rpartition("/")[2]
