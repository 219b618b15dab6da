"""How much nearer to roads the records lie than the study area does."""

from __future__ import annotations

from dataclasses import dataclass

from ..data.access import Access
from ..data.inputs import RECORDS, STUDY_AREA, Inputs, Rasters
from ..data.layer import Layer
from ..data.records import Records
from ..data.result import Result
from ..data.settings import Declared, declare
from ..data.study import Study
from ..errors import InputError
from ..io.layers import read_access, read_area, read_records
from ..io.rasters import RasterBand
from ..methods.accessibility.access_bias import access_bias, warn_of_bias
from ..methods.accessibility.distance_rasters import around_records
from ..progress import Progress
from ..report.access_bias import bias_report, bias_summary
from .shared.distances import DISTANCE_UNIT, ROADS, bare_study, study_with_distances
from .shared.tool import Tool


@dataclass(frozen=True)
class AccessInputs(Inputs):
    """Records, and either roads or the distance to them."""

    records: Layer = declare(RECORDS)
    roads: Layer | None = declare(ROADS)
    distance: tuple[RasterBand, ...] = declare(
        Rasters(
            "Distance raster",
            "The distance to the nearest road, instead of the roads themselves.",
            single=True,
        )
    )
    distance_unit: str = declare(DISTANCE_UNIT)
    study_area: Layer | None = declare(
        STUDY_AREA,
        help="The land that the records could have come from. Left empty, it is wherever the "
        "distance raster has a value or, with roads, the outline of the records.",
    )


def check_access(inputs: AccessInputs, settings: Declared, progress: Progress) -> Result:
    """Gives the Kolmogorov-Smirnov statistic and its p-value."""
    if (inputs.roads is not None) == bool(inputs.distance):
        raise InputError("Give either `roads` or `distance`: one of the two.")
    if len(inputs.distance) > 1:
        raise InputError("The distance raster has several bands. Give one with only one.")
    records = read_records(inputs.records, "", progress)
    study, access = _study_and_distance(inputs, records, progress.part(0, 0.3))
    bias = access_bias(study, records, access, progress.part(0.3, 1))
    warn_of_bias(bias, progress)
    values = {"ks_statistic": bias.statistic, "p_value": bias.p_value}
    return Result(progress, bias_summary(bias), values=values, report=lambda _: bias_report(bias))


def _study_and_distance(
    inputs: AccessInputs, records: Records, progress: Progress
) -> tuple[Study, Access]:
    boundary = read_area(inputs.study_area, progress)
    if inputs.roads is not None:
        access = read_access(inputs.roads, progress)
        return bare_study(boundary or around_records(records, progress), None, progress), access
    study, distances = study_with_distances(
        [], inputs.distance, inputs.distance_unit, boundary, records, progress
    )
    return study, distances[0]


CHECK_ACCESS = Tool(check_access, AccessInputs)
