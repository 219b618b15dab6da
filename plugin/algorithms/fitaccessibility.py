"""One species' density, corrected for distance to roads."""

from __future__ import annotations

from ...core.data.terms import SHAPES
from ...core.methods.accessibility.fit import fit_accessibility
from ...core.methods.accessibility.maps import OF_PLAIN_FIT
from ...core.methods.accessibility.quadrature import AccessibilitySettings
from ...core.methods.accessibility.thinning import FORMS
from ...core.progress import Progress
from ...core.report.accessibility import accessibility_report
from .. import accessibility_inputs as shared
from .. import compat
from ..accessibility_outputs import destinations, write_maps, write_tables
from ..framework import parameters
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs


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
        three forms of the fall and keeps the best. With no roads it is a plain log-Gaussian Cox
        process. With a species field, each species gets a fit of its own.

        It assumes that the species itself neither seeks nor avoids roads. The density is of
        records, not of animals. Read the report's verdict before you use the map.
    """

    def parameters(self) -> list[parameters.Parameter]:
        distance = (
            "Rasters of distance to roads, towns or trails, instead of the features or beside "
            "them. Each thins the records by a curve of its own."
        )
        form = (
            "How recording falls with distance. The half-normal falls to nothing; the spline may "
            "fall in any way, and level off. Best of all fits each, and keeps the one with the "
            "highest evidence."
        )
        others = "Other features (towns, trails)"
        more = "Further layers like the roads. Each thins the records by a curve of its own."
        return [
            parameters.records(),
            parameters.species_field(optional=True),
            parameters.covariates(),
            parameters.study_area(),
            shared.roads(),
            parameters.rasters("DISTANCE", "Distance rasters", distance, optional=True),
            shared.distance_unit(),
            parameters.choice("FORM", "Form of thinning", form, FORMS),
            parameters.terms(),
            *parameters.advanced(
                parameters.layers("OTHER_FEATURES", others, more, compat.ANY_GEOMETRY, True),
                parameters.categorical(),
                *_field_parameters(),
                parameters.seed(),
            ),
            *destinations(),
            *parameters.fit_outputs(),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        settings = AccessibilitySettings(
            form=inputs.choice("FORM", FORMS),
            shape=inputs.choice("TERMS", SHAPES),
            mesh_km=inputs.optional_number("MESH_SIZE") or 0.0,
            prior_range_km=inputs.optional_number("PRIOR_RANGE") or 0.0,
            prior_sd=inputs.number("PRIOR_SD"),
            prior_probability=inputs.number("PRIOR_PROBABILITY"),
            seed=inputs.integer("SEED"),
            uncorrected=outputs.wanted(*map(str.upper, OF_PLAIN_FIT), "MODEL", "REPORT"),
        )
        named = inputs.given("SPECIES_FIELD")
        records = inputs.records() if named else inputs.layer("RECORDS").pooled_records()[0]
        features = shared.feature_access(inputs)
        study, rasters = shared.study_with_distances(
            inputs, inputs.covariates(), records, progress.part(0, 0.05)
        )
        access = [*features, *rasters]
        result = fit_accessibility(study, records, access, settings, progress.part(0.05, 0.85))
        write_maps(result, outputs, progress.part(0.85, 0.92))
        write_tables(result, outputs, progress)
        outputs.fit(result.model, lambda: accessibility_report(result, progress.part(0.92, 0.92)))


def _field_parameters() -> list[parameters.Parameter]:
    field_range = (
        "The spatial field's range is unlikely to be below this. Left empty, it is a tenth of the "
        "study area's width, the square root of its area."
    )
    sd = "The spatial field's standard deviation, in log density, is unlikely to be above this."
    chance = "How unlikely: the prior probability of a shorter range, and that of a larger sd."
    mesh = (
        "The side of the spatial field's triangles. Keep it under half of the field's range. Left "
        "empty, it is a fortieth of the study area's width. Smaller triangles take much longer."
    )
    return [
        parameters.number("PRIOR_RANGE", "Prior: a short range (km)", field_range),
        parameters.number("PRIOR_SD", "Prior: a large sd", sd, AccessibilitySettings.prior_sd),
        parameters.number(
            "PRIOR_PROBABILITY",
            "Prior: their probability",
            chance,
            AccessibilitySettings.prior_probability,
            high=1,
        ),
        parameters.number("MESH_SIZE", "Mesh size (km)", mesh),
    ]
