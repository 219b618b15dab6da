"""Points at which a model or a map is read: sites to predict at, and surveys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...data.layer import Layer, field_if_present
from ...data.model import SurfaceModel
from ...data.points import PointTable
from ...data.records import as_text
from ...errors import InputError
from ...io.layers import read_point_table, require_crs
from ...io.prediction import match_rasters, values_at
from ...io.rasters import RasterBand
from ...progress import Progress


@dataclass(frozen=True)
class Sites:
    """Points with a model's covariates (points, covariates), and their km if it needs them."""

    points: PointTable
    values: Array
    km: Array | None


def read_sites(
    layer: Layer,
    model: SurfaceModel,
    rasters: Sequence[RasterBand],
    progress: Progress,
    *,
    fields: Sequence[str] = (),
    crs: str = "",
    guess_crs: bool = True,
) -> Sites:
    """Covariates come from `rasters` or, with none, from the layer's fields of the same names.

    Without `guess_crs`, a layer whose place on the map matters must have a CRS.
    """
    covariates = model.covariates()
    from_rasters = bool(rasters and covariates)
    needed = [] if from_rasters else [covariate.name for covariate in covariates]
    _require_fields(layer, needed)
    if from_rasters and not (guess_crs or crs) and layer.has_geometry:
        require_crs(layer)
    fallback = crs or model.points_crs()
    points = read_point_table(layer, [*needed, *fields], progress, fallback, guess_crs)
    frame = model.location_frame()
    if from_rasters:
        matched = match_rasters(covariates, rasters, progress)
        points = replace(points, crs=points.crs or matched[0].grid.crs)
        values = values_at(matched, require_coordinates(points), points.crs, progress)
    else:
        values = points.values(covariates)
    if frame is not None and points.xy is None:
        progress.warn(
            f"There are no coordinates in {points.label}: the spatial term is left out.",
            remedy="Give it x and y columns if the place should count.",
            code="no_coordinates",
        )
    elif frame is not None and frame.crs and not (points.crs or guess_crs):
        require_crs(layer)
    km = points.km(frame)
    if km is not None:
        values[~np.isfinite(km).all(axis=1)] = np.nan
    return Sites(points, values, km)


def _require_fields(layer: Layer, names: Sequence[str]) -> None:
    for name in names:
        if not field_if_present(layer, name):
            raise InputError(
                f"The model needs '{name}', and {layer.label} has no such field. Add it, or give "
                "`covariates` as rasters."
            )


def require_coordinates(points: PointTable) -> Array:
    """The coordinates of points that must have them."""
    if points.xy is None:
        raise InputError(f"There are no coordinates in {points.label}. Choose a point layer.")
    return points.xy


def survey_fields(
    surveys: Layer, presence_field: str, species: Sequence[str], progress: Progress
) -> dict[str, str]:
    """The field that holds each species: `presence_field`, or else the one that is named as it."""
    if presence_field:
        if len(species) > 1:
            raise InputError("A presence field is for one species. Name it in `species`.")
        return {species[0]: presence_field}
    fields = {_plain(name): name for name in surveys.fields}
    matched = {name: fields[_plain(name)] for name in species if _plain(name) in fields}
    if not matched:
        raise InputError(
            f"No field of {surveys.label} is named as a species, such as '{species[0]}'. Name a "
            "field of 0 and 1 after each species, or set `presence_field`."
        )
    lacking = [name for name in species if name not in matched]
    reason = f"no field in '{surveys.name}': {', '.join(lacking)}"
    progress.leave_out("species", len(lacking), reason)
    return matched


def _plain(name: str) -> str:
    """R and GIS formats write a space as an underscore or a dot."""
    return as_text(name.replace("_", " ").replace(".", " ")).casefold()
