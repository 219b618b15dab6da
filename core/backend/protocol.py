"""All that core asks of a geospatial library. A CRS is its WKT or "EPSG:n"; x is always east."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from ..arrays import Array
from ..errors import EffortmapError, InputError

if TYPE_CHECKING:
    from ..geometry.grid import Grid
    from ..geometry.polygons import Polygons

NO_DATA = -9999.0
# Takes a band's index from 0, the first row, and the rows' values.
WriteRows = Callable[[int, int, Array], None]


class RasterFile(Protocol):
    """A north-up raster. Its bands are numbered from 1."""

    @property
    def geotransform(self) -> Sequence[float]:
        """The six numbers by which GDAL places it."""

    @property
    def crs(self) -> str:
        """Its own, or the one that it was opened with."""

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""

    @property
    def bands(self) -> Sequence[int]:
        """All but one of transparency."""

    def description(self, band: int) -> str:
        """Its name, or ""."""

    def labels(self, band: int) -> dict[str, str]:
        """Class names by code: from a category list, or a text column of an attribute table."""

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
        """The CRS in full."""

    def is_geographic(self, crs: str) -> bool:
        """Whether coordinates are in degrees."""

    def same_crs(self, first: str, second: str) -> bool:
        """Whether two descriptions mean one CRS."""

    def metres_per_unit(self, crs: str) -> float:
        """Of a CRS that is not in degrees."""

    def area_of_use(self, crs: str) -> tuple[float, float, float, float] | None:
        """West, south, east and north, in degrees, if known."""

    def transform(self, xy: Array, source: str, target: str) -> Array:
        """Not finite where the target cannot hold a point. With no route, raises `no_route`."""

    def open_raster(self, path: str, crs: str) -> RasterFile | None:
        """None if it has no place on the map. A `crs` that is not "" overrides its own."""

    def warp(self, values: Array, source: Grid, target: Grid, method: str, error: float) -> Array:
        """Resample by "near", "mode", "bilinear" or "average", to within `error` pixels."""

    def create_geotiff(
        self, path: Path, grid: Grid, bands: Sequence[str], classes: Sequence[str]
    ) -> AbstractContextManager[WriteRows]:
        """Of float32, with `NO_DATA`. `classes` names the first band's codes from 0."""

    def trace(self, image: Array, geotransform: Sequence[float]) -> Mapping[int, bytes]:
        """The outline of each number in an image, as well-known binary."""

    def burner(self, shapes: Sequence[Any], crs: str) -> Callable[[Grid, bool], Array]:
        """Marks the pixels whose centres lie in the shapes or, if True, all that they touch."""

    def shapes(self, polygons: Polygons) -> Iterator[Any]:
        """Each polygon, in the form that the functions below take."""

    def grown(self, shape: Any, margin: float) -> Any:
        """With its edges moved out, or in, by a margin that is small beside it."""

    def shared_area(self, first: Any, second: Any) -> float:
        """The area that two shapes have in common."""

    def common_part(self, first: Any, second: Any) -> Any:
        """The shape that two overlapping shapes have in common, for `shared_area`."""

    def part_near(self, shape: Any, low: Array, high: Array) -> Any:
        """For `shared_area` inside a box, a simpler shape that serves as well. None for nothing."""


def upright_pixel(geotransform: Sequence[float]) -> tuple[float, float]:
    """Stood upright, a mirrored raster keeps its pixels, and a rotated one their area."""
    _, dx, row_x, _, column_y, dy = geotransform
    side = abs(dx * dy - row_x * column_y) ** 0.5
    return (side, side) if row_x or column_y else (abs(dx), abs(dy))


def unknown_crs(crs: str) -> InputError:
    """For a CRS that the library cannot read."""
    return InputError(f"'{crs[:60]}' is not a known CRS. Give the layer a valid one.")


def no_route() -> InputError:
    """For two systems with no conversion between them."""
    return InputError(
        "The layers' coordinate systems cannot be converted into one another. "
        "Give each layer a CRS that is tied to the Earth, not a local one."
    )
