"""Where the panel's files go. They are never temporary, so that a project can be reopened."""

from __future__ import annotations

import re
from itertools import count
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QStandardPaths

from ...core.io.staging import file_errors
from .. import store

RECORD_FILES = (".zip", ".csv", ".tsv", ".txt", ".xlsx", ".ods", ".xls", ".gz")


def default() -> Path:
    """Beside the project or, until that is saved, among the user's documents."""
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return Path(QgsProject.instance().homePath() or documents, "Effortmap")


def new_folder(name: str) -> Path:
    """Make a folder that did not exist, so that no run overwrites another."""
    parent = default().parent / Path(store.read("folder") or default()).expanduser()
    stem = "-".join(re.findall(r"\w+", name.lower()))[:60]
    with file_errors(parent):
        parent.mkdir(parents=True, exist_ok=True)
        folder = next(f for n in count(1) if not (f := parent / f"{stem}-{n}").exists())
        folder.mkdir()
    return folder
