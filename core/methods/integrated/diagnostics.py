"""Whether the data pin a fit down."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from ...arrays import Array
from ...errors import FitError
from ...findings import BAD
from ...numerics.lasso_path import solve
from ...progress import Progress
from ...wording import quoted
from .design import IntegratedDesign, term_values
from .estimates import IntegratedEstimates
from .likelihood import Combined
from .occupancy import OccupancyLoss
from .penalty_selection import Choice

# A standardised coefficient whose standard error is above this has no finite estimate.
_RUNAWAY = 50
_FINDS_PER_COEFFICIENT = 5
# Half the 95% point of chi-squared with one degree of freedom.
_CHANCE = 1.92
# A map is flattened if it keeps less than this share of its contrast.
_FLATTENED = 0.4


def judge_fit(combined: Combined, choice: Choice, progress: Progress) -> None:
    """Refuse a density without a limit, and warn of whatever else the data cannot pin down."""
    hessian = combined.curvature(choice.x) + np.diag(choice.penalty.ridge)
    values, vectors = np.linalg.eigh(hessian)
    runaway = (vectors**2 / np.maximum(np.abs(values), 1e-12)).sum(axis=1) > _RUNAWAY**2
    surveys = [part.loss for part in combined.parts if isinstance(part.loss, OccupancyLoss)]
    if surveys and runaway[len(combined.habitat)]:
        raise FitError(
            "The surveys set no limit to density: their detections are as well explained by a "
            "species that occupies every site and is often missed. Use more visits or smaller "
            "sites, fewer terms, or leave the surveys out for a relative map."
        )
    missable = surveys and all(survey.visits.size for survey in surveys)
    if missable and _cost_of_full_occupancy(combined, choice, progress) < _CHANCE:
        progress.warn(
            "The surveys cannot rule out that every site is occupied, so density may be far higher "
            "than the map and its intervals say. The map's pattern is not affected. More visits "
            "would settle it.",
            code="unbounded_density",
        )
    if runaway.any():
        progress.warn(
            f"The data set no limit to {combined.names(runaway)}, so those estimates mean little. "
            "Usual causes are a class with no records, a radius at which no discs meet, and a "
            "species that is never missed.",
            code="unbounded_estimate",
        )
    finds, used = sum(part.loss.detections for part in combined.parts), (choice.x != 0).sum()
    if finds < _FINDS_PER_COEFFICIENT * used:
        progress.warn(
            f"{used} coefficients rest on only {finds} records and occupied sites, so the map may "
            "follow chance. Use fewer terms, or the lasso.",
            code="few_records",
        )


def _cost_of_full_occupancy(combined: Combined, choice: Choice, progress: Progress) -> float:
    """The log-likelihood lost if density is endless. Curvature cannot see this plateau."""
    start = choice.x.copy()
    start[len(combined.habitat)] += 50
    full, penalty = solve(combined, choice.penalty, start, progress.check), choice.penalty
    return full.loss + penalty.value(full.x) - choice.loss - penalty.value(choice.x)


def judge_flattening(
    design: IntegratedDesign, x: Array, independent: Array, progress: Progress
) -> None:
    """Warn where the interaction has taken over what the habitat explained without it."""
    # Contrast is judged at the data, since a curve's tails swamp it over the whole area.
    columns = design.habitat.matrix(term_values(design.study, design.habitat, design.visited))
    kept, whole = (np.std(columns @ own[: len(design.habitat)]) for own in (x, independent))
    if kept < _FLATTENED * whole:
        progress.warn(
            f"Area interaction makes the map much flatter: log density varies {kept / whole:.0%} "
            "as much as without it. That is right if observers made the clusters. If the species "
            "did, habitat matters more than the map shows: compare a fit without interaction.",
            code="flattened_map",
        )


def judge_map(model: IntegratedEstimates, progress: Progress) -> None:
    """Warn of a map that shows no habitat, and of sources that nothing corrects."""
    shared = [row for row in model.table if not row.source and row.term != "intercept"]
    if not model.estimate[1:].any():
        progress.warn(
            "The penalty dropped every habitat term, so the map is flat. Add records, or try "
            "other covariates.",
            code="flat_map",
            level=BAD,
        )
    elif not _habitat_matters(model) and not any(row.lower * row.upper > 0 for row in shared):
        progress.warn(
            "No effect of the habitat is clear, so the map's pattern may be chance. Add records, "
            "or try other covariates.",
            code="no_habitat_effect",
        )
    if uncorrected := [source.name for source in model.sources if not len(source.bias)]:
        progress.warn(
            f"There are no bias covariates for {quoted(uncorrected, None)}, so where its observers "
            "went is taken for where the species lives. Give `bias_covariates`, such as the "
            "distance to roads.",
            code="uncorrected",
        )


def _habitat_matters(model: IntegratedEstimates) -> bool:
    """A Wald test of all the habitat's terms at once, at 5%."""
    slopes, covariance = model.estimate[1:], model.covariance[1:, 1:]
    statistic = slopes @ np.linalg.pinv(covariance, hermitian=True) @ slopes
    return bool(chdtrc(np.count_nonzero(slopes), statistic) < 0.05)
