"""Reasons to trust a joint fit less, in words."""

from __future__ import annotations

import numpy as np

from ...numerics.penalties import ADAPTIVE_LASSO, LASSO, NO_PENALTY
from ...progress import Progress
from ...wording import quoted
from .estimates import JointEstimates
from .identifiability import CONDITION_LIMIT, DesignCheck
from .problem import Solved
from .standard_errors import Inference

# Variances this many times Poisson's make a 95% interval cover under 90% of the time.
_CLUSTERED = 1.5
# One plus the squared coefficient of variation of effort inside cells.
_UNEVEN = 1.05


def warn_of_fit(
    model: JointEstimates, check: DesignCheck, found: Inference, progress: Progress
) -> None:
    """Of guidelines not met, a poor condition number, and intervals that are too narrow."""
    for rule in check.rules:
        if not rule.met:
            progress.warn(f"{rule.finding} {rule.remedy}")
    if model.condition_number >= CONDITION_LIMIT:
        species, column = found.weakest
        progress.warn(
            f"The condition number after the fit is {model.condition_number:.2g}, above "
            f"{CONDITION_LIMIT:.0e}. The least certain coefficient is that of "
            f"'{('intercept', *model.terms.names)[column]}' for '{model.species[species]}'. "
            "Read that species' intervals before using its map."
        )
    clustered = [model.species[i] for i in np.flatnonzero(model.clustering > 2 * _CLUSTERED)]
    typical = float(np.median(model.clustering))
    if not model.settings.robust and (typical > _CLUSTERED or clustered):
        factor = typical if typical > _CLUSTERED else model.clustering.max()
        which = "most species" if typical > _CLUSTERED else quoted(clustered)
        progress.warn(
            f"The records of {which} are more clustered than the model expects, so intervals are "
            f"too narrow, by about {np.sqrt(factor):.1f} times. Tick 'Allow for clustering' to "
            "widen them."
        )
    if model.settings.penalty != NO_PENALTY:
        progress.note(
            f"The {model.settings.penalty}'s strength is {model.settings.penalty_strength:.3g}."
        )
    elif model.settings.penalty_strength:
        progress.warn("A strength is given but no penalty is chosen, so the fit has none.")
    if model.settings.penalty in (LASSO, ADAPTIVE_LASSO):
        progress.note("Intervals take the lasso's choice of terms as given, so they are narrow.")


def warn_of_uneven_effort(solved: Solved, progress: Progress) -> None:
    """Where effort varies inside cells, different species are recorded in the same pixels."""
    tally, points, study = solved.design.tally, solved.design.points, solved.design.layout.study
    place = np.unique(tally.cell * study.area.size + tally.pixel, return_inverse=True)[1]
    count = tally.count.astype(float)
    observed = (np.bincount(place, count) ** 2).sum() - (count**2).sum()
    # A point of a thinned cell stands for several pixels, and pairs form only inside each.
    pixels = np.maximum(points.weight / study.area.ravel()[points.pixel], 1)
    expected = (solved.likelihood.mixed_pairs(solved.solution.theta) / pixels).sum()
    if expected > 0 and observed > _UNEVEN * expected + 6 * np.sqrt(expected):
        progress.warn(
            "Effort is not even inside cells: records of different species share a pixel "
            f"{observed / expected:.2f} times as often as they would if it were. If people's "
            "favourite places differ in the covariates, every map leans towards them. Try smaller "
            "cells, and compare with 'Map species'."
        )
