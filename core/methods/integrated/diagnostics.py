"""Refusals and findings: whether the data determine the fit, and what its map can show."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from ...arrays import Array
from ...data.model import linear_se
from ...errors import FitError
from ...findings import BAD
from ...numerics.lasso_path import solve
from ...progress import Progress
from ...wording import quoted
from .design import IntegratedDesign, population_shares, term_values
from .estimates import IntegratedEstimates
from .ground import area_share
from .likelihood import Combined
from .occupancy import OccupancyLoss
from .penalty_selection import ChosenFit
from .settings import AUTOMATIC, IntegratedSettings

# A standardised coefficient whose standard error is above this has no finite estimate.
_UNBOUNDED_SE = 50
_DETECTIONS_PER_COEFFICIENT = 5
# Half the 95% point of chi-squared with one degree of freedom.
_LIKELIHOOD_RATIO_CUTOFF = 1.92
# A map is flattened if it keeps less than this share of its contrast.
_FLATTENED = 0.4
# A map is vague if chance alone is expected to misplace this share of the population.
_VAGUE = 0.1


def state_effort(
    design: IntegratedDesign, settings: IntegratedSettings, progress: Progress
) -> None:
    """Say which grounds and bends were settled on, and what the fit takes on trust."""
    for source in design.sources:
        share = area_share(design.study, source.ground)
        if source.ground is not None and source.ground.given:
            progress.note(f"'{source.name}' is fitted on its polygons: {share:.0%} of the area.")
        elif source.ground is not None:
            progress.note(
                f"'{source.name}' is fitted on its own ground, {share:.0%} of the area: it has no "
                "records in the rest, though other data find the species in at least part of that. "
                "To set its ground yourself, give `grounds`."
            )
        curved = list(dict.fromkeys(bend.covariate for bend in source.bends))
        if curved and settings.bias_shape == AUTOMATIC:
            progress.note(f"The bias of '{source.name}' curves along {quoted(curved)}.")
    if settings.find_grounds and design.sources and len(design.sources) + len(design.surveys) > 1:
        progress.checked("the ground that each source covers")
    if settings.bias_shape == AUTOMATIC and any(source.bias for source in design.sources):
        progress.checked("whether bias curves")
    if design.surveys:
        progress.assume(
            "No detection in the surveys is false, and no site changed between its visits."
        )
    else:
        progress.assume(
            "Observers do not all favour some habitat for reasons that the bias covariates miss."
        )


def diagnose_fit(combined: Combined, chosen: ChosenFit, progress: Progress) -> None:
    """Refuse a density without a limit, and warn of whatever else the data cannot pin down."""
    progress.checked("whether the data determine each estimate")
    hessian = combined.curvature(chosen.x) + np.diag(chosen.penalty.ridge)
    eigenvalues, eigenvectors = np.linalg.eigh(hessian)
    # The diagonal of the inverse Hessian, in a form that a singular one does not break.
    variances = (eigenvectors**2 / np.maximum(np.abs(eigenvalues), 1e-12)).sum(axis=1)
    unbounded = variances > _UNBOUNDED_SE**2
    surveys = [part.loss for part in combined.parts if isinstance(part.loss, OccupancyLoss)]
    surveys_intercept = len(combined.habitat)
    if surveys and unbounded[surveys_intercept]:
        raise FitError(
            "The surveys set no limit to density: their detections are as well explained by a "
            "species that occupies every site and is often missed. Use more visits or smaller "
            "sites, fewer terms, or leave the surveys out for a relative map."
        )
    detection_estimated = surveys and all(survey.visits.size for survey in surveys)
    if (
        detection_estimated
        and _cost_of_full_occupancy(combined, chosen, progress) < _LIKELIHOOD_RATIO_CUTOFF
    ):
        progress.warn(
            "The surveys cannot rule out that every site is occupied, so density may be far higher "
            "than the map and its intervals say.",
            remedy="Add visits to the sites. Until then, read only the map's pattern.",
            code="unbounded_density",
        )
    if unbounded.any():
        progress.warn(
            f"The data set no limit to {combined.names(unbounded)}, so those estimates mean "
            "little.",
            remedy="Do not quote them. Look for a class with no records, a radius at which no "
            "discs meet, or a species that is never missed.",
            code="unbounded_estimate",
        )
    detections = sum(part.loss.detections for part in combined.parts)
    used = (chosen.x != 0).sum()
    if detections < _DETECTIONS_PER_COEFFICIENT * used:
        progress.warn(
            f"{used} coefficients rest on only {detections} records and occupied sites, so the "
            "map may follow chance.",
            remedy="Use fewer terms, or the lasso.",
            code="few_records",
        )


def _cost_of_full_occupancy(combined: Combined, chosen: ChosenFit, progress: Progress) -> float:
    """The penalised log-likelihood that is lost if density is so high that every site is occupied.

    The likelihood is flat out there, which the Hessian at the estimates cannot show.
    """
    start = chosen.x.copy()
    start[len(combined.habitat)] += 50  # the surveys' intercept
    full = solve(combined, chosen.penalty, start, progress.check)
    penalty = chosen.penalty
    return full.loss + penalty.value(full.x) - chosen.loss - penalty.value(chosen.x)


def diagnose_flattening(
    design: IntegratedDesign, x: Array, x_without_interaction: Array, progress: Progress
) -> None:
    """Warn where the interaction has taken over what the habitat explained without it."""
    # Contrast is judged at the data, since a curve's tails swamp it over the whole area.
    columns = design.habitat.matrix(term_values(design.study, design.habitat, design.visited))
    kept, whole = (
        np.std(columns @ fitted[: len(design.habitat)]) for fitted in (x, x_without_interaction)
    )
    if kept < _FLATTENED * whole:
        progress.warn(
            f"Area interaction makes the map much flatter: log density varies {kept / whole:.0%} "
            "as much as without it.",
            remedy="That is right if observers made the clusters. If the species did, habitat "
            "matters more than the map shows: compare a fit without interaction.",
            code="flattened_map",
        )


def diagnose_map(design: IntegratedDesign, model: IntegratedEstimates, progress: Progress) -> None:
    """Warn of a map that shows no habitat, and of sources that nothing corrects."""
    progress.checked("whether the habitat has a clear effect")
    shared = [row for row in model.table if not row.source and row.term != "intercept"]
    if not model.estimate[1:].any():
        progress.warn(
            "The penalty dropped every habitat term, so the map is flat.",
            remedy="Add records, or try other covariates.",
            code="flat_map",
            level=BAD,
        )
    elif not _habitat_matters(model) and not any(row.lower * row.upper > 0 for row in shared):
        progress.warn(
            "No effect of the habitat is clear, so the map's pattern may be chance.",
            remedy="Add records, or try other covariates.",
            code="no_habitat_effect",
        )
    if uncorrected := [source.name for source in design.sources if not source.bias]:
        progress.warn(
            f"There are no bias covariates for {quoted(uncorrected, None)}, so where its observers "
            "went is taken for where the species lives.",
            remedy="Give `bias_covariates`, such as the distance to roads.",
            code="uncorrected",
        )


def diagnose_precision(
    design: IntegratedDesign, model: IntegratedEstimates, progress: Progress
) -> None:
    """Warn of a pattern that the data leave uncertain, whatever is known of its level."""
    values = term_values(design.study, design.habitat, design.points.pixel)
    columns = design.habitat.matrix(values)
    shares = population_shares(design, model.estimate[1:])
    error = linear_se(columns - shares @ columns, model.covariance[1:, 1:])
    # A normal error's mean size is √(2/π) of its sd, and half of what differs is misplaced.
    misplaced = min(float(shares @ error) / np.sqrt(2 * np.pi), 1.0)
    progress.checked("the width of the intervals")
    if misplaced > _VAGUE and model.estimate[1:].any():
        progress.warn(
            f"The map is vague: chance alone may put about {misplaced:.0%} of the population in "
            "the wrong place.",
            remedy="Read only its broad pattern. Add records, or use fewer covariates.",
            code="vague_map",
        )


def _habitat_matters(model: IntegratedEstimates) -> bool:
    """A Wald test of all the habitat's terms at once, at 5%."""
    slopes = model.estimate[1:]
    covariance = model.covariance[1:, 1:]
    statistic = slopes @ np.linalg.pinv(covariance, hermitian=True) @ slopes
    return bool(chdtrc(np.count_nonzero(slopes), statistic) < 0.05)
