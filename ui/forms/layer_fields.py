"""Widgets for the parameters that take layers, their fields, or the species in them."""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import partial
from typing import Any

from qgis import core, gui
from qgis.PyQt.QtWidgets import QCheckBox

from ...core.data.records import as_text
from ...core.progress import Progress
from ...plugin import compat
from ...plugin.compat import tr
from .. import store
from ..compat import offer_only
from ..tasks.layer_copies import Part, private
from ..tasks.worker import Worker
from . import guesses
from .fields import Field, Ticks, narrow


def _inputs(kind: Any) -> list[Any]:
    """The project's layers of a class, from the top of the legend down, but for results."""
    made = store.result_layer_ids()
    layers = [node.layer() for node in core.QgsProject.instance().layerTreeRoot().findLayers()]
    return [
        one for one in layers if isinstance(one, kind) and one.isValid() and one.id() not in made
    ]


def _own(layers: list[Any]) -> list[Any]:
    """The example's layers are never a good guess for the user's data."""
    invented = store.read("example").values()
    return [one for one in layers if one.id() not in invented]


class VectorLayer(Field):
    """A layer or, while it has a selection, its selected features."""

    def __init__(self, name: str, kinds: tuple[str, ...], empty: str) -> None:
        combo = narrow(gui.QgsMapLayerComboBox())
        offer_only(combo, *kinds)
        combo.setAllowEmptyLayer(True, empty)
        combo.setCurrentIndex(0)
        self.selected = QCheckBox(tr("Selected features only"))
        super().__init__(combo, self.selected.toggled)
        self.layout().addWidget(self.selected)
        self._name = name
        self._id = ""
        # Not layerChanged, which also comes when the list moves on from a layer that is removed.
        combo.activated.connect(self._picked)
        core.QgsProject.instance().layersWillBeRemoved["QStringList"].connect(self._let_go)
        self._show_selection()

    def layer(self) -> Any:
        """The whole layer, or None."""
        return core.QgsProject.instance().mapLayer(self._id)

    def _display(self, layer: Any) -> None:
        if layer is None:
            self.editor.setCurrentIndex(0)  # setLayer(None) would leave the list blank
        else:
            self.editor.setLayer(layer)

    def _picked(self, *_: object) -> None:
        self._follow(self.editor.currentLayer())

    def _follow(self, layer: Any) -> None:
        self._display(layer)
        if (layer.id() if layer is not None else "") == self._id:
            return
        if self.layer() is not None:
            self.layer().selectionChanged.disconnect(self._show_selection)
        self._id = "" if layer is None else layer.id()
        if layer is not None:
            layer.selectionChanged.connect(self._show_selection)
        self._show_selection()
        self.changed.emit()

    def _let_go(self, ids: list[str]) -> None:
        if self._id in ids:
            self.is_letting_go = True
            self._follow(None)
            self.is_letting_go = False

    def _show_selection(self, *_: object) -> None:
        some = self.layer() is not None and self.layer().selectedFeatureCount() > 0
        self.selected.setVisible(some)
        self.selected.setChecked(some and self.selected.isChecked())

    def value(self) -> Part | None:
        return None if self.layer() is None else Part(self.layer(), self.selected.isChecked())

    def saved(self) -> str:
        return self._id

    def restore(self, saved: Any) -> None:
        self._follow(core.QgsProject.instance().mapLayer(saved or ""))

    def refresh(self) -> None:
        layer = self.layer()
        project = core.QgsProject.instance()
        made = map(project.mapLayer, store.result_layer_ids())
        self.editor.setExceptedLayerList([one for one in made if one is not None])
        self._display(layer)

    def guess(self) -> None:
        if self.layer() is None:
            offered = {
                one.id()
                for one in map(self.editor.layer, range(self.editor.count()))
                if one is not None
            }
            layers = [one for one in _inputs(core.QgsVectorLayer) if one.id() in offered]
            self._follow(guesses.layer(self._name, _own(layers)))


class Rasters(Ticks):
    """Any of the project's rasters that hold values, unlike a background map."""

    def __init__(self, name: str, among: Rasters | None = None) -> None:
        empty = "Add rasters to the project first." if among is None else "None is ticked above."
        super().__init__(tr(empty), 8 if among is None else 4)
        self._name = name
        self._among = among

    def _layers(self) -> list[Any]:
        if self._among is not None:
            return self._among.value()
        return [one for one in _inputs(core.QgsRasterLayer) if one.dataProvider().xSize()]

    def value(self) -> list[Any]:
        layers = map(core.QgsProject.instance().mapLayer, self.ticked())
        return [one for one in layers if one is not None]

    def refresh(self) -> None:
        self.offer({one.id(): one.name() for one in self._layers()})

    def guess(self) -> None:
        layers = _own(self._layers()) if self._among is None else self._layers()
        self.restore([one.id() for one in guesses.rasters(self._name, layers)])


class Vectors(Ticks):
    """Any of the project's layers of points, lines or polygons."""

    def __init__(self) -> None:
        super().__init__(tr("Add layers to the project first."), 3)

    def value(self) -> list[Any]:
        layers = map(core.QgsProject.instance().mapLayer, self.ticked())
        return [one for one in layers if one is not None]

    def refresh(self) -> None:
        layers = _inputs(core.QgsVectorLayer)
        self.offer({one.id(): one.name() for one in layers if one.isSpatial()})


