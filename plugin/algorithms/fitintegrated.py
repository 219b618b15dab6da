"""Several sources of records, and surveys, in one model."""

from __future__ import annotations

from ...core.report import palette
from ...core.workflows.fit_integrated import FIT_INTEGRATED
from ..framework.algorithm import Algorithm
from ..framework.outputs import (
    FIT_OUTPUTS,
    RasterOutput,
    always,
)
from ..framework.shared_outputs import (
    density_style,
    error_style,
)
from ..layers import styles


class FitIntegrated(Algorithm):
    ID = "fitintegrated"
    TITLE = "Combine sources in one model"
    GROUP = "integrated"
    TAGS = (
        "integrated, data fusion, presence-only, occupancy, camera trap, survey, detection, "
        "area interaction, lasso, Renner"
    )
    HELP = """Use this when one species has several kinds of data, such as casual sightings, damage
    reports and a camera-trap survey. They share one response to the habitat, while each keeps its
    own bias. One source alone works too.

    Give the records as one layer with a source field, or as a layer for each source. Add rasters
    of what draws observers, such as the distance to roads, as bias covariates. To give a source
    its own covariates, radius or weight, add a row for it to the table of sources.

    A source that records in only part of the study area, as a local club does, is fitted over that
    ground alone. It is found from the other sources and surveys, or you can give it as polygons.

    Surveys have one row per site with a detection field for each visit, or one row per visit.
    With surveys the map shows individuals per km²; without, it is relative.

    Afterwards run 'Check for clustering', which says whether to turn area interaction on."""
    TOOL = FIT_INTEGRATED
    OUTPUTS = (
        RasterOutput(
            "DENSITY",
            "density",
            "Density",
            "Free of bias and interaction: individuals per km² with surveys, or else records per "
            "km² had effort been even.",
            density_style,
        ),
        RasterOutput(
            "DENSITY_SE",
            "standard error",
            "Standard error of density",
            "In the units of density. It allows for the penalty, the weights and the interaction.",
            error_style,
        ),
        RasterOutput(
            "UNCORRECTED",
            "uncorrected",
            "Uncorrected density",
            "For comparison: the fit with no bias covariates and no interaction, if it has either.",
            density_style,
        ),
        RasterOutput(
            "OCCUPANCY",
            "occupancy",
            "Occupancy",
            "The chance that a site is occupied, with a band for each survey. Needs surveys.",
            always(styles.raster(palette.SHARE)),
        ),
        RasterOutput(
            "BIAS",
            "bias",
            "Bias",
            "How readily each source records the species, relative to its average. A band for "
            "each, which is empty beyond the source's ground.",
            always(styles.raster(palette.RELATIVE, palette.EFFORT)),
        ),
        *FIT_OUTPUTS,
    )
