"""Raster files, warping, and the passage between pixels and polygons, through GDAL."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ...arrays import Array
from ..protocol import NO_DATA, PixelGrid, RasterFile, WriteRows, upright_pixel
from .crs import spatial_reference


class _File:
    def __init__(self, dataset: Any, crs: str) -> None:
        self._dataset = dataset
        self.crs = crs
        self.geotransform = dataset.GetGeoTransform()
        self.shape = dataset.RasterYSize, dataset.RasterXSize
        self._stretch = 0
        self.bands = [
            band
            for band in range(1, dataset.RasterCount + 1)
            if dataset.GetRasterBand(band).GetColorInterpretation() != gdal.GCI_AlphaBand
        ]

    def description(self, band: int) -> str:
        return str(self._dataset.GetRasterBand(band).GetDescription())

    def labels(self, band: int) -> dict[str, str]:
        return _class_labels(self._dataset.GetRasterBand(band))

    def scaling(self, band: int) -> tuple[float, float]:
        stored_band = self._dataset.GetRasterBand(band)
        return stored_band.GetScale() or 1, stored_band.GetOffset() or 0

    def read(self, band: int, box: Sequence[int], masked: bool) -> Array:
        # GDAL would keep every block until its cache is full. Tiles seldom straddle these rows.
        if box[1] // 512 != self._stretch:
            self._dataset.FlushCache()
            self._stretch = box[1] // 512
        stored_band = self._dataset.GetRasterBand(band)
        stored: Array = stored_band.ReadAsArray(*box).astype(float)
        if masked and stored_band.GetMaskFlags() != gdal.GMF_ALL_VALID:
            stored[stored_band.GetMaskBand().ReadAsArray(*box) == 0] = np.nan
        return stored


def open_raster(path: str, crs: str) -> RasterFile | None:
    dataset = gdal.Open(path)
    placed = dataset.GetGeoTransform(can_return_null=True)
    crs = crs or dataset.GetProjection()
    if not crs or placed is None:
        return None
    if placed[2] or placed[4] or placed[1] < 0 or placed[5] > 0:
        dataset = _upright(path, crs, placed)
    return _File(dataset, crs)


def _upright(path: str, crs: str, placed: tuple[float, ...]) -> Any:
    """A north-up view of a rotated or mirrored raster."""
    size = dict(zip(("xRes", "yRes"), upright_pixel(placed)))
    # NaN marks the corners that it does not reach. GDAL heeds an alpha band only in 8 or 16 bits.
    empty = {"outputType": gdal.GDT_Float64, "dstNodata": "nan"}
    return gdal.Warp("", path, format="VRT", srcSRS=crs, dstSRS=crs, **empty, **size)


def _class_labels(band: Any) -> dict[str, str]:
    """Class names from the file: its category list, or a text column of its attribute table."""
    labels = {str(code): text for code, text in enumerate(band.GetCategoryNames() or []) if text}
    table = band.GetDefaultRAT()
    if labels or table is None:
        return labels
    columns = range(table.GetColumnCount())
    texts = [c for c in columns if table.GetTypeOfCol(c) == gdal.GFT_String]
    codes = [
        c
        for c in columns
        if table.GetUsageOfCol(c) == gdal.GFU_MinMax or table.GetNameOfCol(c).lower() == "value"
    ]
    if not (texts and codes):
        return {}
    return {
        str(table.GetValueAsInt(row, codes[0])): table.GetValueAsString(row, texts[0])
        for row in range(table.GetRowCount())
    }


def _memory_raster(grid: PixelGrid, values: Array) -> Any:
    """A GDAL dataset in memory that holds these values."""
    kind = gdal.GDT_Float32 if values.dtype.kind == "f" else gdal.GDT_Int32
    dataset = gdal.GetDriverByName("MEM").Create("", grid.width, grid.height, 1, kind)
    dataset.SetGeoTransform(grid.geotransform)
    if grid.crs:
        dataset.SetSpatialRef(spatial_reference(grid.crs))
    dataset.GetRasterBand(1).WriteArray(values)
    return dataset


def warp(values: Array, source: PixelGrid, target: PixelGrid, method: str, error: float) -> Array:
    warped = _memory_raster(target, np.full(target.shape, np.nan, np.float32))
    options: dict[str, Any] = {"srcNodata": "nan", "dstNodata": "nan", "errorThreshold": error}
    if method == "bilinear":
        # Left to itself, GDAL widens the kernel by each block's shape, and blocks then disagree.
        options["warpOptions"] = ["XSCALE=1", "YSCALE=1"]
    gdal.Warp(warped, _memory_raster(source, values), resampleAlg=method, **options)
    return np.asarray(warped.ReadAsArray())


@contextmanager
def create_geotiff(
    path: Path, grid: PixelGrid, bands: Sequence[str], classes: Sequence[str]
) -> Iterator[WriteRows]:
    def write(band: int, row: int, values: Array) -> None:
        dataset.GetRasterBand(band + 1).WriteArray(values, 0, row)
        # Or GDAL keeps the blocks until its cache, a share of all memory, is full.
        dataset.GetRasterBand(band + 1).FlushCache()

    options = ["INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"]
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), grid.width, grid.height, len(bands), gdal.GDT_Float32, options
    )
    try:
        dataset.SetGeoTransform(grid.geotransform)
        dataset.SetSpatialRef(spatial_reference(grid.crs))
        for number, name in enumerate(bands, 1):
            dataset.GetRasterBand(number).SetDescription(name)
            dataset.GetRasterBand(number).SetNoDataValue(NO_DATA)
        if classes:
            dataset.GetRasterBand(1).SetCategoryNames(list(classes))
        yield write
    finally:
        dataset = None  # closes the file


def trace(image: Array, geotransform: Sequence[float]) -> Mapping[int, bytes]:
    raster = gdal.GetDriverByName("MEM").Create("", *image.shape[::-1], 1, gdal.GDT_Int32)
    raster.SetGeoTransform([float(value) for value in geotransform])
    band = raster.GetRasterBand(1)
    band.WriteArray(image)
    store = ogr.GetDriverByName("Memory").CreateDataSource("")
    layer = store.CreateLayer("regions")
    layer.CreateField(ogr.FieldDefn("region", ogr.OFTInteger))
    gdal.Polygonize(band, None, layer, 0)
    return {f.GetField(0): bytes(f.GetGeometryRef().ExportToWkb(ogr.wkbNDR)) for f in layer}


def burner(shapes: Sequence[Any], crs: str) -> Callable[[PixelGrid, bool], Array]:
    store = ogr.GetDriverByName("Memory").CreateDataSource("")
    layer = store.CreateLayer("polygons", spatial_reference(crs))
    for shape in shapes:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape)
        layer.CreateFeature(feature)

    def burn(grid: PixelGrid, touched: bool) -> Array:
        target = _memory_raster(grid, np.zeros(grid.shape, np.int32))
        options = [f"ALL_TOUCHED={str(touched).upper()}"]
        gdal.RasterizeLayer(target, [1], store.GetLayer(0), burn_values=[1], options=options)
        return np.asarray(target.ReadAsArray())

    return burn
