"""A landscape of 30 by 30 km with records of three species, small enough to fit many times."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis_tools import make_layer, rows, start
from raster_files import LEFT, TOP, UTM, write_raster

from effortmap.core.geometry.crs import transform

SIZE = 30
NAMES = ("Lutra lutra", "Martes martes", "Meles meles")
# The fits that take records and rasters.
FITS = ("fitjoint", "fitintegrated", "fitaccessibility", "mapspecies")


def box(west, south, east, north):
    corners = (west, south), (east, south), (east, north), (west, north), (west, south)
    return f"POLYGON(({', '.join(f'{x} {y}' for x, y in corners)}))"


def surfaces():
    row, column = np.mgrid[:SIZE, :SIZE]
    height = 300 + 120 * np.sin(column / 2.1) + 80 * np.cos(row / 1.7)
    rain = 800 + 150 * np.sin((row + 2 * column) / 3.3)
    return np.round(height), np.round(rain)


@dataclass(frozen=True)
class World:
    folder: Path
    xy: np.ndarray
    species: np.ndarray
    covariates: list
    crs: str = UTM

    @classmethod
    def make(cls, folder, seed=1, names=NAMES, count=900):
        start()
        random, (height, rain) = np.random.default_rng(seed), surfaces()
        species = np.arange(count) % len(names)
        effort = np.exp(-np.abs(np.arange(SIZE) - 12) / 12)
        pixels = np.empty(count, int)
        for index in range(len(names)):
            density = effort * np.exp((index % 3 - 1.3) * height / 200 + rain / 300)
            own = species == index
            pixels[own] = random.choice(SIZE**2, own.sum(), p=density.ravel() / density.sum())
        inside = np.column_stack([pixels % SIZE, pixels // SIZE]) + random.uniform(
            0.02, 0.98, (count, 2)
        )
        rasters = [write_raster(folder / "height.tif", height)]
        rasters.append(write_raster(folder / "rain.tif", rain))
        return cls(folder, inside * [1000, -1000] + [LEFT, TOP], np.array(names)[species], rasters)

    def but(self, **changes):
        return replace(self, **changes)

    def records(self, **columns):
        xy = transform(self.xy, UTM, self.crs)
        return make_layer("Point", xy, self.crs, "records", species=self.species, **columns)

    def background(self):
        """Every pixel's centre, with its covariates as fields."""
        row, column = np.divmod(np.arange(SIZE**2), SIZE)
        centres = np.column_stack([column + 0.5, row + 0.5]) * [1000, -1000] + [LEFT, TOP]
        return self.but(xy=centres, species=np.full(SIZE**2, "")).with_fields()

    def with_fields(self, **columns):
        """The records, with the rasters' values as fields."""
        column, row = ((self.xy - [LEFT, TOP]) / [1000, -1000]).astype(int).T
        values = {Path(p).stem: gdal.Open(p).ReadAsArray()[row, column] for p in self.covariates}
        return self.records(**values, **columns)

    def outline(self):
        return make_layer("Polygon", [box(LEFT, TOP - 30_000, LEFT + 30_000, TOP)])

    def roads(self):
        ends = transform([[LEFT + 12_500, TOP], [LEFT + 12_500, TOP - 30_000]], UTM, self.crs)
        line = f"LINESTRING({', '.join(f'{x} {y}' for x, y in ends)})"
        return make_layer("LineString", [line], self.crs, "roads")

    def inputs(self, algorithm):
        """Enough for a quick run of an algorithm that takes records and rasters."""
        given = {"RECORDS": self.records(), "COVARIATES": self.covariates}
        if algorithm == "fitaccessibility":
            return {**given, "ROADS": self.roads(), "FORM": 2, "TERMS": 1, "MESH_SIZE": 6}
        if algorithm == "fitintegrated":
            return {**given, "PENALTY": 0, "TERMS": 1}
        given["SPECIES_FIELD"] = "species"
        return {**given, "CELL_SIZE": 10, "TERMS": 1} if algorithm == "fitjoint" else given


def estimates(result, field="estimate"):
    """A field of COEFFICIENTS, by species and term."""
    return {(row["species"], row["term"]): row[field] for row in rows(result["COEFFICIENTS"])}
