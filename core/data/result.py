"""What every tool gives: a model, tables, maps, figures, a report and a verdict.

Tables, maps and the report are made only when a front end asks for them. A fit gives them as
methods or `partial`s, and never as closures, since scripts pickle its result.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from html import escape
from typing import Any, NamedTuple, Protocol

from ..arrays import Array
from ..findings import Verdict
from ..geometry.grid import Grid
from ..progress import Progress
from ..wording import in_python, in_qgis
from .model import Model
from .study import Study
from .tables import MakeTable, ResultTable

_Image = Callable[[int, Progress], Array]


class Block(NamedTuple):
    """Some whole rows of one band of one map. `band` and `row` count from 0."""

    map: str
    band: int
    row: int
    values: Array  # (rows, columns), with NaN for no data


@dataclass(frozen=True)
class MapSet:
    """Maps on one grid that are cheapest to make together, a few rows at a time."""

    grid: Grid
    bands: Mapping[str, Sequence[str]]  # the names of each map's bands, by the map's name
    draw: Callable[[Collection[str], Progress], Iterator[Block]]  # the maps with these names


@dataclass(frozen=True)
class TableStream:
    """Tables that may not fit in memory, and so come in batches. It can be read once."""

    empty: Mapping[str, ResultTable]  # each table with no rows, by name
    rows: int  # of the longest, at most
    read: Callable[[Collection[str], Progress], Iterator[tuple[str, ResultTable]]]


@dataclass(frozen=True)
class Provenance:
    """How a result was made, in the terms of the front end that made it."""

    settings: tuple[tuple[str, str], ...] = ()
    command: str = ""
    command_caveats: tuple[str, ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] | None = None  # QGIS's names for settings and tools; None in Python

    def worded(self, html: str) -> str:
        """A page with its messages in that front end's words."""
        if self.labels is None:
            return in_python(html)
        return in_qgis(html, {name: escape(label) for name, label in self.labels.items()})


class Page(Protocol):
    """A report, which `core.report` builds."""

    def html(self, verdict: Verdict, run: Provenance, progress: Progress) -> str:
        """The whole page."""


@dataclass(frozen=True)
class Result:
    """The outcome of one workflow. `progress` holds all that was said on the way to it."""

    progress: Progress
    summary: str = ""  # what the verdict opens with
    model: Model | None = None
    study: Study | None = None  # that a model was fitted on
    # Single figures. Those that count a stream's rows are there once it has been read.
    values: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, MakeTable] = field(default_factory=dict)
    maps: Sequence[MapSet] = ()
    stream: TableStream | None = None
    report: Callable[[Progress], Page] | None = None

    @property
    def verdict(self) -> Verdict:
        """The summary, and every finding so far."""
        return self.progress.verdict(self.summary)

    def html(self, run: Provenance, progress: Progress) -> str:
        """The report, which opens with the verdict. There must be one."""
        assert self.report is not None  # nosec B101  # narrows a type
        page = self.report(progress)
        return page.html(self.verdict, run, self.progress)


def one_map(name: str, grid: Grid, bands: Sequence[str], image: _Image) -> MapSet:
    """A map whose bands are each made whole, by `image(band, progress)`."""
    return MapSet(grid, {name: bands}, partial(_draw_bands, name, len(bands), image))


def _draw_bands(
    name: str, count: int, image: _Image, _: Collection[str], progress: Progress
) -> Iterator[Block]:
    for band in range(count):
        progress.step(band / count)
        stage = progress.part(band / count, (band + 1) / count)
        yield Block(name, band, 0, image(band, stage))
