"""What a raster of ours says of itself in its file: what it shows, and the verdict on it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..backend import backend
from ..errors import OutputError
from ..findings import CAUTION, Finding, Verdict
from ..progress import Progress
from .model_codec import Damaged, Reading
from .model_schema import VERDICT
from .rasters import RasterBand

_CONTENT, _BANDS, _VERDICT, _LEVEL, _CODES = (
    f"EFFORTMAP_{name}" for name in ("CONTENT", "BANDS", "VERDICT", "LEVEL", "FINDINGS")
)
# The maps with a band for each species. A finding on some species concerns only their bands.
_BY_SPECIES = (
    *("density", "uncorrected", "true density", "suitability", "ranges"),
    *("standard error", "sd", "lower", "upper", "thinning", "field"),
)


@dataclass(frozen=True)
class MapTag:
    """`content` is the map's name in its tool's result, and `bands` are named as they were then."""

    content: str
    bands: tuple[str, ...]
    verdict: Verdict

    def items(self) -> dict[str, str]:
        """As GDAL's metadata. The level and the codes are repeated for people and scripts."""
        return {
            _CONTENT: self.content,
            _BANDS: json.dumps(self.bands),
            _LEVEL: self.verdict.level,
            _CODES: ",".join(self.verdict.codes) or "none",
            _VERDICT: json.dumps(verdict_as_json(self.verdict)),
        }


def verdict_as_json(verdict: Verdict) -> Any:
    """As a model file holds it."""
    return VERDICT.write(verdict, {})


def verdict_from_json(stored: Any) -> Verdict:
    """One that is damaged, or from a later release, must not pass for green."""
    try:
        verdict: Verdict = VERDICT.read(stored, Reading(_no_array))
    except Damaged:
        remedy = "Update Effortmap, or make the map again."
        text = f"The verdict that is stored with the map cannot be read. {remedy}"
        return Verdict(findings=(Finding("unreadable_verdict", CAUTION, text, (), remedy),))
    return verdict


def _no_array(name: str) -> Any:
    raise Damaged(f"a verdict holds no array such as {name}")


def write_tag(path: Path, tag: MapTag) -> None:
    """Add a tag to a finished GeoTIFF. Drawing a map may itself add to the verdict."""
    message = f"'{path.name}' cannot be written. Free some disk space, or choose another folder."
    with backend().errors(OutputError, message):
        backend().tag_raster(path, tag.items())


def read_tag(raster: RasterBand) -> MapTag | None:
    """None for a raster from elsewhere, or from a release that wrote no tags."""
    items: Mapping[str, str] = raster.dataset.metadata()
    if _CONTENT not in items:
        return None
    bands = _parsed(items.get(_BANDS, ""))
    names = tuple(map(str, bands)) if isinstance(bands, list) else ()
    return MapTag(items[_CONTENT], names, verdict_from_json(_parsed(items.get(_VERDICT, ""))))


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return None


def inherit_from_maps(maps: Sequence[RasterBand], progress: Progress) -> None:
    """Take on the verdicts of species' maps, without the findings on species that are not used."""
    findings: dict[str, Finding] = {}
    for source in by_source(maps):
        if (tag := read_tag(source[0])) is None:
            continue
        progress.inherit(replace(tag.verdict, findings=()), "")
        for finding in _findings_on(source, tag):
            earlier = findings.get(finding.text, finding).species
            species = tuple(dict.fromkeys([*earlier, *finding.species]))
            findings[finding.text] = replace(finding, species=species)
    progress.inherit(Verdict(findings=tuple(findings.values())), "the input map")


def inherit_from_rasters(rasters: Sequence[RasterBand], progress: Progress) -> None:
    """Take on what is wrong with rasters of ours that serve as covariates, distances or effort."""
    for source in by_source(rasters):
        if (tag := read_tag(source[0])) is not None:
            findings = tuple(replace(one, species=()) for one in _findings_on(source, tag))
            progress.inherit(Verdict(findings=findings), f"the raster '{source[0].covariate.name}'")


def by_source(rasters: Sequence[RasterBand]) -> list[list[RasterBand]]:
    """The bands of each file, or of each array."""
    sources = dict.fromkeys(raster.source for raster in rasters)
    return [[raster for raster in rasters if raster.source == source] for source in sources]


def _findings_on(bands: Sequence[RasterBand], tag: MapTag) -> list[Finding]:
    """Those that concern these bands, with their species under the names that they have here."""
    names = {_species_of(band, tag): band.covariate.name for band in bands}
    if "" in names:
        return [replace(finding, species=()) for finding in tag.verdict.findings]
    return [
        replace(finding, species=tuple(names[one] for one in finding.species if one in names))
        for finding in tag.verdict.findings
        if not finding.species or names.keys() & finding.species
    ]


def _species_of(band: RasterBand, tag: MapTag) -> str:
    """Empty where it cannot be told. Other programs may drop, reorder or rename bands."""
    if tag.content not in _BY_SPECIES:
        return ""
    if (description := band.dataset.description(band.band)) in tag.bands:
        return description
    return tag.bands[band.band - 1] if len(band.dataset.bands) == len(tag.bands) else ""
