"""Spatial block cross-validation of any model, on the records that it was fitted to.

Held-out records are as biased as the rest: against an even background, the uncorrected map would
win for predicting where people go. So a species' records are set against the held-out records of
the other species, which carry the same bias, or else against a background weighted by effort.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array
from ..data.model import SurfaceModel
from ..data.standing import FEWEST_OTHERS
from ..errors import DesignError, FitError, InputError
from ..geometry.cells import Tiling
from ..geometry.spatial_folds import Folds, deal_folds, lay_blocks, usual_block_side
from ..parallel import spread
from ..progress import Progress
from ..wording import quoted
from .evaluation import (
    EVEN_GROUND,
    OTHER_SPECIES,
    SEARCHED_GROUND,
    Evaluation,
    Predictions,
    SpeciesScores,
    Test,
    score_species,
    surface_predictions,
)

# Marks the places (km) that a fit may use.
Allowed = Callable[[Array], Array]
Refit = Callable[[Allowed, Progress], SurfaceModel]


@dataclass(frozen=True)
class Trial:
    """Records, then background points. `species` is each one's name, and "" for the background.

    `groups` says which species share an effort, and `background` in words what it stands for.
    """

    values: Array
    km: Array
    species: Array
    groups: dict[str, str]
    background: str
    unit: str = "km"  # of the places, which is another where their CRS is unknown


def make_folds(trial: Trial, size: float | None, count: int, seed: int) -> Folds:
    """`count` folds of blocks `size` km wide, with about as many records in each fold."""
    km = trial.km
    size = size or usual_block_side(km)
    Tiling(size).require_few_enough(km.min(axis=0), km.max(axis=0))
    blocks, block = lay_blocks(km, size)
    records = np.bincount(block, trial.species != "")
    if np.count_nonzero(records) < count:
        raise InputError(
            f"The records lie in only {np.count_nonzero(records)} blocks of {size:g} {trial.unit}, "
            f"too few for {count} folds. Choose smaller blocks."
        )
    return deal_folds(blocks, count, np.random.default_rng(seed), balance=records)


def cross_validate(
    species: tuple[str, ...], refit: Refit, trial: Trial, folds: Folds, progress: Progress
) -> Evaluation:
    """Score the mosaic in which each block is mapped by the fit that did not see it."""
    fold = folds.of(trial.km)
    maps = np.full((2, len(species), len(fold)), np.nan)
    work = partial(_held_out, species, refit, trial, folds)
    for index, outcome in enumerate(spread(work, range(folds.count), progress.part(0, 0.95))):
        if isinstance(outcome, str):
            progress.warn(
                f"Fold {index + 1} could not be fitted, and is not scored. {outcome}",
                remedy="Try more folds, or smaller blocks.",
                code="failed_fit",
            )
        else:
            maps[:, :, fold == index] = outcome
    if np.isnan(maps[0]).all():
        raise FitError(f"No fold could be fitted. {outcome} Or try more folds, or smaller blocks.")
    naive = maps[1] if np.isfinite(maps[1]).any() else None
    tests = [_test(trial, name, predicted) for name, predicted in zip(species, maps[0])]
    blocks = folds.blocks.of(trial.km)
    rows = score_species(Predictions(species, maps[0], naive), tests, blocks, progress)
    kinds = [row.against for row in rows]
    _state_limits(rows, trial, progress)
    method = (
        f"{folds.count}-fold cross-validation on blocks of {folds.blocks.side:g} {trial.unit}, "
        f"with held-out records set against {' or '.join(dict.fromkeys(kinds))}"
    )
    return Evaluation(rows, method, False)


def _state_limits(rows: tuple[SpeciesScores, ...], trial: Trial, progress: Progress) -> None:
    """Say what a test on biased records cannot show."""
    progress.assume(
        "The held-out records show where the species lives, once their bias is allowed for. An "
        "error that all the records share can be shown only by surveys."
    )
    if biased := [row.species for row in rows if row.against == EVEN_GROUND]:
        progress.warn(
            f"No other species or raster shows the effort behind the records of {quoted(biased)}, "
            "so the scores reward a map for showing where people went.",
            remedy="Give the fit's thinning or bias map as `effort`, or score against surveys.",
            code="biased_scores",
            species=biased,
        )
    if trial.background == SEARCHED_GROUND and all(row.against == OTHER_SPECIES for row in rows):
        progress.note("`effort` is not used, since the other species' records show the effort.")


def _held_out(
    names: tuple[str, ...], refit: Refit, trial: Trial, folds: Folds, fold: int, progress: Progress
) -> Array | str:
    """Both maps (2, species, the fold's points), or why there are none."""
    try:
        model = refit(partial(folds.outside, fold), progress)
    except (DesignError, FitError, InputError) as error:
        return error.message
    predictions = surface_predictions(model, trial.values, trial.km, progress)
    held_out = folds.of(trial.km) == fold
    is_background = trial.species == ""
    maps = np.full((2, len(names), held_out.sum()), np.nan)
    known = [index for index, name in enumerate(model.species) if name in names]
    rows = [names.index(model.species[index]) for index in known]
    for out, log_density in zip(maps, (predictions.corrected, predictions.uncorrected)):
        if log_density is not None:
            # Each fit has a level of its own, so all are brought to one over the background.
            level = np.log(np.exp(log_density[known][:, is_background]).mean(axis=1, keepdims=True))
            out[rows] = log_density[known][:, held_out] - level
    return maps


def _test(trial: Trial, name: str, predicted: Array) -> Test:
    present = trial.species == name
    fellows = [s for s, group in trial.groups.items() if group == trial.groups.get(name, "")]
    others = np.isin(trial.species, fellows) & ~present
    kind = OTHER_SPECIES
    if others.sum() < FEWEST_OTHERS:
        others = trial.species == ""
        kind = trial.background
    return Test((present | others) & np.isfinite(predicted), present, kind)
