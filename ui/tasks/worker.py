"""Short work off the main thread, where only the latest request matters."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.errors import EffortmapError
from ...core.progress import Progress
from ...plugin.compat import tr
from ...plugin.framework.algorithm import Algorithm

Work = Callable[[Progress], Any]


class Worker(QObject):
    """Emits `done` or `failed` on the main thread, and neither for a request since replaced."""

    done = pyqtSignal(object)
    failed = pyqtSignal(str)
    _ended = pyqtSignal(int, object, str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.busy = False
        self._latest = 0
        self._thread = ThreadPoolExecutor(1)
        self._ended.connect(self._deliver)

    def start(self, work: Work) -> None:
        """Drop whatever was asked for before, and do this."""
        self._latest += 1
        self.busy = True
        self._thread.submit(self._run, self._latest, work)

    def cancel(self) -> None:
        """Drop whatever was asked for."""
        self._latest += 1
        self.busy = False

    def close(self) -> None:
        """Cancel, and wait until the thread has let go."""
        self.cancel()
        self._thread.shutdown()

    def _run(self, number: int, work: Work) -> None:
        progress = Progress(is_cancelled=lambda: number != self._latest)
        try:
            progress.check()
            self._ended.emit(number, work(progress), "")
        except EffortmapError as error:
            self._ended.emit(number, None, Algorithm.worded(error.message))
        except Exception:
            # A thread has nobody to raise to, and the panel must not wait for ever.
            QgsMessageLog.logMessage(
                traceback.format_exc(), "Effortmap", Qgis.MessageLevel.Critical
            )
            self._ended.emit(
                number, None, tr("An unexpected error is in View, Panels, Log Messages.")
            )

    def _deliver(self, number: int, value: Any, error: str) -> None:
        if number == self._latest:
            self.busy = False
            if error:
                self.failed.emit(error)
            else:
                self.done.emit(value)
