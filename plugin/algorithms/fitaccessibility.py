"""One species' density, corrected for distance to roads."""

from __future__ import annotations

from ...core.arrays import Array
from ...core.data.result import Result
from ...core.methods.accessibility import maps
from ...core.report.accessibility import surface_look
from ...core.workflows.fit_accessibility import FIT_ACCESSIBILITY
from .. import compat
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    FIT_OUTPUTS,
    RasterOutput,
    VectorOutput,
    always,
)
from ..layers import styles


def _map(name: str, part: str, label: str, help: str, classes_of: str = "") -> RasterOutput:
    """Styled as the report draws it."""

    def style(sample: Array, _: Result) -> styles.Style:
        return styles.raster(*surface_look(part, sample))

    return RasterOutput(name, part, label, help, style, classes_of)


class FitAccessibility(Algorithm):
    ID = "fitaccessibility"
    TITLE = "Correct one species for access"
    GROUP = "accessibility"
    TAGS = "roads, bias, accessibility, thinning, LGCP, Cox process, INLA, SPDE, Sicacha-Parada"
    HELP = """
        Maps one species from records that lie mostly near roads. Use it when you have a road
        layer, but few or no records of other species from which to learn where people look.

        It fits habitat effects, a spatial field for what they leave unexplained, and the fall in
        recording with distance, and then maps the density without that fall. By default it tries
        three forms of the fall and keeps the best. Give towns as other features, and rasters
        such as population as bias covariates. With none of these it is a plain log-Gaussian Cox
        process. With a species field, each species gets a fit of its own.

        It assumes that the species itself neither seeks nor avoids roads, and any effort that you
        do not describe is mapped as the species. The density is of records, not of animals. Read
        the report's verdict before you use the map.
    """
    TOOL = FIT_ACCESSIBILITY
    WRITING = 0.15
    OUTPUTS = (
        _map(
            "DENSITY",
            maps.DENSITY,
            "Density",
            "The posterior median of records per km², were every place as easy to reach as the "
            "roadside. Each map has a band for each species.",
        ),
        _map(
            "DENSITY_SD",
            maps.SD,
            "Density, sd",
            "The posterior standard deviation of the density, per km².",
        ),
        _map(
            "DENSITY_LOWER",
            maps.LOWER,
            "Density, lower 95%",
            "The lower end of the density's 95% interval.",
            classes_of=maps.DENSITY,
        ),
        _map(
            "DENSITY_UPPER",
            maps.UPPER,
            "Density, upper 95%",
            "The upper end of the density's 95% interval.",
            classes_of=maps.DENSITY,
        ),
        _map(
            "THINNING",
            maps.THINNING,
            "Share recorded (thinning)",
            "The records that each pixel yields, as a share of what it would at the roadside and "
            "at the best-searched values of any bias covariates.",
        ),
        _map(
            "FIELD",
            maps.FIELD,
            "Spatial field",
            "The log density that the covariates leave unexplained.",
        ),
        _map(
            "UNCORRECTED",
            maps.UNCORRECTED,
            "Density, uncorrected",
            "The median density when neither thinning nor bias covariates are fitted.",
        ),
        _map(
            "DIFFERENCE",
            maps.DIFFERENCE,
            "Log density, corrected minus uncorrected",
            "What the correction changes. 0.7 means that it doubles the density.",
        ),
        _map(
            "SD_DIFFERENCE",
            maps.SD_DIFFERENCE,
            "Sd of log density, corrected minus uncorrected",
            "Above 0, the corrected map is the less certain of the two.",
        ),
        VectorOutput(
            "TRIANGLES",
            "triangles",
            "Mesh",
            "The triangles on which the spatial field is built.",
            compat.POLYGONS,
            always(styles.outline("#66333333", 0.1)),
        ),
        VectorOutput(
            "THINNING_CURVE",
            "thinning curve",
            "Thinning curve",
            "The share recorded at each distance, with its 95% interval and the binned ratio.",
        ),
        VectorOutput(
            "COMPARISON",
            "comparison",
            "Comparison of forms",
            "DIC, WAIC, LPML and the log evidence of each form of thinning.",
        ),
        *FIT_OUTPUTS,
        VectorOutput(
            "BIAS_CURVE",
            "bias curve",
            "Bias curves",
            "Effort along each bias covariate, over that at the typical record, with its 95% "
            "interval.",
        ),
    )
