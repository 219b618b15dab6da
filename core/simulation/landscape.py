"""An invented island, with relief, climate, land cover, towns and the roads between them.

The formulas are chosen to look plausible, and have no source. Maps are arrays (rows, columns).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..data.covariates import Covariate
from ..data.study import Study
from ..geometry.crs import Frame
from ..geometry.grid import Grid
from ..geometry.polygons import Polygons
from ..geometry.tracing import trace_regions
from .noise import random_surface
from .roads import build_roads, place_towns

# In the open Atlantic, so that no real place is mistaken for it.
CRS = "EPSG:32627"
FARMLAND, FOREST, HEATH, WETLAND, TOWN = range(1, 6)
COVER = {FARMLAND: "farmland", FOREST: "forest", HEATH: "heath", WETLAND: "wetland", TOWN: "town"}
PIXEL_KM = 0.5


@dataclass(frozen=True)
class Landscape:
    """Coordinates are in `CRS`. Distances are maps on the study's grid, in km."""

    study: Study
    coast: Polygons
    towns: Array  # (towns, 2)
    population: Array  # (towns,)
    roads: list[Array]  # each (vertices, 2)
    road_distance: Array
    town_distance: Array


def make_landscape(rng: np.random.Generator, width: int = 340, height: int = 260) -> Landscape:
    """An island on a grid of `width` by `height` pixels.

    The covariates are elevation (m), temperature (°C), rainfall (mm a year) and land cover.
    """
    grid = Grid(CRS, 420_000, 5_400_000, 1000 * PIXEL_KM, 1000 * PIXEL_KM, width, height)
    land = _island(grid.shape, rng)
    elevation = _relief(land, rng)
    towns, population = place_towns(elevation, land, rng)
    paths = build_roads(elevation, land, towns, rng)
    town_distance = _distance_to(towns, grid.shape)
    temperature, rainfall = _climate(elevation, rng)
    cover = _land_cover(elevation, rainfall, land, town_distance, rng)
    values = np.where(land, [elevation, temperature, rainfall, cover], np.nan).astype(np.float32)
    classes = Covariate("land_cover", True, {str(code): name for code, name in COVER.items()})
    covariates = (*map(Covariate, ("elevation", "temperature", "rainfall")), classes)
    coast = trace_regions(land.astype(np.int32), grid.geotransform, CRS)
    study = Study(grid, Frame(CRS, 0.001), covariates, values, grid.pixel_areas() * land)
    return Landscape(
        study,
        coast,
        grid.coordinates(grid.centres(towns)),
        population,
        [grid.coordinates(_rounded(grid.centres(path))) for path in paths],
        # Half a pixel's mean distance from a line through its centre stands in for zero.
        np.where(land, np.maximum(_distance_to(np.concatenate(paths), grid.shape), 0.125), np.nan),
        np.where(land, town_distance, np.nan),
    )


def _island(shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """Marks the land: a noisy dome's largest part above zero, with no lakes, clear of the edge."""
    y, x = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")
    dome = 1 - (np.abs(x) ** 2.6 + np.abs(y) ** 2.6) / 0.62 - 6 * np.maximum(x**2, y**2) ** 10
    land = dome + 0.3 * random_surface(shape, shape[1] / 5, rng) > 0
    land[[0, -1]] = land[:, [0, -1]] = False
    parts = ndimage.label(ndimage.binary_fill_holes(land))[0]
    return np.asarray(parts == np.bincount(parts[parts > 0]).argmax())


def _relief(land: Array, rng: np.random.Generator) -> Array:
    """Ranges of ridges that rise from the coast, with lowland between them."""
    shape = land.shape
    inland = 1 - np.exp(-ndimage.distance_transform_edt(land) / 18)
    ranges = 1 / (1 + np.exp(-1.6 * random_surface(shape, shape[1] / 4, rng, 2.5)))
    ridges = np.exp(-0.9 * np.abs(random_surface(shape, 22, rng, 1.6)))
    hills = np.exp(0.15 * random_surface(shape, 8, rng, 1.0))
    height = inland * (0.06 + ranges * (0.25 + ridges)) * hills
    return np.asarray(np.round(1650 * height / height.max(), 1))


def _climate(elevation: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Cooler up and north; wetter up, in the west, and on slopes that face the west wind."""
    shape = elevation.shape
    south, east = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")
    local = 0.9 * random_surface(shape, 14, rng, 2)
    temperature = 11.5 - 0.0045 * elevation + 1.2 * south + local
    windward = np.gradient(ndimage.gaussian_filter(elevation, 3), axis=1)
    wetness = 0.0002 * elevation - 0.18 * east + 0.1 * windward / windward.std()
    rainfall = 950 * np.exp(wetness + 0.1 * random_surface(shape, 14, rng, 2))
    return np.round(temperature, 2), np.round(rainfall)


def _land_cover(
    elevation: Array, rainfall: Array, land: Array, town_distance: Array, rng: np.random.Generator
) -> Array:
    """Each pixel's code in `COVER`: town, or else the class that suits it best after noise."""
    slope = np.hypot(*np.gradient(elevation))
    wetness = np.log(rainfall / np.median(rainfall[land]))
    suitability = [  # of farmland, forest, heath and wetland
        1.6 - elevation / 230 - town_distance / 25,
        0.5 - ((elevation - 450) / 450) ** 2,
        -2.2 + elevation / 330,
        -0.5 + 2.5 * wetness - slope / 45,
    ]
    patchy = [score + 0.8 * random_surface(land.shape, 6, rng, 1.6) for score in suitability]
    built = town_distance < 1.8 + 0.5 * random_surface(land.shape, 3, rng)
    return np.where(built, TOWN, np.argmax(patchy, axis=0) + 1)


def _distance_to(pixels: Array, shape: tuple[int, ...]) -> Array:
    """A map of the km to the nearest of these pixels."""
    away = np.ones(shape, bool)
    away.flat[pixels] = False
    return np.asarray(ndimage.distance_transform_edt(away) * PIXEL_KM)


def _rounded(path: Array) -> Array:
    """A path from pixel to pixel, with its steps smoothed away and its ends in place."""
    smooth = path.copy()
    smooth[1:-1] = (path[:-2] + 2 * path[1:-1] + path[2:]) / 4
    return smooth
