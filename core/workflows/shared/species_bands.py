"""Rasters that hold a map of one species in each band: their names, verdicts and scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...assess import map_scales
from ...assess.map_scales import MapSample, MapScale
from ...assess.predict import choose_species
from ...assess.ranges import sample_map
from ...errors import InputError
from ...findings import BAD, CAUTION
from ...io.fill_values import screened
from ...io.map_tags import by_source, inherit_from_maps, read_tag
from ...io.rasters import RasterBand
from ...io.tiles import Mosaic
from ...progress import Progress
from ...wording import quoted

_ERRORS = ("standard error", "sd")
_GIVE_DENSITY = "Give the map of density or suitability in its place."


@dataclass(frozen=True)
class SpeciesMaps:
    """The bands that are used of one raster, each named after its species."""

    bands: list[RasterBand]
    samples: list[MapSample]
    content: str  # what its tag says that it shows, or ""
    scale: MapScale
    may_be_errors: bool = False  # going by their values alone

    @property
    def species(self) -> list[str]:
        """The bands' names."""
        return [band.covariate.name for band in self.bands]

    @property
    def high(self) -> float:
        """The greatest value in any band."""
        return max(sample.high for sample in self.samples)

    def require_values(self) -> None:
        """Refuse a band that is empty."""
        for name, sample in zip(self.species, self.samples):
            if not len(sample.values):
                raise InputError(f"The map '{name}' has no values. Choose another.")


def read_species_maps(
    given: Sequence[RasterBand], species: Sequence[str], progress: Progress
) -> list[SpeciesMaps]:
    """The maps of these species, or of all, raster by raster. Their verdicts are inherited."""
    bands = _species_bands(given, species)
    inherit_from_maps([tile for band in bands for tile in _tiles(band)], progress)
    progress.checked("what the input maps show, and on what scale")
    given_names = {band.identity: band.covariate.name for band in given}
    rasters = []
    for index, source in enumerate(sources := by_source(bands)):
        names = [Path(source[0].source).stem, given_names[source[0].identity]]
        names += [band.covariate.name for band in source]
        stage = progress.part(index / len(sources), (index + 1) / len(sources))
        rasters.append(_read(source, names, stage))
    return rasters


def _tiles(band: RasterBand) -> list[RasterBand]:
    """Each tile of a map has a verdict of its own."""
    tiles = band.dataset.tiles if isinstance(band.dataset, Mosaic) else [band]
    return [replace(tile, covariate=band.covariate) for tile in tiles]


def _species_bands(bands: Sequence[RasterBand], species: Sequence[str]) -> list[RasterBand]:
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


def _read(bands: list[RasterBand], names: Sequence[str], progress: Progress) -> SpeciesMaps:
    tag = read_tag(bands[0])
    if tag is None:  # our own maps have no fills, though a density may soar as if it had
        bands = [_without_fills(band, progress) for band in bands]
    samples = []
    for index, band in enumerate(bands):
        progress.step(index / len(bands))
        samples.append(sample_map(band, band.grid, progress))
    content = tag.content if tag else ""
    kind = map_scales.SCALE_OF_CONTENT.get(content, map_scales.DENSITY)
    maps = SpeciesMaps(bands, samples, content, MapScale(kind))
    # A tag outlives a rescaling by another program.
    if tag is None or (kind != map_scales.DENSITY and maps.high > 1):
        filled = [sample for sample in samples if len(sample.values)]
        maps = replace(maps, scale=map_scales.recognise_scale(filled, [*names, content]))
        if maps.scale.kind == map_scales.DENSITY and not map_scales.is_named_as_error(names):
            maps = replace(maps, may_be_errors=map_scales.looks_like_errors(filled, names))
    if tag is None:
        progress.note(f"'{names[1]}' holds no verdict, so any faults of its model are not known.")
        progress.assume("The model behind the input maps is sound.")
    _warn_of_content(maps, names, progress)
    return maps


def _without_fills(band: RasterBand, progress: Progress) -> RasterBand:
    searched = screened(band, band.grid, progress)
    searched.warn_of_all(progress)
    return searched.raster


def _warn_of_content(maps: SpeciesMaps, names: Sequence[str], progress: Progress) -> None:
    listed = quoted(maps.species)
    is_untagged = not maps.content
    if maps.content in _ERRORS or (is_untagged and map_scales.is_named_as_error(names)):
        evidence = "is named as" if is_untagged else "is"
        progress.warn(
            f"The map of {listed} {evidence} a standard error, which shows how uncertain a density "
            "is, not where a species lives.",
            remedy=_GIVE_DENSITY + " If it is one already, rename it." * is_untagged,
            code="wrong_map",
            level=CAUTION if is_untagged else BAD,
            species=maps.species,
        )
    if maps.content == "uncorrected" or (is_untagged and "uncorrected" in " ".join(names).lower()):
        progress.warn(
            f"The map of {listed} is the uncorrected one, which also shows where people looked.",
            remedy=_GIVE_DENSITY,
            code="uncorrected",
            species=maps.species,
        )


def warn_unless_of_species(maps: SpeciesMaps, progress: Progress) -> None:
    """Warn of one of our other maps, such as effort or similarity."""
    if maps.content and maps.content not in (*map_scales.SCALE_OF_CONTENT, *_ERRORS):
        progress.warn(
            f"The map of {quoted(maps.species)} shows {maps.content}, not where a species lives.",
            remedy=_GIVE_DENSITY,
            code="wrong_map",
            level=BAD,
            species=maps.species,
        )


def warn_if_like_errors(maps: SpeciesMaps, setting: str, progress: Progress) -> None:
    """For maps of which the user has not said, with `setting`, what they are."""
    if maps.may_be_errors:
        progress.warn(
            f"The maps of {quoted(maps.species)} are read as densities, but all have a mean well "
            "under 1, as the standard errors of relative densities do.",
            remedy=f"If they are densities, say so with {setting}. If not, give the densities.",
            code="unknown_scale",
            species=maps.species,
        )


def warn_if_contradicted(
    maps: SpeciesMaps, is_said_density: bool, setting: str, progress: Progress
) -> None:
    """Warn if what the user says of a map is not what its tag says."""
    is_tagged = maps.content in map_scales.SCALE_OF_CONTENT and maps.scale.kind != map_scales.RANGE
    if is_tagged and is_said_density == maps.scale.is_suitability:
        progress.warn(
            f"The file of {quoted(maps.species)} says that it is a {maps.scale.kind}, but it is "
            f"read as {setting} says.",
            remedy=f"Leave {setting} unset, unless you have changed the map's values.",
            code="unknown_scale",
            species=maps.species,
        )
