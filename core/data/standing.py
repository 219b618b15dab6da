"""How far each species' own map can be trusted, and what that means for a run of many."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..findings import BAD, CAUTION, GOOD, Finding
from ..progress import Progress
from ..wording import quoted

# An AUC of this or less is near chance.
NEAR_CHANCE = 0.55
# Held-out records whose mean AUC is under this show no skill at all.
NO_SKILL = 0.52
# The fewest records of other species that a species' own can be set against.
FEWEST_OTHERS = 30
# Standard errors for a one-sided test at 5%.
ONE_SIDED = 1.645
_GUESS_RECORDS = 5
_OUTLINE_RECORDS = 20
_WIDEST_INTERVAL = 10
# A map that moves less of the population than this, from an even spread, is nearly even.
EVEN_CONTRAST = 0.2
# Of the tested species: more than this without skill, and more than two, is much of a run.
_UNSKILLED_SHARE = 0.3
_FEW, _VAGUE, _UNSKILLED = "few_records", "vague_map", "low_skill"
LOW_SKILL_REMEDY = (
    "Low skill need not mean a wrong map: a generalist lives where its whole group does, and its "
    "map says no more than that. Do not read the detail of these maps. If you expect a pattern, "
    "add covariates or records."
)
_OF_RECORDS = ("coverage", "stacked", "coarse_places", "long_span", "one_species", "misfit")
_REMEDIES = {
    **dict.fromkeys(_OF_RECORDS, "Look at its records with `check_records()`, and mend them."),
    _FEW: "Read such maps as broad outlines at most, or add records.",
    _VAGUE: "Read only the broad pattern. Add records, or use fewer covariates.",
    _UNSKILLED: LOW_SKILL_REMEDY,
}
_CAUSES = {
    _FEW: "have too few records, or at too few places, for more than an outline",
    _VAGUE: f"have maps that may be out by a factor of over {_WIDEST_INTERVAL}",
    _UNSKILLED: "are told from the rest of their group little better than by chance, on held-out "
    "ground",
}


@dataclass(frozen=True)
class Standing:
    """One species' figures, and the level that they earn. An AUC is NaN if it was not tested."""

    species: str
    records: int
    interval: float  # the factor by which density may be out (95%), where the species lives
    contrast: float  # the share of its population that the map moves from an even spread
    # Of held-out records against those of the other species. That favours the corrected map.
    auc: float = np.nan
    auc_error: float = np.nan
    auc_uncorrected: float = np.nan
    # Of the same records against an even background. That favours the uncorrected map.
    auc_even: float = np.nan
    auc_even_uncorrected: float = np.nan
    level: str = GOOD
    code: str = ""  # of the finding that its reason would be
    reason: str = ""


def judged(figures: Standing, was_tested: bool) -> Standing:
    """With its level and reason. `was_tested` says whether the run held out any ground."""
    level, code, reason = _judgement(figures, was_tested)
    return replace(figures, level=level, code=code, reason=reason)


def _judgement(one: Standing, was_tested: bool) -> tuple[str, str, str]:
    if one.records < _GUESS_RECORDS:
        return BAD, _FEW, f"With {one.records} records, its map is mostly a guess."
    if one.records < _OUTLINE_RECORDS:
        return CAUTION, _FEW, f"With {one.records} records, its map is only a broad outline."
    if one.interval > _WIDEST_INTERVAL:
        return CAUTION, _VAGUE, f"Its map may be out by a factor of {one.interval:.0f}."
    if not was_tested:
        return GOOD, "", "It has enough records, but its skill was not tested."
    if np.isnan(one.auc):
        return CAUTION, _FEW, "Its records lie in too few places for its map to be tested."
    margin = ONE_SIDED * one.auc_error
    if one.auc > max(NEAR_CHANCE, 0.5 + margin):
        return GOOD, "", "Its map tells it from its group on held-out ground."
    score = f"(AUC {one.auc:.2f} ± {margin:.2f})"
    if one.contrast < EVEN_CONTRAST:
        reason = f"Its map is nearly even, and hardly tells it from its group {score}."
        return CAUTION, _UNSKILLED, f"{reason} It may be a generalist."
    if one.auc < 0.5 - margin:
        return BAD, _UNSKILLED, f"Held-out records contradict the pattern of its map {score}."
    return CAUTION, _UNSKILLED, f"Held-out records do not confirm the pattern of its map {score}."


