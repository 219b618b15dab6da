"""The .effortmap file: a zip of `model.json` and `.npy` arrays.

A model is written field by field, and read back by the types that its class declares. The file
names no class or function, so opening one cannot run code.
"""

from __future__ import annotations

import ast
import dataclasses
import importlib
import json
import math
import struct
import sys
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from .. import limits
from ..data.model import Model, SurfaceModel
from ..errors import InputError
from .staging import Staging, file_errors

FORMAT_VERSION = 1
_HEADER = "model.json"
_KINDS = {
    "joint": ("methods.joint", "JointModel"),
    "flexible": ("methods.mapspecies", "MapSpeciesModel"),
    "counts": ("methods.counts", "CountModel"),
    "accessibility": ("methods.accessibility", "AccessibilityModel"),
    "integrated": ("methods.integrated", "IntegratedModel"),
}
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    RuntimeError,
    ArithmeticError,
    SyntaxError,
    tokenize.TokenError,
    struct.error,
    OSError,  # a seek to where a garbled entry points
)


def save_model(model: Model, path: str | Path) -> None:
    """Write a model. An earlier file of that name stays whole until the new one is."""
    arrays: dict[str, Any] = {}
    header = {
        "format_version": FORMAT_VERSION,
        "effortmap_version": __version__,
        "kind": model.kind,
        "model": _pack(model, arrays),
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
    """Read a model, or say why the file cannot be used."""
    try:
        with open(path, "rb") as file:
            return _read_model(file, path)
    except OSError as error:
        raise InputError(
            f"The model '{path}' cannot be opened ({error.strerror}). Choose the .effortmap "
            "file that a fit saved."
        ) from error


def _read_model(file: Any, path: str | Path) -> Model:
    try:
        with zipfile.ZipFile(file) as archive:
            _require_sound(archive, path)
            header = json.loads(archive.read(_HEADER))
            if header["format_version"] > FORMAT_VERSION or header["kind"] not in _KINDS:
                raise InputError(
                    f"The model '{path}' was saved by a newer Effortmap. Update the plugin."
                )
            package, name = _KINDS[header["kind"]]
            module = importlib.import_module(f"..{package}.model", __package__)
            model: Model = _unpack_dataclass(
                header["model"], getattr(module, name), _Arrays(archive)
            )
        _try_out(model)
    except _DAMAGE as error:
        raise InputError(
            f"'{path}' is damaged, or is not an Effortmap model ({error}). Choose the .effortmap "
            "file that a fit saved, or fit the model again."
        ) from error
    return model


def _require_sound(archive: zipfile.ZipFile, path: str | Path) -> None:
    members, remedy = archive.infolist(), f"'{path}' is larger than any model: fit it again."
    size = sum(member.file_size for member in members)
    limits.require_at_most(size, limits.MODEL_FILE_BYTES, "bytes of memory", remedy)
    size = archive.getinfo(_HEADER).file_size
    limits.require_at_most(size, limits.MODEL_HEADER_BYTES, "bytes of JSON", remedy)
    # Python unpacks the other methods in one piece, whatever size the archive claims.
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise ValueError("it is packed by an unusual method")


def _try_out(model: Model) -> None:
    """Parts that are each well-formed may not fit together. Find that out now, not mid-map."""
    if isinstance(model, SurfaceModel):
        with np.errstate(all="ignore"):
            model.log_density(model.terms.mean[None], None, [len(model.species) - 1])


class _Arrays:
    """Reads each array of an archive once, and only if it is as large as it claims."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._unread = {member.filename: member for member in archive.infolist()}

    def take(self, name: str) -> Any:
        entry, npy = self._unread.pop(name), np.lib.format
        with self._archive.open(entry) as member:
            is_first = npy.read_magic(member) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, _, dtype = read_header(member)
            if dtype.hasobject:
                raise ValueError(f"{name} holds Python objects, which are never loaded")
            if member.tell() + math.prod(shape) * dtype.itemsize != entry.file_size:
                raise ValueError(f"{name} is not of the size that it states")
            member.seek(0)
            return npy.read_array(member, allow_pickle=False)


def _pack(value: Any, arrays: dict[str, Any]) -> Any:
    if dataclasses.is_dataclass(value):
        return {f.name: _pack(getattr(value, f.name), arrays) for f in dataclasses.fields(value)}
    if isinstance(value, np.ndarray):
        name = f"{len(arrays)}.npy"
        arrays[name] = value
        return name
    if isinstance(value, Mapping):
        return {key: _pack(item, arrays) for key, item in value.items()}
    if isinstance(value, (tuple, list)):
        return [_pack(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _unpack_dataclass(stored: Any, cls: Any, arrays: _Arrays) -> Any:
    """Fields that the file lacks take their defaults, which is how a later release adds one."""
    values = {}
    for name, item in stored.items():
        owner = next((c for c in cls.__mro__ if name in getattr(c, "__annotations__", {})), None)
        if owner is None:
            raise ValueError(f"it holds '{name}', perhaps from a newer Effortmap")
        # Annotations are parsed, since Python 3.9 cannot evaluate `X | None`.
        hint = ast.parse(owner.__annotations__[name], mode="eval").body
        values[name] = _unpack(item, hint, vars(sys.modules[owner.__module__]), arrays)
    return cls(**values)


def _unpack(stored: Any, hint: Any, scope: dict[str, Any], arrays: _Arrays) -> Any:
    if isinstance(hint, ast.BinOp):  # X | None
        return None if stored is None else _unpack(stored, hint.left, scope, arrays)
    if isinstance(hint, ast.Subscript):
        inner = getattr(hint.slice, "elts", [hint.slice])
        if ast.unparse(hint.value) in ("Mapping", "dict"):
            return {key: _unpack(v, inner[1], scope, arrays) for key, v in stored.items()}
        if len(inner) == 1 or ast.unparse(inner[1]) == "...":
            inner = inner[:1] * len(stored)
        return tuple(_unpack(v, inner[i], scope, arrays) for i, v in enumerate(stored))
    if hint.id == "Array":
        return arrays.take(stored)
    plain = {"str": str, "bool": bool, "int": int, "float": (int, float)}.get(hint.id)
    if plain is None:
        return _unpack_dataclass(stored, scope[hint.id], arrays)
    if not isinstance(stored, plain):  # type: ignore[arg-type]
        raise TypeError(f"{stored!r:.40} is not of type {hint.id}")
    return stored
