"""The backend on GDAL's own bindings. `protocol.py` says what each function does."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

from ..arrays import Array, chunks
from ..errors import EffortmapError
from ..geometry.grid import Grid
from ..geometry.polygons import Polygons
from .protocol import NO_DATA, RasterFile, WriteRows, no_route, unknown_crs, upright_pixel

VERSIONS: dict[str, str] = {"GDAL": gdal.__version__}


@contextmanager
def errors(error: type[EffortmapError], message: str) -> Iterator[None]:
    """Turn GDAL's failures into ours, whether or not another plugin has its exceptions on."""
    failures: list[str] = []

    def listen(level: int, _: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(text)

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
        raise error(f"{message} (GDAL says: {failures[0]})")


def spatial_reference(crs: str) -> Any:
    """GDAL's object for a CRS."""
    reference = osr.SpatialReference()
    try:
        # Not SetFromUserInput, which would take a path or a URL from a model file.
        if crs.upper().startswith("EPSG:"):
            failed = reference.ImportFromEPSG(int(crs[5:]))
        else:
            failed = reference.ImportFromWkt(crs)
    except (RuntimeError, ValueError):
        failed = True
    if failed:
        raise unknown_crs(crs)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def wkt(crs: str) -> str:
    return str(spatial_reference(crs).ExportToWkt())


def is_geographic(crs: str) -> bool:
    return bool(spatial_reference(crs).IsGeographic())


def same_crs(first: str, second: str) -> bool:
    return bool(spatial_reference(first).IsSame(spatial_reference(second)))


def metres_per_unit(crs: str) -> float:
    return float(spatial_reference(crs).GetLinearUnits())


def area_of_use(crs: str) -> tuple[float, float, float, float] | None:
    use = spatial_reference(crs).GetAreaOfUse()
    if use is None or abs(use.west_lon_degree) > 180:  # PROJ says -1000 for unknown
        return None
    return use.west_lon_degree, use.south_lat_degree, use.east_lon_degree, use.north_lat_degree


def transform(xy: Array, source: str, target: str) -> Array:
    moved = np.empty_like(xy)
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        route = osr.CoordinateTransformation(spatial_reference(source), spatial_reference(target))
        for part in chunks(len(xy), 100_000):
            moved[part] = _transform_points(route, xy[part])
    except (RuntimeError, TypeError) as error:
        raise no_route() from error
    finally:
        gdal.PopErrorHandler()
    return moved


def _transform_points(route: Any, xy: Array) -> Array:
    """With its exceptions on, GDAL fails a batch for one bad point: halve it to find which."""
    try:
        return np.array(route.TransformPoints(xy.tolist()))[:, :2]
    except RuntimeError:
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        return np.concatenate([_transform_points(route, half) for half in np.array_split(xy, 2)])


class _File:
    def __init__(self, dataset: Any, crs: str) -> None:
        self._dataset, self.crs = dataset, crs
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
        own = self._dataset.GetRasterBand(band)
        return own.GetScale() or 1, own.GetOffset() or 0

    def read(self, band: int, box: Sequence[int], masked: bool) -> Array:
        # GDAL would keep every block until its cache is full. Tiles seldom straddle these rows.
        if box[1] // 512 != self._stretch:
            self._dataset.FlushCache()
            self._stretch = box[1] // 512
        own = self._dataset.GetRasterBand(band)
        stored: Array = own.ReadAsArray(*box).astype(float)
        if masked and own.GetMaskFlags() != gdal.GMF_ALL_VALID:
            stored[own.GetMaskBand().ReadAsArray(*box) == 0] = np.nan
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


def _memory_raster(grid: Grid, values: Array) -> Any:
    """A GDAL dataset in memory that holds these values."""
    kind = gdal.GDT_Float32 if values.dtype.kind == "f" else gdal.GDT_Int32
    dataset = gdal.GetDriverByName("MEM").Create("", grid.width, grid.height, 1, kind)
    dataset.SetGeoTransform(grid.geotransform)
    if grid.crs:
        dataset.SetSpatialRef(spatial_reference(grid.crs))
    dataset.GetRasterBand(1).WriteArray(values)
    return dataset


def warp(values: Array, source: Grid, target: Grid, method: str, error: float) -> Array:
    warped = _memory_raster(target, np.full(target.shape, np.nan, np.float32))
    options: dict[str, Any] = {"srcNodata": "nan", "dstNodata": "nan", "errorThreshold": error}
    if method == "bilinear":
        # Left to itself, GDAL widens the kernel by each block's shape, and blocks then disagree.
        options["warpOptions"] = ["XSCALE=1", "YSCALE=1"]
    gdal.Warp(warped, _memory_raster(source, values), resampleAlg=method, **options)
    return np.asarray(warped.ReadAsArray())


@contextmanager
def create_geotiff(
    path: Path, grid: Grid, bands: Sequence[str], classes: Sequence[str]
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


def burner(shapes: Sequence[Any], crs: str) -> Callable[[Grid, bool], Array]:
    store = ogr.GetDriverByName("Memory").CreateDataSource("")
    layer = store.CreateLayer("polygons", spatial_reference(crs))
    for shape in shapes:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape)
        layer.CreateFeature(feature)

    def burn(grid: Grid, touched: bool) -> Array:
        target = _memory_raster(grid, np.zeros(grid.shape, np.int32))
        options = [f"ALL_TOUCHED={str(touched).upper()}"]
        gdal.RasterizeLayer(target, [1], store.GetLayer(0), burn_values=[1], options=options)
        return np.asarray(target.ReadAsArray())

    return burn


def shapes(polygons: Polygons) -> Iterator[Any]:
    """The halves of a polygon that was cut at the antimeridian are joined again."""
    for wkb in polygons.wkb():
        shape = ogr.CreateGeometryFromWkb(wkb)
        yield shape.Buffer(0) if shape.GetGeometryCount() > 1 else shape


def grown(shape: Any, margin: float) -> Any:
    return shape.Buffer(margin, 1)


def shared_area(first: Any, second: Any) -> float:
    common = first.Intersection(second)
    if common is None:
        common = first.MakeValid().Intersection(second.MakeValid())
    return float(common.Area()) if common.GetDimension() == 2 else 0.0


def common_part(first: Any, second: Any) -> Any:
    # The buffer drops any stray lines that the cut leaves.
    return first.Intersection(second).Buffer(0)


def part_near(shape: Any, low: Array, high: Array) -> Any:
    (west, south), (east, north) = low, high
    corners = np.array([[[west, south], [east, south], [east, north], [west, north]]])
    piece = shape.Intersection(next(shapes(Polygons.from_corners(corners))))
    # The cut can fail, or leave stray lines. The whole shape then serves, only more slowly.
    if piece is None or (piece.GetGeometryName().endswith("TION") and not piece.IsEmpty()):
        return shape
    return None if piece.IsEmpty() else piece
