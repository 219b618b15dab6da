"""The one-step tool."""

from __future__ import annotations

import numpy as np

from ...core.methods.mapspecies.model import MapSpeciesModel
from ...core.methods.mapspecies.on_rasters import map_species
from ...core.progress import Progress
from ...core.report.mapspecies import mapspecies_report
from .. import flexible_parameters as flexible
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..joint_outputs import effort_style, map_outputs
from ..layers import sinks
from ..maps import write_fitted_maps


class MapSpecies(Algorithm):
    ID = "mapspecies"
    TITLE = "Map species"
    GROUP = "start"
    TAGS = "species distribution model, sdm, maxent, habitat suitability, sampling bias, effort"
    HELP = """Maps every species in a set of records, corrected for where people looked. No setting
    is needed.

    Use it first. It wants records of several species that the same people report, and rasters of
    the habitat. The records of all species show where people went, right down to the pixel. Each
    species gets responses as detailed as its records allow, down to five records.

    For one species alone, use Correct one species for access."""

    def parameters(self) -> list[p.Parameter]:
        return [
            p.records(),
            p.species_field(),
            p.covariates(),
            p.categorical(),
            p.study_area(),
            flexible.group_field(),
            *flexible.settings_parameters(fewest=5),
            *map_outputs(),
            flexible.importance_output(),
            *p.fit_outputs(),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        group = inputs.text("GROUP_FIELD")
        records = inputs.records([group] if group else [])
        study = inputs.study(records, progress.part(0.03, 0.1))
        located = study.locate(records, progress)
        model = map_species(
            study,
            located,
            located.columns.get(group),
            flexible.read_settings(inputs),
            progress.part(0.1, 0.6),
            compare=outputs.wanted("UNCORRECTED", "MODEL"),
            effort=outputs.wanted("EFFORT", "MODEL", "REPORT"),
        )
        if outputs.wanted("EFFORT"):
            _write_effort(outputs, model)
        write_fitted_maps(outputs, model, study, progress.part(0.6, 0.85))
        flexible.write_importance(outputs, model, progress)
        outputs.fit(model, lambda: mapspecies_report(model, study, progress))


def _write_effort(outputs: Outputs, model: MapSpeciesModel) -> None:
    """Each group's cells in turn."""
    parts = [
        {**own.effort.columns(), "group": np.full(len(own.effort.records), own.group)}
        for own in model.efforts
    ]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    frame = model.efforts[0].effort.frame
    shapes = (
        shape
        for own in model.efforts
        for shape in sinks.multipolygons(own.effort.cells.from_frame(frame))
    )
    outputs.table("EFFORT", columns, shapes, "MultiPolygon", frame.crs, effort_style(columns))
