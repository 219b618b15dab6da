"""The Processing provider, which offers every algorithm in `algorithms/`, and the chains."""

from __future__ import annotations

import importlib
import importlib.util
import pkgutil
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from . import algorithms
from .compat import tr

RESOURCES = Path(__file__).resolve().parents[1] / "resources"
CHAINS = RESOURCES / "models"


def icon() -> QIcon:
    """The plugin's icon."""
    return QIcon(str(RESOURCES / "icons" / "effortmap.svg"))


class Chain(QgsProcessingModelAlgorithm):
    """A ready-made model. Its id is its file's name, where QGIS would use its title."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self.fromFile(str(path))
        # QGIS 3.22 loses a parameter's own help when it reads a model.
        for definition in self.parameterDefinitions():
            definition.setHelp(tr(self.helpContent().get(definition.name(), definition.help())))

    def name(self) -> str:
        return self._path.stem

    def displayName(self) -> str:
        return tr(super().displayName())

    def group(self) -> str:
        return tr(super().group())

    def groupId(self) -> str:
        return "chains"

    def tags(self) -> list[str]:
        return [tag.strip() for tag in tr("model, chain, workflow, download, GBIF").split(",")]

    def createInstance(self) -> Chain:
        return Chain(self._path)


class Provider(QgsProcessingProvider):
    """Without scipy it loads empty, and says how to get it."""

    def id(self) -> str:
        return "effortmap"

    def name(self) -> str:
        return "Effortmap"

    def icon(self) -> QIcon:
        return icon()

    def versionInfo(self) -> str:
        return __version__

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def defaultRasterFileExtension(self) -> str:
        return "tif"

    def warningMessage(self) -> str:
        if importlib.util.find_spec("scipy") is not None:
            return ""
        return tr(
            "Effortmap needs the Python library scipy. On Windows, run the OSGeo4W installer and "
            "add python3-scipy; on Linux, install the package python3-scipy. Then restart QGIS."
        )

    def loadAlgorithms(self) -> None:
        if self.warningMessage():
            return
        for module_info in pkgutil.iter_modules(algorithms.__path__):
            module = importlib.import_module(f"{algorithms.__name__}.{module_info.name}")
            for item in vars(module).values():
                if isinstance(item, type) and getattr(item, "ID", None) == module_info.name:
                    self.addAlgorithm(item())
        # A model looks its steps up in the registry, so these wait for a refresh once we are in it.
        if QgsApplication.processingRegistry().providerById(self.id()) is self:
            for path in sorted(CHAINS.glob("*.model3")):
                self.addAlgorithm(Chain(path))
