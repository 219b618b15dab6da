"""GDAL's ways of reporting trouble, which depend on whether its exceptions are on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from osgeo import gdal

from ...errors import EffortmapError


@contextmanager
def errors(error: type[EffortmapError], message: str) -> Iterator[None]:
    """Turn GDAL's failures into ours, whether or not another plugin has its exceptions on."""
    try:
        with reported(lambda _: None):
            yield
    except RuntimeError as failure:
        raise error(f"{message} (GDAL says: {failure})") from None


@contextmanager
def reported(warn: Callable[[str], None]) -> Iterator[None]:
    """Print nothing: pass GDAL's warnings on, and raise its first failure as a RuntimeError."""
    failures: list[str] = []

    def listen(level: int, _: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(text)
        elif level == gdal.CE_Warning:
            warn(text)

    gdal.PushErrorHandler(listen)
    try:
        yield
    except RuntimeError as failure:
        failures.append(str(failure))
    except (AttributeError, TypeError):
        # With exceptions off, a failed call returns None, and the next line trips on it.
        if not failures:
            raise
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise RuntimeError(failures[0])


@contextmanager
def quiet() -> Iterator[None]:
    """Keep GDAL from printing, where a failure is expected and handled."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    finally:
        gdal.PopErrorHandler()
