"""Putting a model to use: its scores, its ranges, their richness, and where to survey."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.assess.settings import (
    EvaluationSettings,
    PrioritySettings,
    RichnessSettings,
    ThresholdSettings,
)
from ..core.data.inputs import KEEP_STACKED
from ..core.workflows.evaluate import EVALUATE
from ..core.workflows.richness import RICHNESS
from ..core.workflows.shared.distances import DISTANCE_UNIT
from ..core.workflows.survey_priorities import SURVEY_PRIORITIES
from ..core.workflows.threshold import THRESHOLD
from .accessibility import road_layers
from .arguments import run_tool
from .docstrings import REPORT, documented
from .layers import USUAL_SPECIES_FIELD, TableLike, optional_layer, optional_species_field
from .model import Model
from .raster import Raster, RastersLike
from .result import Result, reported
from .run import PathLike


@documented(EVALUATE.declarations, REPORT)
def evaluate(
    model: Model | PathLike,
    covariates: RastersLike = None,
    *,
    surveys: TableLike = None,
    presence_field: str = "",
    species: str | Sequence[str] = EvaluationSettings.species,
    records: TableLike = None,
    species_field: str = USUAL_SPECIES_FIELD,
    study_area: TableLike = None,
    background: TableLike = None,
    effort: RastersLike = None,
    roads: TableLike = None,
    distance: RastersLike = None,
    distance_unit: str = DISTANCE_UNIT.default,
    block_size: float | None = EvaluationSettings.block_size,
    folds: int = EvaluationSettings.folds,
    seed: int = EvaluationSettings.seed,
    report: PathLike | None = None,
    keep_stacked: bool = KEEP_STACKED.default,
) -> Result:
    """Score a model by AUC, the Boyce index, TSS and deviance, beside its uncorrected twin.

    Give independent `surveys` if you have any: only they can show that the correction worked.
    Otherwise give the `records` that were fitted, and the model is fitted again, with its own
    settings, while blocks of ground are held out in turn.

    Parameters
    ----------
    roads : path, Table or data frame, or a list of them, optional
        For cross-validating an accessibility model: the roads that it was fitted with.

    Returns
    -------
    Result
        With its `verdict`, the means `auc` and `auc_uncorrected`, and the tables "scores" (a row
        for each species) and "importance".

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> model = em.fit_joint(files["records"], files["elevation"], cell_size=20)
    >>> result = em.evaluate(model, files["elevation"], surveys=files["atlas"])
    >>> result.auc > 0.5
    True
    >>> result.table("scores").save("scores.csv")
    """
    arguments = dict(locals())
    layer = optional_layer(records)
    field = optional_species_field(layer, species_field)
    ready = {"records": layer, "species_field": field, **road_layers(roads)}
    return reported(Result(*run_tool(EVALUATE, arguments, **ready)), report)


@documented(THRESHOLD.declarations)
def threshold(
    maps: RastersLike,
    *,
    rule: str = ThresholdSettings.rule,
    percentile: float = ThresholdSettings.percentile,
    value: float | None = ThresholdSettings.value,
    records: TableLike = None,
    species_field: str = USUAL_SPECIES_FIELD,
    surveys: TableLike = None,
    presence_field: str = "",
    species: str | Sequence[str] = ThresholdSettings.species,
    scale: str | None = ThresholdSettings.scale,
) -> Result:
    """Cut each species' map into inside and outside its range, and give the range's area.

    With a density or a suitability and nothing else, the range is the smallest area that holds all
    but `percentile` percent of the population. Records carry the bias of effort back into the
    range, so prefer surveys, or neither. The result inherits the maps' verdict.

    Parameters
    ----------

    Returns
    -------
    Result
        Its map "ranges" is 1 inside each species' range and 0 outside. Its table "ranges" has each
        threshold and area.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> ranges = em.threshold(files["true_density"], species="Island deer")
    >>> ranges.map().save("range.tif")
    >>> list(ranges.table())
    ['species', 'threshold', 'area_km2', 'area_share']
    """
    arguments = dict(locals())
    layer = optional_layer(records)
    field = optional_species_field(layer, species_field)
    return Result(*run_tool(THRESHOLD, arguments, records=layer, species_field=field))


@documented(RICHNESS.declarations)
def richness(
    maps: RastersLike,
    *,
    kind: str | None = RichnessSettings.kind,
    species: str | Sequence[str] = RichnessSettings.species,
) -> Raster:
    """Add up the maps of many species.

    Ranges give the number of species in each pixel. Densities or suitabilities give an index.

    Parameters
    ----------

    Returns
    -------
    Raster
        With the one band "richness", wherever all the maps have a value, and its `verdict`.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> em.richness(em.threshold(files["true_density"]).map()).save("richness.tif")
    """
    return Result(*run_tool(RICHNESS, locals())).map()


@documented(SURVEY_PRIORITIES.declarations)
def survey_priorities(
    model: Model | PathLike,
    records: TableLike,
    covariates: RastersLike,
    *,
    study_area: TableLike = None,
    cell_size: float | None = PrioritySettings.cell_size,
    visits: int = PrioritySettings.visits,
    records_per_visit: float = PrioritySettings.records_per_visit,
    places: int = PrioritySettings.places,
) -> Result:
    """Rank the cells where a visit would improve the maps most.

    The top cells are chosen as a set, so that each teaches something that the others would not.

    Parameters
    ----------

    Returns
    -------
    Result
        Its table "priorities" has every cell's rank, its value (the percent of the maps' variance
        that a visit would remove) and the species that would gain most. "unsearched" has each
        species' most suitable cells that hold no record of any species.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> model = em.fit_joint(files["records"], files["elevation"], cell_size=20)
    >>> plan = em.survey_priorities(model, files["records"], files["elevation"], visits=10)
    >>> plan.table("priorities")[:10].save("visits.gpkg")
    """
    return Result(*run_tool(SURVEY_PRIORITIES, locals()))
