"""The .effortmap file: a zip of `model.json` and `.npy` arrays, as `model_schema.py` lays down.

The file names no class or function, so opening one cannot run code.
"""

from __future__ import annotations

import json
import math
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ... import __version__
from .. import limits
from ..arrays import Array
from ..data.model import Model
from ..errors import InputError
from .model_codec import INTEGER, TEXT, Damaged, Reading
from .model_schema import SCHEMAS
from .staging import Staging, file_errors

# Format 2 is format 1 with each model's settings and verdict, so one schema reads both.
FORMAT_VERSION = 2
_HEADER = "model.json"
# What zipfile, json and numpy raise on garbled bytes.
_GARBLED = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    ValueError,
    RuntimeError,  # an entry that is marked as encrypted, or as of a later kind of zip
    OverflowError,
    SyntaxError,
    tokenize.TokenError,
    struct.error,
    OSError,  # a seek to where a garbled entry points
)


def save_model(model: Model, path: str | Path) -> None:
    """Write a model. An earlier file of that name stays whole until the new one is."""
    arrays: dict[str, Array] = {}
    header = {
        "format_version": FORMAT_VERSION,
        "effortmap_version": __version__,
        "kind": model.kind,
        "model": SCHEMAS[model.kind].write(model, arrays),
    }
    with Staging() as staging, file_errors(Path(path)):
        with zipfile.ZipFile(staging.path(Path(path)), "w") as archive:
            # ZipInfo's fixed date makes equal models equal files.
            archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1))
            for name, array in arrays.items():
                with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        staging.commit()


def load_model(path: str | Path) -> Model:
    """Read a model of any released format. Raises InputError if the file cannot be used."""
    try:
        with open(path, "rb") as file:
            return _read_model(_Archive(file, path), path)
    except OSError as error:
        raise InputError(
            f"The model '{path}' cannot be opened ({error.strerror}). Choose the .effortmap "
            "file that a fit saved."
        ) from error
    except Damaged as error:
        raise InputError(
            f"'{path}' is damaged, or is not an Effortmap model ({error}). Choose the .effortmap "
            "file that a fit saved, or fit the model again."
        ) from error


def _read_model(archive: _Archive, path: str | Path) -> Model:
    header = archive.header()
    reading = Reading(archive.take_array)
    version = INTEGER.read(header.get("format_version"), reading)
    kind = TEXT.read(header.get("kind"), reading)
    if version > FORMAT_VERSION or kind not in SCHEMAS:
        raise InputError(f"The model '{path}' was saved by a newer Effortmap. Update Effortmap.")
    model: Model = SCHEMAS[kind].read(header.get("model"), reading)
    return model


@contextmanager
def _unpacking() -> Iterator[None]:
    """Only around the libraries' reading of bytes, so that no fault of ours passes for damage."""
    try:
        yield
    except _GARBLED as error:
        raise Damaged(str(error)) from error


class _Archive:
    """Gives each member once, and only if it is as large as it claims."""

    def __init__(self, file: IO[bytes], path: str | Path) -> None:
        with _unpacking():
            self._archive = zipfile.ZipFile(file)
        members = self._archive.infolist()
        self._unread = {member.filename: member for member in members}
        self._remedy = f"'{path}' is larger than any model: fit it again."
        size = sum(member.file_size for member in members)
        limits.require_at_most(size, limits.MODEL_FILE_BYTES, "bytes of memory", self._remedy)
        # Python unpacks the other methods in one piece, whatever size the archive claims.
        if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise Damaged("it is packed by an unusual method")

    def header(self) -> dict[str, Any]:
        entry = self._take(_HEADER)
        size = entry.file_size
        limits.require_at_most(size, limits.MODEL_HEADER_BYTES, "bytes of JSON", self._remedy)
        with _unpacking():
            header = json.loads(self._archive.read(entry))
        if not isinstance(header, dict):
            raise Damaged(f"{_HEADER} describes no model")
        return header

    def take_array(self, name: str) -> Array:
        entry = self._take(name)
        npy: Any = np.lib.format
        with _unpacking(), self._archive.open(entry) as member:
            is_first = npy.read_magic(member) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, _, dtype = read_header(member)
            if dtype.hasobject:
                raise Damaged(f"{name} holds Python objects, which are never loaded")
            if member.tell() + math.prod(shape) * dtype.itemsize != entry.file_size:
                raise Damaged(f"{name} is not of the size that it states")
            member.seek(0)
            return np.asarray(npy.read_array(member, allow_pickle=False))

    def _take(self, name: str) -> zipfile.ZipInfo:
        if name not in self._unread:
            raise Damaged(f"it lacks {name}")
        return self._unread.pop(name)
