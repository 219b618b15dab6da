"""A question's inputs as widgets, which guess, follow one another, and can be saved."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from html import escape
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QLabel, QToolButton, QWidget

from ...plugin import compat
from ...plugin.compat import tr
from ..questions.definitions import EMPTY, LABELS, Question, Section
from ..tasks.runs import algorithm
from ..widgets import Soon, heading, paragraph
from . import fields, layer_fields
from .fields import Field

_LAYER_KINDS = {
    "RECORDS": ("PointLayer", "NoGeometry"),
    "SURVEYS": ("PointLayer", "NoGeometry"),
    "ROADS": ("HasGeometry",),
}
# One of these that was saved empty had not been chosen yet, so it is guessed again.
_NEEDED = ("RECORDS", "COVARIATES")


class Form(QObject):
    """`edited` is for the user's changes, and `changed` for those and all others."""

    changed = pyqtSignal()
    edited = pyqtSignal()

    def __init__(self, question: Question, canvas: Any, parent: QObject) -> None:
        super().__init__(parent)
        self.fields: dict[str, Any] = {}
        self._question = question
        self._canvas = canvas
        self._routed: list[tuple[QWidget, int]] = []
        self._chosen: set[str] = set()
        self._blank: dict[str, Any] = {}
        self._is_updating = False
        # Layers join the legend only after they join the project.
        self._soon = Soon(self, self.update)
        legend = QgsProject.instance().layerTreeRoot()
        for signal in (legend.addedChildren, legend.removedChildren, legend.nameChanged):
            signal.connect(self._soon.ask)

    def section(self, section: Section, extras: Mapping[str, QWidget]) -> QWidget:
        """Build a section. `extras` are widgets that stand among the inputs, by name."""
        box = QgsCollapsibleGroupBoxBasic(tr(section.title)) if section.folded else QWidget()
        layout = QFormLayout(box)
        layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        layout.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        layout.setVerticalSpacing(4)
        if not section.folded:
            layout.setContentsMargins(0, 0, 0, 4)
            if section.title:
                layout.addRow(heading(tr(section.title)))
        if section.note:
            layout.addRow(paragraph(tr(section.note)))
        for name in section.inputs.split():
            if name in extras:
                layout.addRow(extras[name])
            else:
                self._add(layout, name, tr(section.title))
        if section.folded:
            fold(box)
        if section.route is not None:
            self._routed.append((box, section.route))
        return box

    def _add(self, layout: Any, name: str, title: str) -> None:
        definition = self._definition(name)
        field = self._own(name) if definition is None else self._of_parameter(name, definition)
        self.fields[name] = field
        self._blank[name] = field.saved()
        field.setObjectName(name)
        field.changed.connect(self._field_changed)
        label = ""
        if definition is not None:
            label = tr(LABELS[name]) if name in LABELS else definition.description()
            field.setToolTip(f"<p>{escape(definition.help())}</p>")
            field.editor.setAccessibleDescription(definition.help())
        field.editor.setAccessibleName(f"{title}: {label}" if label else title)
        if not label or isinstance(field, fields.Flag):
            layout.addRow(field)
        elif isinstance(field, (fields.Ticks, fields.Matrix)):
            layout.addRow(paragraph(label))
            layout.addRow(field)
        else:
            caption = QLabel(label)
            caption.setBuddy(field)
            caption.setToolTip(field.toolTip())
            layout.addRow(caption, field)

    def _definition(self, name: str) -> Any:
        if name.islower():
            return None
        owner, _, parameter = name.rpartition(".")
        owners = [owner] if owner else self._question.algorithms
        definitions = (algorithm(one).parameterDefinition(parameter) for one in owners)
        return next(definition for definition in definitions if definition is not None)

    def _own(self, name: str) -> Field:
        if name == "route":
            return fields.Options(
                [tr("Automatically (recommended)"), tr("On a mesh that I design")]
            )
        if name == "rectangle":
            return layer_fields.Rectangle(self._canvas)
        records = self.fields["RECORDS"]
        field = self.fields["SPECIES_FIELD"]
        return layer_fields.Species(records, field, only_one=name == "one_species")

    def _of_parameter(self, name: str, definition: Any) -> Field:
        kind = definition.type()
        default = compat.plain(definition.defaultValue())
        if kind == "source":
            kinds = _LAYER_KINDS.get(name, ("PolygonLayer",))
            return layer_fields.VectorLayer(name, kinds, tr(EMPTY.get(name, "none")))
        if name == "OTHER_FEATURES":
            return layer_fields.Vectors()
        if kind == "multilayer":
            return layer_fields.Rasters(
                name, self.fields["COVARIATES"] if name in ("CATEGORICAL", "CONTINUOUS") else None
            )
        if kind == "field":
            make = layer_fields.Columns if definition.allowMultiple() else layer_fields.Column
            return make(name, self.fields[definition.parentLayerParameterName()])
        if kind == "number":
            return fields.Number(definition, tr(EMPTY.get(name, "automatic")))
        if kind == "enum":
            return fields.Choice(definition.options(), default)
        if kind == "boolean":
            return fields.Flag(definition.description(), bool(default))
        return fields.Matrix(definition.headers())

    def values(self) -> dict[str, Any]:
        """What the algorithms are given."""
        return {name: field.value() for name, field in self.fields.items()}

    def saved(self) -> dict[str, Any]:
        """What the project keeps."""
        return {name: field.saved() for name, field in self.fields.items()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Take these choices, and guess the rest."""
        with self._updating():
            for name, field in self.fields.items():
                field.refresh()
                if name in saved:
                    # A choice that no longer makes sense keeps its default, in plain sight.
                    with suppress(TypeError, IndexError):
                        field.restore(saved[name])
                    if field.saved() or name not in _NEEDED:
                        self._chosen.add(name)
                if name not in self._chosen and name not in self._question.not_guessed:
                    field.guess()
            for box, route in self._routed:
                box.setVisible(self.fields["route"].value() == route)
        self.changed.emit()

    def start_again(self) -> None:
        """Drop every choice, and guess afresh."""
        self.restore(self._blank)
        self._chosen.clear()
        self.update()

    def update(self) -> None:
        """Catch up with the project's layers."""
        self.restore({})

    def close_down(self) -> None:
        """Stop all work in the background."""
        self._soon.stop()
        self._is_updating = True
        for field in self.fields.values():
            field.close_down()

    def _field_changed(self) -> None:
        if not self._is_updating:
            field = self.sender()
            self._chosen.add(field.objectName())
            self.update()
            # A project that is closing drops its layers, and must not be written to.
            if not field.is_letting_go:
                self.edited.emit()

    @contextmanager
    def _updating(self) -> Iterator[None]:
        before = self._is_updating
        self._is_updating = True
        try:
            yield
        finally:
            self._is_updating = before


def fold(box: Any) -> None:
    """Close a group, and let the keyboard reach the button that opens it."""
    box.setCollapsed(True)
    opener = box.findChild(QToolButton, "collapseButton")
    opener.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    opener.setAccessibleName(box.title())
