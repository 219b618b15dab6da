"""Replacing some layers of a GeoPackage, all or none, while its others stay as they are."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...errors import OutputError
from .failures import errors


def layer_names(package: Path) -> list[str]:
    """The vector layers of a GeoPackage. An empty list if it cannot be read."""
    try:
        with errors(OutputError, ""):
            store = ogr.Open(str(package))
            names = [store.GetLayer(index).GetName() for index in range(store.GetLayerCount())]
    except (OutputError, AttributeError):
        return []
    return [name for name in names if name != "layer_styles"]


def merge_layers(package: Path, layers: Mapping[str, Path]) -> None:
    """Copy the one layer of each file into `package` under its name, in one transaction."""
    if not layers:
        return
    message = (
        f"'{package}' cannot be written. Check that it is a GeoPackage, that the disk has room, "
        "and that none of its layers is being edited; or choose another file."
    )
    is_new = not package.exists()
    try:
        with errors(OutputError, message):
            driver = ogr.GetDriverByName("GPKG")
            _merge(driver.CreateDataSource(str(package)) if is_new else _open(package), layers)
    except OutputError:
        if is_new:
            package.unlink(missing_ok=True)
        raise


def _open(package: Path) -> Any:
    return gdal.OpenEx(str(package), gdal.OF_VECTOR | gdal.OF_UPDATE, ["GPKG"])


def _merge(store: Any, layers: Mapping[str, Path]) -> None:
    if store is None or store.StartTransaction():
        raise RuntimeError("it cannot be opened for writing")
    try:
        for name, path in layers.items():
            _copy(ogr.Open(str(path)), store, name)
        if store.CommitTransaction():
            raise RuntimeError("the changes were refused")
    except BaseException:
        store.RollbackTransaction()
        raise


def _copy(source: Any, store: Any, name: str) -> None:
    layer = source.GetLayer(0)
    options = ["OVERWRITE=YES"]
    copy = store.CreateLayer(name, layer.GetSpatialRef(), layer.GetGeomType(), options)
    if copy is None or any(copy.CreateField(field) for field in layer.schema):
        raise RuntimeError(f"the layer '{name}' cannot be made")
    for feature in layer:
        row = ogr.Feature(copy.GetLayerDefn())
        if row.SetFrom(feature) or copy.CreateFeature(row):
            raise RuntimeError(f"a row of '{name}' was refused")
    if copy.SyncToDisk():
        raise RuntimeError(f"the layer '{name}' cannot be finished")
