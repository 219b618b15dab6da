"""The backend on rasterio, never loaded in QGIS. `protocol.py` says what each function does."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from html import escape, unescape
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio import features, shutil
from rasterio import warp as warping
from rasterio._err import CPLE_BaseError, CPLE_NotSupportedError
from rasterio.enums import ColorInterp, MaskFlags, Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from ..arrays import Array, chunks
from ..errors import EffortmapError
from ..geometry.grid import Grid
from ..geometry.polygons import Polygons
from .overlay import common_part, grown, part_near, shapes, shared_area  # noqa: F401
from .protocol import NO_DATA, RasterFile, WriteRows, no_route, unknown_crs, upright_pixel

VERSIONS: dict[str, str] = {"rasterio": rasterio.__version__, "GDAL": rasterio.__gdal_version__}
# Rasterio takes no tolerance of 0.
_EXACT = 1e-12
_TEXT_COLUMN, _CODE_COLUMN = "2", "5"  # GDAL's GFT_String and GFU_MinMax


@contextmanager
def errors(error: type[EffortmapError], message: str) -> Iterator[None]:
    try:
        yield
    except (RasterioError, CPLE_BaseError) as failure:
        raise error(f"{message} (GDAL says: {failure.__cause__ or failure})") from failure


@lru_cache(maxsize=64)
def _crs(crs: str) -> Any:
    try:
        # Not from_user_input, which would take a path or a URL from a model file.
        with rasterio.Env():
            is_code = crs.upper().startswith("EPSG:")
            return rasterio.CRS.from_epsg(int(crs[5:])) if is_code else rasterio.CRS.from_wkt(crs)
    except ValueError:
        raise unknown_crs(crs) from None


def wkt(crs: str) -> str:
    return str(_crs(crs).to_wkt())


def is_geographic(crs: str) -> bool:
    return bool(_crs(crs).is_geographic)


@lru_cache(maxsize=64)
def same_crs(first: str, second: str) -> bool:
    return bool(_crs(first) == _crs(second))


def metres_per_unit(crs: str) -> float:
    return float(_crs(crs).units_factor[1])


def area_of_use(crs: str) -> tuple[float, float, float, float] | None:
    boxes = re.findall(r"BBOX\[(.*?)\]", _crs(crs).to_wkt(version="WKT2_2019"))
    if not boxes:
        return None
    south, west, north, east = map(float, boxes[0].split(","))
    return west, south, east, north


def transform(xy: Array, source: str, target: str) -> Array:
    moved, finite = np.full_like(xy, np.nan), np.flatnonzero(np.isfinite(xy).all(axis=1))
    with rasterio.Env():
        for part in chunks(len(finite), 100_000):
            moved[finite[part]] = _transform_points(xy[finite[part]], _crs(source), _crs(target))
    return moved


def _transform_points(xy: Array, source: Any, target: Any) -> Array:
    """One bad point can fail a batch: halve it to find which."""
    try:
        return np.column_stack(warping.transform(source, target, *xy.T.tolist()))
    except CPLE_NotSupportedError as error:
        raise no_route() from error
    except (CPLE_BaseError, RasterioError, SystemError):
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack(
            [_transform_points(half, source, target) for half in np.array_split(xy, 2)]
        )


class _File:
    def __init__(self, source: Any, crs: str) -> None:
        placed = source.transform
        is_upright = not (placed.b or placed.d or placed.a < 0 or placed.e > 0)
        self._source, self._view = source, source if is_upright else _upright(source, crs)
        self.crs, self.shape = crs, self._view.shape
        self.geotransform = self._view.transform.to_gdal()
        self.bands = [b for b, c in enumerate(source.colorinterp, 1) if c != ColorInterp.alpha]
        # Rasterio gives no class names, but GDAL writes them into a virtual copy.
        with rasterio.MemoryFile(ext=".vrt") as copy:
            shutil.copy(source, copy.name, driver="VRT")
            self._band_texts = _elements("VRTRasterBand", copy.read().decode(errors="replace"))

    def description(self, band: int) -> str:
        return self._source.descriptions[band - 1] or ""

    def labels(self, band: int) -> dict[str, str]:
        text = self._band_texts[band - 1]
        names = enumerate(_elements("Category", text))
        return {str(code): unescape(name) for code, name in names if name} or _table_labels(text)

    def scaling(self, band: int) -> tuple[float, float]:
        return self._source.scales[band - 1] or 1, self._source.offsets[band - 1] or 0

    def read(self, band: int, box: Sequence[int], masked: bool) -> Array:
        stored: Array = self._view.read(band, window=Window(*box)).astype(float)
        if masked and MaskFlags.all_valid not in self._view.mask_flag_enums[band - 1]:
            stored[self._view.read_masks(band, window=Window(*box)) == 0] = np.nan
        return stored


def _elements(tag: str, text: str) -> list[str]:
    """The contents of each such element of GDAL's XML."""
    return re.findall(rf"<{tag}(?: [^>]*?)??(?:/>|(?<!/)>(.*?)</{tag}>)", text, re.DOTALL)


