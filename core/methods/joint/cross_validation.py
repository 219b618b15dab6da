"""The cell size that best predicts records which the fit has not seen (Botella et al. 2021, §4.1).

Each size keeps different cells, so all are scored on the same held-out records: those of the
species and the places that every size keeps. A record of species i at z, in the cell c, scores

    log[ e_c exp(θ_i·x(z)) / Λ ],

where Λ is the fitted rate, summed over those species and integrated over those places.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...arrays import Array, chunks
from ...data.quadrature import Quadrature
from ...data.records import Located
from ...data.study import Study
from ...errors import DesignError
from ...parallel import spread
from ...progress import Progress
from .cell_size import default_trial
from .design import bin_on_tiles, make_design
from .identifiability import check_design
from .likelihood import Likelihood
from .mesh import locate_all, size_ladder
from .problem import Solved, solve_design
from .quadrature import CellQuadrature, allowance, by_cell, thinned
from .settings import SQUARES, CellSizeSettings, JointSettings
from .solve import solve

# Keeps a maximum in being when a fold takes away the few records that pinned a term down.
_RIDGE = 0.01


@dataclass(frozen=True)
class SizeScore:
    """`score` is the held-out log-likelihood per record, and `se` that of its gap to the best."""

    size: float
    cells: int = 0
    record_share: float = np.nan
    condition_number: float = np.nan
    score: float = np.nan
    se: float = np.nan
    problem: str = ""


@dataclass(frozen=True)
class SizeChoice:
    """The sizes tried, and how many records they were scored on."""

    best: float
    scores: tuple[SizeScore, ...]
    folds: int
    scored_records: int


@dataclass(frozen=True)
class _Task:
    """One size's fit to all the records, and what is needed to refit it without a fold."""

    likelihood: Likelihood
    theta: Array
    free: Array
    ridge: float
    common: Likelihood  # over the area that all sizes keep
    common_cells: Array  # (cells,): marks those that reach that area
    common_species: Array  # (species,): marks those that all sizes keep
    columns: Array  # (records, columns), of the records that this size uses
    cell: Array  # (records,)
    species: Array  # (records,)
    fold: Array  # (records,)
    scored: Array  # (records,): marks those that all sizes keep


def choose_cell_size(
    study: Study,
    records: Located,
    settings: CellSizeSettings,
    progress: Progress,
) -> SizeChoice:
    """Cross-validate the settings' sizes or, if there are none, some about the default one."""
    sizes = list(settings.cell_sizes)
    folds = settings.folds
    quadrature = CellQuadrature(study)
    settings = replace(settings, cell_shape=settings.cell_shape or SQUARES)
    if not sizes:
        middle = default_trial(quadrature, records, settings, progress.quiet()).size
        sizes = list(size_ladder(middle / 2.2, middle * 2.5))
    if settings.cell_size is not None:
        sizes.append(settings.cell_size)
    sizes = sorted(set(sizes))
    rows = {}
    fits = {}
    for turn, size in enumerate(sizes):
        stage = progress.part(0.3 * turn / len(sizes), 0.3 * (turn + 1) / len(sizes)).quiet()
        rows[size], solved = _fit_whole(quadrature, records, size, settings, stage)
        if solved is None:
            progress.leave_out("cell sizes", 1, f"{size:g} km. {rows[size].problem.rstrip('.')}")
        else:
            fits[size] = solved
    if not fits:
        raise DesignError(f"No cell size can be fitted. At {size:g} km: {rows[size].problem}")
    scores = _score_all(
        quadrature, records, list(fits.values()), folds, settings.seed, progress.part(0.3, 1)
    )
    best = int(np.argmax(scores.mean(axis=1)))
    for size, size_scores in zip(fits, scores):
        error = np.std(size_scores - scores[best]) / np.sqrt(len(size_scores))
        rows[size] = replace(rows[size], score=float(size_scores.mean()), se=float(error))
    return SizeChoice(list(fits)[best], tuple(rows.values()), folds, scores.shape[1])


def _fit_whole(
    quadrature: CellQuadrature,
    records: Located,
    size: float,
    settings: JointSettings,
    progress: Progress,
) -> tuple[SizeScore, Solved | None]:
    """Fit one size to all the records. If it cannot be fitted, its row says why."""
    row = SizeScore(size)
    try:
        binned = bin_on_tiles(quadrature, records, size, settings, progress)
        design = make_design(binned, settings, progress)
        check = check_design(design, progress)
        row = SizeScore(size, int(design.kept.sum()), design.record_share, check.condition_number)
        if not check.identifiable:
            return replace(row, problem=check.refusal()), None
        return row, solve_design(design, settings, progress)
    except DesignError as error:
        return replace(row, problem=error.message), None


