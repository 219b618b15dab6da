"""Vector files through pyogrio."""

from __future__ import annotations

import datetime
import gc
import logging.handlers
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
from pyogrio import _err, raw
from pyogrio.errors import DataLayerError
from pyogrio.util import vsi_path

from ...arrays import Array, chunks
from ..vector_protocol import (
    READ_CONFIGURATION,
    TEXT_CONFIGURATION,
    NewLayer,
    StoredField,
    StoredRows,
    Warn,
    decoded,
    quoted,
)


def has_vector_driver(name: str) -> bool:
    return name in pyogrio.list_drivers(write=True)


def vector_driver_for(suffix: str) -> str:
    try:
        return str(pyogrio.detect_write_driver(f"file{suffix}"))
    except ValueError:
        return ""


def vector_layers(path: str) -> dict[str, bool]:
    with _plain_path(path) as plain, _reading(lambda _: None):
        return {name: geometry is not None for name, geometry in pyogrio.list_layers(plain)}


def read_vector(
    path: str, name: str, rows: int | None, warn: Warn, as_text: bool = False
) -> Iterator[StoredRows]:
    with _plain_path(path) as plain:
        with _reading(warn, as_text):
            about = pyogrio.read_info(plain, layer=name)
        for layout, ids, shapes, columns in _pages(plain, about, rows, warn, as_text):
            for part in chunks(len(ids), rows or len(ids)):
                page = [b""] * len(ids[part]) if shapes is None else shapes[part]
                fields = [_field(layout, i, column[part], warn) for i, column in enumerate(columns)]
                crs = layout["crs"] or ""
                yield StoredRows(about["driver"], crs, [shape or b"" for shape in page], fields)


def _pages(
    path: str, about: dict[str, Any], rows: int | None, warn: Warn, as_text: bool
) -> Iterator[Any]:
    """Each read opens the file anew, so a format in which GDAL cannot seek is read in one page."""
    last_id = None
    done = 0
    while True:
        limits = {} if rows is None else _next_page(about, rows, last_id, done)
        with _reading(warn, as_text):
            page = raw.read(
                path,
                layer=about["layer_name"],
                force_2d=True,
                return_fids=True,
                datetime_as_string=True,
                **limits,
            )
        # pyogrio leaves its arrays in a cycle, which would outlive many pages.
        gc.collect(1)
        ids = page[1]
        if len(ids):
            yield page
        if not limits or len(ids) < (rows or 0):
            return
        last_id = int(ids.max())
        done += len(ids)
        # Asked for rows past the end, some drivers start again.
        if limits.get("skip_features", 0) + len(ids) == about["features"]:
            return


def _next_page(about: dict[str, Any], rows: int, last_id: int | None, done: int) -> dict[str, Any]:
    if about["driver"] in ("GPKG", "SQLite") and about["fid_column"]:
        # By key, since SQLite walks past every row that an offset skips.
        key = quoted(about["fid_column"])
        after = "" if last_id is None else f"WHERE {key} > {last_id}"
        # Every name is quoted, and the values are whole numbers.
        keys = f"SELECT {key} FROM {quoted(about['layer_name'])} {after}"  # nosec B608
        return {"where": f"{key} IN ({keys} ORDER BY {key} LIMIT {rows})"}
    if about["driver"] == "ESRI Shapefile":
        # Its positions count the rows that are marked as deleted.
        return {"skip_features": 0 if last_id is None else last_id + 1, "max_features": rows}
    if about["driver"] == "OpenFileGDB" and about["capabilities"]["fast_set_next_by_index"]:
        return {"skip_features": done, "max_features": rows}
    return {}


