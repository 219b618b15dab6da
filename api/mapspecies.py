"""Every species' map, with no settings needed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..core.methods.mapspecies.settings import FromFieldsSettings, MapSpeciesSettings
from ..core.workflows.fit_from_fields import FIT_FROM_FIELDS
from ..core.workflows.map_species import MAP_SPECIES
from .arguments import run_tool
from .docstrings import documented
from .layers import USUAL_SPECIES_FIELD, TableLike
from .model import Model
from .raster import RastersLike


@documented(MAP_SPECIES.declarations)
def map_species(
    records: TableLike,
    covariates: RastersLike,
    *,
    species_field: str = USUAL_SPECIES_FIELD,
    group_field: str = "",
    categorical: str | Sequence[str] = (),
    continuous: str | Sequence[str] = (),
    study_area: TableLike = None,
    min_species_records: int = MapSpeciesSettings.min_species_records,
    spatial: bool = MapSpeciesSettings.spatial,
    keep_stacked: bool = False,
) -> Model:
    """Map every species, corrected for where people looked. Use it first: it needs no settings.

    It wants records of several species that the same people report. The records of all of them
    show where people went, and each species' map shows where it turns up more than that explains.
    A habitat that all the species share is largely taken for effort.

    Parameters
    ----------

    Returns
    -------
    Model
        Read its `verdict` first. Its maps are "density" (with a mean of 1 for each species),
        "standard error", "suitability" and "uncorrected". Its tables are "coefficients", "effort"
        (cells, relative to a typical one), "importance" (of each covariate, in percent) and
        "standing" (each species' records, interval, held-out skill and level).

    See Also
    --------
    fit_joint : The published model, for coefficients with standard errors.
    fit_accessibility : For one species alone.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> records = em.read_table(files["records"])[::10]  # a tenth, to be quick
    >>> model = em.map_species(records, files["covariates"], study_area=files["study_area"])
    >>> model.verdict.level
    'good'
    >>> model.map().save("density.tif")  # a band for each species
    """
    return Model(*run_tool(MAP_SPECIES, locals()))


@documented(FIT_FROM_FIELDS.declarations)
def fit_from_fields(
    records: TableLike,
    background: TableLike,
    covariate_fields: str | Sequence[str],
    *,
    categorical_fields: str | Sequence[str] = (),
    species_field: str = USUAL_SPECIES_FIELD,
    group_field: str = "",
    min_species_records: int = FromFieldsSettings.min_species_records,
    spatial: bool = FromFieldsSettings.spatial,
    crs: Any = None,
    keep_stacked: bool = False,
) -> Model:
    """Fit the model of `map_species` where the covariates are columns, and not rasters.

    Maxent's samples-with-data files serve as they are.

    Parameters
    ----------

    Returns
    -------
    Model
        Its tables are "coefficients", "importance" and "standing". It has no study area and so no
        maps: use `predict` or `predict_points`.

    Examples
    --------
    >>> import numpy as np
    >>> import effortmap as em
    >>> random = np.random.default_rng(1)
    >>> species = np.repeat(["a", "b", "c", "d", "e"], 100)
    >>> warmth = random.normal(np.repeat([-1, -0.5, 0, 0.5, 1], 100))
    >>> background = {"warmth": random.normal(0, 1.5, 2000)}
    >>> model = em.fit_from_fields({"species": species, "warmth": warmth}, background, "warmth")
    >>> cold, warm = model.predict_points({"warmth": [-1, 1]})["e"]
    >>> bool(warm > cold)
    True
    """
    return Model(*run_tool(FIT_FROM_FIELDS, locals(), guess_crs=False))
