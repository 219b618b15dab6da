"""The model of `mapspecies`, on attribute fields."""

from __future__ import annotations

from ...core.methods.mapspecies.on_fields import FieldNames, fit_from_fields
from ...core.progress import Progress
from ...core.report.mapspecies import mapspecies_report
from .. import compat
from .. import flexible_parameters as flexible
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..point_tables import crs_parameter, read_points


class FitFromFields(Algorithm):
    ID = "fitfromfields"
    TITLE = "Fit from fields"
    GROUP = "joint"
    TAGS = "samples with data, swd, maxent, background points, attributes, table"
    HELP = """Fits the model of Map species where the covariates are fields of the records and of
    background points, not rasters.

    Use it on Maxent's samples-with-data files, which open as they are: -9999 means no data. Apply
    the model with Predict at points, or with Predict on rasters."""

    def parameters(self) -> list[p.Parameter]:
        records = "A row for each sighting, with geometry or with x and y columns."
        background = (
            "Some thousands of points, spread evenly or at random over the study area, with the "
            "same fields. Do not bias them: the model does that."
        )
        classes = "Further covariates whose values are codes or names of classes."
        return [
            p.features("RECORDS", "Records", records, compat.TABLE),
            p.species_field(),
            p.features("BACKGROUND", "Background points", background, compat.TABLE),
            p.field("COVARIATE_FIELDS", "Covariate fields", "Quantities.", several=True),
            p.field(
                "CATEGORICAL_FIELDS", "Fields of classes", classes, optional=True, several=True
            ),
            flexible.group_field(),
            *flexible.settings_parameters(fewest=2),
            *p.advanced(crs_parameter()),
            flexible.importance_output(),
            *p.fit_outputs(),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        names = FieldNames(
            inputs.text("SPECIES_FIELD"),
            inputs.fields("COVARIATE_FIELDS"),
            inputs.fields("CATEGORICAL_FIELDS"),
            inputs.text("GROUP_FIELD"),
        )
        own = [*names.shared, *filter(None, [names.species, names.group])]
        records = read_points(inputs, "RECORDS", own)
        background = read_points(inputs, "BACKGROUND", names.shared, records.crs)
        settings, stage = flexible.read_settings(inputs), progress.part(0.1, 0.8)
        model = fit_from_fields(
            records, background, names, settings, stage, outputs.wanted("MODEL")
        )
        flexible.write_importance(outputs, model, progress)
        outputs.fit(model, lambda: mapspecies_report(model, None, progress))
