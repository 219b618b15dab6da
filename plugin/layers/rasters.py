"""Raster layers as core's rasters, with whatever the user has set on them in QGIS."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingUtils, QgsRasterFileWriter, QgsRasterPipe

from ...core import limits
from ...core.errors import InputError
from ...core.io.rasters import RasterBand, open_raster
from .. import compat


def open_layer(layer: Any, categorical: bool, context: Any) -> list[RasterBand]:
    """Each band of a layer, with the layer's name, CRS and no-data settings."""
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
