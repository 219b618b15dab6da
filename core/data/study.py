"""The study area: its covariates on one grid, and the true area of each pixel in it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..geometry.crs import Frame
from ..geometry.grid import Grid
from ..geometry.polygons import Polygons
from ..progress import Progress
from .covariates import Covariate, extreme_rows
from .records import Located, Records


@dataclass(frozen=True)
class Study:
    """Pixels are named by one index, counted row by row."""

    grid: Grid
    frame: Frame
    covariates: tuple[Covariate, ...]
    values: Array  # (covariates, rows, columns), float32, NaN for no data
    area: Array  # (rows, columns): the km² of each pixel that lie inside; 0 where any is NaN
    boundary: Polygons | None = None  # in the frame's km

    @cached_property
    def pixels(self) -> Array:
        """The pixels of the study area."""
        return np.flatnonzero(self.area)

    @cached_property
    def total_area(self) -> float:
        """The study area's size in km²."""
        return float(self.area.sum(dtype=float))

    @cached_property
    def pixel_km(self) -> float:
        """The side of a square as large as a whole pixel."""
        return float(np.sqrt(self.area.max()))

    def at(self, pixels: Array) -> Array:
        """The covariates (n, covariates) of pixels."""
        return self.values.reshape(len(self.values), self.area.size)[:, pixels].T.astype(float)

    def extremes(self) -> Array:
        """The covariates of a few pixels that between them hold every extreme and every class."""
        columns = (image.ravel()[self.pixels] for image in self.values)
        return self.at(self.pixels[extreme_rows(self.covariates, columns)])

    def km(self, pixels: Array, offsets: Array | float = 0.0) -> Array:
        """Pixels' centres in the frame, or points that are `offsets` of a pixel from them."""
        return self.grid.km(self.grid.centres(pixels) + offsets, self.frame)

    def contains(self, km: Array) -> Array:
        """Marks the points inside the boundary, whatever their covariates."""
        return np.ones(len(km), bool) if self.boundary is None else self.boundary.locate(km) >= 0

    def paint(self, values: Array) -> Array:
        """A map from one value for each of `pixels`, with NaN around it."""
        image = np.full(self.area.size, np.nan, np.float32)
        image[self.pixels] = values
        return image.reshape(self.grid.shape)

    def without_last(self) -> tuple[Study, Array]:
        """This study area without its last raster, and that raster's values at `pixels`."""
        rest = replace(self, covariates=self.covariates[:-1], values=self.values[:-1])
        return rest, self.values[-1].ravel()[self.pixels]

    def locate(self, records: Records, progress: Progress) -> Located:
        """The records that can be used here. The others are counted by reason."""
        km = self.frame.to_km(records.xy, records.crs)
        pixel = self.grid.pixel_of(records.xy, records.crs)
        located = Located(
            records.xy,
            records.crs,
            records.species,
            records.species_names,
            records.label,
            records.columns,
            records.details,
            km,
            pixel,
            self.at(pixel),
        )
        inside = self.contains(km)
        if self.boundary is not None:
            located = located.without(~inside, "outside the study area", progress)
        located = located.without(located.pixel < 0, "beyond the rasters' extent", progress)
        for index, covariate in enumerate(self.covariates):
            missing = np.isnan(located.values[:, index])
            located = located.without(missing, f"'{covariate.name}' has no value there", progress)
        outside = self.area.ravel()[located.pixel] == 0
        located = located.without(outside, "on no pixel of the study area", progress)
        if not len(located):
            raise InputError(
                f"No point of {records.label} lies in the study area, on a pixel with a value in "
                "every raster. Check that the layers overlap on the map, that each has the right "
                "CRS, and that latitude and longitude are not swapped."
            )
        return located
