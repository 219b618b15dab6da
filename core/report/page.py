"""The report: one self-contained HTML page that opens with a verdict. All text is escaped."""

from __future__ import annotations

import base64
import importlib.util
import io
import numbers
import re
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

from ..data.model import Coefficient
from ..data.result import Provenance
from ..findings import BAD, CAUTION, GOOD, HEADLINES, Verdict
from ..progress import Progress
from .palette import figure as readable
from .stylesheet import STYLESHEET

SIGNS = {GOOD: "✓", CAUTION: "!", BAD: "✗"}
_FOLD_AFTER_ROWS = 40
_UNFOLD = "for (const table of document.querySelectorAll('details')) table.open = true"


class Report:
    """Add sections in reading order. The verdict, what was left out and settings add themselves."""

    def __init__(self, title: str) -> None:
        self.title = title
        self._body: list[str | Callable[[], str]] = []

    def section(self, title: str, *paragraphs: str) -> None:
        """Start a section."""
        self._body.append(f"<h2>{escape(title)}</h2>")
        self.text(*paragraphs)

    def text(self, *paragraphs: str) -> None:
        """Add paragraphs of plain text."""
        self._body += [f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs]

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Add a table of texts and numbers. A long one is folded away."""
        self._body.append(_table(header, list(rows)))

    def coefficients(self, rows: Sequence[Coefficient]) -> None:
        """Add the table of coefficients, without any column that says nothing."""
        keys = [key for key in ("species", "source") if len({getattr(r, key) for r in rows}) > 1]
        header = ["Term", "Estimate", "Standard error", "Lower 95%", "Upper 95%", "Per sd"]
        keys += ["term", "estimate", "std_error", "lower", "upper", "standardised"]
        self.table(
            [*(key.capitalize() for key in keys[: -len(header)]), *header],
            ([getattr(row, key) for key in keys] for row in rows),
        )

    def figure(self, draw: Callable[[Any], None], caption: str, height: float = 4.0) -> None:
        """Add a figure, 9 inches wide, that `draw` puts on a matplotlib `Figure`."""
        self._body.append(lambda: _figure(draw, caption, height))

    def methods(self, paragraph: str, references: Sequence[str]) -> None:
        """Add a paragraph that can go into a paper, and the works that it cites."""
        self.section("Methods, for your paper", paragraph)
        self._body.append(_list(references))

    def html(self, verdict: Verdict, run: Provenance, progress: Progress) -> str:
        """The whole page."""
        body = []
        for part in self._body:
            progress.check()
            body.append(part if isinstance(part, str) else part())
        page = "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f"<title>{escape(self.title)}</title><style>{STYLESHEET}</style></head>",
                f'<body onbeforeprint="{_UNFOLD}">',
                f"<h1>{escape(self.title)}</h1>",
                _banner(verdict),
                *body,
                *_closing(run, progress),
                "</body></html>",
            ]
        )
        return run.worded(page)


def _banner(verdict: Verdict) -> str:
    level = verdict.level
    worst_first = sorted(verdict.findings, key=lambda finding: finding.level != BAD)
    findings = "".join(
        f"<li>{escape(finding.cause)} <em>{escape(finding.remedy)}</em> "
        f"<code>{escape(finding.code)}</code></li>"
        for finding in worst_first
    )
    limits = "".join(f"<p><small>{escape(paragraph)}</small></p>" for paragraph in verdict.limits)
    return (
        f'<div class="verdict {level}"><strong>{SIGNS[level]} {HEADLINES[level]}</strong>\n'
        f"<p>{escape(verdict.summary)}</p>{findings and f'<ul>{findings}</ul>'}{limits}</div>"
    )


def _closing(run: Provenance, progress: Progress) -> Iterable[str]:
    yield "<h2>What was left out, and why</h2>"
    rows = [(item.what.capitalize(), item.count, item.reason) for item in progress.left_out]
    yield _table(["What", "How many", "Why"], rows) if rows else "<p>Nothing.</p>"
    if progress.notes:
        yield f"<h2>Choices made for you</h2>{_list(progress.notes)}"
    if run.command:
        yield "<h2>Settings</h2>" + _table(["Setting", "Value"], run.settings)
        yield f"<p>To repeat this run:</p><pre>{escape(run.command)}</pre>"
        yield _list(run.command_caveats)
    versions = ", ".join(f"{name} {version}" for name, version in run.versions.items())
    yield f"<footer>{escape(versions)}</footer>"


def _list(items: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>" if items else ""


def _table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    numeric = [any(isinstance(row[i], numbers.Real) for row in rows) for i in range(len(header))]

    def line(tag: str, cells: Sequence[Any]) -> str:
        starts = [f'<{tag} class="n">' if right else f"<{tag}>" for right in numeric]
        return f"<tr>{''.join(f'{s}{_cell(c)}</{tag}>' for s, c in zip(starts, cells))}</tr>"

    body = "\n".join(line("td", row) for row in rows)
    table = f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
    table = f'<div class="table">{table}</div>'
    if len(rows) <= _FOLD_AFTER_ROWS:
        return table
    return f"<details><summary>Show the {len(rows):,} rows</summary>{table}</details>"


def _cell(value: Any) -> str:
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    return readable(float(value)) if isinstance(value, numbers.Real) else escape(str(value))


def _figure(draw: Callable[[Any], None], caption: str, height: float) -> str:
    if importlib.util.find_spec("matplotlib") is None:
        return f"<p><em>Install matplotlib to see this figure: {escape(caption)}</em></p>"
    from .figures import render

    image = io.BytesIO()
    render(draw, height, image)
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    name = "-".join(re.findall("[a-z0-9]+", caption.lower())[:5]) or "figure"
    return (
        f'<figure><img src="{source}" alt="{escape(caption)}"><figcaption>{escape(caption)} '
        f'<a download="{name}.png" href="#" '
        "onclick=\"this.href=this.closest('figure').firstChild.src\">Save</a></figcaption></figure>"
    )