class Column(Field):
    """One field of a layer."""

    def __init__(self, name: str, of: VectorLayer) -> None:
        combo = narrow(gui.QgsFieldComboBox())
        combo.setAllowEmptyFieldName(True)
        super().__init__(combo, combo.activated)
        self._name = name
        self._of = of

    def value(self) -> str:
        return str(self.editor.currentField())

    def restore(self, saved: Any) -> None:
        self.editor.setField(saved or "")

    def refresh(self) -> None:
        if self.editor.layer() is not self._of.layer():
            chosen = self.value()
            self.editor.setLayer(self._of.layer())
            self.editor.setField(chosen)
            if not self.value():
                self.guess()

    def guess(self) -> None:
        self.editor.setField([*guesses.fields(self._name, self.editor.fields().names()), ""][0])


class Columns(Ticks):
    """Several fields of a layer."""

    def __init__(self, name: str, of: VectorLayer) -> None:
        super().__init__(tr("Choose the layer first."), 4)
        self._name = name
        self._of = of

    def _names(self) -> list[str]:
        layer = self._of.layer()
        return [] if layer is None else list(layer.fields().names())

    def refresh(self) -> None:
        self.offer({name: name for name in self._names()})

    def guess(self) -> None:
        self.restore(guesses.fields(self._name, self._names()))


class Species(Ticks):
    """The species of the records, the most recorded first. They are counted in the background."""

    def __init__(self, records: VectorLayer, field: Column, only_one: bool) -> None:
        super().__init__(tr("No species field is chosen."), 4)
        self._records = records
        self._field = field
        self._source: tuple[Any, ...] = ()
        self._spellings: dict[str, list[Any]] = {}
        self._wanted: list[str] = []
        self.worker = Worker(self)
        self.worker.done.connect(self._counted)
        self.worker.failed.connect(self._announce)
        if only_one:
            self.editor.itemChanged.connect(self._untick_others)

    def value(self) -> dict[str, list[Any]]:
        """Each ticked species, with the ways that the field spells it."""
        return {} if self.worker.busy else {n: self._spellings[n] for n in self.ticked()}

    def saved(self) -> list[str]:
        return self._wanted if self.worker.busy else self.ticked()

    def restore(self, saved: Any) -> None:
        self._wanted = list(saved)
        super().restore(saved)

    def refresh(self) -> None:
        layer = self._records.layer()
        field = self._field.value()
        source = (layer.id(), layer.subsetString(), field) if layer is not None and field else ()
        if source != self._source:
            self._source = source
            self._wanted = self.saved()
            self.worker.cancel()
            self.offer({})
            if source:
                self.worker.start(partial(_count, private(layer), field))

    def close_down(self) -> None:
        self.worker.close()

    def _counted(self, counts: Counter[Any]) -> None:
        totals: Counter[str] = Counter()
        self._spellings = defaultdict(list)
        for value, count in counts.items():
            if name := as_text(value):
                totals[name] += count
                self._spellings[name].append(value)
        self.blockSignals(True)
        self.offer({name: f"{name}  ({count:,})" for name, count in totals.most_common()})
        commonest = [name for name, _ in totals.most_common(1)]
        self.restore([name for name in self._wanted if name in totals] or commonest)
        self.blockSignals(False)
        self.changed.emit()

    def _untick_others(self, item: Any) -> None:
        ticked = self.ticked()
        if len(ticked) > 1:
            self.restore([name for name in ticked if self._items()[name] is item])


def _count(layer: Any, field: str, progress: Progress) -> Counter[Any]:
    counts: Counter[Any] = Counter()
    request = core.QgsFeatureRequest().setSubsetOfAttributes([field], layer.fields())
    for feature in layer.getFeatures(request):
        progress.check()
        counts[compat.plain(feature[field])] += 1
    return counts


class Rectangle(Field):
    """An extent, given to the algorithm as a layer of one polygon."""

    def __init__(self, canvas: Any) -> None:
        extent = gui.QgsExtentWidget()
        extent.setNullValueAllowed(True, tr("not set"))
        extent.setMapCanvas(canvas)
        super().__init__(extent, extent.extentChanged, extent.validationChanged)

    def value(self) -> Any:
        if not self.editor.isValid():
            return None
        layer = core.QgsVectorLayer("Polygon", tr("rectangle"), "memory")
        crs = self.editor.outputCrs()
        layer.setCrs(crs if crs.isValid() else core.QgsProject.instance().crs())
        feature = core.QgsFeature()
        # Its sides bend in another CRS.
        feature.setGeometry(
            core.QgsGeometry.fromRect(self.editor.outputExtent()).densifyByCount(50)
        )
        layer.dataProvider().addFeatures([feature])
        return layer

    def saved(self) -> list[Any]:
        if not self.editor.isValid():
            return []
        box = self.editor.outputExtent()
        crs = compat.wkt(self.editor.outputCrs())
        return [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum(), crs]

    def restore(self, saved: Any) -> None:
        if saved:
            crs = compat.qgis_crs(saved[4])
            self.editor.setOutputCrs(crs)
            self.editor.setOutputExtentFromUser(core.QgsRectangle(*saved[:4]), crs)
        else:
            self.editor.clear()
