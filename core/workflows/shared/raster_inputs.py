"""What is done to every tool's rasters, before its workflow sees them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...data.inputs import Classes, Rasters
from ...data.settings import Declaration
from ...errors import InputError
from ...io.covariates import say_how_opened
from ...io.map_tags import inherit_from_rasters
from ...io.rasters import RasterBand
from ...io.tiles import Mosaic, join_tiles
from ...progress import Progress


def prepared_rasters(
    values: Mapping[str, Any], declared: Mapping[str, Declaration], progress: Progress
) -> dict[str, Any]:
    """The values, with tiles joined, findings inherited, and `continuous` applied and taken out."""
    values = dict(values)
    quantities = {raster.identity: raster for raster in values.pop("continuous", ())}
    classes = values.get("categorical", ())
    roles = [n for n in values if isinstance(declared.get(n), Rasters) and values[n]]
    given = [raster for role in roles for raster in values[role]]
    _check_quantities(list(quantities.values()), given, classes)
    say_how_opened(given, progress)
    mosaics = {}
    for role in (role for role in roles if not isinstance(declared[role], Classes)):
        rasters = [_as_quantity(r) if r.identity in quantities else r for r in values[role]]
        if not getattr(declared[role], "of_species", False):
            inherit_from_rasters(rasters, progress)
        values[role] = join_tiles(rasters, progress)
        for raster in values[role]:
            if isinstance(raster.dataset, Mosaic):
                mosaics.update({tile.identity: raster for tile in raster.dataset.tiles})
    if classes:
        # To list one tile as classes is to list them all.
        wholes = [mosaics.get(raster.identity, raster) for raster in classes]
        values["categorical"] = join_tiles(list({r.identity: r for r in wholes}.values()), progress)
    return values


def _as_quantity(raster: RasterBand) -> RasterBand:
    return replace(raster.as_quantity(), why_not_classes="")


def _check_quantities(
    quantities: Sequence[RasterBand], given: Sequence[RasterBand], classes: Sequence[RasterBand]
) -> None:
    for raster in quantities:
        name = raster.covariate.name
        if any(raster.identity == other.identity for other in classes):
            raise InputError(f"'{name}' is under both `categorical` and `continuous`. Choose one.")
        if not any(raster.identity == other.identity for other in given):
            raise InputError(f"'{name}' is under `continuous`. Add it to `covariates` too.")