def with_doubts(standing: Sequence[Standing], findings: Sequence[Finding]) -> tuple[Standing, ...]:
    """A species whose figures are good takes the level of a fault in its own records."""
    faults = {name: f for f in findings if f.code in _OF_RECORDS for name in f.species}
    return tuple(
        replace(one, level=fault.level, code=fault.code, reason=fault.cause)
        if one.level == GOOD and (fault := faults.get(one.species))
        else one
        for one in standing
    )


def warn_of_standing(standing: Sequence[Standing], progress: Progress) -> None:
    """Make findings if much of a run is poor. A few poor species are left to their own levels."""
    progress.checked("each species' records and interval")
    tested = [one for one in standing if one.code in ("", _UNSKILLED) and np.isfinite(one.auc)]
    if tested:
        progress.checked("skill on held-out ground")
    most_are_poor = 2 * sum(one.level != GOOD for one in standing) > len(standing)
    for code, cause in _CAUSES.items():
        poor = [one for one in standing if one.code == code]
        is_much = most_are_poor or 2 * _records(poor) > _records(standing)
        is_bad = 2 * sum(one.level == BAD for one in poor) > len(standing)
        names = [one.species for one in poor]
        concerned = names
        if code == _UNSKILLED and poor:
            # Rare species, which cannot show skill, must not hide a lack of it among the rest.
            is_much |= is_much_unskilled(len(poor), len(tested))
            if np.mean([one.auc for one in tested]) < NO_SKILL:
                # Then the few that pass have passed by luck.
                is_bad = True
                concerned = [one.species for one in standing]
        if poor and is_much:
            progress.warn(
                f"{len(poor):,} of {len(standing):,} species {cause}: {quoted(names, 12)}.",
                remedy=_REMEDIES[code],
                code=code,
                level=BAD if is_bad else CAUTION,
                species=concerned,
            )


def is_much_unskilled(unskilled: int, tested: int) -> bool:
    """Whether so many species without skill are more than the few generalists of any group."""
    return unskilled > min(tested / 2, max(_UNSKILLED_SHARE * tested, 2))


def recall_standing(
    standing: Sequence[Standing], chosen: Collection[str], progress: Progress
) -> None:
    """A poor species that is `chosen` by name is a finding. Among all, it is only noted."""
    if not chosen and (summary := standing_summary(standing)):
        progress.note(summary)
    for one in standing:
        if one.species in chosen and one.level != GOOD and not _is_said(one, progress):
            progress.warn(
                f"From the standing of '{one.species}': {one.reason}",
                remedy=_REMEDIES.get(one.code, _REMEDIES[_FEW]),
                code=one.code,
                level=one.level,
                species=[one.species],
            )


def _is_said(one: Standing, progress: Progress) -> bool:
    return any(
        finding.code == one.code and one.species in finding.species
        for finding in progress.findings
        if finding.level in (one.level, BAD)
    )


def standing_summary(standing: Sequence[Standing]) -> str:
    """Names the species whose own level is not good. It is "" if there are none."""
    sentences = []
    for level, advice in ((BAD, "do not rely on"), (CAUTION, "take care with")):
        names = [one.species for one in standing if one.level == level]
        if names:
            sentences.append(f"{advice} {quoted(names)}")
    return f"By each species' own standing, {'; '.join(sentences)}." if sentences else ""


def _records(standing: Sequence[Standing]) -> int:
    return sum(one.records for one in standing)
