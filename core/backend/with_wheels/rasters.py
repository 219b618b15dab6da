"""Raster files, warping, and the passage between pixels and polygons, through rasterio."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape, unescape
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely.geometry
from rasterio import features, shutil
from rasterio.enums import ColorInterp, MaskFlags, Resampling
from rasterio.errors import NotGeoreferencedWarning
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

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
from .crs import rasterio_crs
from .overlay import shape_wkb

# Rasterio takes no tolerance of 0.
_EXACT = 1e-12


class _File:
    def __init__(self, source: Any, crs: str) -> None:
        placed = source.transform
        is_upright = not (placed.b or placed.d or placed.a < 0 or placed.e > 0)
        self._source = source
        self._view = source if is_upright else _upright(source, crs)
        self.crs = crs
        self.shape = self._view.shape
        self.geotransform = self._view.transform.to_gdal()
        self.bands = [b for b, c in enumerate(source.colorinterp, 1) if c != ColorInterp.alpha]
        # Rasterio gives no class names, but GDAL writes them into a virtual copy.
        with rasterio.MemoryFile(ext=".vrt") as copy:
            shutil.copy(source, copy.name, driver="VRT")
            self._band_texts = _elements("VRTRasterBand", copy.read().decode(errors="replace"))

    def description(self, band: int) -> str:
        return self._source.descriptions[band - 1] or ""

    def labels(self, band: int) -> dict[str, str]:
        names = enumerate(_elements("Category", self._band_texts[band - 1]))
        return {str(code): unescape(name) for code, name in names if name}

    def attribute_table(self, band: int) -> AttributeTable:
        text = self._band_texts[band - 1]
        rows = [_elements("F", row) for row in _elements("Row", text)]
        fields = zip(*(_elements(tag, text) for tag in ("Name", "Type", "Usage")))
        columns = [
            TableColumn(name, int(kind), int(usage), [unescape(row[index]) for row in rows])
            for index, (name, kind, usage) in enumerate(fields)
        ]
        return AttributeTable(columns, 'tableType="athematic"' in text)

    def metadata(self, band: int = 0) -> Mapping[str, str]:
        return dict(self._source.tags(band))

    def scaling(self, band: int) -> tuple[float, float]:
        return self._source.scales[band - 1] or 1, self._source.offsets[band - 1] or 0

    def read(self, band: int, box: Sequence[int], masked: bool) -> Array:
        stored: Array = self._view.read(band, window=Window(*box)).astype(float)
        if masked and MaskFlags.all_valid not in self._view.mask_flag_enums[band - 1]:
            stored[self._view.read_masks(band, window=Window(*box)) == 0] = np.nan
        if masked and self._lost_its_sign(band):
            stored[stored == 128] = np.nan
        return stored

    def _lost_its_sign(self, band: int) -> bool:
        """Whether unsigned bytes declare -128 as no data, which rasterio does not pass on."""
        declared = _elements("NoDataValue", self._band_texts[band - 1])
        return self._source.dtypes[band - 1] == "uint8" and declared == ["-128"]


def _elements(tag: str, text: str) -> list[str]:
    """The contents of each such element of GDAL's XML."""
    return re.findall(rf"<{tag}(?: [^>]*?)??(?:/>|(?<!/)>(.*?)</{tag}>)", text, re.DOTALL)


