"""Species one at a time, corrected for distance to roads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..core.methods.accessibility.settings import AccessibilitySettings, DistanceSettings
from ..core.workflows.check_access import CHECK_ACCESS
from ..core.workflows.distance import DISTANCE_TO_FEATURES
from ..core.workflows.fit_accessibility import FIT_ACCESSIBILITY
from ..core.workflows.shared.distances import DISTANCE_UNIT
from .arguments import run_tool
from .docstrings import REPORT, documented
from .layers import USUAL_SPECIES_FIELD, TableLike, as_layer, optional_species_field
from .model import Model
from .raster import Raster, RastersLike
from .result import Result, reported
from .run import PathLike, listed


@documented(FIT_ACCESSIBILITY.declarations)
def fit_accessibility(
    records: TableLike,
    covariates: RastersLike,
    *,
    roads: TableLike = None,
    distance: RastersLike = None,
    distance_unit: str = DISTANCE_UNIT.default,
    species_field: str = USUAL_SPECIES_FIELD,
    categorical: str | Sequence[str] = (),
    continuous: str | Sequence[str] = (),
    study_area: TableLike = None,
    form: str = AccessibilitySettings.form,
    terms: str = AccessibilitySettings.terms,
    mesh_size: float | None = AccessibilitySettings.mesh_size,
    prior_range: float | None = AccessibilitySettings.prior_range,
    prior_sd: float = AccessibilitySettings.prior_sd,
    prior_probability: float = AccessibilitySettings.prior_probability,
    seed: int = AccessibilitySettings.seed,
    keep_stacked: bool = False,
    bias_covariates: RastersLike = None,
) -> Model:
    """Map each species by itself, without the fall in recording with distance from roads.

    The records are a thinned log-Gaussian Cox process, whose intensity at a place z is

        q(distance of z) × exp(β · x(z) + ω(z)),

    where q falls from 1 at the roadside and ω is a Matérn field. Each of `bias_covariates`
    multiplies q by a curve of its own. It assumes that the species itself neither seeks nor
    avoids roads, and takes any other uneven effort for the species, as part of ω.

    Parameters
    ----------
    roads : path, Table or data frame, or a list of them, optional
        Lines, points or polygons from which people set out, in any CRS. Each table thins the
        records by a curve of its own. Include those just outside the study area.
    species_field : str, default 'species'
        Each species in this column gets a fit of its own. With "", or if there is no column
        "species", all the records are taken as one.

    Returns
    -------
    Model
        Read its `verdict` first. Its maps are "density" (records per km², were every place as easy
        to reach as the roadside), "standard error", "sd", "lower", "upper", "suitability",
        "thinning", "field", "uncorrected", "difference" and "sd difference". Its tables are
        "coefficients", "comparison" (of the forms), "thinning curve", "triangles", "importance"
        and "bias curve".

    References
    ----------
    Sicacha-Parada, J., Steinsland, I., Cretois, B. and Borgelt, J. (2021). Accounting for spatial
    varying sampling effort due to accessibility in Citizen Science data: a case study of moose in
    Norway. Spatial Statistics.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> deer = em.read_table(files["deer_records"])
    >>> model = em.fit_accessibility(
    ...     deer[deer["source"] == "roadside"],
    ...     files["elevation"],
    ...     distance=files["road_distance"],
    ...     form="half-normal",
    ...     mesh_size=15,  # coarse, to be quick
    ... )
    >>> model.map("thinning").names
    ('Island deer',)
    """
    arguments = dict(locals())
    layer = as_layer(records)
    field = optional_species_field(layer, species_field)
    ready = {"records": layer, "species_field": field, **road_layers(roads)}
    return Model(*run_tool(FIT_ACCESSIBILITY, arguments, **ready))


@documented(CHECK_ACCESS.declarations, REPORT)
def check_access(
    records: TableLike,
    *,
    roads: TableLike = None,
    distance: RastersLike = None,
    distance_unit: str = DISTANCE_UNIT.default,
    study_area: TableLike = None,
    report: PathLike | None = None,
) -> Result:
    """Say whether the records lie nearer to roads than the study area does.

    Give either `roads` or `distance`.

    Parameters
    ----------

    Returns
    -------
    Result
        With its `verdict`, and the Kolmogorov-Smirnov test's `ks_statistic` and `p_value`.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> em.check_access(files["records"], distance=files["road_distance"]).verdict.codes
    ('access_bias',)
    """
    return reported(Result(*run_tool(CHECK_ACCESS, locals())), report)


@documented(DISTANCE_TO_FEATURES.declarations)
def distance(
    features: TableLike,
    study_area: TableLike,
    *,
    pixel_size: float | None = DistanceSettings.pixel_size,
) -> Raster:
    """Map the kilometres on the ground to the nearest line, point or polygon.

    Features outside the study area count, however far away. Inside a polygon the distance is 0.

    Parameters
    ----------

    Returns
    -------
    Raster
        With the one band "distance_km". Any fit takes it as a covariate.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> em.distance(files["towns"], files["study_area"], pixel_size=2).save("town_km.tif")
    """
    return Result(*run_tool(DISTANCE_TO_FEATURES, locals())).map()


def road_layers(roads: Any) -> dict[str, Any]:
    """The API takes in one list what a dialog takes as roads and other features."""
    return {"roads": None, "other_features": tuple(map(as_layer, listed(roads)))}
