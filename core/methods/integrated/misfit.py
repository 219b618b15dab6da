"""Which misfits between an integrated fit and its data are worth a finding.

Enough records show a misfit in any model. So a finding needs one that is beyond chance and also
large or, where a trial fit can tell, that moves the map.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...audit.residuals import Bins
from ...data.terms import FLEXIBLE, shape_of
from ...progress import Progress
from ...wording import quoted
from .design import IntegratedDesign
from .regions import regional_misfit
from .residuals import FitResiduals, PartResiduals, fit_residuals
from .sources import Source
from .trials import Trial, disagreement, with_hinges

# Regions misfit if this share of the records lie in others than expected, with such a p-value.
_REGIONAL_SHARE = 0.07
_REGIONAL_CHANCE = 0.01
# The test of blocks is for what is too local for regions, and is hasty with a survey's few finds.
_BLOCKS_CHANCE = 0.0001
# Other data bear a map out if theirs differs by less, and if they hardly misfit themselves.
_BORNE_OUT = 0.08
# Each trial is a fit, so only the likeliest covariates and the largest sources get one.
_MOST_TRIALS = 4
_FIND_THE_PLACES = (
    "Find those places in the report's residuals. Add a raster of what draws people there to "
    "`bias_covariates` or, if the species gathers there, its habitat to `covariates`."
)


def diagnose_residuals(
    design: IntegratedDesign, residuals: FitResiduals, progress: Progress
) -> None:
    """Warn of a response of the wrong shape, and of effort or habitat that the fit leaves out."""
    fitted = Trial.of(design, progress)
    uneven, is_harmful = _check_effort(fitted, residuals, progress)
    in_surveys = [_check_survey(design, survey, progress) for survey in residuals.surveys]
    if design.sources and len(residuals.parts) > 1:
        if not (uneven or any(in_surveys)):
            is_harmful = _check_shared_misfit(residuals, progress)
        _check_agreement(fitted, residuals, () if is_harmful else uneven, progress)
    _check_shapes(fitted, residuals, is_harmful, progress)


def _over_space(parts: Sequence[PartResiduals]) -> float:
    """The share of their records that lie elsewhere than expected, or 0 if it is no misfit."""
    regional = regional_misfit([part.cells for part in parts])
    is_regional = regional.share > _REGIONAL_SHARE and regional.chance < _REGIONAL_CHANCE
    in_blocks = [
        part.blocks.misfit for part in parts if part.blocks.is_misfit(chance=_BLOCKS_CHANCE)
    ]
    # The blocks' figure is the one in the report, and it is right for small crowds too.
    return max(in_blocks, default=regional.share if is_regional else 0.0)


def _along_bias(design: IntegratedDesign, part: PartResiduals) -> tuple[str, Bins] | None:
    """The bias covariate along which the misfit is largest, if there is a misfit."""
    pairs = list(zip(part.binned.covariates, part.binned.along))[len(design.habitat.covariates) :]
    misfits = [(covariate.name, bins) for covariate, bins in pairs if bins.is_misfit()]
    return max(misfits, key=lambda pair: pair[1].misfit, default=None)


def _check_effort(
    fitted: Trial, residuals: FitResiduals, progress: Progress
) -> tuple[list[str], bool]:
    """The sources with effort left, and whether that may harm the map. If not, it is only noted."""
    design = fitted.design
    if design.sources:
        progress.checked("each source's records against the fit")
    pairs = zip(design.sources, residuals.sources)
    misfits = {s.name: misfit for s, part in pairs if (misfit := _effort_left(design, s, part))}
    if not misfits:
        return [], False
    moved = _moved_without(fitted, residuals, list(misfits), progress)
    for cause, remedy in misfits.values():
        if moved < _BORNE_OUT:
            progress.note(
                f"{cause} That does little harm: without {quoted(list(misfits))}, only "
                f"{moved:.0%} of the population moves."
            )
        else:
            progress.warn(cause, remedy=remedy, code="uneven_effort")
    return list(misfits), moved >= _BORNE_OUT


def _effort_left(
    design: IntegratedDesign, source: Source, part: PartResiduals
) -> tuple[str, str] | None:
    """The cause and the remedy, if a source's records lie otherwise than its bias describes."""
    share = _over_space([part])
    worst = _along_bias(design, part)
    if worst is not None and worst[1].misfit > share:
        name, bins = worst
        return (
            f"Recording by '{source.name}' follows '{name}' otherwise than fitted: about "
            f"{bins.misfit:.0%} of its records lie at other values than expected.",
            "Set `bias_shape` to curved." if name in source.bias else "Add it to its bias.",
        )
    cause = (
        f"About {share:.0%} of the records of '{source.name}' lie elsewhere than the fit "
        "explains, as they would around a town or a keen recorder's home."
    )
    return (cause, _FIND_THE_PLACES) if share else None


