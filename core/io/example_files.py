"""The example as GeoTIFFs and GeoPackages."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..geometry.wkb import line_wkb, point_wkb
from ..progress import Progress
from ..simulation.example import SURVEYED, Example
from ..simulation.landscape import COVER, CRS
from .geopackage import write_geopackage
from .geotiff import write_geotiff


def write_example(example: Example, path_for: Callable[[str], Path], progress: Progress) -> None:
    """Write each layer where `path_for(its file's name)` says."""
    grid = example.landscape.study.grid
    for name, bands in _rasters(example).items():
        progress.check()
        write_geotiff(path_for(f"{name}.tif"), grid, bands, COVER if name == "land_cover" else None)
    for name, (shapes, columns) in _vectors(example).items():
        progress.check()
        write_geopackage(path_for(f"{name}.gpkg"), shapes, CRS, columns)


def _rasters(example: Example) -> dict[str, Mapping[str, Array]]:
    landscape, study = example.landscape, example.landscape.study
    single = {
        **{covariate.name: image for covariate, image in zip(study.covariates, study.values)},
        "road_distance": landscape.road_distance,
        "town_distance": landscape.town_distance,
        "true_effort": study.paint(example.effort),
    }
    densities = dict(zip(example.records.species_names, map(study.paint, example.density)))
    return {**{name: {name: image} for name, image in single.items()}, "true_density": densities}


def _vectors(example: Example) -> dict[str, tuple[Iterable[bytes], Mapping[str, Array]]]:
    landscape, records = example.landscape, example.records
    names = np.array(records.species_names)
    deer = records.take(names[records.species] == SURVEYED)
    reserves = np.array(["West reserve", "Middle reserve", "East reserve"])
    return {
        "records": (point_wkb(records.xy), {"species": names[records.species], **records.columns}),
        "deer_records": (point_wkb(deer.xy), {"species": names[deer.species], **deer.columns}),
        "deer_surveys": (point_wkb(example.repeat_surveys[0]), example.repeat_surveys[1]),
        "atlas": (point_wkb(example.atlas[0]), example.atlas[1]),
        "study_area": (landscape.coast.wkb(), {}),
        "roads": (line_wkb(landscape.roads), {}),
        "towns": (point_wkb(landscape.towns), {"population": landscape.population}),
        "reserves": (example.reserves.wkb(), {"name": reserves}),
    }