def _field(layout: dict[str, Any], index: int, column: Array, warn: Warn) -> StoredField:
    name = str(layout["fields"][index])
    dtype = str(layout["dtypes"][index])
    if column.dtype.kind == "f":
        column = np.where(np.isnan(column), None, column.astype(float))  # type: ignore[call-overload]
    cells = column.tolist()
    if dtype.startswith("datetime"):
        return StoredField(name, "date", [cell and str(cell) for cell in cells])
    if column.dtype == object and dtype.startswith(("object", "list")):
        is_guessed = layout["encoding"].upper() != "UTF-8"
        cells = [_plain_cell(cell, layout["encoding"] * is_guessed, warn) for cell in cells]
    # Before 0.12, pyogrio does not tell the subtypes.
    is_json = "ogr_subtypes" in layout and layout["ogr_subtypes"][index] == "OFSTJSON"
    return StoredField(name, "boolean" if dtype == "bool" else "json" if is_json else "", cells)


def _plain_cell(cell: Any, guessed_encoding: str, warn: Warn) -> Any:
    if isinstance(cell, str):
        return decoded(cell.encode(guessed_encoding), warn) if guessed_encoding else cell
    if isinstance(cell, datetime.time):
        return cell.isoformat("milliseconds" if cell.microsecond else "seconds")
    return cell.tolist() if isinstance(cell, np.ndarray) else cell


def write_vector(path: Path, layer: NewLayer) -> None:
    shapes = np.array([shape or None for shape in layer.shapes], object)
    with _plain_path(str(path)) as plain, _reported(lambda _: None):
        raw.write(
            plain,
            shapes if layer.geometry_type else None,
            [field.values for field in layer.fields],
            [field.name for field in layer.fields],
            field_mask=[field.is_empty for field in layer.fields],
            layer=layer.name,
            driver=layer.driver,
            geometry_type=layer.geometry_type or None,
            crs=layer.crs or None,
            encoding="UTF-8",
            promote_to_multi=False,
            dataset_options=dict(layer.file_options),
            # pyogrio takes the encoding as the argument above, and refuses it twice.
            layer_options={k: v for k, v in layer.options.items() if k != "ENCODING"},
        )


@contextmanager
def _reading(warn: Warn, as_text: bool = False) -> Iterator[None]:
    configuration = TEXT_CONFIGURATION if as_text else READ_CONFIGURATION
    earlier = {key: pyogrio.get_gdal_config_option(key) for key in configuration}
    pyogrio.set_gdal_config_options(configuration)
    try:
        with _reported(warn):
            yield
    finally:
        pyogrio.set_gdal_config_options(earlier)


@contextmanager
def _reported(warn: Warn) -> Iterator[None]:
    """Raise GDAL's first failure. Pass on its warnings, and pyogrio's of fields that it skips."""
    log = logging.handlers.BufferingHandler(capacity=10_000)
    log.setLevel(logging.WARNING)
    logging.getLogger("pyogrio").addHandler(log)
    try:
        with warnings.catch_warnings(record=True) as caught, _err.capture_errors():
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", RuntimeWarning)
            yield
            # pyogrio passes over some failures, as when a shapefile's geometry is cut short.
            if failures := _err._ERROR_STACK.get():
                raise failures[0]
    except (_err.CPLE_BaseError, NotImplementedError, ValueError) as failure:
        raise DataLayerError(str(failure)) from failure
    finally:
        logging.getLogger("pyogrio").removeHandler(log)
    for text in [*(str(w.message) for w in caught), *(line.getMessage() for line in log.buffer)]:
        warn(text)


@contextmanager
def _plain_path(path: str) -> Iterator[str]:
    """A path that pyogrio leaves alone. It takes one with "!" or ";" for an address.

    The file and its side files are then reached through links, and new ones are moved into place.
    """
    if vsi_path(path) == path:
        yield path
        return
    real = Path(path)
    stem = real.name.partition(".")[0]
    plain_stem = re.sub(r"[!;?#]", "_", stem)
    with tempfile.TemporaryDirectory() as folder:
        for file in real.parent.iterdir():
            if file.name.partition(".")[0] == stem:
                Path(folder, file.name.replace(stem, plain_stem, 1)).symlink_to(file.absolute())
        yield str(Path(folder, real.name.replace(stem, plain_stem, 1)))
        for file in Path(folder).iterdir():
            if not file.is_symlink():
                shutil.move(file, real.with_name(file.name.replace(plain_stem, stem, 1)))
