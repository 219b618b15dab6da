"""Raster files, warping, and the passage between pixels and polygons, through GDAL."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ...arrays import Array
from ..protocol import (
    NO_DATA,
    AttributeTable,
    PixelGrid,
    RasterFile,
    TableColumn,
    WriteRows,
    upright_pixel,
)
from .crs import spatial_reference


class _File:
    def __init__(self, source: Any, dataset: Any, crs: str) -> None:
        self._source = source
        self._dataset = dataset  # the source itself, or a north-up view of it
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
        return str(self._source.GetRasterBand(band).GetDescription())

    def labels(self, band: int) -> dict[str, str]:
        names = self._source.GetRasterBand(band).GetCategoryNames() or []
        return {str(code): name for code, name in enumerate(names) if name}

    def attribute_table(self, band: int) -> AttributeTable:
        table = self._source.GetRasterBand(band).GetDefaultRAT()
        if table is None:
            return AttributeTable()
        columns = [_table_column(table, index) for index in range(table.GetColumnCount())]
        return AttributeTable(columns, table.GetTableType() == gdal.GRTT_ATHEMATIC)

    def metadata(self, band: int = 0) -> Mapping[str, str]:
        return dict((self._source.GetRasterBand(band) if band else self._source).GetMetadata())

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
        return _with_sign(stored, self._source.GetRasterBand(band), masked)


def _with_sign(stored: Array, band: Any, masked: bool) -> Array:
    """Before 3.7, GDAL has no type for signed bytes, and masks no negative no-data among bytes."""
    if band.DataType != gdal.GDT_Byte:
        return stored
    if band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE":
        stored[stored > 127] -= 256
    no_data = band.GetNoDataValue()
    if masked and no_data is not None:
        stored[stored == no_data] = np.nan
        if no_data == -128:  # a clipped copy often keeps this, and loses the mark of the sign
            stored[stored == 128] = np.nan
    return stored


def open_raster(path: str, crs: str) -> RasterFile | None:
    dataset = gdal.Open(path)
    placed = dataset.GetGeoTransform(can_return_null=True)
    crs = crs or dataset.GetProjection()
    if not crs or placed is None:
        return None
    is_upright = not (placed[2] or placed[4] or placed[1] < 0 or placed[5] > 0)
    return _File(dataset, dataset if is_upright else _upright(path, crs, placed), crs)


def raster_variables(path: str) -> list[str]:
    dataset = gdal.Open(path)
    return [] if dataset.RasterCount else [name for name, _ in dataset.GetSubDatasets()]


def tag_raster(path: Path, items: Mapping[str, str]) -> None:
    dataset = gdal.Open(str(path), gdal.GA_Update)
    for key, text in items.items():
        dataset.SetMetadataItem(key, text)
    dataset.FlushCache()


def _upright(path: str, crs: str, placed: tuple[float, ...]) -> Any:
    """A north-up view of a rotated or mirrored raster."""
    size = dict(zip(("xRes", "yRes"), upright_pixel(placed)))
    # NaN marks the corners that it does not reach. GDAL heeds an alpha band only in 8 or 16 bits.
    empty = {"outputType": gdal.GDT_Float64, "dstNodata": "nan"}
    return gdal.Warp("", path, format="VRT", srcSRS=crs, dstSRS=crs, **empty, **size)


def _table_column(table: Any, index: int) -> TableColumn:
    cells = [table.GetValueAsString(row, index) for row in range(table.GetRowCount())]
    kind, usage = table.GetTypeOfCol(index), table.GetUsageOfCol(index)
    return TableColumn(table.GetNameOfCol(index), kind, usage, cells)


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
