"""All that core asks of a geospatial library. A CRS is its WKT or "EPSG:n"; x is always east."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ..arrays import Array
from ..errors import EffortmapError, InputError
from .vector_protocol import NewLayer, StoredRows, Warn

NO_DATA = -9999.0
# Takes a band's index from 0, the first row, and the rows' values.
WriteRows = Callable[[int, int, Array], None]


class PixelGrid(Protocol):
    """Where a raster's pixels are."""

    @property
    def crs(self) -> str:
        """The CRS of the geotransform."""

    @property
    def geotransform(self) -> Sequence[float]:
        """The six numbers by which GDAL places a raster."""

    @property
    def width(self) -> int:
        """The number of columns."""

    @property
    def height(self) -> int:
        """The number of rows."""

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""


class TableColumn(NamedTuple):
    """A column of a raster's attribute table. `kind` and `usage` are GDAL's GFT_ and GFU_ codes."""

    name: str
    kind: int
    usage: int
    cells: Sequence[str]


class AttributeTable(NamedTuple):
    """A raster's attribute table. It is athematic only if its file says so."""

    columns: Sequence[TableColumn] = ()
    is_athematic: bool = False


class RasterFile(Protocol):
    """A north-up raster. Its bands are numbered from 1."""

    @property
    def geotransform(self) -> Sequence[float]:
        """The six numbers by which GDAL places it."""

    @property
    def crs(self) -> str:
        """The file's CRS, or the one that it was opened with."""

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""

    @property
    def bands(self) -> Sequence[int]:
        """The numbers of its bands, without any band of transparency."""

    def description(self, band: int) -> str:
        """The band's name, or ""."""

    def labels(self, band: int) -> dict[str, str]:
        """The band's list of categories, by code."""

    def attribute_table(self, band: int) -> AttributeTable:
        """The band's attribute table, which has no columns if there is none."""

    def metadata(self, band: int = 0) -> Mapping[str, str]:
        """The items of a band's metadata or, for 0, of the file's."""

    def scaling(self, band: int) -> tuple[float, float]:
        """The scale and the offset of the stored values."""

    def read(self, band: int, box: Sequence[int], masked: bool) -> Array:
        """Stored values in (column, row, width, height), as new floats. Masked ones are NaN."""


class Backend(Protocol):
    """A module of these functions. An unknown CRS raises `unknown_crs`."""

    VERSIONS: dict[str, str]

    def errors(self, error: type[EffortmapError], message: str) -> AbstractContextManager[None]:
        """Turns the library's failures into ours."""

    def wkt(self, crs: str) -> str:
        """The CRS as well-known text."""

    def is_geographic(self, crs: str) -> bool:
        """Whether coordinates are in degrees."""

    def same_crs(self, first: str, second: str) -> bool:
        """Whether two descriptions mean one CRS."""

    def metres_per_unit(self, crs: str) -> float:
        """The length of the unit of a CRS that is not in degrees."""

    def area_of_use(self, crs: str) -> tuple[float, float, float, float] | None:
        """West, south, east and north, in degrees, if known."""

    def transform(self, xy: Array, source: str, target: str) -> Array:
        """Points (n, 2) in the target CRS, not finite where it cannot hold them, or `no_route`."""

    def open_raster(self, path: str, crs: str) -> RasterFile | None:
        """The raster, or None if it has no place on the map. A `crs` overrides the file's."""

    def raster_variables(self, path: str) -> list[str]:
        """What to open for each raster in a file that holds several, as NetCDF may. Else none."""

    def tag_raster(self, path: Path, items: Mapping[str, str]) -> None:
        """Add items to the metadata inside a GeoTIFF. Call it inside `errors`."""

    def warp(
        self, values: Array, source: PixelGrid, target: PixelGrid, method: str, error: float
    ) -> Array:
        """Resample by "near", "mode", "bilinear" or "average", to within `error` pixels."""

    def create_geotiff(
        self, path: Path, grid: PixelGrid, bands: Sequence[str], classes: Sequence[str]
    ) -> AbstractContextManager[WriteRows]:
        """Open a float32 file with `NO_DATA`. `classes` names the first band's codes from 0."""

    def trace(self, image: Array, geotransform: Sequence[float]) -> Mapping[int, bytes]:
        """The outline of each number in an image, as well-known binary."""

    def burner(self, shapes: Sequence[Any], crs: str) -> Callable[[PixelGrid, bool], Array]:
        """Marks the pixels whose centres lie in the shapes or, if True, all that they touch."""

    def has_vector_driver(self, name: str) -> bool:
        """Whether this GDAL writes vector files with a driver such as "GPKG"."""

    def vector_driver_for(self, suffix: str) -> str:
        """The driver that writes files with a suffix such as ".tab". "" for none, or several."""

    def vector_layers(self, path: str) -> dict[str, bool]:
        """Whether each layer of a file has geometry, by its name. Call it inside `errors`."""

    def read_vector(
        self, path: str, name: str, rows: int | None, warn: Warn, as_text: bool = False
    ) -> Iterator[StoredRows]:
        """A layer's rows, so many at a time or, for None, all. Take each inside `errors`.

        With `as_text`, an ods or xls sheet has no header, and its cells are not given types.
        """

    def write_vector(self, path: Path, layer: NewLayer) -> None:
        """Make a file, or add or replace a layer in one that exists. Call it inside `errors`."""

    def is_valid(self, polygon: bytes) -> bool:
        """Whether a polygon in WKB is valid by the rules of GEOS. Its rings must be closed."""

    def valid_union(self, polygons: Sequence[bytes]) -> bytes:
        """The union of polygons in WKB, each made valid first. b"" if they have no area."""

    def shapes(self, polygons: Iterable[bytes]) -> Iterator[Any]:
        """Polygons in WKB as the library's own shapes, which the functions below take."""

    def shape_wkb(self, shape: Any) -> bytes:
        """A shape as flat WKB."""

    def grown(self, shape: Any, margin: float) -> Any:
        """The shape with its edges moved out, or in, by a margin that is small beside it."""

    def shared_area(self, first: Any, second: Any) -> float:
        """The area that two shapes have in common."""

    def common_part(self, first: Any, second: Any) -> Any:
        """The shape that two overlapping shapes have in common, for `shared_area`."""

    def part_near(self, shape: Any, low: Array, high: Array) -> Any:
        """For `shared_area` inside a box, a simpler shape that serves as well. None for nothing."""


def upright_pixel(geotransform: Sequence[float]) -> tuple[float, float]:
    """The size of a pixel once a mirrored or rotated raster is north-up. It keeps its area."""
    _, dx, row_x, _, column_y, dy = geotransform
    side = abs(dx * dy - row_x * column_y) ** 0.5
    return (side, side) if row_x or column_y else (abs(dx), abs(dy))


def unknown_crs(crs: str) -> InputError:
    """The error for a CRS that the library cannot read."""
    return InputError(f"'{crs[:60]}' is not a known CRS. Give the layer a valid one.")


def no_route() -> InputError:
    """The error for two systems with no conversion between them."""
    return InputError(
        "The layers' coordinate systems cannot be converted into one another. "
        "Give each layer a CRS that is tied to the Earth, not a local one."
    )
