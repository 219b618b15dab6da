"""The first page: the user's question, or the example."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from ...plugin.compat import tr
from ...plugin.provider import RESOURCES
from ..widgets import ACCENT, column, heading, paragraph, primary
from .definitions import QUESTIONS, Question

_CARD = f"""
_Card {{ background: rgba(128, 128, 128, 22); border: 2px solid transparent; border-radius: 6px; }}
_Card:hover, _Card:focus {{ border-color: {ACCENT}; }}
_Card:pressed {{ background: rgba(128, 128, 128, 60); }}
_Card QWidget {{ background: transparent; }}"""


class _Card(QPushButton):
    """A button with a picture, and text that wraps."""

    def __init__(self, question: Question) -> None:
        super().__init__()
        self.setAccessibleName(tr(question.title))
        self.setAccessibleDescription(tr(question.when))
        self.setAutoDefault(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setStyleSheet(_CARD)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        picture = QLabel()
        side = int(self.fontMetrics().height() * 2.8)
        icon = QIcon(str(RESOURCES / "icons" / f"{question.key}.svg"))
        picture.setPixmap(icon.pixmap(side, side))
        words = column(heading(tr(question.title)), paragraph(tr(question.when)))
        words.layout().setSpacing(2)
        layout = QHBoxLayout(self)
        layout.addWidget(picture)
        layout.addWidget(words, 1)

    def sizeHint(self) -> Any:
        return self.layout().sizeHint()

    def minimumSizeHint(self) -> Any:
        return self.layout().minimumSize()


class Home(QWidget):
    """Emits a question's key, or a request for the example."""

    chosen = pyqtSignal(str)
    example_asked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 2, 4)
        layout.addWidget(heading(tr("What do you want to do?"), 1.25))
        self.cards = {key: _Card(question) for key, question in QUESTIONS.items()}
        for key, card in self.cards.items():
            card.clicked.connect(partial(self._choose, key))
            layout.addWidget(card)
        layout.addSpacing(6)
        invitation = "New here? Start with an invented island, where the true maps are known."
        self.example = primary(tr("Try the example"), self.example_asked.emit)
        layout.addWidget(paragraph(tr(invitation)))
        layout.addWidget(self.example)
        layout.addStretch(1)

    def _choose(self, key: str, *_: object) -> None:
        self.chosen.emit(key)
