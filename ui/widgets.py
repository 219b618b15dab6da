"""Small pieces of the panel. Colours are tints of the theme's own, so that a dark one works."""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ..core.findings import BAD, CAUTION, GOOD
from ..core.report.page import SIGNS
from ..plugin.compat import tr

ACCENT = "#1b7f6b"
WAITING = "waiting"
_COLOURS = {
    GOOD: "27, 158, 110",
    CAUTION: "224, 150, 0",
    BAD: "214, 60, 50",
    WAITING: "128, 128, 128",
}
_PRIMARY = f"""
QPushButton {{ background: {ACCENT}; color: white; font-weight: bold; padding: 0.35em 0.9em;
              border: 2px solid {ACCENT}; border-radius: 4px; }}
QPushButton:hover {{ background: #166959; }}
QPushButton:focus {{ border-color: #f0c929; }}
QPushButton:disabled {{ background: rgba(128, 128, 128, 50); color: gray;
                       border-color: transparent; }}"""


def paragraph(text: str = "") -> QLabel:
    """Plain text that wraps."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def ink(label: QLabel) -> Any:
    """The colour of the theme's text. QGIS's dark themes set it on labels alone."""
    label.ensurePolished()
    return label.palette().windowText().color()


def link(label: QLabel, text: str) -> str:
    """Rich text for a link in a label, which the keyboard can then reach."""
    label.setTextInteractionFlags(
        Qt.TextInteractionFlag.LinksAccessibleByMouse
        | Qt.TextInteractionFlag.LinksAccessibleByKeyboard
    )
    return f'<a href="link" style="color: {ink(label).name()}">{escape(text)}</a>'


def heading(text: str, scale: float = 1.0) -> QLabel:
    """Bold text."""
    label = paragraph(text)
    size = label.font().pointSizeF() * scale
    label.setStyleSheet("font-weight: bold;" + f"font-size: {size:.1f}pt;" * (scale != 1))
    return label


def button(text: str, act: Any, icon: str = "", tip: str = "") -> QPushButton:
    """A button that calls `act` with no arguments. `icon` names one of QGIS's."""
    made = QPushButton(text)
    made.setToolTip(tip)
    made.setAutoDefault(True)  # so that Enter presses it, as well as the space bar
    if icon:
        made.setIcon(QgsApplication.getThemeIcon(icon))
    made.clicked.connect(lambda *_: act())
    return made


def primary(text: str, act: Any) -> QPushButton:
    """The one button on a page that leads on."""
    made = button(text, act)
    made.setStyleSheet(_PRIMARY)
    return made


def _filled(layout: Any, parts: tuple[Any, ...], margin: int) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        else:
            layout.addWidget(part)
    return widget


def column(*parts: Any, margin: int = 0) -> QWidget:
    """Widgets one above another. None takes up the room that is left."""
    return _filled(QVBoxLayout(), parts, margin)


def row(*parts: Any) -> QWidget:
    """Widgets side by side. None takes up the room that is left."""
    return _filled(QHBoxLayout(), parts, 0)


def scrolling(content: QWidget) -> QScrollArea:
    """A page that scrolls on a small screen."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area


class Soon(QTimer):
    """Calls `act` once QGIS has finished what it is doing, however often it is asked meanwhile."""

    def __init__(self, parent: Any, act: Any) -> None:
        super().__init__(parent)
        self.setSingleShot(True)
        self.timeout.connect(act)

    def ask(self, *_: object) -> None:
        self.start(0)


class Banner(QLabel):
    """A verdict in green, amber or red."""

    def __init__(self) -> None:
        super().__init__()
        self.level = WAITING
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setAccessibleName(tr("Verdict"))

    def say(self, level: str, headline: str, detail: str = "", more: str = "") -> None:
        """`more` is the text of a link at the end, which emits `linkActivated`."""
        self.level = level
        sign = SIGNS.get(level, "")
        colour = _COLOURS[level]
        self.setStyleSheet(
            f"Banner {{ background: rgba({colour}, 40); border-left: 5px solid rgb({colour});"
            "padding: 0.3em; }"
        )
        more = f" &nbsp;{link(self, more)}" if more else ""
        self.setText(
            f"<b>{sign} {escape(headline)}</b>{'<br>' * bool(detail)}{escape(detail)}{more}"
        )
