"""Reasons to trust a joint fit less, in words."""

from __future__ import annotations

import numpy as np

from ...arrays import as_list, even_sample
from ...data.quadrature import pixel_quadrature
from ...data.study import Study
from ...numerics.penalties import ADAPTIVE_LASSO, LASSO, NO_PENALTY
from ...progress import Progress
from ...wording import by_front_end, quoted
from .design import JointDesign
from .estimates import JointEstimates
from .identifiability import CONDITION_LIMIT, DesignCheck
from .problem import Solved
from .settings import JointSettings
from .standard_errors import Inference

# Variances this many times Poisson's make a 95% interval cover under 90% of the time.
_CLUSTERED = 1.5
# One plus the squared coefficient of variation of effort inside cells.
_UNEVEN = 1.05
# If people cause a lean of so many of a covariate's sds, it misplaces over a tenth of each species.
_SHARED_LEAN = 0.3


def warn_of_fit(
    model: JointEstimates, check: DesignCheck, inference: Inference, progress: Progress
) -> None:
    """Warn of guidelines not met, a poor condition number, and intervals that are too narrow."""
    progress.assume(
        "The same people report all the species, and inside a cell they do not favour one habitat."
    )
    progress.checked("clustering", "even effort inside cells")
    warn_of_unmet_rules(check, progress)
    _warn_of_condition_number(model, inference, progress)
    _warn_of_clustering(model, progress)
    _describe_penalty(model.settings, progress)


def warn_of_unmet_rules(check: DesignCheck, progress: Progress) -> None:
    """Make a finding of each guideline that the design does not meet."""
    progress.checked("whether effort can be told from habitat")
    for rule in check.rules:
        if not rule.met:
            progress.warn(rule.finding, remedy=rule.remedy, code=rule.code, species=rule.species)
        elif rule.species:
            progress.note(rule.finding)


def _warn_of_condition_number(
    model: JointEstimates, inference: Inference, progress: Progress
) -> None:
    if model.condition_number >= CONDITION_LIMIT:
        species, column = inference.weakest
        progress.warn(
            f"The condition number after the fit is {model.condition_number:.2g}, above "
            f"{CONDITION_LIMIT:.0e}, and the least certain coefficient is that of "
            f"'{('intercept', *model.terms.names)[column]}' for '{model.species[species]}'.",
            remedy="Read that species' intervals before using its map.",
            code="ill_conditioned",
            species=[model.species[species]],
        )


def _warn_of_clustering(model: JointEstimates, progress: Progress) -> None:
    clustered = [model.species[i] for i in np.flatnonzero(model.clustering > 2 * _CLUSTERED)]
    median = float(np.median(model.clustering))
    is_general = median > _CLUSTERED
    if model.settings.robust or not (is_general or clustered):
        return
    factor = median if is_general else model.clustering.max()
    which = "most species" if is_general else quoted(clustered)
    remedy = by_front_end(qgis="Tick `robust`", python="Pass robust=True")
    progress.warn(
        f"The records of {which} are more clustered than the model expects, so intervals are "
        f"too narrow, by about {np.sqrt(factor):.1f} times.",
        remedy=f"{remedy} to widen them.",
        code="clustered",
        species=() if is_general else clustered,
    )


def _describe_penalty(settings: JointSettings, progress: Progress) -> None:
    if settings.penalty != NO_PENALTY:
        progress.note(f"The {settings.penalty}'s strength is {settings.penalty_strength:.3g}.")
    elif settings.penalty_strength:
        progress.warn(
            "A strength is given but no penalty is chosen, so the fit has none.",
            remedy="Choose one as `penalty`.",
            code="unused_setting",
        )
    if settings.penalty in (LASSO, ADAPTIVE_LASSO):
        progress.note("Intervals take the lasso's choice of terms as given, so they are narrow.")


def warn_of_uneven_effort(solved: Solved, progress: Progress) -> None:
    """Warn if different species share a pixel more often than they would under even effort.

    The ratio of observed to expected pairs estimates 1 + CV² of effort inside cells.
    """
    tally = solved.design.tally
    points = solved.design.points
    study = solved.design.binned.study
    place = np.unique(tally.cell * study.area.size + tally.pixel, return_inverse=True)[1]
    count = tally.count.astype(float)
    observed = (np.bincount(place, count) ** 2).sum() - (count**2).sum()
    # A point of a thinned cell stands for several pixels, and pairs form only inside each.
    pixels = np.maximum(points.weight / study.area.ravel()[points.pixel], 1)
    expected = (solved.likelihood.mixed_pairs(solved.solution.theta) / pixels).sum()
    if expected > 0 and observed > _UNEVEN * expected + 6 * np.sqrt(expected):
        progress.warn(
            f"Different species share a pixel {observed / expected:.2f} times as often as under "
            "even effort inside cells, so every map may lean towards people's favourite places.",
            remedy="Try smaller cells, and compare with `map_species()`.",
            code="uneven_effort",
        )


def warn_of_maps(model: JointEstimates, design: JointDesign, progress: Progress) -> None:
    """Warn of maps that rest on dropped cells, and of a lean that all the species share."""
    _warn_of_extrapolation(model, design, progress)
    _warn_of_shared_lean(model, design.binned.study, progress)


def _warn_of_extrapolation(model: JointEstimates, design: JointDesign, progress: Progress) -> None:
    names = np.array(model.species)
    remedy = "The adaptive mesh, or larger cells, would drop less."
    if model.clamped.any():
        progress.warn(
            f"The responses of {quoted(as_list(names[model.clamped]))} would soar in dropped "
            "cells, beyond the conditions that the fit saw, and are held level there as a guess.",
            remedy=remedy,
            code="extrapolation",
            species=names[model.clamped],
        )
    values = design.values[even_sample(design.points.weight, 5000)]
    in_kept = np.exp(model.log_density(values, None, range(len(names)))).mean(axis=0)
    if (in_kept < 0.5).any() and design.area_share < 0.99:
        progress.warn(
            f"The maps of {quoted(names[in_kept < 0.5].tolist())} put most of the density in "
            "dropped cells, where too few records could bear it out.",
            remedy=remedy,
            code="coverage",
            species=names[in_kept < 0.5],
        )


def _warn_of_shared_lean(model: JointEstimates, study: Study, progress: Progress) -> None:
    """The model's known failure leaves a trace: every species seems to like the same places."""
    points = pixel_quadrature(study, 50_000)
    columns = model.columns(model.terms.known(study.at(points.pixel)), None)
    leans = (model.centre - np.average(columns, axis=0, weights=points.weight))[:, 1:]
    for term, lean, sd in zip(model.terms.terms, leans.T, columns[:, 1:].std(axis=0)):
        typical = lean.mean()
        if term.kind == "linear" and abs(typical) > _SHARED_LEAN * sd and len(lean) >= 4:
            progress.warn(
                f"The {len(lean)} species as a whole favour {'high' if typical > 0 else 'low'} "
                f"'{term.name}', which may be true, but is also what the model shows when people "
                "favour such places inside cells.",
                remedy="Drop the covariate for a generalist, or compare with `map_species()`. "
                "Differences between species are safe either way.",
                code="shared_habitat",
            )
