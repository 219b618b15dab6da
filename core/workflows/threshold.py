"""Ranges from maps."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..assess.evaluation import presences
from ..assess.map_scales import CLOGLOG, DENSITY, MapScale, saturated_share, top_of
from ..assess.ranges import RangeMaps, choose_threshold, range_share, warn_of_trivial_ranges
from ..assess.settings import ThresholdSettings
from ..data.inputs import PRESENCE_FIELD, RECORDS, SPECIES_FIELD, SURVEYS, Inputs, Rasters
from ..data.layer import Layer
from ..data.result import Block, MapSet, Result
from ..data.settings import declare
from ..data.tables import ResultTable, texts
from ..errors import InputError
from ..io.layers import read_point_table, read_records
from ..io.prediction import values_at
from ..io.rasters import RasterBand
from ..progress import Progress
from ..wording import quoted
from .shared.points import require_coordinates, survey_fields
from .shared.species_bands import (
    SpeciesMaps,
    read_species_maps,
    warn_if_contradicted,
    warn_if_like_errors,
    warn_unless_of_species,
)
from .shared.tool import Tool

# A scale that cannot be told matters only if the other reading changes a range by this share.
_NOTABLE_CHANGE = 0.05
_MOST_SATURATED = 0.1
_FEWEST_PRESENCES = 10


@dataclass(frozen=True)
class ThresholdInputs(Inputs):
    """Maps, and perhaps records or surveys to set their thresholds by."""

    maps: tuple[RasterBand, ...] = declare(
        Rasters(
            "Maps",
            "Density or suitability, with a band for each species.",
            required=True,
            single=True,
            of_species=True,
            parameter="INPUT",
        )
    )
    records: Layer | None = declare(
        RECORDS, required=False, help="Presences, to set the thresholds by."
    )
    species_field: str = declare(SPECIES_FIELD, required=False)
    surveys: Layer | None = declare(SURVEYS)
    presence_field: str = declare(PRESENCE_FIELD)


class _Evidence(NamedTuple):
    """A map's values at a species' presences and at its absences, where those are known."""

    present: Array | None = None
    absent: Array | None = None


def threshold(inputs: ThresholdInputs, settings: ThresholdSettings, progress: Progress) -> Result:
    """Gives the map "ranges", and the table "ranges" with each threshold and area."""
    rasters = read_species_maps(inputs.maps, settings.species, progress.part(0, 0.4))
    bands = [band for maps in rasters for band in maps.bands]
    if settings.value is None:
        evidence = _evidence(inputs, bands, progress.part(0.4, 0.6))
        by_species = {band.covariate.name: known for band, known in zip(bands, evidence)}
        cuts = _thresholds(rasters, by_species, settings, progress)
        _warn_of_few_presences({name: by_species[name] for name in cuts}, progress)
    else:
        cuts = {band.covariate.name: settings.value for band in bands}
    progress.checked("ranges of nothing or of everything")
    progress.assume("A range is where most of a species is expected, not where it was seen.")
    ranges = RangeMaps([b for b in bands if b.covariate.name in cuts], list(cuts.values()))
    warn_of_trivial_ranges(list(cuts), *ranges.areas(progress.part(0.6, 1)), progress)

    def draw(_: Collection[str], stage: Progress) -> Iterator[Block]:
        return (Block("ranges", *strip) for strip in ranges.strips(stage))

    def sizes(stage: Progress) -> ResultTable:
        inside, whole = ranges.areas(stage)
        columns = {
            "species": texts(cuts),
            "threshold": np.array(list(cuts.values())),
            "area_km2": inside,
            "area_share": inside / np.maximum(whole, 1e-300),
        }
        return ResultTable(columns)

    maps = [MapSet(ranges.grid, {"ranges": list(cuts)}, draw)]
    return Result(progress, tables={"ranges": sizes}, maps=maps)


def _thresholds(
    rasters: Sequence[SpeciesMaps],
    evidence: Mapping[str, _Evidence],
    settings: ThresholdSettings,
    progress: Progress,
) -> dict[str, float]:
    cuts: dict[str, float] = {}
    for maps in rasters:
        warn_unless_of_species(maps, progress)
        maps = _as_stated(maps, settings.scale, progress)
        # With presences, every rule goes by the order of the values, which no scale changes.
        if evidence[maps.species[0]].present is None:
            _check_scale(maps, settings, progress)
        for name, sample in zip(maps.species, maps.samples):
            progress.check()
            known = evidence[name]
            if any(values is not None and not len(values) for values in known):
                reason = f"'{name}' has no presence, or no absence, on the map"
                progress.leave_out("species", 1, reason)
                continue
            rule = settings.rule, settings.percentile
            cuts[name] = choose_threshold(*rule, sample, maps.scale, *known)
    if not cuts:
        raise InputError("No species has presences on its map. Check the names, and the overlap.")
    return cuts


def _warn_of_few_presences(evidence: Mapping[str, _Evidence], progress: Progress) -> None:
    """A few rare species among many are only noted."""
    counts = {name: len(one.present) for name, one in evidence.items() if one.present is not None}
    if counts:
        progress.checked("enough presences to set each threshold")
    names = [name for name, count in counts.items() if count < _FEWEST_PRESENCES]
    cause = (
        f"The threshold of {quoted(names)} rests on under {_FEWEST_PRESENCES} presences, so "
        "another few could give a very different range."
    )
    if 3 * len(names) > len(counts):
        remedy = "Add presences, or give none, so that the map itself sets the threshold."
        progress.warn(cause, remedy=remedy, code="few_records", species=names)
    elif names:
        progress.note(cause)


def _as_stated(maps: SpeciesMaps, stated: str | None, progress: Progress) -> SpeciesMaps:
    if stated is None:
        warn_if_like_errors(maps, "`scale`", progress)
        return maps
    top = 1.0 if stated == DENSITY else top_of(maps.samples)
    if top is None:
        raise InputError(
            f"The map of {quoted(maps.species)} reaches {maps.high:,.0f}, so it is no suitability. "
            "Leave `scale` unset."
        )
    warn_if_contradicted(maps, stated == DENSITY, "`scale`", progress)
    return replace(maps, scale=MapScale(stated, top))


def _check_scale(maps: SpeciesMaps, settings: ThresholdSettings, progress: Progress) -> None:
    """Say how the maps are read, and warn if that is a guess on which a range depends."""
    maps.require_values()
    scale = maps.scale
    progress.note(f"The map of {quoted(maps.species)} is read as a {scale.kind}.")
    pairs = list(zip(maps.species, maps.samples))
    if names := [name for name, s in pairs if saturated_share(s, scale) > _MOST_SATURATED]:
        progress.warn(
            f"Over a tenth of {quoted(names)} lives where the suitability has reached its top, "
            "which hides how much more lives there, so the range may be too large.",
            remedy="Give the map of density in its place.",
            code="saturated_map",
            species=names,
        )
    if scale.is_known:
        return
    other = replace(scale, kind=DENSITY if scale.is_suitability else CLOGLOG)
    changes = {}
    for name, sample in pairs:
        rule = settings.rule, settings.percentile, sample
        cuts = [choose_threshold(*rule, one, None, None) for one in (scale, other)]
        changes[name] = abs(range_share(cuts[1], sample) / range_share(cuts[0], sample) - 1)
    if names := [name for name, change in changes.items() if change > _NOTABLE_CHANGE]:
        progress.warn(
            f"Nothing shows for sure what scale the map of {quoted(names)} is on: it is read as a "
            f"{scale.kind}, and as a {other.kind} a range would differ by up to "
            f"{max(changes.values()):.0%}.",
            remedy="Say which it is with `scale`, or give surveys to set the thresholds by.",
            code="unknown_scale",
            species=names,
        )


def _evidence(
    inputs: ThresholdInputs, bands: Sequence[RasterBand], progress: Progress
) -> list[_Evidence]:
    names = [band.covariate.name for band in bands]
    if inputs.surveys is not None and inputs.records is not None:
        raise InputError("Give records or surveys to set the thresholds by, but not both.")
    if inputs.surveys is not None:
        xy, crs, marks = _survey_marks(inputs.surveys, inputs.presence_field, names, progress)
    elif inputs.records is not None:
        xy, crs, marks = _record_marks(inputs.records, inputs.species_field, names, progress)
    else:
        return [_Evidence()] * len(bands)
    values = values_at(bands, xy, crs or bands[0].grid.crs, progress).T
    valid = ~np.isnan(values)
    progress.leave_out("points", int((~valid.any(axis=0)).sum()), "the maps have no value there")
    has_absences = inputs.surveys is not None
    return [
        _Evidence(row[ok & (mark == 1)], row[ok & (mark == 0)] if has_absences else None)
        for row, ok, mark in zip(values, valid, marks)
    ]


def _survey_marks(
    surveys: Layer, presence_field: str, species: Sequence[str], progress: Progress
) -> tuple[Array, str, list[Array]]:
    """The sites and their CRS, and for each species 1, 0 or NaN at each."""
    fields = survey_fields(surveys, presence_field, species, progress)
    points = read_point_table(surveys, list(fields.values()), progress)
    xy = require_coordinates(points)
    unknown = np.full(len(xy), np.nan)
    marks = [presences(points, fields[name]) if name in fields else unknown for name in species]
    return xy, points.crs, marks


def _record_marks(
    layer: Layer, species_field: str, species: Sequence[str], progress: Progress
) -> tuple[Array, str, list[Array]]:
    """The records and their CRS, and for each species which of them are its own."""
    if len(species) > 1 and not species_field:
        raise InputError("There are several maps. Choose the records' species field.")
    records = read_records(layer, species_field, progress)
    if not species_field:
        return records.xy, records.crs, [np.ones(len(records), bool)]
    recorded = np.array([name.casefold() for name in records.species_names])[records.species]
    return records.xy, records.crs, [recorded == name.casefold() for name in species]


THRESHOLD = Tool(threshold, ThresholdInputs, ThresholdSettings)
