"""Ranges from maps."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from ...core.arrays import Array
from ...core.assess.evaluation import presences
from ...core.assess.predict import choose_species
from ...core.assess.ranges import FIXED, RULES, RangeMaps, choose_threshold, sample_map
from ...core.data.covariates import Raster
from ...core.errors import InputError
from ...core.io.prediction import values_at
from ...core.progress import Progress
from .. import compat
from .. import predict_parameters as shared
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import styles
from ..map_layers import species_bands
from ..point_tables import read_points, survey_fields, survey_parameters

_STYLE = styles.raster_classes({0: ("outside the range", "#eeeeee"), 1: ("range", "#1d6f66")})
# A map's values at a species' presences and at its absences, if there are any.
Evidence = tuple["Array | None", "Array | None"]


class Threshold(Algorithm):
    ID = "threshold"
    TITLE = "Draw ranges"
    GROUP = "assess"
    TAGS = "threshold, binary, presence absence, range size, area of occupancy, 10th percentile"
    HELP = """Cuts each species' map into inside and outside its range, and gives the range's area.

    Use it on a density with no other input: by default the range is then the smallest area that
    holds 90% of the population. With records or surveys, the usual rules of Maxent apply. Records
    carry the bias of effort back into the range, so prefer surveys, or neither."""

    def parameters(self) -> list[p.Parameter]:
        rule = "With no records or surveys, the density itself stands for the presences."
        percent = "The share of the presences that falls outside the range, for the first rule."
        records = "Presences, to set the thresholds by."
        ranges = "Each species' threshold, and the area of its range."
        return [
            p.raster("INPUT", "Maps", "Density or suitability, with a band for each species."),
            p.choice("RULE", "Rule", rule, RULES),
            p.number("PERCENTILE", "Percentile", percent, 10, high=99),
            p.number("VALUE", "Fixed value", "The threshold, for the last rule."),
            p.features("RECORDS", "Records", records, compat.TABLE, optional=True),
            p.species_field(optional=True),
            *survey_parameters(),
            shared.species(),
            p.raster_out(
                "OUTPUT", "Ranges", "A band for each species: 1 inside its range, else 0."
            ),
            p.vector_out("RANGES", "Range sizes", ranges, compat.TABLE),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        bands = species_bands(inputs, "INPUT")
        known = [band.covariate.name for band in bands]
        bands = [bands[i] for i in choose_species(known, shared.named_species(inputs, known))]
        cuts = _thresholds(inputs, bands, progress.part(0, 0.5))
        bands, grid = [band for band in bands if band.covariate.name in cuts], bands[0].grid
        ranges = RangeMaps(bands, list(cuts.values()))
        with ExitStack() as stack:
            if outputs.wanted("OUTPUT"):
                write = stack.enter_context(outputs.raster("OUTPUT", grid, list(cuts), _STYLE))
            for strip in ranges.strips(grid, progress.part(0.5, 1)):
                if outputs.wanted("OUTPUT"):
                    write(*strip)
        columns = {"species": list(cuts), "threshold": list(cuts.values())}
        share = ranges.range_area / np.maximum(ranges.whole_area, 1e-300)
        outputs.table("RANGES", {**columns, "area_km2": ranges.range_area, "area_share": share})


def _thresholds(inputs: Inputs, bands: Sequence[Raster], progress: Progress) -> dict[str, float]:
    rule = inputs.choice("RULE", RULES)
    if (rule == FIXED) != inputs.given("VALUE"):
        raise InputError(f"A fixed value goes with the rule '{FIXED}'. Give both, or neither.")
    if rule == FIXED:
        return {band.covariate.name: inputs.number("VALUE") for band in bands}
    cuts: dict[str, float] = {}
    percent = inputs.number("PERCENTILE")
    for band, (present, absent) in zip(bands, _evidence(inputs, bands, progress)):
        progress.step(len(cuts) / len(bands))
        if any(values is not None and not len(values) for values in (present, absent)):
            reason = f"'{band.covariate.name}' has no presence, or no absence, on the map"
            progress.leave_out("species", 1, reason)
            continue
        sample = sample_map(band, band.grid, progress)
        cuts[band.covariate.name] = choose_threshold(rule, percent, sample, present, absent)
    if not cuts:
        raise InputError("No species has presences on its map. Check the names, and the overlap.")
    return cuts


def _evidence(inputs: Inputs, bands: Sequence[Raster], progress: Progress) -> list[Evidence]:
    names = [band.covariate.name for band in bands]
    if inputs.given("SURVEYS") and inputs.given("RECORDS"):
        raise InputError("Give records or surveys to set the thresholds by, but not both.")
    if inputs.given("SURVEYS"):
        fields = survey_fields(inputs, names)
        points = read_points(inputs, "SURVEYS", list(fields.values()))
        if points.xy is None:
            raise InputError(f"There are no coordinates in {points.label}. Choose a point layer.")
        xy, crs = points.xy, points.crs or bands[0].grid.crs
        marks = [presences(points, fields[n]) if n in fields else xy[:, 0] * np.nan for n in names]
    elif inputs.given("RECORDS"):
        records = inputs.records()
        if len(bands) > 1 and not inputs.given("SPECIES_FIELD"):
            raise InputError("There are several maps. Choose the records' species field.")
        xy, crs = records.xy, records.crs
        own = np.array([name.casefold() for name in records.species_names])[records.species]
        marks = [(own == n.casefold()) | (not inputs.given("SPECIES_FIELD")) for n in names]
    else:
        return [(None, None)] * len(bands)
    values = values_at(bands, xy, crs, progress).T
    valid = ~np.isnan(values)
    progress.leave_out("points", int((~valid.any(axis=0)).sum()), "the maps have no value there")
    return [
        (row[ok & (mark == 1)], row[ok & (mark == 0)] if inputs.given("SURVEYS") else None)
        for row, ok, mark in zip(values, valid, marks)
    ]