def _score_all(
    quadrature: CellQuadrature,
    records: Located,
    fits: list[Solved],
    folds: int,
    seed: int,
    progress: Progress,
) -> Array:
    """The score (sizes, records) of each record when it is held out."""
    points = quadrature.points(fits[0].design.binned.mesh.size)
    cells = [_kept_cell(fit, records.km, progress) for fit in fits]
    points = points.take(np.min([_kept_cell(fit, points.km, progress) for fit in fits], 0) >= 0)
    species = np.all([fit.design.kept_species for fit in fits], axis=0)
    scored = (np.min(cells, axis=0) >= 0) & species[records.species]
    if not (scored.any() and len(points)):
        raise DesignError("These cell sizes keep no ground in common. Try sizes nearer together.")
    # Not dealt out cell by cell: each cell's count would then foretell its held-out count.
    canonical = np.lexsort((*records.km.round(6).T, records.species))
    shuffled = canonical[np.random.default_rng(seed).permutation(len(records))]
    fold = np.empty(len(records), int)
    fold[shuffled] = np.arange(len(fold)) % folds
    scores = np.zeros((len(fits), int(scored.sum())))
    for turn, (fit, cell) in enumerate(zip(fits, cells)):
        task = _task(fit, records, cell, fold, scored, species, points, progress)
        stage = progress.part(turn / len(fits), (turn + 1) / len(fits))
        for index, fold_scores in enumerate(
            spread(partial(_score_fold, task), range(folds), stage)
        ):
            scores[turn, fold[scored] == index] = fold_scores
    return scores


def _kept_cell(fit: Solved, km: Array, progress: Progress) -> Array:
    """Each point's cell, counted among the kept ones, or -1."""
    cell = locate_all(fit.design.binned.mesh, km, progress)
    kept = fit.design.kept
    return np.where((cell >= 0) & kept[cell], np.cumsum(kept)[cell] - 1, -1)


def _task(
    fit: Solved,
    records: Located,
    cell: Array,
    fold: Array,
    scored: Array,
    species: Array,
    points: Quadrature,
    progress: Progress,
) -> _Task:
    design = fit.design
    study = fit.design.binned.study
    shared = by_cell(points, design.binned.mesh, progress).in_cells(design.kept)
    reached = np.bincount(shared.cell, minlength=len(fit.likelihood.records)) > 0
    counts = fit.likelihood.records[reached]
    shared = thinned(shared.in_cells(reached), study, allowance(counts, int(species.sum()), None))
    columns = design.terms.matrix(design.terms.known(study.at(shared.pixel)), intercept=True)
    used = (cell >= 0) & design.kept_species[records.species]
    return _Task(
        replace(fit.likelihood, check=bool),
        fit.solution.theta,
        fit.solution.free,
        max(fit.solution.ridge, _RIDGE),
        Likelihood(columns, shared.weight, shared.cell, fit.likelihood.sums, counts),
        reached,
        species[design.kept_species],
        design.terms.matrix(records.values[used], intercept=True),
        cell[used],
        (np.cumsum(design.kept_species) - 1)[records.species[used]],
        fold[used],
        scored[used],
    )


def _score_fold(task: _Task, fold: int, progress: Progress) -> Array:
    """The log of each held-out record's share of the fitted rate over the common area."""
    training = task.fold != fold
    sums = np.column_stack(
        [np.bincount(task.species, column * training, len(task.theta)) for column in task.columns.T]
    )
    counts = np.bincount(task.cell, training, len(task.likelihood.records))
    # A cell that the fold has emptied keeps half a record, so that its effort is not zero.
    counts = np.maximum(counts, 0.5)
    sums *= counts.sum() / sums[:, 0].sum()
    likelihood = replace(task.likelihood, sums=sums, records=counts, check=progress.check)
    theta = solve(likelihood, task.theta, task.free, progress, task.ridge).theta
    effort = counts / likelihood.totals(theta)
    total_rate = effort[task.common_cells] @ task.common.totals(theta[task.common_species])
    held_out = np.flatnonzero(task.scored & ~training)
    log_share = np.log(effort[task.cell[held_out]] / total_rate)
    for part in chunks(len(held_out), 100_000):
        log_share[part] += (task.columns[held_out[part]] * theta[task.species[held_out[part]]]).sum(
            axis=1
        )
    return log_share


def warn_of_best_at_edge(choice: SizeChoice, progress: Progress) -> None:
    """A best size that is the smallest or the largest tried may not be the best of all."""
    smallest = choice.scores[0].size
    if choice.best in (smallest, choice.scores[-1].size):
        side = "smaller" if choice.best == smallest else "larger"
        progress.warn(
            f"No {side} size was tried, and one may do better still.",
            remedy="Add one to `cell_sizes`.",
            code="best_at_edge",
        )
