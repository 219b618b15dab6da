"""All-or-nothing output: files are written aside, and moved into place when all are whole."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import OutputError

_PREFIX = ".effortmap-"
# Files that describe an earlier output, and would misdescribe or corrupt its replacement.
_STALE = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
_STALE_BY_SUFFIX = {
    ".shp": (".qix", ".sbn", ".sbx", ".prj", ".qpj", ".cpg"),
    ".gml": (".gfs",),
}
_SPARE_BYTES = 1 << 16


@contextmanager
def file_errors(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into a message."""
    try:
        yield
    except OSError as error:
        shown = Path(*(part for part in path.parts if not part.startswith(_PREFIX)))
        raise OutputError(
            f"'{shown}' cannot be written ({error.strerror or error}). Check that the disk has "
            "room, that you may write to the folder, and that the file is not open in QGIS or "
            "another program; or choose another file."
        ) from error


class Staging:
    """Files that wait in hidden folders beside their destinations, on the same disk."""

    def __init__(self) -> None:
        self._folders: list[Path] = []
        self._files: dict[Path, Path] = {}  # each destination's folder
        self._packages: dict[Path, dict[str, Path]] = {}  # each layer's file, by GeoPackage

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, *_: object) -> None:
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)

    def path(self, final: Path) -> Path:
        """Where to write what will become `final`. Side files written next to it go along."""
        final = Path(os.path.realpath(final))
        if _is_among(final, [*self._files, *self._packages]):
            raise OutputError(f"Two outputs go to '{final}'. Give each a file of its own.")
        with file_errors(final):
            _require_free(final)
            self._files[final] = self._folder_beside(final)
        return self._files[final] / final.name

    def layer_path(self, package: Path, layer: str) -> Path:
        """Where to write what will become one layer of a GeoPackage, whose others stay."""
        package = Path(os.path.realpath(package))
        layers = self._packages.setdefault(package, {})
        if _is_among(package, list(self._files)) or layer.lower() in map(str.lower, layers):
            raise OutputError(f"Two outputs go to '{package}'. Give each a layer of its own.")
        with file_errors(package):
            layers[layer] = self._folder_beside(package) / package.name
        return layers[layer]

    def _folder_beside(self, final: Path) -> Path:
        final.parent.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp: on Windows its private rights would follow the files out of it, and it
        # tries for ever in a folder that may not be written.
        folder = final.parent / f"{_PREFIX}{os.urandom(4).hex()}"
        folder.mkdir()
        self._folders.append(folder)
        return folder

    def commit(self) -> None:
        """Move every file that was written into place. If one cannot be, none is."""
        moves = [
            (written, final.with_name(written.name))
            for final, folder in self._files.items()
            for written in sorted(folder.iterdir())
        ]
        for written, final in moves:
            with file_errors(final):
                _require_free(final)
                _require_stored(written)
        with ExitStack() as undo:
            for written, final in moves:
                with file_errors(final):
                    _set_stale_aside(final, written.parent, undo)
            for written, final in moves:
                with file_errors(final):
                    _replace(written, final, undo)
            self._merge_layers()
            undo.pop_all()

    def _merge_layers(self) -> None:
        for package, layers in self._packages.items():
            from .package_layers import merge_layers  # needs osgeo, which the API may lack

            merge_layers(package, {name: path for name, path in layers.items() if path.exists()})


def _is_among(path: Path, others: list[Path]) -> bool:
    # Windows and macOS take names that differ only in case for one file.
    return str(path).casefold() in (str(other).casefold() for other in others)


def _is_geodatabase(path: Path) -> bool:
    """Whether this is the one kind of output that is a folder."""
    return path.suffix.lower() == ".gdb" and any(path.glob("*.gdbtable"))


def _require_free(final: Path) -> None:
    """Raises OSError if an earlier file may not be replaced."""
    if final.exists() and not _is_geodatabase(final):
        final.open("rb+").close()
        # Windows refuses even this while any program holds the file open.
        os.replace(final, final)


def _require_stored(written: Path) -> None:
    """Raises OSError unless all that was written is on the disk."""
    for path in written.iterdir() if written.is_dir() else [written]:
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    # Some of GDAL's writers say nothing when their last bytes find no room. The disk is then full.
    with tempfile.TemporaryFile(dir=written.parent) as probe:
        probe.write(os.urandom(_SPARE_BYTES))
        probe.flush()


def _set_stale_aside(final: Path, folder: Path, undo: ExitStack) -> None:
    stale = [final.with_name(final.name + ending) for ending in _STALE]
    stale += map(final.with_suffix, _STALE_BY_SUFFIX.get(final.suffix.lower(), ()))
    if _is_geodatabase(final):
        stale.append(final)  # one folder cannot be moved onto another
    for path in filter(os.path.exists, stale):
        os.replace(path, folder / f"{path.name}~")
        undo.callback(_restore, folder / f"{path.name}~", path)


def _replace(written: Path, final: Path, undo: ExitStack) -> None:
    """The earlier file gets a second name first, so that its own is never without a whole file."""
    earlier = written.with_name(f"{written.name}~") if final.exists() else None
    if earlier:
        try:
            os.link(final, earlier)
        except OSError:  # as on a memory stick
            shutil.copy2(final, earlier)
    os.replace(written, final)
    undo.callback(_restore, earlier, final)


def _restore(earlier: Path | None, final: Path) -> None:
    with suppress(OSError):  # the first failure is the one to report
        if earlier:
            os.replace(earlier, final)
        elif final.is_dir():
            shutil.rmtree(final)
        else:
            final.unlink()
