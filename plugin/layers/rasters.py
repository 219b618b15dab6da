"""Raster layers as core's rasters, with whatever the user has set on them in QGIS."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsRasterPipe,
)

from ...core import limits
from ...core.errors import InputError
from ...core.io.raster_variables import has_variables
from ...core.io.rasters import RasterBand, open_raster
from .. import compat


@dataclass(frozen=True)
class VariableFile:
    """Stands for a layer where a file holds several rasters, which QGIS opens as a mesh at best."""

    path: str
    title: str
    crs: str = ""

    def source(self) -> str:
        """As a layer's."""
        return self.path

    def name(self) -> str:
        """As a layer's."""
        return self.title

    def renderer(self) -> None:
        """It is not drawn."""


def variable_file(given: Any, context: Any) -> VariableFile | None:
    """The file behind a path or a layer, if it holds several rasters and none was chosen."""
    if isinstance(given, str):
        given = QgsProcessingUtils.mapLayerFromString(given, context, False) or given
    if isinstance(given, str):
        return VariableFile(given, Path(given).stem) if has_variables(given) else None
    if not isinstance(given, QgsMapLayer) or (hasattr(given, "bandCount") and given.bandCount()):
        return None
    parts = QgsProviderRegistry.instance().decodeUri(given.providerType(), given.source())
    path = str(parts.get("path", ""))
    return (
        VariableFile(path, given.name(), compat.wkt(given.crs())) if has_variables(path) else None
    )


def open_layer(layer: Any, categorical: bool, context: Any) -> list[RasterBand]:
    """Each band of a layer, with the layer's name, CRS and no-data settings."""
    if isinstance(layer, VariableFile):
        return open_raster(layer.path, layer.title, layer.crs, categorical)
    provider = layer.dataProvider()
    path = layer.source() if layer.providerType() == "gdal" else _copy_to_file(layer, context)
    labels = _legend_labels(layer) if categorical else {}
    bands = open_raster(path, layer.name(), compat.wkt(layer.crs()), categorical, labels)
    return [
        replace(
            raster,
            no_data=tuple(map(_bounds, provider.userNoDataValues(raster.band))),
            use_own_no_data=provider.useSourceNoDataValue(raster.band)
            or not provider.sourceHasNoDataValue(raster.band),
        )
        for raster in bands
    ]


def looks_like_classes(layer: Any) -> bool:
    """Whether QGIS draws the layer with one colour for each value."""
    return layer.renderer() is not None and layer.renderer().type() == "paletted"


def _legend_labels(layer: Any) -> dict[str, str]:
    if not looks_like_classes(layer):
        return {}
    labels = {f"{entry.value:.0f}": entry.label for entry in layer.renderer().classes()}
    return {code: label for code, label in labels.items() if label and label != code}


def _bounds(no_data: Any) -> tuple[float, float]:
    low, high = no_data.min(), no_data.max()
    return (-math.inf if math.isnan(low) else low), (math.inf if math.isnan(high) else high)


def _copy_to_file(layer: Any, context: Any) -> str:
    """A layer that GDAL cannot open (a virtual raster, a database) as a temporary GeoTIFF."""
    provider = layer.dataProvider()
    width, height = provider.xSize(), provider.ySize()
    remedy = f"Save the part of '{layer.name()}' that you need as a GeoTIFF (Export, Save As)."
    limits.require_at_most(width * height, limits.STUDY_PIXELS, "pixels", remedy)
    path = str(QgsProcessingUtils.generateTempFilename("covariate.tif"))
    pipe = QgsRasterPipe()
    pipe.set(provider.clone())
    place = (width, height, provider.extent(), layer.crs(), context.transformContext())
    if not width or QgsRasterFileWriter(path).writeRaster(pipe, *place) != 0:
        raise InputError(f"The layer '{layer.name()}' has no values that can be read. {remedy}")
    return path
