"""Fitting the integrated model along a path of penalties, and choosing one of them.

At each strength λ, here called a size, the fit minimises

    −Σ_i w_i ℓ_i(x) + λ Σ_j v_j |x_j|,    or for a ridge    −Σ_i w_i ℓ_i(x) + ½ λ Σ_j x_j²,

over sources i with weights w_i. This is equation 1 of Renner et al. (2019, section 2.1) with the
sign turned; v is 1, or the adaptive lasso's weights. Intercepts are not penalised. The size chosen
has the lowest AIC, BIC, or deviance on held-out blocks of ground.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Array
from ...errors import DesignError, FitError
from ...geometry.spatial_folds import deal_folds
from ...numerics.lasso_path import Penalty, follow_path, positive_definite, solve, zeroing_size
from ...numerics.path_policy import PathPolicy, aic, bic
from ...numerics.penalties import ADAPTIVE_LASSO, NO_PENALTY, RIDGE
from ...parallel import spread
from ...progress import Progress
from .blocks import SharedBlocks
from .estimates import PenaltyPath
from .likelihood import Combined
from .settings import AIC, CROSS_VALIDATION, IntegratedSettings

# The report draws the whole path, and every fold needs the same strengths, so it is never cut
# short. With few coefficients the unpenalised fit is usually sound: the path ends there, and the
# pilot needs only a trace of ridge.
PATH_POLICY = PathPolicy(pilot_ridge=1e-3, depth=1e-3, whole=True)


@dataclass(frozen=True)
class ChosenFit:
    """The chosen fit, the penalty that gave it, and the path that it was chosen from."""

    x: Array  # (coefficients,)
    loss: float  # without the penalty
    penalty: Penalty
    path: PenaltyPath | None = None


def choose_fit(
    combined: Combined, settings: IntegratedSettings, blocks: SharedBlocks, progress: Progress
) -> ChosenFit:
    """The unpenalised fit, or the best along a path. `blocks` make cross-validation's folds."""
    if settings.penalty == NO_PENALTY:
        return _unpenalised(combined, progress)
    validating = settings.criterion == CROSS_VALIDATION
    folds = _folds(combined, blocks, settings) if validating else []
    bar_share = 1 / (len(folds) + 1)
    penalty = _unit_penalty(combined, settings.penalty, progress)
    zeroing, null = zeroing_size(
        combined, penalty.lasso + penalty.ridge, combined.start, progress.check
    )
    sizes = PATH_POLICY.strengths(zeroing, settings.path_length, settings.penalty == RIDGE)
    estimates, losses = _fit_path(combined, penalty, sizes, null.x, progress.part(0, bar_share))
    freedom = _freedom(combined, penalty, sizes, estimates, progress)
    if validating:
        held_out = partial(_held_out_loss, combined, settings.penalty, sizes)
        scores = 2 * np.sum(list(spread(held_out, folds, progress.part(bar_share, 1))), axis=0)
        scores[np.isnan(losses)] = np.nan
    else:
        observations = combined.observations
        criterion = aic if settings.criterion == AIC else partial(bic, observations=observations)
        scores = np.array([criterion(*point) for point in zip(losses, freedom)])
    usable = np.isfinite(scores)
    if not usable.any():
        raise _no_convergence(combined, estimates[0])
    progress.leave_out("penalties", int((~usable).sum()), "the fit did not converge")
    best = PATH_POLICY.choose(scores[usable])
    kept = (values[usable] for values in (sizes, estimates, freedom, scores))
    path = PenaltyPath(settings.criterion, best, combined.labels, *kept)
    chosen = penalty.times(float(path.sizes[best]))
    return ChosenFit(path.estimates[best], float(losses[usable][best]), chosen, path)


def _unpenalised(combined: Combined, progress: Progress) -> ChosenFit:
    zeros = np.zeros_like(combined.start)
    no_penalty = Penalty(zeros, zeros)
    solution = solve(combined, no_penalty, combined.start, progress.check)
    if not solution.converged:
        raise _no_convergence(combined, solution.x)
    return ChosenFit(solution.x, solution.loss, no_penalty)


