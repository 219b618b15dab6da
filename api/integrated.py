"""Several sources of records, and surveys, in one model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..core.data.settings import require_choice
from ..core.errors import InputError
from ..core.methods.integrated.settings import ClusteringSettings, IntegratedSettings
from ..core.methods.integrated.survey_tables import SurveyFields
from ..core.workflows.check_clustering import CHECK_CLUSTERING
from ..core.workflows.fit_integrated import FIT_INTEGRATED
from ..core.workflows.shared.integrated_inputs import IntegratedInputs
from ..core.workflows.shared.source_options import AUTO, WEIGHT, SourceOptions
from ..core.workflows.shared.sources import SourceLayer, SurveyLayer
from .arguments import run_tool
from .docstrings import REPORT, documented
from .layers import USUAL_SPECIES_FIELD, TableLike, as_layer, optional_species_field
from .model import Model
from .raster import RastersLike, open_rasters
from .result import Result, reported
from .run import PathLike, listed

_DECLARED = FIT_INTEGRATED.declarations
_SURVEY = {"sites": _DECLARED["surveys"], "link": _DECLARED["detection_link"], "weight": WEIGHT}


@documented({"weight": WEIGHT})
@dataclass(frozen=True)
class Source:
    """Presence-only records with settings of their own, for `fit_integrated`.

    Parameters
    ----------
    records : path, Table or data frame
        Points of one species.
    name : str, optional
        Names the source in the tables and maps. Left empty, the table's name does.
    bias : str or list of str, optional
        Which of the fit's bias covariates apply to it. None means all, and () none.
    interaction_radius : float or 'auto', optional
        Its own radius of area interaction, in km. None keeps the fit's.
    ground : path, Table or data frame, optional
        Polygons of where it records, in place of any that the fit's `grounds` has for it.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> source = em.Source(files["deer_records"], "sightings", bias="road_distance", weight=2)
    """

    records: TableLike
    name: str = ""
    bias: str | Sequence[str] | None = None
    interaction_radius: float | str | None = None
    weight: float = WEIGHT.default
    ground: TableLike = None


@documented(_DECLARED, _SURVEY)
@dataclass(frozen=True)
class Survey:
    """Searches of sites that note when the species was not found, for `fit_integrated`.

    Parameters
    ----------
    name : str, optional
        Names the survey in the tables and maps. Left empty, the table's name does.
    bias : str or list of str, optional
        Which of the fit's bias covariates explain detection at the sites.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> survey = em.Survey(files["deer_surveys"], ["seen1", "seen2", "seen3"], site_area=1)
    """

    sites: TableLike
    detection_fields: str | Sequence[str]
    site_area: float | None = IntegratedInputs.site_area
    name: str = ""
    site_field: str = ""
    site_area_field: str = ""
    site_covariates: str | Sequence[str] = ()
    visit_covariates: str | Sequence[str] = ()
    bias: str | Sequence[str] = ()
    link: str = IntegratedInputs.detection_link
    weight: float = WEIGHT.default
    survey_field: str = ""


@documented(_DECLARED)
def fit_integrated(
    records: Any,
    covariates: RastersLike,
    *,
    bias_covariates: RastersLike = None,
    surveys: Survey | Sequence[Survey] = (),
    source_field: str = "",
    species_field: str = USUAL_SPECIES_FIELD,
    species: str = IntegratedSettings.species,
    categorical: str | Sequence[str] = (),
    continuous: str | Sequence[str] = (),
    study_area: TableLike = None,
    interaction_radius: float | str = IntegratedInputs.interaction_radius,
    choose_radius: bool = IntegratedInputs.choose_radius,
    terms: str = IntegratedSettings.terms,
    products: bool = IntegratedSettings.products,
    penalty: str = IntegratedSettings.penalty,
    criterion: str = IntegratedSettings.criterion,
    path_length: int = IntegratedSettings.path_length,
    folds: int = IntegratedSettings.folds,
    seed: int = IntegratedSettings.seed,
    keep_stacked: bool = False,
    grounds: TableLike = None,
    ground_field: str = "",
    bias_shape: str = IntegratedSettings.bias_shape,
    find_grounds: bool = IntegratedSettings.find_grounds,
) -> Model:
    """Fit one species' response to several sources that each keep their own bias.

    The records of source k have the intensity exp(αₖ + β · x(z) + γₖ · bias(z)) on that source's
    own ground, perhaps with an area interaction, and surveys follow an occupancy model with the
    same β. The sum of their log-likelihoods is maximised under a penalty.

    Parameters
    ----------
    records : path, Table, data frame or Source, a list of them, or None
        Presence-only points of one species. Each table is a source, unless `source_field` splits
        it. They may be None only if there are surveys.
    surveys : Survey or list of Survey, optional
        Visits to sites. With them, the map shows individuals per km²; without, it is relative.
    species_field : str, default 'species'
        The column that names each row's species. A table need not have the column "species".
    interaction_radius : float or 'auto', default 0.0
        Records closer than twice so many km draw or repel one another. 0 means that they are
        independent, and "auto" chooses each source's. With `choose_radius`, the widest to try.

    Returns
    -------
    Model
        Read its `verdict` first. Its maps are "density", "standard error", "suitability",
        "uncorrected", "bias" (a band for each source) and "occupancy" (for each survey), as far as
        the inputs allow. Its tables are "coefficients" and "importance".

    See Also
    --------
    check_clustering : Says whether area interaction is needed.

    References
    ----------
    Renner, I. W., Louvrier, J. and Gimenez, O. (2019). Combining multiple data sources in species
    distribution models while accounting for spatial dependence and overfitting with combined
    penalized likelihood maximization. Methods in Ecology and Evolution 10, 2118–2128.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> model = em.fit_integrated(
    ...     files["deer_records"],
    ...     files["elevation"],
    ...     source_field="source",
    ...     bias_covariates=files["road_distance"],
    ...     surveys=em.Survey(files["deer_surveys"], ["seen1", "seen2", "seen3"], site_area=1),
    ...     path_length=10,  # fewer than usual, to be quick
    ... )
    >>> model.map("occupancy").names
    ('deer_surveys',)
    """
    arguments = dict(locals())
    bias_rasters = open_rasters(bias_covariates)
    bias_names = tuple(raster.covariate.name for raster in bias_rasters)
    sources = [_as_source(one) for one in listed(records)]
    ready: dict[str, Any] = {
        "records": None,
        "surveys": None,
        "bias_covariates": bias_rasters,
        "source_layers": tuple(
            _source_layer(source, species_field, source_field, bias_names) for source in sources
        ),
        "survey_layers": tuple(_survey_layer(survey, bias_names) for survey in listed(surveys)),
        "unnamed_species": "species",
    }
    if interaction_radius == AUTO:
        ready.update(interaction_radius=0.0, choose_radius=True)
    return Model(*run_tool(FIT_INTEGRATED, arguments, **ready))


@documented(CHECK_CLUSTERING.declarations, REPORT)
def check_clustering(
    model: Model | PathLike,
    records: Any,
    *,
    simulations: int = ClusteringSettings.simulations,
    max_distance: float | None = ClusteringSettings.max_distance,
    seed: int = ClusteringSettings.seed,
    report: PathLike | None = None,
) -> Result:
    """Say whether records lie closer together than an integrated model's habitat and bias explain.

    Each source's K function is set against patterns simulated from the model without interaction,
    in one test over all distances. If they cluster, fit again with area interaction.

    Parameters
    ----------
    records : path, Table, data frame or Source, or a list of them
        The records as they were given to `fit_integrated`.

    Returns
    -------
    Result
        With its `verdict`, whether some source is `clustered`, and the smallest `p_value`,
        corrected for the number of sources.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> deer = files["deer_records"]
    >>> model = em.fit_integrated(deer, files["elevation"], penalty="none")
    >>> em.check_clustering(model, deer, simulations=19).clustered  # the roads are left out
    True
    """
    arguments = dict(locals())
    sources = map(_as_source, listed(records))
    layers = [as_layer(source.records, source.name) for source in sources]
    ready = {"records": next(iter(layers), None), "more_records": tuple(layers[1:])}
    return reported(Result(*run_tool(CHECK_CLUSTERING, arguments, **ready)), report)


def _as_source(records: Any) -> Source:
    return records if isinstance(records, Source) else Source(records)


def _source_layer(
    source: Source, species_field: str, source_field: str, bias_names: tuple[str, ...]
) -> SourceLayer:
    radius = source.interaction_radius
    if radius not in (None, AUTO):
        radius = _DECLARED["interaction_radius"].checked("interaction_radius", radius)
    bias = None if source.bias is None else _bias(source.bias, bias_names)
    options = SourceOptions(bias, radius, WEIGHT.checked("weight", source.weight))
    layer = as_layer(source.records, source.name)
    ground = None if source.ground is None else as_layer(source.ground)
    species_field = optional_species_field(layer, species_field)
    return SourceLayer(layer, species_field, source_field, options, ground)


def _survey_layer(survey: Survey, bias_names: tuple[str, ...]) -> SurveyLayer:
    if not isinstance(survey, Survey):
        raise InputError("Give each survey as Survey(sites, detection_fields, site_area).")
    fields = SurveyFields(
        tuple(listed(survey.detection_fields)),
        survey.site_field,
        tuple(listed(survey.site_covariates)),
        tuple(listed(survey.visit_covariates)),
        survey.site_area_field,
    )
    return SurveyLayer(
        as_layer(survey.sites, survey.name),
        fields,
        _DECLARED["site_area"].checked("site_area", survey.site_area),
        _SURVEY["link"].checked("link", survey.link),
        survey.survey_field,
        SourceOptions(
            _bias(survey.bias, bias_names), None, WEIGHT.checked("weight", survey.weight)
        ),
    )


def _bias(names: Any, known: tuple[str, ...]) -> tuple[str, ...]:
    for name in listed(names):
        require_choice("A source's bias covariate", name, known)
    return tuple(listed(names))