def _table_labels(text: str) -> dict[str, str]:
    names, kinds, uses = (_elements(tag, text) for tag in ("Name", "Type", "Usage"))
    codes = [c for c, use in enumerate(uses) if use == _CODE_COLUMN or names[c].lower() == "value"]
    if not codes or _TEXT_COLUMN not in kinds:
        return {}
    rows = (_elements("F", row) for row in _elements("Row", text))
    return {f"{float(r[codes[0]]):.0f}": unescape(r[kinds.index(_TEXT_COLUMN)]) for r in rows}


def open_raster(path: str, crs: str) -> RasterFile | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        source = rasterio.open(path)
    crs = crs or (source.crs.to_wkt() if source.crs else "")
    return _File(source, crs) if crs and not source.transform.is_identity else None


def _upright(source: Any, crs: str) -> Any:
    """A north-up view of a rotated or mirrored raster."""
    placed, (height, width) = source.transform, source.shape
    steps = np.array([[placed.a, placed.d], [placed.b, placed.e]])
    corners = np.array([[0, 0], [width, 0], [0, height], [width, height]]) @ steps
    size = upright_pixel(placed.to_gdal())
    left, top = placed.c + corners[:, 0].min(), placed.f + corners[:, 1].max()
    width, height = (np.ptp(corners, axis=0) / size + 0.5).astype(int).tolist()
    grid = Grid(crs, left, top, *size, width, height)
    # NaN marks the corners that the raster does not reach, whatever its own no-data value.
    return WarpedVRT(source, src_crs=_crs(crs), dtype="float64", nodata=np.nan, **_placed(grid))


def _placed(grid: Grid) -> dict[str, Any]:
    size = {"width": grid.width, "height": grid.height}
    return {"crs": _crs(grid.crs), "transform": _affine(grid.geotransform), **size}


def _affine(geotransform: Sequence[float]) -> Any:
    return rasterio.Affine.from_gdal(*map(float, geotransform))


def warp(values: Array, source: Grid, target: Grid, method: str, error: float) -> Array:
    options: dict[str, Any] = {"XSCALE": 1, "YSCALE": 1} if method == "bilinear" else {}
    options["resampling"] = Resampling["nearest" if method == "near" else method]
    band = {"count": 1, "dtype": "float32", "nodata": np.nan}
    # Not reproject(), whose tolerance is fixed at an eighth of a pixel in most releases.
    with rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", **band, **_placed(source)) as written:
            written.write(values, 1)
        options.update(_placed(target), src_crs=_crs(source.crs), tolerance=error or _EXACT)
        with file.open() as stored, WarpedVRT(stored, **options) as view:
            return np.asarray(view.read(1))


@contextmanager
def create_geotiff(
    path: Path, grid: Grid, bands: Sequence[str], classes: Sequence[str]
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
    found = {}
    for shape, number in features.shapes(image.astype(np.int32), transform=_affine(geotransform)):
        rings = [(np.array(ring), index > 0) for index, ring in enumerate(shape["coordinates"])]
        found[int(number)] = next(Polygons.from_rings([rings]).wkb())
    return found


def burner(shapes: Sequence[Any], crs: str) -> Callable[[Grid, bool], Array]:  # noqa: F811
    parts: list[dict[str, Any]] = []
    for ring, is_hole in (item for shape in shapes for item in shape.rings):
        if not is_hole:
            parts.append({"type": "Polygon", "coordinates": []})
        parts[-1]["coordinates"].append(ring.tolist())

    def burn(grid: Grid, touched: bool) -> Array:
        marked = np.zeros(grid.shape, np.int32)
        if parts:
            placed = _affine(grid.geotransform)
            features.rasterize(parts, out=marked, transform=placed, all_touched=touched)
        return marked

    return burn
