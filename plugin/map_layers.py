"""Rasters that hold a map of one species in each band."""

from __future__ import annotations

from dataclasses import replace

from ..core.data.covariates import Covariate
from ..core.io.rasters import RasterBand
from .framework.inputs import Inputs
from .layers.rasters import open_layer


def species_bands(inputs: Inputs, name: str) -> list[RasterBand]:
    """Each band, named by its description. Bands of one name are told apart by their layers."""
    bands = [
        (raster, raster.dataset.description(raster.band))
        for layer in inputs.raster_layers(name)
        for raster in open_layer(layer, False, inputs.context)
    ]
    described = [description for _, description in bands]
    names = [d if d and described.count(d) == 1 else r.covariate.name for r, d in bands]
    numbered = [
        f"{n} {names[:i].count(n) + 1}" if n in names[:i] else n for i, n in enumerate(names)
    ]
    return [replace(raster, covariate=Covariate(n)) for (raster, _), n in zip(bands, numbered)]
