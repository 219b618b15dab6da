"""What `mapspecies` and `fitfromfields` share."""

from __future__ import annotations

import numpy as np

from ..core.assess.interpretation import importance
from ..core.data.model import SurfaceModel
from ..core.methods.mapspecies.model import MapSpeciesSettings
from ..core.progress import Progress
from . import compat
from .framework import parameters as p
from .framework.inputs import Inputs
from .framework.outputs import Outputs


def group_field() -> p.Parameter:
    """GROUP_FIELD."""
    help = (
        "Names groups that different people record, such as birds and plants. Each group gets an "
        "effort of its own."
    )
    return p.field("GROUP_FIELD", "Group field", help, optional=True)


def settings_parameters(fewest: int) -> list[p.Parameter]:
    """MIN_SPECIES_RECORDS and SPATIAL."""
    rare = "A species with fewer records is not mapped, but its records still count as visits."
    spatial = (
        "Lets each map follow its records where the covariates do not explain them. It fades to "
        "nothing outside the region. Untick it for a model that is meant for another time."
    )
    return p.advanced(
        p.number("MIN_SPECIES_RECORDS", "Fewest records of a species", rare, fewest, 1, whole=True),
        p.flag("SPATIAL", "Add a spatial term", spatial, True),
    )


def read_settings(inputs: Inputs) -> MapSpeciesSettings:
    """What `settings_parameters` give."""
    return MapSpeciesSettings(inputs.integer("MIN_SPECIES_RECORDS"), inputs.flag("SPATIAL"))


def importance_output() -> p.Parameter:
    """IMPORTANCE."""
    help = "Each covariate's permutation importance for each species, in percent."
    return p.vector_out("IMPORTANCE", "Importance of the covariates", help, compat.TABLE)


def write_importance(outputs: Outputs, model: SurfaceModel, progress: Progress) -> None:
    """A row for each species and covariate."""
    if outputs.wanted("IMPORTANCE"):
        shares = importance(model, range(len(model.species)), progress)
        names = [covariate.name for covariate in model.terms.covariates]
        columns = {
            "species": np.repeat(model.species, len(names)),
            "covariate": np.tile(names, len(model.species)),
            "importance": shares.ravel(),
        }
        outputs.table("IMPORTANCE", columns)
