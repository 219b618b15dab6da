"""Vector files through OGR."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ..vector_protocol import (
    READ_CONFIGURATION,
    TEXT_CONFIGURATION,
    NewField,
    NewLayer,
    StoredField,
    StoredRows,
    Warn,
    decoded,
)
from .crs import spatial_reference
from .failures import reported

_GEOMETRY_TYPES = {
    "": ogr.wkbNone,
    "Unknown": ogr.wkbUnknown,
    "Point": ogr.wkbPoint,
    "LineString": ogr.wkbLineString,
    "Polygon": ogr.wkbPolygon,
    "MultiPoint": ogr.wkbMultiPoint,
    "MultiLineString": ogr.wkbMultiLineString,
    "MultiPolygon": ogr.wkbMultiPolygon,
    "GeometryCollection": ogr.wkbGeometryCollection,
}
_FIELD_TYPES = {
    "bool": ogr.OFTInteger,
    "int32": ogr.OFTInteger,
    "int64": ogr.OFTInteger64,
    "float64": ogr.OFTReal,
    "datetime64[D]": ogr.OFTDate,
    "object": ogr.OFTString,
}
# These are several times faster than Feature.GetField, which serves the other types.
_GETTERS = {
    ogr.OFTInteger: ogr.Feature.GetFieldAsInteger64,
    ogr.OFTInteger64: ogr.Feature.GetFieldAsInteger64,
    ogr.OFTReal: ogr.Feature.GetFieldAsDouble,
    ogr.OFTString: ogr.Feature.GetFieldAsString,
    ogr.OFTBinary: lambda feature, index: bytes(feature.GetFieldAsBinary(index)),
}


def has_vector_driver(name: str) -> bool:
    driver = gdal.GetDriverByName(name)
    return driver is not None and _writes_vectors(driver)


def vector_driver_for(suffix: str) -> str:
    names = [
        driver.ShortName
        for driver in map(gdal.GetDriver, range(gdal.GetDriverCount()))
        if _writes_vectors(driver)
        and suffix[1:] in (driver.GetMetadataItem("DMD_EXTENSIONS") or "").split()
    ]
    return str(names[0]) if len(names) == 1 else ""


def _writes_vectors(driver: Any) -> bool:
    return bool(driver.GetMetadataItem("DCAP_VECTOR") and driver.GetMetadataItem("DCAP_CREATE"))


def vector_layers(path: str) -> dict[str, bool]:
    with _reading(lambda _: None):
        store = _open(path)
        layers = map(store.GetLayer, range(store.GetLayerCount()))
        return {layer.GetName(): layer.GetGeomType() != ogr.wkbNone for layer in layers}


def read_vector(
    path: str, name: str, rows: int | None, warn: Warn, as_text: bool = False
) -> Iterator[StoredRows]:
    with _reading(warn, as_text):
        store = _open(path)
        layer = store.GetLayerByName(name)
        crs = _crs_of(layer)
        features = iter(layer.GetNextFeature, None)
    while True:
        # GDAL's handler and configuration are put back before the caller's code runs.
        with _reading(warn, as_text):
            shapes, fields = _read_features(layer.schema, islice(features, rows), warn)
        if shapes:
            yield StoredRows(store.GetDriver().ShortName, crs, shapes, fields)
        # Some drivers start again if they are asked for more after the end.
        if rows is None or len(shapes) < rows:
            return


@contextmanager
def _reading(warn: Warn, as_text: bool = False) -> Iterator[None]:
    configuration = TEXT_CONFIGURATION if as_text else READ_CONFIGURATION
    earlier = {key: gdal.GetThreadLocalConfigOption(key, None) for key in configuration}
    try:
        for key, value in configuration.items():
            gdal.SetThreadLocalConfigOption(key, value)
        with reported(warn):
            yield
    finally:
        for key, value in earlier.items():
            gdal.SetThreadLocalConfigOption(key, value)


def _open(path: str) -> Any:
    return gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)


def _crs_of(layer: Any) -> str:
    reference = layer.GetSpatialRef()
    if reference is None:
        return ""
    if reference.GetAuthorityName(None) == "EPSG":
        return f"EPSG:{reference.GetAuthorityCode(None)}"
    return str(reference.ExportToWkt())


def _read_features(
    schema: Sequence[Any], features: Iterator[Any], warn: Warn
) -> tuple[list[bytes], list[StoredField]]:
    shapes = []
    fields = [StoredField(field.name, _kind(field), []) for field in schema]
    getters = [_getter(field, warn) for field in schema]
    for feature in features:
        shapes.append(_straight_wkb(feature.GetGeometryRef()))
        for index, (field, get) in enumerate(zip(fields, getters)):
            field.cells.append(get(feature, index) if feature.IsFieldSetAndNotNull(index) else None)
    return shapes, fields


def _kind(field: Any) -> str:
    if field.type in (ogr.OFTDate, ogr.OFTDateTime):
        return "date"
    if field.type == ogr.OFTInteger and field.GetSubType() == ogr.OFSTBoolean:
        return "boolean"
    return "json" if field.GetSubType() == ogr.OFSTJSON else ""


def _getter(field: Any, warn: Warn) -> Callable[[Any, int], Any]:
    get: Callable[[Any, int], Any] = _GETTERS.get(field.type, ogr.Feature.GetField)

    def get_text(feature: Any, index: int) -> Any:
        text = get(feature, index)
        if isinstance(text, str):
            if text.isascii():
                return text
            text = text.encode(errors="surrogateescape")
        return decoded(text, warn)

    if field.type == ogr.OFTReal and field.GetSubType() == ogr.OFSTFloat32:
        return lambda feature, index: float(np.float32(get(feature, index)))
    return get_text if field.type == ogr.OFTString else get


def _straight_wkb(shape: Any) -> bytes:
    if shape is None:
        return b""
    if shape.HasCurveGeometry():
        shape = shape.GetLinearGeometry()
    return bytes(shape.ExportToIsoWkb(ogr.wkbNDR))


def write_vector(path: Path, layer: NewLayer) -> None:
    with reported(lambda _: None):
        options = [f"{key}={value}" for key, value in layer.options.items()]
        if path.exists():
            store = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR)
            options.append("OVERWRITE=YES")
        else:
            file_options = [f"{key}={value}" for key, value in layer.file_options.items()]
            store = ogr.GetDriverByName(layer.driver).CreateDataSource(str(path), file_options)
        try:
            crs = spatial_reference(layer.crs) if layer.crs else None
            geometry_type = _GEOMETRY_TYPES[layer.geometry_type]
            _fill(store.CreateLayer(layer.name, crs, geometry_type, options), layer)
        finally:
            store = None  # closes the file


def _fill(target: Any, layer: NewLayer) -> None:
    indices = [_add_field(target, field) for field in layer.fields]
    definition = target.GetLayerDefn()
    target.StartTransaction()
    for shape, *cells in zip(layer.shapes, *map(_cells, layer.fields)):
        feature = ogr.Feature(definition)
        if shape:
            feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(shape))
        for index, cell in zip(indices, cells):
            if cell is None:
                feature.SetFieldNull(index)
            elif isinstance(cell, int):
                feature.SetFieldInteger64(index, cell)
            else:
                feature.SetField(index, cell)
        if target.CreateFeature(feature):
            raise RuntimeError("a row was refused")
    if target.CommitTransaction():
        raise RuntimeError("the rows were refused")


def _add_field(target: Any, field: NewField) -> int:
    """The field's index. A driver may rename a field, or have one of that name already."""
    definition = ogr.FieldDefn(field.name, _FIELD_TYPES[field.values.dtype.name])
    if field.values.dtype == bool:
        definition.SetSubType(ogr.OFSTBoolean)
    before = target.GetLayerDefn().GetFieldCount()
    if target.CreateField(definition):
        raise RuntimeError(f"the column '{field.name}' was refused")
    has_grown = target.GetLayerDefn().GetFieldCount() > before
    return int(before if has_grown else target.GetLayerDefn().GetFieldIndex(field.name))


def _cells(field: NewField) -> list[Any]:
    values = field.values.astype(str) if field.values.dtype.kind == "M" else field.values
    return [None if empty else cell for cell, empty in zip(values.tolist(), field.is_empty)]
