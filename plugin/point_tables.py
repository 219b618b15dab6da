"""Layers of points whose fields matter, with or without geometry or a CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qgis.core import QgsProcessingParameterCrs

from ..core.arrays import Array
from ..core.data.model import SurfaceModel
from ..core.data.points import PointTable
from ..core.data.records import as_text
from ..core.errors import InputError
from ..core.geometry.crs import WGS84, is_geographic
from ..core.io.importer.columns import guess_column
from ..core.io.prediction import match_rasters, values_at
from . import compat
from .framework import parameters as p
from .framework.inputs import Inputs
from .layers.vectors import Layer


def crs_parameter() -> p.Parameter:
    """CRS."""
    help = (
        "For a table without one. Left unset, numbers that can be degrees are taken as WGS 84, and "
        "any others as a plane."
    )
    parameter = QgsProcessingParameterCrs("CRS", "CRS of the coordinates")
    return p.described(parameter, help, optional=True)


def survey_parameters() -> list[p.Parameter]:
    """SURVEYS and PRESENCE_FIELD."""
    surveys = (
        "Points with a field for each species, named as it: 1 or more for present, 0 for absent, "
        "and empty where it was not searched for."
    )
    field = "For one species: its field, whatever that is named."
    return [
        p.features("SURVEYS", "Surveys of presence and absence", surveys, compat.TABLE, True),
        p.field("PRESENCE_FIELD", "Presence field", field, of="SURVEYS", optional=True),
    ]


def read_points(inputs: Inputs, name: str, fields: Sequence[str], crs: str = "") -> PointTable:
    """A layer's points and these fields. `crs` serves where neither it nor the user gives one."""
    layer = inputs.layer(name)
    own = "" if layer.has("Null") else compat.wkt(layer.source.sourceCrs())
    xy, columns = _coordinates(layer, fields)
    if xy is None:
        return PointTable(None, "", columns, layer.label)
    could_be_degrees = np.mean((np.abs(xy) > [360, 90]).any(axis=1)) < 0.5
    if own and is_geographic(own) and not could_be_degrees:
        layer.progress.warn(
            f"The CRS of the layer '{layer.name}' is in degrees, but its coordinates cannot be. "
            "That CRS is not used."
        )
        own = ""
    if not own:
        own = compat.wkt(inputs.get("Crs", "CRS")) if inputs.given("CRS") else crs
    if not own:
        own, taken = (WGS84, "degrees (WGS 84)") if could_be_degrees else ("", "a plane")
        layer.progress.note(f"The layer '{layer.name}' has no CRS. It is taken to be in {taken}.")
    return PointTable(xy, own, columns, layer.label)


def _coordinates(layer: Layer, fields: Sequence[str]) -> tuple[Array | None, dict[str, Array]]:
    if not layer.has("Null"):
        return layer.places(fields)
    names = layer.source.fields().names()
    x, y = (guess_column(names, role) for role in ("longitude", "latitude"))
    if x is None or y is None:
        return None, layer.columns(fields or names[:1])
    table = PointTable(None, "", layer.columns([x, y, *fields]), layer.label)
    xy = np.column_stack([table.numbers(x), table.numbers(y)])
    return xy, {name: table.columns[name] for name in fields}


def points_for(
    inputs: Inputs, name: str, model: SurfaceModel, fields: Sequence[str] = ()
) -> tuple[PointTable, Array, Array | None]:
    """Points, their covariates (from COVARIATES, or else from their fields), and their km."""
    covariates, progress = model.terms.covariates, inputs.progress
    from_rasters, frame = inputs.given("COVARIATES"), model.location_frame()
    needed = [] if from_rasters else [covariate.name for covariate in covariates]
    layer = inputs.layer(name)
    for field in needed:
        if layer.source.fields().lookupField(field) < 0:
            raise InputError(
                f"The model needs '{field}', and the layer '{layer.name}' has no such field. Add "
                "it, or give the covariates as rasters."
            )
    points = read_points(inputs, name, [*needed, *fields], getattr(model, "source_crs", ""))
    if frame is not None and points.xy is None:
        progress.warn(f"There are no coordinates in {points.label}: the spatial term is left out.")
    if not from_rasters:
        return points, points.values(covariates), points.km(frame)
    if points.xy is None:
        raise InputError(f"There are no coordinates in {points.label}. Choose a point layer.")
    rasters = match_rasters(covariates, inputs.covariates(), progress)
    placed = replace(points, crs=points.crs or rasters[0].grid.crs)
    return placed, values_at(rasters, points.xy, placed.crs, progress), placed.km(frame)


def survey_fields(inputs: Inputs, species: Sequence[str]) -> dict[str, str]:
    """The field of SURVEYS that holds each species: PRESENCE_FIELD, or the one named as it."""
    layer = inputs.layer("SURVEYS")
    if inputs.given("PRESENCE_FIELD"):
        if len(species) > 1:
            raise InputError("A presence field is for one species. Name it under Species.")
        return {species[0]: inputs.text("PRESENCE_FIELD")}
    names = {_plain(name): name for name in layer.source.fields().names()}
    found = {name: names[_plain(name)] for name in species if _plain(name) in names}
    if not found:
        raise InputError(
            f"No field of the layer '{layer.name}' is named as a species, such as '{species[0]}'. "
            "Name a field of 0 and 1 after each species, or choose a presence field."
        )
    lacking = [name for name in species if name not in found]
    reason = f"no field in '{layer.name}': {', '.join(lacking)}"
    inputs.progress.leave_out("species", len(lacking), reason)
    return found


def _plain(name: str) -> str:
    """R and GIS formats write a space as an underscore or a dot."""
    return as_text(name.replace("_", " ").replace(".", " ")).casefold()
