"""One widget for each kind of plain Processing parameter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHeaderView,
    QListWidget,
    QListWidgetItem,
    QRadioButton,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...plugin import compat
from ...plugin.compat import tr
from ..widgets import column


class Field(QWidget):
    """`value` is what an algorithm is given, and `saved` what a project keeps."""

    changed = pyqtSignal()
    is_letting_go = False  # of a layer that is being removed

    def __init__(self, editor: Any, *signals: Any) -> None:
        super().__init__()
        self.editor = editor
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(editor)
        self.setFocusProxy(editor)
        if isinstance(editor, (QComboBox, QgsDoubleSpinBox)):
            editor.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            editor.installEventFilter(self)
        for signal in signals:
            signal.connect(self._announce)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        """Scrolling the page must not change a setting that passes under the pointer."""
        is_passing = event.type() == QEvent.Type.Wheel and not watched.hasFocus()
        if is_passing:
            event.ignore()
        return bool(is_passing)

    def _announce(self, *_: object) -> None:
        self.changed.emit()

    def value(self) -> Any:
        raise NotImplementedError

    def saved(self) -> Any:
        return self.value()

    def restore(self, saved: Any) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        """Offer what the project, and the fields that this one follows, now hold."""

    def guess(self) -> None:
        """Take the likeliest value."""

    def close_down(self) -> None:
        """Stop any work in the background."""


def narrow(combo: Any) -> Any:
    """Keep a long entry from widening the panel, whatever the names of the user's layers."""
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(8)
    return combo


class _SpinBox(QgsDoubleSpinBox):
    def textFromValue(self, value: float) -> str:
        text = str(super().textFromValue(value))
        point = self.locale().decimalPoint()
        return text.rstrip("0").rstrip(point) if point in text else text


class Number(Field):
    """A spin box. One with no default may be left unset."""

    def __init__(self, definition: Any, unset: str = "") -> None:
        box = _SpinBox()
        super().__init__(box, box.valueChanged)
        default = compat.plain(definition.defaultValue())
        low = definition.minimum()
        self._whole = definition.dataType() == compat.INTEGER
        self._optional = default is None
        box.setDecimals(0 if self._whole else 3)
        box.setSingleStep(0.05 if definition.maximum() <= 1 else 1)
        box.setRange(low - self._optional * bool(low), min(definition.maximum(), 2**31 - 1))
        box.setKeyboardTracking(False)
        box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        box.setMinimumWidth(box.fontMetrics().height() * 7)
        if self._optional:
            box.setClearValue(box.minimum(), unset or tr("automatic"))
        else:
            box.setClearValue(default)
        box.clear()

    def value(self) -> float | None:
        value = self.editor.value()
        if self._optional and value == self.editor.minimum():
            return None
        return int(value) if self._whole else float(value)

    def restore(self, saved: Any) -> None:
        self.editor.setValue(self.editor.clearValue() if saved is None else saved)


class Choice(Field):
    """The position of one of several options."""

    def __init__(self, options: Sequence[str], default: int | None) -> None:
        combo = narrow(QComboBox())
        combo.addItems(options)
        combo.setCurrentIndex(len(options) - 1 if default is None else default)
        super().__init__(combo, combo.currentIndexChanged)

    def value(self) -> int:
        return int(self.editor.currentIndex())

    def restore(self, saved: Any) -> None:
        if saved in range(self.editor.count()):
            self.editor.setCurrentIndex(saved)


class Options(Field):
    """The position of one of a few options, all in sight."""

    def __init__(self, options: Sequence[str]) -> None:
        self.buttons = [QRadioButton(option) for option in options]
        self.buttons[0].setChecked(True)
        super().__init__(column(*self.buttons), *(one.clicked for one in self.buttons))

    def value(self) -> int:
        return [one.isChecked() for one in self.buttons].index(True)

    def restore(self, saved: Any) -> None:
        self.buttons[saved].setChecked(True)


class Flag(Field):
    """A tick box, which carries its own label."""

    def __init__(self, label: str, default: bool) -> None:
        box = QCheckBox(label)
        box.setChecked(default)
        super().__init__(box, box.toggled)

    def value(self) -> bool:
        return bool(self.editor.isChecked())

    def restore(self, saved: Any) -> None:
        self.editor.setChecked(bool(saved))


class Matrix(Field):
    """Rows of settings, with an empty one always at the end."""

    def __init__(self, headers: Sequence[str]) -> None:
        table = QTableWidget(1, len(headers))
        table.setHorizontalHeaderLabels(headers)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        table.horizontalHeader().setStretchLastSection(True)
        table.verticalHeader().hide()
        table.setTabKeyNavigation(False)
        table.setFixedHeight(table.fontMetrics().height() * 7)
        super().__init__(table, table.itemChanged)
        table.itemChanged.connect(self._grow)

    def _grow(self, item: Any) -> None:
        self.editor.setRowCount(max(self.editor.rowCount(), item.row() + 2))

    def value(self) -> list[str]:
        table = self.editor
        cells = []
        for row in range(table.rowCount()):
            items = [table.item(row, column) for column in range(table.columnCount())]
            texts = [item.text().strip() if item else "" for item in items]
            cells += texts if any(texts) else []
        return cells

    def restore(self, saved: Any) -> None:
        self.editor.clearContents()
        for place, text in enumerate(saved):
            self.editor.setItem(*divmod(place, self.editor.columnCount()), QTableWidgetItem(text))


class Ticks(Field):
    """A list in which any entries can be ticked. Each has a key and a text."""

    def __init__(self, empty: str, rows: int = 5) -> None:
        entries = QListWidget()
        entries.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        entries.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        super().__init__(entries, entries.itemChanged)
        self._empty = empty
        self._rows = rows
        self._offered: dict[str, str] | None = None
        self.offer({})

    def offer(self, texts: dict[str, str]) -> None:
        """Replace the entries. Those that were ticked stay so."""
        if texts == self._offered:
            return
        ticked = self.ticked()
        entries = self.editor
        self._offered = texts
        entries.clear()
        for key, text in texts.items():
            item = QListWidgetItem(text)
            item.setData(Qt.ItemDataRole.UserRole, key)
            item.setCheckState(_state(key in ticked))
            entries.addItem(item)
        if not texts:
            item = QListWidgetItem(self._empty)
            item.setFlags(Qt.ItemFlag.NoItemFlags)
            entries.addItem(item)
        # Half a row shows that there are more.
        rows = min(entries.count(), self._rows + 0.5)
        entries.setFixedHeight(int(entries.sizeHintForRow(0) * rows) + 6)

    def _items(self) -> dict[str, Any]:
        items = map(self.editor.item, range(self.editor.count()))
        return {key: item for item in items if (key := item.data(Qt.ItemDataRole.UserRole))}

    def ticked(self) -> list[str]:
        """The keys that are ticked."""
        return [key for key, item in self._items().items() if item.checkState() == _state(True)]

    def value(self) -> Any:
        return self.ticked()

    def saved(self) -> list[str]:
        return self.ticked()

    def restore(self, saved: Any) -> None:
        items = self._items()
        for key, item in items.items():
            item.setCheckState(_state(key in saved))
        if shown := [item for key, item in items.items() if key in saved]:
            self.editor.scrollToItem(shown[0], QListWidget.ScrollHint.PositionAtTop)


def _state(ticked: bool) -> Any:
    return Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked
