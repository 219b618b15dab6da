"""The example as GeoTIFFs and GeoPackages."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..findings import Verdict
from ..geometry.wkb import line_wkb
from ..progress import Progress
from ..simulation.example import SURVEYED, Example
from ..simulation.landscape import COVER, CRS
from .geotiff import write_geotiff
from .map_tags import MapTag, write_tag
from .vectors import VectorTable, write_vectors


def write_example(example: Example, path_for: Callable[[str], Path], progress: Progress) -> None:
    """Write each layer where `path_for(its file's name)` says."""
    grid = example.landscape.study.grid
    for name, bands in _rasters(example).items():
        progress.check()
        path = path_for(f"{name}.tif")
        write_geotiff(path, grid, bands, COVER if name == "land_cover" else None)
        write_tag(path, MapTag(name.replace("_", " "), tuple(bands), Verdict()))
    for name, table in _vectors(example).items():
        progress.check()
        write_vectors(path_for(f"{name}.gpkg"), table, progress.note)


def _rasters(example: Example) -> dict[str, Mapping[str, Array]]:
    landscape = example.landscape
    study = landscape.study
    single = {
        **{covariate.name: image for covariate, image in zip(study.covariates, study.values)},
        "road_distance": landscape.road_distance,
        "town_distance": landscape.town_distance,
        "true_effort": study.paint(example.effort),
        "visitors": study.paint(example.visitors),
    }
    densities = dict(zip(example.records.species_names, map(study.paint, example.density)))
    return {**{name: {name: image} for name, image in single.items()}, "true_density": densities}


def _vectors(example: Example) -> dict[str, VectorTable]:
    landscape = example.landscape
    records = example.records
    names = np.array(records.species_names)
    deer = records.take(names[records.species] == SURVEYED)
    survey_xy, survey_columns = example.repeat_surveys
    atlas_xy, atlas_columns = example.atlas
    reserves = np.array(["West reserve", "Middle reserve", "East reserve"])
    return {
        "records": VectorTable(
            {"species": names[records.species], **records.columns}, records.xy, CRS
        ),
        "deer_records": VectorTable({"species": names[deer.species], **deer.columns}, deer.xy, CRS),
        "deer_surveys": VectorTable(survey_columns, survey_xy, CRS),
        "atlas": VectorTable(atlas_columns, atlas_xy, CRS),
        "study_area": VectorTable({}, list(landscape.coast.wkb()), CRS),
        "roads": VectorTable({}, line_wkb(landscape.roads), CRS),
        "towns": VectorTable({"population": landscape.population}, landscape.towns, CRS),
        "reserves": VectorTable({"name": reserves}, list(example.reserves.wkb()), CRS),
    }
