"""The toolbar button and the plugin's menu, which open the panel and the algorithms' dialogs."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import Qgis, QgsProcessingModelAlgorithm
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QMenu

from ..plugin.compat import tr
from ..plugin.provider import CHAINS, icon


class Menu:
    """The panel is made when it is first opened, so that QGIS starts no slower."""

    def __init__(self, iface: Any, provider: Any) -> None:
        self._iface = iface
        self._provider = provider
        self.panel: Any = None
        self.action = QAction(icon(), tr("Effortmap panel"), iface.mainWindow())
        self.action.setObjectName("EffortmapAction")
        self.action.setToolTip(tr("Effortmap: map species, corrected for where people looked"))
        self.action.setCheckable(True)
        self.action.triggered.connect(self._toggle)
        iface.addToolBarIcon(self.action)
        self._menu = QMenu("Effortmap", iface.mainWindow())
        self._menu.setIcon(icon())
        self._menu.addAction(self.action)
        self._menu.addSeparator()
        self._add_algorithms()
        iface.pluginMenu().addMenu(self._menu)
        self._warn()

    def _add_algorithms(self) -> None:
        groups: dict[str, Any] = {}
        for tool in sorted(self._provider.algorithms(), key=lambda a: (a.group(), a.displayName())):
            if tool.group() not in groups:
                groups[tool.group()] = self._menu.addMenu(tool.group())
            action = groups[tool.group()].addAction(tool.displayName() + "…")
            action.triggered.connect(partial(_open_dialog, tool.id()))
        self._menu.addSeparator()
        chains = self._menu.addMenu(tr("Open a chain in the modeller"))
        for path in sorted(CHAINS.glob("*.model3")):
            if (tool := self._provider.algorithm(path.stem)) is not None:
                action = chains.addAction(tool.displayName() + "…")
                action.triggered.connect(partial(_open_modeller, str(path)))

    def remove(self) -> None:
        """Take away the menu, the button and the panel."""
        if self.panel is not None:
            self.panel.close_down()
            self._iface.removeDockWidget(self.panel)
            # At once: a plugin that is reloaded would otherwise meet its old panel.
            sip.delete(self.panel)
            self.panel = None
        self._iface.removeToolBarIcon(self.action)
        self._iface.pluginMenu().removeAction(self._menu.menuAction())
        self._menu.deleteLater()
        self.action.deleteLater()

    def _warn(self) -> bool:
        if warning := self._provider.warningMessage():
            level = Qgis.MessageLevel.Critical
            self._iface.messageBar().pushMessage("Effortmap", warning, level, 0)
        return bool(warning)

    def _toggle(self, shown: bool) -> None:
        if self.panel is None:
            if self._warn():
                self.action.setChecked(False)
                return
            from .panel import Panel

            self.panel = Panel(self._iface)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
            self.panel.visibilityChanged.connect(self.action.setChecked)
        self.panel.setUserVisible(shown)


def _open_dialog(algorithm_id: str, *_: object) -> None:
    import processing

    processing.execAlgorithmDialog(algorithm_id)


def _open_modeller(path: str, *_: object) -> None:
    """With no file of its own, the copy is saved among the user's models."""
    from processing.modeler.ModelerDialog import ModelerDialog

    model = QgsProcessingModelAlgorithm()
    model.fromFile(path)
    model.setSourceFilePath("")
    ModelerDialog.create(model).show()
