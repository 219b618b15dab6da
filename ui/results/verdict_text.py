"""The verdict on all the steps of a run, and its text in the panel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import Any

from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import Qt

from ...core.findings import BAD, LEVELS, Finding, Verdict
from ...core.report.page import SIGNS
from ...plugin.compat import tr

# Of a finding in a project that kept only its text.
NO_CODE = ""
_MOST_IN_WINDOW = 6


def merged(verdicts: Sequence[Verdict]) -> Verdict:
    """Every finding once, as the step that raised it put it, with the worst first."""
    findings: dict[str, Finding] = {}
    for finding in (finding for verdict in verdicts for finding in verdict.findings):
        findings.setdefault(finding.own_text, finding)
    ordered = sorted(findings.values(), key=lambda finding: -LEVELS.index(finding.level))
    checked = dict.fromkeys(item for verdict in verdicts for item in verdict.checked)
    assumed = dict.fromkeys(item for verdict in verdicts for item in verdict.assumptions)
    return Verdict("", tuple(ordered), tuple(checked), tuple(assumed))


def of_reports(reports: Sequence[Mapping[str, Any]]) -> Verdict:
    """For a project that holds only each report's level and warnings."""
    verdicts = []
    for report in reports:
        is_good = report["level"] == LEVELS[0]
        texts = [] if is_good else report["warnings"] or [report["text"]]
        verdicts.append(
            Verdict("", tuple(Finding(NO_CODE, report["level"], text) for text in texts))
        )
    return merged(verdicts)


def as_html(verdict: Verdict) -> str:
    """Each finding's cause and remedy, then what was checked and what cannot be."""
    paragraphs = []
    for finding in verdict.findings:
        cause = f"{SIGNS[finding.level]} {escape(finding.cause)}"
        cause = f"<b>{cause}</b>" if finding.level == BAD else cause
        remedy = f"<br><i>{tr('What to do:')}</i> {escape(finding.remedy)}"
        paragraphs.append(cause + remedy * bool(finding.remedy))
    paragraphs += map(escape, verdict.limits[::-1])
    return "".join(f'<p style="margin: 0 0 4px 0">{text}</p>' for text in paragraphs)


def text_box(name: str) -> QtWidgets.QTextBrowser:
    """Rich text that scrolls, on the panel's own background."""
    box = QtWidgets.QTextBrowser()
    box.setAccessibleName(name)
    box.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
    box.setStyleSheet("QTextBrowser { background: transparent; }")
    return box


def explain(title: str, opening: str, verdict: Verdict, parent: QtWidgets.QWidget) -> None:
    """Show a verdict in a window, as far as a screen holds it. `opening` is rich text."""
    text = opening + as_html(replace(verdict, findings=verdict.findings[:_MOST_IN_WINDOW]))
    if len(verdict.findings) > _MOST_IN_WINDOW:
        text += f"<p>{tr('The panel lists further findings.')}</p>"
    width = 40 * parent.fontMetrics().height()
    box = QtWidgets.QMessageBox(parent)
    box.setWindowTitle(title)
    box.setTextFormat(Qt.TextFormat.RichText)
    box.setText(f'<table width="{width}"><tr><td>{text}</td></tr></table>')
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
