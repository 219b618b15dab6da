"""Lines of text into cells.

The csv module lets one stray quote swallow the records after it. Here a quote opens a cell
only if it is closed properly, and what it encloses is not other records.
"""

from __future__ import annotations

import csv
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from .table import Row

_MAX_QUOTED_LINES = 2_000
_MAX_QUOTED_CHARACTERS = 1_000_000
_COORDINATE = re.compile(r'[\s"]*[-+−NSEW]?\s*\d+([.,°]\s*\d|[\s"]*$)')


class _Lines:
    """Numbered lines, with a look ahead."""

    def __init__(self, lines: Iterator[tuple[int, str]]) -> None:
        self._lines = lines
        self._ahead: deque[tuple[int, str]] = deque()

    def __iter__(self) -> Iterator[tuple[int, str]]:
        for line in self._lines:
            yield line
            while self._ahead:
                yield self._ahead.popleft()

    def peek(self, offset: int) -> str | None:
        if offset == len(self._ahead):
            line = next(self._lines, None)
            if line is None:
                return None
            self._ahead.append(line)
        return self._ahead[offset][1]

    def skip(self, count: int) -> int:
        return sum(len(self._ahead.popleft()[1]) for _ in range(count))


@dataclass(frozen=True)
class Splitter:
    """Cuts lines into cells at a separator, minding quotes."""

    separator: str
    quote: str = '"'  # empty if quotes never enclose cells
    width: int = 0  # of the header, once it is known
    coordinates: tuple[int, ...] = ()  # the columns by which a line is known for a record

    def rows(self, numbered_lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
        lines = _Lines(numbered_lines)
        separator = self.separator
        quote = self.quote
        opening = re.compile(f"{re.escape(separator)} *{re.escape(quote)}")
        for number, line in lines:
            if not quote or quote not in line or not opening.search(separator + line):
                yield number, line.split(separator), len(line)
            elif cells := self._well_formed(line):
                yield number, cells, len(line)
            else:
                cells, size = self._split_warily(line, lines)
                # Excel quotes a whole line when it took a file's separator for text.
                if len(cells) == 1 and separator in cells[0].strip():
                    cells = self._split_warily(cells[0], _Lines(iter(())))[0]
                yield number, cells, size

    def _well_formed(self, line: str) -> list[str] | None:
        """The fast way, for a line that is a whole row by the rules."""
        try:
            cells = next(
                csv.reader([line], delimiter=self.separator, quotechar=self.quote, strict=True)
            )
        except csv.Error:
            return None
        padded = f"{self.separator} {self.quote}" in line
        return cells if len(cells) == self.width and not padded else None

    def _split_warily(self, line: str, lines: _Lines) -> tuple[list[str], int]:
        """The slow way, for stray quotes and cells of several lines. Also gives the row's size."""
        pieces = deque(line.split(self.separator))
        # Portals never quote their tab-separated files, so these quotes are part of the text.
        literal = self.separator == "\t" and len(pieces) == self.width
        cells: list[str] = []
        size = len(line)
        stray = None
        while pieces:
            piece = pieces.popleft()
            text = piece.strip(" ")
            if not text.startswith(self.quote):
                cells.append(piece)
            elif text.count(self.quote) % 2 == 0:
                cells.append(self._unquoted(text) if text.endswith(self.quote) else piece)
            elif closed := self._close(piece, pieces, lines, len(cells), literal):
                cell, pieces, used = closed
                cells.append(cell)
                size += lines.skip(used)
                literal = False
            else:
                stray = len(cells)
                cells.append(text[1:])
        if stray is not None and 0 < self.width < len(cells):
            # The quote was meant to protect the separators that follow it.
            end = stray + 1 + len(cells) - self.width
            cells[stray:end] = [self.separator.join(cells[stray:end])]
        return cells, size

    def _close(
        self, opening: str, pieces: deque[str], lines: _Lines, column: int, literal: bool
    ) -> tuple[str, deque[str], int] | None:
        """The cell that `opening` starts, the pieces after it, and how many more lines it took."""
        quote = re.escape(self.quote)
        inside = re.compile(f"[^{quote}]*(?:{quote}{quote}[^{quote}]*)*")
        text = self.separator.join([opening.lstrip(" ")[1:], *pieces])
        enclosed: list[str] = []
        further: list[str] = []
        size = 0
        while (end := inside.match(text).end()) == len(text):  # type: ignore[union-attr]
            enclosed.append(text)
            size += len(text)
            following = lines.peek(len(further))
            if following is None or len(further) > _MAX_QUOTED_LINES:
                return None
            if size > _MAX_QUOTED_CHARACTERS:
                return None
            further.append(text := following)
        padding, *rest = text[end + 1 :].split(self.separator)
        cell = "\n".join([*enclosed, text[:end]])
        if padding.strip(" ") or (literal and not further):
            return None
        if self._swallows_records(cell, further, whole=column + 1 + len(pieces) == self.width):
            return None
        return cell.replace(self.quote * 2, self.quote), deque(rest), len(further)

    def _swallows_records(self, cell: str, further: list[str], whole: bool) -> bool:
        """Whether the lines between two quotes are records of their own."""
        if not self.width or cell.count(self.separator) < max(self.coordinates, default=1):
            return False
        for line in further:
            cells = line.split(self.separator)
            # Prose has a few commas, but neither tabs nor a wide table's number of them.
            if whole and len(cells) == self.width and (self.separator != "," or self.width > 7):
                return True
            if self.coordinates and all(
                i < len(cells) and _COORDINATE.match(cells[i]) for i in self.coordinates
            ):
                return True
        return False

    def _unquoted(self, text: str) -> str:
        return text[1:-1].replace(self.quote * 2, self.quote)
