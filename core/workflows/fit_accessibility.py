"""Each species' density, corrected for distance to roads."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..assess.predict import STANDARD_ERROR, SUITABILITY
from ..audit.audit import audit
from ..data.access import Access
from ..data.fingerprint import fingerprint_of
from ..data.inputs import (
    CATEGORICAL,
    COVARIATES,
    KEEP_STACKED,
    RECORDS,
    SPECIES_FIELD,
    STUDY_AREA,
    Inputs,
    Rasters,
)
from ..data.layer import Layer
from ..data.records import Records
from ..data.result import Block, MapSet, Result
from ..data.settings import declare
from ..data.study import Study
from ..data.tables import ResultTable, polygon_table, row_columns, stacked, texts
from ..errors import InputError
from ..geometry.polygons import Polygons
from ..io.covariates import marked, with_classes
from ..io.layers import read_access, read_area, read_pooled_records, read_records, read_rows
from ..io.rasters import RasterBand
from ..methods.accessibility import fit as accessibility
from ..methods.accessibility import maps
from ..methods.accessibility.design_checks import check_effort_gaps
from ..methods.accessibility.effort import EffortRaster, split_effort
from ..methods.accessibility.estimates import Criteria
from ..methods.accessibility.fit import AccessibilityFit
from ..methods.accessibility.model import AccessibilityModel
from ..methods.accessibility.settings import AccessibilitySettings
from ..progress import Progress
from ..report.accessibility import accessibility_report
from ..report.accessibility_words import accessibility_summary
from .shared.as_given import or_as_given
from .shared.distances import DISTANCE, DISTANCE_UNIT, OTHER_FEATURES, ROADS, study_with_distances
from .shared.models import fitted_maps, model_tables, verdict_so_far
from .shared.tool import Tool

_MAPS = (
    maps.DENSITY,
    maps.UNCORRECTED,
    maps.LOWER,
    maps.UPPER,
    maps.THINNING,
    maps.FIELD,
    maps.SD,
    maps.DIFFERENCE,
    maps.SD_DIFFERENCE,
)


@dataclass(frozen=True)
class AccessibilityInputs(Inputs):
    """Records, the habitat, and what people set out from."""

    records: Layer = declare(RECORDS)
    species_field: str = declare(
        SPECIES_FIELD,
        required=False,
        help="Each species in this field gets a fit of its own. Without it, all records are one.",
    )
    covariates: tuple[RasterBand, ...] = declare(COVARIATES)
    study_area: Layer | None = declare(STUDY_AREA)
    roads: Layer | None = declare(ROADS)
    distance: tuple[RasterBand, ...] = declare(DISTANCE)
    distance_unit: str = declare(DISTANCE_UNIT)
    other_features: tuple[Layer, ...] = declare(OTHER_FEATURES)
    categorical: tuple[RasterBand, ...] = declare(CATEGORICAL, advanced=True)
    keep_stacked: bool = declare(KEEP_STACKED)
    bias_covariates: tuple[RasterBand, ...] = declare(
        Rasters(
            "Bias covariates",
            "Rasters of effort that are not distances, such as population, travel time or the "
            "number of records of other species. Recording may rise or fall along each, by a curve "
            "that is left out of the map. Skewed values and zeros need no preparation.",
        )
    )
    as_given: bool = False  # set by `or_as_given`


def fit_accessibility(
    inputs: AccessibilityInputs, settings: AccessibilitySettings, progress: Progress
) -> Result:
    """Gives the model, its maps, the forms compared, the curves of effort, and the mesh."""
    records = _read_records(inputs, progress)
    layers = [layer for layer in (inputs.roads, *inputs.other_features) if layer is not None]
    features = [read_access(layer, progress) for layer in layers]
    study, distances, effort = _read_rasters(inputs, records, progress.part(0, 0.05))
    access = [*features, *distances]
    draws = [*access, *(Access(one.covariate.name, image=one.image) for one in effort)]
    located = study.locate(records, progress)
    if not inputs.as_given:
        audited = audit(study, located, progress, inputs.keep_stacked, draws)
        study, located = audited.study, audited.records
    stage = progress.part(0.05, 1)
    fit = accessibility.fit_accessibility(study, located, access, settings, stage, effort)
    summary = accessibility_summary(fit)
    verdict = verdict_so_far(summary, progress)
    model = AccessibilityModel(
        **vars(fit.estimates),
        settings=settings,
        verdict=verdict,
        fingerprint=fingerprint_of(records),
    )
    tables = {
        "comparison": partial(_comparison, fit),
        "thinning curve": partial(_thinning_curves, fit),
        "triangles": partial(_triangles, model),
    }
    common = fitted_maps(model, study)[0]
    map_sets = [
        MapSet(study.grid, dict.fromkeys(_MAPS, model.species), partial(_draw, fit)),
        MapSet(
            study.grid, dict.fromkeys([STANDARD_ERROR, SUITABILITY], model.species), common.draw
        ),
    ]
    return Result(
        progress,
        summary,
        model,
        study,
        tables={**model_tables(model, **tables), "bias curve": partial(_bias_curves, fit)},
        maps=map_sets,
        report=partial(accessibility_report, fit),
    )


def _read_rasters(
    inputs: AccessibilityInputs, records: Records, progress: Progress
) -> tuple[Study, list[Access], list[EffortRaster]]:
    """The habitat, the distances and the rasters of effort, on one grid."""
    habitat = with_classes(inputs.covariates, inputs.categorical, progress, inputs.bias_covariates)
    effort = marked(inputs.bias_covariates, inputs.categorical, progress)
    in_other_roles = {(raster.source, raster.band) for raster in [*habitat, *inputs.distance]}
    for raster in effort:
        if (raster.source, raster.band) in in_other_roles:
            raise InputError(
                f"'{raster.covariate.name}' is among `bias_covariates`, and is also given as "
                "habitat or as a distance. Records cannot tell its two effects apart: keep one."
            )
    boundary = read_area(inputs.study_area, progress)
    study, distances = study_with_distances(
        [*habitat, *effort], inputs.distance, inputs.distance_unit, boundary, records, progress
    )
    study, rasters = split_effort(study, len(effort))
    check_effort_gaps(study, rasters, records, progress)
    return study, distances, rasters


def _read_records(inputs: AccessibilityInputs, progress: Progress) -> Records:
    if inputs.species_field:
        read = read_rows if inputs.as_given else read_records
        return read(inputs.records, inputs.species_field, progress)
    return read_pooled_records(inputs.records, progress, keep_absences=inputs.as_given)[0]


def _draw(fit: AccessibilityFit, names: Collection[str], progress: Progress) -> Iterator[Block]:
    for strip in maps.strips(fit.discretisation.study, progress):
        pixel_maps = maps.PixelMaps(fit, strip.pixels, strip.progress)
        for band in range(len(fit.estimates.species)):
            for name, values in pixel_maps.of(band, names).items():
                yield Block(name, band, strip.row, strip.paint(values))


def _comparison(fit: AccessibilityFit, progress: Progress) -> ResultTable:
    species, fits, chosen = zip(*fit.comparison())
    columns = {
        "form": texts(one.form for one in fits),
        **row_columns(Criteria, [one.criteria for one in fits]),
        "species": texts(species),
        "chosen": np.array(chosen),
    }
    return ResultTable(columns)


def _thinning_curves(fit: AccessibilityFit, progress: Progress) -> ResultTable:
    """A curve for each species along each distance. With no distance, the table has no rows."""
    numbers = ("km", "median", "lower", "upper", "binned_ratio")
    empty = {"species": texts([]), "layer": texts([]), **dict.fromkeys(numbers, np.empty(0))}
    tables = [ResultTable(empty)]
    for species, (name, best) in enumerate(zip(fit.estimates.species, fit.estimates.fits)):
        for distance, access in enumerate(fit.discretisation.access):
            progress.check()
            curve = maps.thinning_curve(fit, best, fit.bias(species, distance), distance)
            values = (curve.km, curve.median, curve.lower, curve.upper, curve.binned_along())
            columns = {
                "species": texts([name] * len(curve.km)),
                "layer": texts([access.name] * len(curve.km)),
                **dict(zip(numbers, values)),
            }
            tables.append(ResultTable(columns))
    return stacked(tables)


def _bias_curves(fit: AccessibilityFit, progress: Progress) -> ResultTable:
    """A curve for each species along each raster of effort. With none, the table has no rows."""
    numbers = ("value", "median", "lower", "upper")
    empty = {"species": texts([]), "layer": texts([]), **dict.fromkeys(numbers, np.empty(0))}
    tables = [ResultTable(empty)]
    for name, best in zip(fit.estimates.species, fit.estimates.fits):
        for index, raster in enumerate(fit.discretisation.effort_rasters):
            progress.check()
            curve = maps.bias_curve(fit, best, index)
            columns = {
                "species": texts([name] * len(curve.values)),
                "layer": texts([raster.covariate.name] * len(curve.values)),
                **dict(zip(numbers, (curve.values, curve.median, curve.lower, curve.upper))),
            }
            tables.append(ResultTable(columns))
    return stacked(tables)


def _triangles(model: AccessibilityModel, progress: Progress) -> ResultTable:
    mesh = model.mesh
    triangles = Polygons.from_corners(mesh.nodes[mesh.triangles]).from_frame(model.frame)
    return polygon_table({"area_km2": mesh.areas()}, triangles)


FIT_ACCESSIBILITY = Tool(or_as_given(fit_accessibility), AccessibilityInputs, AccessibilitySettings)
