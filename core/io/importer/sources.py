"""The bytes of a file, or of a file inside an archive. Nothing is ever unpacked to disk."""

from __future__ import annotations

import gzip
import io
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import InputError, LimitError
from ...progress import Progress

MAX_UNPACKED_BYTES = 100 * 10**9
MAX_MEMBERS = 100_000
_BUFFER = 1 << 18
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, tarfile.TarError, zlib.error, struct.error)
# What zipfile raises, in place of its own error, when a directory entry is garbled.
_GARBLED = (EOFError, NotImplementedError, ValueError, OverflowError)


@dataclass(frozen=True)
class ByteSource:
    """Bytes that can be read again and again."""

    name: str
    size: int  # for gzip, which does not say, the packed size
    opener: Callable[[], AbstractContextManager[Any]]
    path: Path | None = None  # if it is a file of its own

    @contextmanager
    def open(self, progress: Progress) -> Iterator[io.BufferedReader]:
        """A stream that moves the progress bar, can be cancelled, and stops at the size limit."""
        with _explained(self.name), self.opener() as stream:
            yield io.BufferedReader(_Metered(stream, self, progress), _BUFFER)

    def head(self, size: int) -> bytes:
        with _explained(self.name), self.opener() as stream:
            return stream.read(size)


def file_source(path: str | Path) -> ByteSource:
    path = Path(path)
    if not path.is_file():
        raise InputError(f"There is no file at {path}. Choose the download or the sheet itself.")
    return ByteSource(path.name, path.stat().st_size, partial(path.open, "rb"), path)


def members(source: ByteSource) -> list[ByteSource] | None:
    """The files in a zip, tar or gzip archive. None if `source` is not one."""
    head = source.head(512)
    with _explained(source.name, _GARBLED):
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return _zip_members(source)
        if head.startswith(b"\x1f\x8b"):
            return [
                ByteSource(source.name.removesuffix(".gz"), source.size, partial(_gunzip, source))
            ]
        if head[257:263] in (b"ustar\0", b"ustar "):
            return _tar_members(source)
    return None


def check_size(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise LimitError(
            f"{name} unpacks to more than the limit of {limit / 1e9:g} GB. "
            "Export fewer species, years or regions at a time."
        )


def _zip_members(source: ByteSource) -> list[ByteSource]:
    with source.opener() as stream, zipfile.ZipFile(stream) as archive:
        entries = [entry for entry in archive.infolist() if entry.filename[-1:] not in ("", "/")]
    _check_count(source, len(entries))
    for entry in entries:
        check_size(entry.filename, entry.file_size, MAX_UNPACKED_BYTES)
    return [ByteSource(e.filename, e.file_size, partial(_unzip, source, e)) for e in entries]


@contextmanager
def _unzip(source: ByteSource, entry: zipfile.ZipInfo) -> Iterator[Any]:
    # Python unpacks the other methods in one piece, however large that is.
    unusual = entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if unusual or entry.flag_bits & 1:
        cause = "is packed by an unusual method" if unusual else "has a password"
        raise InputError(f"{source.name} {cause}. Unzip it, and import the file inside.")
    with source.opener() as stream, zipfile.ZipFile(stream) as archive:
        with _explained(source.name, _GARBLED):
            member = archive.open(entry)
        with member:
            yield member


@contextmanager
def _gunzip(source: ByteSource) -> Iterator[Any]:
    with source.opener() as stream, gzip.GzipFile(fileobj=stream) as member:
        yield member


def _tar_members(source: ByteSource) -> list[ByteSource]:
    files = []
    with source.opener() as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
        for count, entry in enumerate(archive, 1):
            _check_count(source, count)
            check_size(entry.name, entry.offset + entry.size, MAX_UNPACKED_BYTES)
            if entry.isfile():
                files.append(ByteSource(entry.name, entry.size, partial(_untar, source, entry)))
    return files


@contextmanager
def _untar(source: ByteSource, entry: tarfile.TarInfo) -> Iterator[Any]:
    with source.opener() as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
        yield archive.extractfile(entry)


def _check_count(source: ByteSource, count: int) -> None:
    if count > MAX_MEMBERS:
        raise LimitError(
            f"{source.name} holds more than {MAX_MEMBERS:,} files. "
            "Unpack it, and import the file of records."
        )


@contextmanager
def _explained(name: str, also: tuple[type[Exception], ...] = (EOFError,)) -> Iterator[None]:
    damage: tuple[type[Exception], ...] = (*_DAMAGE, *also)
    try:
        yield
    except damage as error:
        raise InputError(
            f"{name} is damaged or incomplete ({error}). Download or save it again."
        ) from error
    except OSError as error:
        raise InputError(
            f"{name} cannot be read ({error.strerror or error}). "
            "If another program has it open, close it there."
        ) from error


class _Metered(io.RawIOBase):
    def __init__(self, stream: Any, source: ByteSource, progress: Progress) -> None:
        self._stream = stream
        self._source = source
        self._progress = progress
        self._measured: Any = stream.fileobj if isinstance(stream, gzip.GzipFile) else stream
        self._unpacked = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        buffer[: len(data)] = data
        self._unpacked += len(data)
        check_size(self._source.name, self._unpacked, MAX_UNPACKED_BYTES)
        self._progress.step(self._measured.tell() / max(self._source.size, 1))
        return len(data)