def _open(path: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(path)


def open_raster(path: str, crs: str) -> RasterFile | None:
    source = _open(path)
    crs = crs or (source.crs.to_wkt() if source.crs else "")
    return _File(source, crs) if crs and not source.transform.is_identity else None


def raster_variables(path: str) -> list[str]:
    with _open(path) as source:
        if source.count:
            return []
        # Not its `subdatasets`, which drop the quotes that a path on Windows needs.
        items = source.tags(ns="SUBDATASETS")
        return [items[f"SUBDATASET_{number + 1}_NAME"] for number in range(len(items) // 2)]


def tag_raster(path: Path, items: Mapping[str, str]) -> None:
    with rasterio.open(path, "r+") as file:
        file.update_tags(**items)


def _upright(source: Any, crs: str) -> Any:
    """A north-up view of a rotated or mirrored raster."""
    placed = source.transform
    height, width = source.shape
    steps = np.array([[placed.a, placed.d], [placed.b, placed.e]])
    corners = np.array([[0, 0], [width, 0], [0, height], [width, height]]) @ steps
    dx, dy = upright_pixel(placed.to_gdal())
    left = placed.c + corners[:, 0].min()
    top = placed.f + corners[:, 1].max()
    width, height = (np.ptp(corners, axis=0) / (dx, dy) + 0.5).astype(int).tolist()
    return WarpedVRT(
        source,
        src_crs=rasterio_crs(crs),
        crs=rasterio_crs(crs),
        transform=_affine((left, dx, 0, top, 0, -dy)),
        width=width,
        height=height,
        # NaN marks the corners that the raster does not reach, whatever its own no-data value.
        dtype="float64",
        nodata=np.nan,
    )


def _placed(grid: PixelGrid) -> dict[str, Any]:
    size = {"width": grid.width, "height": grid.height}
    return {"crs": rasterio_crs(grid.crs), "transform": _affine(grid.geotransform), **size}


def _affine(geotransform: Sequence[float]) -> Any:
    return rasterio.Affine.from_gdal(*map(float, geotransform))


def warp(values: Array, source: PixelGrid, target: PixelGrid, method: str, error: float) -> Array:
    options: dict[str, Any] = {"XSCALE": 1, "YSCALE": 1} if method == "bilinear" else {}
    options["resampling"] = Resampling["nearest" if method == "near" else method]
    band = {"count": 1, "dtype": "float32", "nodata": np.nan}
    # Not reproject(), whose tolerance is fixed at an eighth of a pixel in most releases.
    with rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", **band, **_placed(source)) as written:
            written.write(values, 1)
        options.update(_placed(target), src_crs=rasterio_crs(source.crs), tolerance=error or _EXACT)
        with file.open() as stored, WarpedVRT(stored, **options) as view:
            return np.asarray(view.read(1))


@contextmanager
def create_geotiff(
    path: Path, grid: PixelGrid, bands: Sequence[str], classes: Sequence[str]
) -> Iterator[WriteRows]:
    def write(band: int, row: int, values: Array) -> None:
        file.write(values, band + 1, window=Window(0, row, *values.shape[::-1]))

    options = {"dtype": "float32", "nodata": NO_DATA, "interleave": "band", "bigtiff": "if_safer"}
    with rasterio.open(path, "w", "GTiff", count=len(bands), **options, **_placed(grid)) as file:
        file.descriptions = tuple(bands)
        yield write
    if classes:
        names = "".join(f"<Category>{escape(name, quote=False)}</Category>" for name in classes)
        band = f'<PAMRasterBand band="1"><CategoryNames>{names}</CategoryNames></PAMRasterBand>'
        Path(f"{path}.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>", encoding="utf-8")


def trace(image: Array, geotransform: Sequence[float]) -> Mapping[int, bytes]:
    regions = features.shapes(image.astype(np.int32), transform=_affine(geotransform))
    return {int(number): shape_wkb(shapely.geometry.shape(outline)) for outline, number in regions}


def burner(shapes: Sequence[Any], crs: str) -> Callable[[PixelGrid, bool], Array]:
    parts = [shape.__geo_interface__ for shape in shapes if not shape.is_empty]

    def burn(grid: PixelGrid, touched: bool) -> Array:
        marked = np.zeros(grid.shape, np.int32)
        if parts:
            placed = _affine(grid.geotransform)
            features.rasterize(parts, out=marked, transform=placed, all_touched=touched)
        return marked

    return burn
