"""From a design to its likelihood, and on to the maximum, without the species that have none."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import DesignError
from ...numerics.penalties import NO_PENALTY
from ...progress import Progress
from ...wording import quoted
from .design import JointDesign, make_design
from .likelihood import Likelihood, Sums
from .settings import JointSettings
from .single_species import fit_alone
from .solve import Solution, free_coefficients, solve_penalised

DIVERGES = "the fit diverges, as the records cover too few different values of '{}'"
NOT_IDENTIFIABLE = (
    "The fit finds no maximum: with these records, effort cannot be told from the species' "
    "responses. Use larger cells, fewer covariates, or the ridge penalty."
)


@dataclass(frozen=True)
class Solved:
    """A design at its maximum."""

    design: JointDesign
    likelihood: Likelihood
    sums: Sums
    solution: Solution


def likelihood_of(design: JointDesign, progress: Progress) -> tuple[Likelihood, Sums]:
    """A design's likelihood, and its records' sums by cell, which the standard errors need."""
    study = design.binned.study
    terms = design.terms
    points = design.points
    tally = design.tally
    sums = Sums.of(tally, lambda pixels: terms.matrix(study.at(pixels), True), progress.check)
    columns = np.ascontiguousarray(terms.matrix(design.values, intercept=True))
    totals = sums.by_species(len(tally.names))
    records = tally.by_cell(int(design.kept.sum()))
    return Likelihood(columns, points.weight, points.cell, totals, records, progress.check), sums


def solve_design(design: JointDesign, settings: JointSettings, progress: Progress) -> Solved:
    """Maximise the likelihood, making the design afresh without any species that diverges."""
    excluded: dict[str, str] = {}
    while True:
        attempt_progress = Progress()
        solved, diverging = _attempt(design, settings, progress, attempt_progress)
        if solved is not None:
            # What was left out is told once, of the design that was fitted in the end.
            make_design(design.binned, settings, progress, excluded)
            progress.add_findings(attempt_progress.findings)
            for reason in dict.fromkeys(excluded.values()):
                names = [name for name in excluded if excluded[name] == reason]
                progress.warn(
                    f"No map is made of {quoted(names, 50)}: {reason}.",
                    remedy="Use linear terms, fewer covariates, or `map_species()`.",
                    code="species_not_fitted",
                    species=names,
                )
            return solved
        for species in np.flatnonzero(diverging.any(axis=1)):
            term = design.terms.terms[int(np.argmax(diverging[species, 1:]))]
            covariate = design.terms.covariates[term.covariate].name
            excluded[design.tally.names[species]] = DIVERGES.format(covariate)
        design = make_design(design.binned, settings, progress.quiet(), excluded)


def _attempt(
    design: JointDesign, settings: JointSettings, progress: Progress, attempt_progress: Progress
) -> tuple[Solved | None, Array]:
    """The fit or, failing that, how far (species, columns) each diverging coefficient has run.

    Warnings go to `attempt_progress`, so that the caller can drop those of an attempt that fails.
    """
    likelihood, sums = likelihood_of(design, progress)
    penalised = settings.penalty != NO_PENALTY
    if not penalised:
        likelihood = replace(
            likelihood, sums=_lend_to_empty_classes(design, likelihood.sums, attempt_progress)
        )
    # Until effort is known, the records of all species together stand in for it.
    pooled_effort = likelihood.records / np.bincount(likelihood.cell, likelihood.weight)
    weight = likelihood.weight * pooled_effort[likelihood.cell]
    stage = progress.part(0, 0.4)
    alone = fit_alone(likelihood.columns, weight, likelihood.sums, design.used, penalised, stage)
    if not (penalised or alone.converged.all()):
        return None, (np.abs(alone.theta) + 1) * ~alone.converged[:, None]
    free = free_coefficients(likelihood, design.used)
    stage = progress.part(0.4, 1)
    solution = solve_penalised(
        likelihood, alone.theta, free, settings.penalty, settings.penalty_strength, stage
    )
    if solution.converged:
        return Solved(design, likelihood, sums, solution), np.zeros(free.shape)
    # A species that runs off leaves the rest behind. If all move together, the design is at fault.
    drift = np.abs(solution.last_step).max(axis=1)
    diverging = drift > max(drift.max() / 2, 10 * np.median(drift))
    if not diverging.any():
        raise DesignError(NOT_IDENTIFIABLE)
    return None, np.abs(solution.last_step) * diverging[:, None]


def _lend_to_empty_classes(design: JointDesign, sums: Array, progress: Progress) -> Array:
    """The sums T (species, columns), adjusted so that no species has a class with no record.

    Such a class would need a coefficient of minus infinity. It gets m / (1 + 2m) of a record from
    the species' commonest class, where m are the records expected there if the species were
    recorded like all together. So a small class is never made to look favoured.
    """
    sums = sums.copy()
    terms = design.terms
    for index, column in enumerate(design.values.T):
        term_columns = np.flatnonzero(terms.of_covariate(index)) + 1
        ends = (terms.low[index], terms.high[index])
        if terms.covariates[index].categorical:
            low = 0.0
            step = 1.0
        elif len(term_columns) == 1 and np.isin(column, ends).all():  # two values are two classes
            low = (ends[0] - terms.mean[index]) / terms.sd[index]
            step = np.ptp(ends) / terms.sd[index]
        else:
            continue
        counts = (sums[:, term_columns] - low * sums[:, :1]) / step
        counts = np.column_stack([sums[:, 0] - counts.sum(axis=1), counts])
        expected = np.outer(sums[:, 0], counts.sum(axis=0) + 0.5) / sums[:, 0].sum()
        empty = (counts < 0.5) & design.used[:, term_columns].any(axis=1, keepdims=True)
        lent = empty * expected / (1 + 2 * expected)
        lent[np.arange(len(sums)), counts.argmax(axis=1)] -= lent.sum(axis=1)
        sums[:, term_columns] += step * lent[:, 1:]
        if empty.any():
            names = [design.tally.names[i] for i in np.flatnonzero(empty.any(axis=1))]
            progress.warn(
                f"Some classes of '{terms.covariates[index].name}' hold no record of "
                f"{quoted(names)}, so density there is a guess, as if from half a record.",
                remedy="Merge each such class with a similar one.",
                code="empty_class",
                species=names,
            )
    return sums
