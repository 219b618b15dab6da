"""How much nearer to roads the records lie than the study area does."""

from __future__ import annotations

from typing import Any

from ...core.errors import InputError
from ...core.methods.accessibility.access_bias import access_bias
from ...core.methods.accessibility.distance_rasters import around_records
from ...core.progress import Progress
from ...core.report.access_bias import bias_report, meaning
from .. import accessibility_inputs as shared
from ..compat import tr
from ..framework import parameters
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs


class AccessBias(Algorithm):
    ID = "accessbias"
    TITLE = "Check for access bias"
    GROUP = "accessibility"
    TAGS = "roads, bias, accessibility, distance, Kolmogorov-Smirnov, sampling effort"
    HELP = """
        Shows whether the records lie nearer to roads than the study area does. Use it before a
        fit, to see how strong the bias is and how far from a road it reaches.

        Give either the roads or a raster of distances to them. The report has box plots of the
        distances, the Kolmogorov-Smirnov test, the ratio of records to area at each distance, and
        a sentence that says what they mean.
    """

    def parameters(self) -> list[parameters.Parameter]:
        distance = "The distance to the nearest road, instead of the roads themselves."
        area = (
            "The land that the records could have come from. Left empty, it is wherever the "
            "distance raster has a value or, with roads, the outline of the records."
        )
        return [
            parameters.records(),
            shared.roads(),
            parameters.raster("DISTANCE", "Distance raster", distance, optional=True),
            shared.distance_unit(),
            parameters.study_area(area),
            parameters.report_out(),
        ]

    def results(self) -> list[Any]:
        return [
            parameters.number_result("KS_STATISTIC", "Kolmogorov-Smirnov statistic"),
            parameters.number_result("P_VALUE", "p-value"),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        if inputs.given("ROADS") == inputs.given("DISTANCE"):
            raise InputError(
                tr("Give either roads (ROADS) or a distance raster (DISTANCE): one of the two.")
            )
        records, reading = inputs.records(), progress.part(0, 0.3)
        if inputs.given("ROADS"):
            access = shared.feature_access(inputs)
            boundary = inputs.polygons("STUDY_AREA") or around_records(records, progress)
            study = shared.bare_study(boundary, None, reading)
        else:
            study, access = shared.study_with_distances(inputs, [], records, reading)
        if len(access) > 1:
            raise InputError(tr("The distance raster has several bands. Give one with only one."))
        bias = access_bias(study, records, access[0], progress.part(0.3, 0.9))
        progress.on_note(meaning(bias))
        outputs.value("KS_STATISTIC", bias.statistic)
        outputs.value("P_VALUE", bias.p_value)
        outputs.report(lambda: bias_report(bias))
