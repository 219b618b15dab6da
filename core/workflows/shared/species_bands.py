"""Rasters that hold a map of one species in each band."""

from __future__ import annotations

from collections.abc import Sequence

from ...assess.predict import choose_species
from ...io.rasters import RasterBand


def species_bands(bands: Sequence[RasterBand], species: Sequence[str]) -> list[RasterBand]:
    """The bands of these species, or all of them, each named by its description.

    Bands of one description are told apart by their rasters' names, and failing that by a number.
    """
    descriptions = [band.dataset.description(band.band) for band in bands]
    names = [
        description if description and descriptions.count(description) == 1 else band.covariate.name
        for band, description in zip(bands, descriptions)
    ]
    numbered = [
        f"{name} {names[:index].count(name) + 1}" if name in names[:index] else name
        for index, name in enumerate(names)
    ]
    return [bands[i].as_quantity(numbered[i]) for i in choose_species(numbered, species)]