def _check_shared_misfit(residuals: FitResiduals, progress: Progress) -> bool:
    """A pattern may be too faint to show in any one source, and yet be clear in them all."""
    regional = regional_misfit([part.cells for part in residuals.parts])
    is_misfit = regional.share > _REGIONAL_SHARE and regional.chance < _REGIONAL_CHANCE
    if is_misfit:
        progress.warn(
            f"Taken together, about {regional.share:.0%} of the records lie in other regions than "
            "the fit explains, so effort or habitat varies in a way that no raster describes.",
            remedy=_FIND_THE_PLACES,
            code="uneven_effort",
        )
    return is_misfit


def _moved_without(
    fitted: Trial, residuals: FitResiduals, names: Sequence[str], progress: Progress
) -> float:
    """The share of the population that moves without some sources, or 1 if nothing can tell."""
    rest = [part.cells for part in residuals.parts if part.binned.name not in names]
    if not rest:
        return 1.0
    # Where the others lean the same way, the pattern is not one source's own.
    theirs = regional_misfit(rest)
    if theirs.share > _REGIONAL_SHARE:
        return 1.0
    sources = tuple(source for source in fitted.design.sources if source.name not in names)
    return Trial.of(replace(fitted.design, sources=sources), progress).moved(fitted)


def _check_agreement(
    fitted: Trial, residuals: FitResiduals, harmless: Sequence[str], progress: Progress
) -> None:
    """Give each source in turn its own slopes on the habitat, and warn of the one that matters.

    `harmless` names sources that are known to be uneven, and not to move the map.
    """
    design = fitted.design
    sources = tuple(source for source in design.sources if source.name not in harmless)
    # Single visits that miss the species flatten its response, through no fault of the records.
    surveys = tuple(survey for survey in design.surveys if len(survey.site) > len(survey.sites))
    if not sources or len(sources) + len(surveys) < 2:
        return
    if len(sources) + len(surveys) < len(residuals.parts):
        fitted = Trial.of(replace(design, sources=sources, surveys=surveys), progress)
    progress.checked("whether the sources agree")
    dispersion = max(p.dispersion for p in residuals.sources if p.binned.name not in harmless)
    largest = sorted(sources, key=lambda source: -len(source.records))[:_MOST_TRIALS]
    found = list(filter(None, (disagreement(fitted, s, dispersion, progress) for s in largest)))
    if not found:
        return
    # Of two sources, each fits as well with its own slopes. The one that moves more is named.
    best = min(one.loss for one in found)
    worst = max(found, key=lambda one: (one.loss < best + 1, one.moved))
    progress.warn(
        f"'{worst.source}' and the other data disagree on the response to '{worst.covariate}', and "
        f"going by the others moves {worst.moved:.0%} of the population.",
        remedy=f"If the observers of one source seek or avoid '{worst.covariate}', add it to "
        "`bias_covariates` for that source alone.",
        code="uneven_effort",
    )


def _check_survey(design: IntegratedDesign, part: PartResiduals, progress: Progress) -> bool:
    """Whether it misfits. A survey knows its effort, so what is left is the species' own."""
    progress.checked("the surveys against the fit")
    share = _over_space([part])
    survey = part.binned.name
    if (worst := _along_bias(design, part)) is not None:
        name, bins = worst
        progress.warn(
            f"In '{survey}' the species itself follows '{name}', which the map takes for bias "
            f"alone: about {bins.misfit:.0%} of its finds lie at other values than expected.",
            remedy=f"Add '{name}' to `covariates` too.",
            code="misfit",
        )
    elif share:
        progress.warn(
            f"About {share:.0%} of the sites where '{survey}' found the species lie elsewhere "
            "than the map expects, so the covariates miss part of its pattern.",
            remedy="Find those places in the report's residuals, and add what they share to "
            "`covariates`.",
            code="misfit",
        )
    return worst is not None or share > 0


def _check_shapes(
    fitted: Trial, residuals: FitResiduals, is_uneven: bool, progress: Progress
) -> None:
    """Give each response in turn some bends, and warn of those that matter."""
    progress.checked("the shape of each response")
    habitat = fitted.design.habitat
    is_flexible = shape_of(habitat) == FLEXIBLE
    remedy = "Set `terms` to flexible."
    if is_flexible:
        remedy = "Transform that covariate, as by its logarithm, or cut it into classes."
    quantities = [i for i, covariate in enumerate(habitat.covariates) if not covariate.categorical]
    for index in sorted(quantities, key=lambda i: residuals.together.along[i].chance)[
        :_MOST_TRIALS
    ]:
        freer = Trial.of(with_hinges(fitted.design, index, 4 if is_flexible else 3), progress)
        if not freer.improves_on(fitted, residuals.dispersion):
            continue
        # A free curve also takes up part of a town, which is no fault of the response.
        if is_uneven and _over_space(fit_residuals(freer.design, freer.combined, freer.x).sources):
            continue
        progress.warn(
            f"The response to '{habitat.covariates[index].name}' has the wrong shape: a freer "
            f"curve fits clearly better, and moves {freer.moved(fitted):.0%} of the population.",
            remedy=remedy,
            code="misfit",
        )
