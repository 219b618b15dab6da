"""From a design to its likelihood, and on to the maximum, without the species that have none."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import DesignError
from ...numerics.penalties import NO_PENALTY
from ...progress import Progress
from ...wording import quoted
from .design import CellTally, JointDesign, make_design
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
    """The records enter only through their sums."""
    study, terms, points, tally = design.layout.study, design.terms, design.points, design.tally
    sums = Sums.of(tally, lambda pixels: terms.matrix(study.at(pixels), True), progress.check)
    columns = np.ascontiguousarray(terms.matrix(design.values, intercept=True))
    totals, records = sums.by_species(len(tally.names)), tally.by_cell(int(design.kept.sum()))
    return Likelihood(columns, points.weight, points.cell, totals, records, progress.check), sums


def solve_layout(
    layout: CellTally, design: JointDesign, settings: JointSettings, progress: Progress
) -> Solved:
    """Fit a layout's design, making it afresh whenever species turn out to diverge."""
    excluded: dict[str, str] = {}
    while True:
        said = Progress()
        solved, diverging = _attempt(design, settings, progress, said)
        if solved is not None:
            # What was left out is told once, of the design that was fitted in the end.
            make_design(layout, settings, progress, excluded)
            progress.add_findings(said.findings)
            for reason in dict.fromkeys(excluded.values()):
                names = [name for name, own in excluded.items() if own == reason]
                progress.warn(
                    f"No map is made of {quoted(names, 50)}: {reason}.",
                    code="species_not_fitted",
                    species=names,
                )
            return solved
        for species in np.flatnonzero(diverging.any(axis=1)):
            term = design.terms.terms[int(np.argmax(diverging[species, 1:]))]
            covariate = design.terms.covariates[term.covariate].name
            excluded[design.tally.names[species]] = DIVERGES.format(covariate)
        design = make_design(layout, settings, progress.quiet(), excluded)


def _attempt(
    design: JointDesign, settings: JointSettings, progress: Progress, said: Progress
) -> tuple[Solved | None, Array]:
    """The fit or, failing that, how far each coefficient of each diverging species has run."""
    likelihood, sums = likelihood_of(design, progress)
    penalised = settings.penalty != NO_PENALTY
    if not penalised:
        likelihood = replace(likelihood, sums=_lend_to_empty_classes(design, likelihood.sums, said))
    # Until effort is known, the records of all species together stand in for it.
    rough = likelihood.records / np.bincount(likelihood.cell, likelihood.weight)
    weight = likelihood.weight * rough[likelihood.cell]
    stage = progress.part(0, 0.4)
    alone = fit_alone(likelihood.columns, weight, likelihood.sums, design.used, penalised, stage)
    if not (penalised or alone.converged.all()):
        return None, (np.abs(alone.theta) + 1) * ~alone.converged[:, None]
    free, stage = free_coefficients(likelihood, design.used), progress.part(0.4, 1)
    found = solve_penalised(
        likelihood, alone.theta, free, settings.penalty, settings.penalty_strength, stage
    )
    if found.converged:
        return Solved(design, likelihood, sums, found), np.zeros(free.shape)
    # A species that runs off leaves the rest behind. If all move together, the design is at fault.
    drift = np.abs(found.last_step).max(axis=1)
    diverging = drift > max(drift.max() / 2, 10 * np.median(drift))
    if not diverging.any():
        raise DesignError(NOT_IDENTIFIABLE)
    return None, np.abs(found.last_step) * diverging[:, None]


def _lend_to_empty_classes(design: JointDesign, sums: Array, progress: Progress) -> Array:
    """A class where a species has no record would need a coefficient of minus infinity.

    It gets up to half a record from the species' commonest class: less where few were to be
    expected, so that a small class is never made to look favoured.
    """
    sums, terms = sums.copy(), design.terms
    for index, column in enumerate(design.values.T):
        own, ends = (
            np.flatnonzero(terms.of_covariate(index)) + 1,
            (terms.low[index], terms.high[index]),
        )
        if terms.covariates[index].categorical:
            low, step = 0.0, 1.0
        elif len(own) == 1 and np.isin(column, ends).all():  # two values are two classes
            low, step = (
                (ends[0] - terms.mean[index]) / terms.sd[index],
                np.ptp(ends) / terms.sd[index],
            )
        else:
            continue
        counts = (sums[:, own] - low * sums[:, :1]) / step
        counts = np.column_stack([sums[:, 0] - counts.sum(axis=1), counts])
        expected = np.outer(sums[:, 0], counts.sum(axis=0) + 0.5) / sums[:, 0].sum()
        empty = (counts < 0.5) & design.used[:, own].any(axis=1, keepdims=True)
        lent = empty * expected / (1 + 2 * expected)
        lent[np.arange(len(sums)), counts.argmax(axis=1)] -= lent.sum(axis=1)
        sums[:, own] += step * lent[:, 1:]
        if empty.any():
            names = [design.tally.names[i] for i in np.flatnonzero(empty.any(axis=1))]
            progress.warn(
                f"Some classes of '{terms.covariates[index].name}' hold no record of "
                f"{quoted(names)}. Each such class is given up to half a record, so density there "
                "is low but not zero, with a wide interval.",
                code="empty_class",
                species=names,
            )
    return sums
