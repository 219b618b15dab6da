"""Simulated inputs of a given size for the joint model: cells of 4 km with exactly 15 pixels."""

import harness  # noqa: F401
import numpy as np

from effortmap.core.data.covariates import Covariate
from effortmap.core.data.records import Records
from effortmap.core.data.study import Study
from effortmap.core.geometry.crs import Frame
from effortmap.core.geometry.grid import Grid
from effortmap.core.io.geotiff import write_geotiff
from effortmap.core.io.vectors import VectorTable, write_vectors
from effortmap.core.simulation.noise import random_surface
from effortmap.core.simulation.species import VirtualSpecies, scatter

CRS, CELL_KM, COVARIATES = "EPSG:32633", 4, 6
# Species, cells and records.
SIZES = {
    "third": (50, 956, 101_000),
    "paper": (150, 2869, 303_000),
    "tenfold": (500, 10_000, 3_000_000),
}


def make_inputs(size):
    """A study of six covariates, which give 12 terms, and its records."""
    species, cells, records = SIZES[size]
    rng, side = np.random.default_rng(1), int(np.ceil(np.sqrt(cells)))
    grid = Grid(CRS, 400_000, 6_000_000, 4000 / 3, 800, 3 * side, 5 * side)
    by_cell = np.where(np.arange(side**2) < cells, rng.lognormal(0, 0.4, side**2), 0)
    effort = np.kron(by_cell.reshape(side, side), np.ones((5, 3)))
    surfaces = [random_surface(grid.shape, 12, rng, 1.0) for _ in range(COVARIATES)]
    values = np.where(effort > 0, surfaces, np.nan).astype(np.float32)
    names = tuple(Covariate(f"covariate{index}") for index in range(COVARIATES))
    study = Study(grid, Frame(CRS, 0.001), names, values, grid.pixel_areas() * (effort > 0))
    abundance = rng.lognormal(0, 0.5, species)
    counts, places = rng.multinomial(records, abundance / abundance.sum()), []
    for count in counts:
        bells = {i: (rng.uniform(-1.5, 1.5), rng.uniform(1.2, 3)) for i in range(COVARIATES)}
        rate = VirtualSpecies("", bells).density(study) * effort[effort > 0]
        places.append(scatter(study, rate, count, rng)[0])
    labels = tuple(f"species {index:03}" for index in range(species))
    return study, Records(
        np.concatenate(places), CRS, np.repeat(np.arange(species), counts), labels
    )


def write_inputs(size, folder):
    """The same as GeoTIFFs and a GeoPackage."""
    study, records = make_inputs(size)
    for covariate, image in zip(study.covariates, study.values):
        write_geotiff(folder / f"{covariate.name}.tif", study.grid, {"": image})
    names = {"species": np.array(records.species_names)[records.species]}
    write_vectors(folder / "records.gpkg", VectorTable(names, records.xy, CRS), print)