def _unit_penalty(combined: Combined, kind: str, progress: Progress) -> Penalty:
    """The penalty of this kind at a strength of 1."""
    marks = combined.penalised.astype(float)
    zeros = np.zeros_like(marks)

    def fit_ridge(strength: float) -> Array:
        return solve(combined, Penalty(zeros, strength * marks), combined.start, progress.check).x

    if kind == RIDGE:
        return Penalty(zeros, marks)
    if kind == ADAPTIVE_LASSO:
        return Penalty(PATH_POLICY.adaptive_weights(combined.penalised, fit_ridge), zeros)
    return Penalty(marks, zeros)


def _fit_path(
    combined: Combined, penalty: Penalty, sizes: Array, start: Array, progress: Progress
) -> tuple[Array, Array]:
    """The estimates (sizes, coefficients) and losses (sizes,). A failed fit's loss is NaN."""
    estimates = np.empty((len(sizes), len(start)))
    losses = np.empty(len(sizes))
    for index, solution in enumerate(follow_path(combined, penalty, sizes, start, progress.check)):
        progress.step(index / len(sizes))
        estimates[index] = solution.x
        losses[index] = solution.loss if solution.converged else np.nan
    return estimates, losses


def _freedom(
    combined: Combined, penalty: Penalty, sizes: Array, estimates: Array, progress: Progress
) -> Array:
    """Degrees of freedom (sizes,): the coefficients in use, or for a ridge tr((H + λI)⁻¹ H)."""
    if not penalty.ridge.any():
        return np.asarray(((estimates != 0) | ~combined.penalised).sum(axis=1), dtype=float)
    freedom = np.empty(len(sizes))
    for index, (size, x) in enumerate(zip(sizes, estimates)):
        progress.check()
        hessian = positive_definite(combined.curvature(x))
        freedom[index] = np.trace(np.linalg.solve(hessian + np.diag(size * penalty.ridge), hessian))
    return freedom


def _folds(
    combined: Combined, blocks: SharedBlocks, settings: IntegratedSettings
) -> list[list[Array]]:
    """For each fold and each part, the marks (places,) of what the fold holds out.

    The blocks are dealt again until every fold leaves each source some records or detections.
    """
    rng = np.random.default_rng(settings.seed)
    attempts = 20 if blocks.count >= settings.folds else 0
    for _ in range(attempts):
        fold = deal_folds(blocks.grid, settings.folds, rng).fold
        folds = [[fold[block] == k for block in blocks.of_parts] for k in range(settings.folds)]
        training_sets = (combined.take([~marks for marks in held]) for held in folds)
        if all(part.loss.detections for training in training_sets for part in training.parts):
            return folds
    raise DesignError(
        f"The data cannot be split into {settings.folds} folds of blocks {blocks.grid.side:.3g} km "
        "wide: there are too few blocks, or a source lies within one. Set `criterion` to BIC."
    )


def _held_out_loss(
    combined: Combined, kind: str, sizes: Array, held: list[Array], progress: Progress
) -> Array:
    """The loss (sizes,) on one fold's `held` places, of the path fitted to the rest."""
    training = combined.take([~marks for marks in held])
    testing = combined.take(held)
    # The adaptive weights are fitted too, so they must not see what is held out.
    penalty = _unit_penalty(training, kind, progress)
    # A loss over fewer data needs a penalty that is weaker in proportion, to shrink as much.
    share: float = sum(p.loss.detections for p in training.parts)
    share /= sum(p.loss.detections for p in combined.parts)
    estimates, losses = _fit_path(training, penalty, share * sizes, combined.start, progress)
    for index in np.flatnonzero(np.isfinite(losses)):
        progress.check()
        losses[index] = testing.slope(estimates[index])[0]
    return losses


def _no_convergence(combined: Combined, x: Array) -> FitError:
    moved = np.abs(x - combined.start)
    return FitError(
        f"The fit did not settle: {combined.names(moved >= moved.max() / 3)} kept growing. The "
        "data are too few for so many terms. Use the lasso, linear terms, or fewer covariates."
    )
