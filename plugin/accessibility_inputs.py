"""Roads and distance rasters, as the accessibility algorithms declare and read them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..core.data.covariates import Covariate
from ..core.data.records import Records
from ..core.data.study import Study
from ..core.errors import InputError
from ..core.geometry.distances import Features
from ..core.geometry.polygons import Polygons
from ..core.io.rasters import RasterBand
from ..core.io.study import load_study
from ..core.methods.accessibility.distance_rasters import UNITS, blank_raster, split_distances
from ..core.methods.accessibility.distances import Access
from ..core.progress import Progress
from . import compat
from .compat import tr
from .framework import parameters
from .framework.inputs import Inputs
from .layers.vectors import Layer, flattened


def roads() -> parameters.Parameter:
    """ROADS."""
    help = (
        "Lines, points or polygons from which people set out, in any CRS. Each record gets its "
        "exact distance. Include those just outside the study area."
    )
    return parameters.features("ROADS", "Roads", help, compat.ANY_GEOMETRY, True)


def distance_unit() -> parameters.Parameter:
    """DISTANCE_UNIT."""
    help = "The unit of the values in a distance raster. Results are always in kilometres."
    return parameters.choice("DISTANCE_UNIT", "Unit of the distance rasters", help, UNITS)


def read_access(layer: Layer) -> Access:
    """The distance to a layer's features."""
    if layer.has("Null"):
        message = tr("The layer '{}' has no geometry. Choose lines, points or polygons.")
        raise InputError(message.format(layer.name))
    crs, progress = layer.crs, layer.progress.part(0, 0)
    geometries = [feature.geometry() for feature in layer.features([])]
    shapes = []
    for geometry in geometries:
        progress.check()
        if not geometry.isEmpty():
            shapes.append(bytes(flattened(geometry).asWkb()))
    progress.leave_out("features", len(geometries) - len(shapes), f"no geometry, in '{layer.name}'")
    return Access.to_features(Features.from_wkb(shapes, crs, layer.name), progress)


def feature_access(inputs: Inputs) -> list[Access]:
    """The distances to ROADS, and to each layer of OTHER_FEATURES."""
    layers = [inputs.layer("ROADS")] if inputs.given("ROADS") else []
    if inputs.given("OTHER_FEATURES"):
        others = inputs.get("LayerList", "OTHER_FEATURES")
        usable = [layer for layer in others if hasattr(layer, "getFeatures") and layer.isValid()]
        if len(usable) < len(inputs.items("OTHER_FEATURES")):
            raise InputError(
                tr("A layer in OTHER_FEATURES is not a vector layer that opens. Check its path.")
            )
        layers += map(inputs.as_layer, usable)
    return [read_access(layer) for layer in layers]


def study_with_distances(
    inputs: Inputs, covariates: Sequence[RasterBand], records: Records, progress: Progress
) -> tuple[Study, list[Access]]:
    """The study area on the finest grid of the covariates and DISTANCE, and those distances."""
    # A distance is a quantity, whatever its file's attribute table says.
    rasters = [
        replace(r, covariate=Covariate(r.covariate.name)) for r in inputs.rasters("DISTANCE")
    ]
    study = load_study([*covariates, *rasters], progress, inputs.polygons("STUDY_AREA"), records)
    return split_distances(study, len(rasters), inputs.choice("DISTANCE_UNIT", UNITS), progress)


def bare_study(boundary: Polygons, pixel_km: float | None, progress: Progress) -> Study:
    """A study area without covariates."""
    return load_study([blank_raster(boundary, pixel_km, progress)], progress, boundary)
