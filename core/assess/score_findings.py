"""The findings that a model's scores earn."""

from __future__ import annotations

import numpy as np

from ..data.standing import (
    EVEN_CONTRAST,
    LOW_SKILL_REMEDY,
    NEAR_CHANCE,
    NO_SKILL,
    ONE_SIDED,
    is_much_unskilled,
)
from ..findings import BAD, CAUTION
from ..numerics.concordance import Concordance, mean_concordance
from ..progress import Progress
from ..wording import quoted
from .evaluation import EVEN_GROUND, OTHER_SPECIES, Evaluation, SpeciesScores

# With fewer presences, or fewer absences, a species' own score says little.
FEWEST_PRESENCES = 10
# Losses of AUC that matter: over all species, and for one that is picked out among many.
_MEAN_LOSS = 0.01
_GREAT_LOSS = 0.05
_SURE = 3


def warn_of_scores(evaluation: Evaluation, progress: Progress) -> None:
    """Make findings of scores that are too thin, near chance, or lowered by the correction."""
    _warn_of_thin_test(evaluation, progress)
    _warn_of_low_skill(evaluation, progress)
    _warn_if_correction_hurts(evaluation, progress)


def is_thin(row: SpeciesScores) -> bool:
    """Whether there are too few points to judge a species by."""
    return min(row.presences, row.others) < FEWEST_PRESENCES


def _warn_of_thin_test(evaluation: Evaluation, progress: Progress) -> None:
    progress.checked("enough points to score")
    thin = [row.species for row in evaluation.species if is_thin(row)]
    if 2 * len(thin) > len(evaluation.species):
        progress.warn(
            f"The scores of {quoted(thin)} rest on under {FEWEST_PRESENCES} presences, or as few "
            "absences, and may be far out.",
            remedy="Score the model on more points.",
            code="few_records",
            species=thin,
        )


def _warn_of_low_skill(evaluation: Evaluation, progress: Progress) -> None:
    progress.checked("each species' skill")
    rows = evaluation.species
    # Against other species' records even a true map scores low, so less is asked there.
    useless, fair = (NEAR_CHANCE, 0.7) if evaluation.surveyed else (NO_SKILL, 0.6)
    judged = [row for row in rows if not is_thin(row)] or rows
    mean = float(np.mean([row.corrected.auc for row in judged]))
    poor = [row for row in rows if row.corrected.auc <= NEAR_CHANCE]
    limit = NEAR_CHANCE
    if mean < fair and not poor:
        poor = [row for row in rows if row.corrected.auc < fair]
        limit = fair
    # A few generalists, whose maps claim no pattern, are only named in the summary.
    well_tested = [row for row in poor if not is_thin(row)]
    claims_pattern = any(row.contrast >= EVEN_CONTRAST for row in well_tested)
    if not (mean < fair or claims_pattern or is_much_unskilled(len(well_tested), len(judged))):
        return
    names = [row.species for row in poor]
    progress.warn(
        f"The AUC is {limit} or less, where 0.5 is chance, for {len(names):,} of {len(rows):,} "
        f"species: {quoted(names, 12)}. The mean of all is {evaluation.mean('auc'):.2f}.",
        remedy=LOW_SKILL_REMEDY,
        code="low_skill",
        level=BAD if mean < useless else CAUTION,
        species=names,
    )


def _warn_if_correction_hurts(evaluation: Evaluation, progress: Progress) -> None:
    """An even background rewards the bias itself, so a loss against it says nothing."""
    rows = [row for row in evaluation.species if row.against != EVEN_GROUND]
    gains = {row.species: row.gain for row in rows if row.gain is not None}
    if not gains:
        return
    # The other species' records cannot show an error that all share, only a gross one of its own.
    is_fair = all(row.against != OTHER_SPECIES for row in rows)
    if is_fair:
        progress.checked("whether the correction helps")
    mean = mean_concordance(list(gains.values()))
    least = _MEAN_LOSS if is_fair else _GREAT_LOSS
    if _is_loss(mean, least, ONE_SIDED) or (is_fair and _is_loss(mean, _GREAT_LOSS, 1)):
        hurt = [name for name, gain in gains.items() if gain.value < 0]
    elif is_fair:
        hurt = [name for name, gain in gains.items() if _is_loss(gain, _GREAT_LOSS, _SURE)]
    else:
        hurt = []
    if not hurt:
        return
    worse = [row for row in rows if row.species in hurt]
    corrected, uncorrected = np.mean([(r.corrected.auc, r.uncorrected.auc) for r in worse], axis=0)
    progress.warn(
        f"The correction lowers the AUC of {quoted(hurt)}, to a mean of {corrected:.2f} from "
        f"{uncorrected:.2f}: some of what it took for effort is habitat.",
        remedy="Prefer the uncorrected map there. To mend the correction, add more varied species "
        "to the group, or leave out a measure of effort that also describes the habitat.",
        code="correction_hurts",
        species=hurt,
    )


def _is_loss(gain: Concordance, least: float, errors: float) -> bool:
    return -gain.value > max(least, errors * gain.error)
