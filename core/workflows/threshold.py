"""Ranges from maps."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..assess.evaluation import presences
from ..assess.ranges import RangeMaps, choose_threshold, sample_map, warn_of_trivial_ranges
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
from .shared.points import require_coordinates, survey_fields
from .shared.species_bands import species_bands
from .shared.tool import Tool


@dataclass(frozen=True)
class ThresholdInputs(Inputs):
    """Maps, and perhaps records or surveys to set their thresholds by."""

    maps: tuple[RasterBand, ...] = declare(
        Rasters(
            "Maps",
            "Density or suitability, with a band for each species.",
            required=True,
            single=True,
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
    bands = species_bands(inputs.maps, settings.species)
    if settings.value is None:
        evidence = _evidence(inputs, bands, progress.part(0, 0.2))
        cuts = _thresholds(bands, evidence, settings, progress.part(0.2, 0.6))
    else:
        cuts = {band.covariate.name: settings.value for band in bands}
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
    bands: Sequence[RasterBand],
    evidence: Sequence[_Evidence],
    settings: ThresholdSettings,
    progress: Progress,
) -> dict[str, float]:
    cuts: dict[str, float] = {}
    for band, known in zip(bands, evidence):
        progress.step(len(cuts) / len(bands))
        name = band.covariate.name
        if any(values is not None and not len(values) for values in known):
            progress.leave_out("species", 1, f"'{name}' has no presence, or no absence, on the map")
            continue
        sample = sample_map(band, band.grid, progress)
        cuts[name] = choose_threshold(settings.rule, settings.percentile, sample, *known)
    if not cuts:
        raise InputError("No species has presences on its map. Check the names, and the overlap.")
    return cuts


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
