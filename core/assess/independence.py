"""Whether the surveys that a model is scored on were in its fit, as surveys or as records."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.stats import binom

from ..arrays import Array
from ..data.fingerprint import SURVEY_SITES, Fingerprint, Labelled
from ..data.points import PointTable
from ..findings import BAD, CAUTION
from ..progress import Progress
from ..wording import quoted

# Matches count only if chance would give so many less often than this.
_SIGNIFICANCE = 0.001
# The fingerprint's own rate of false matches.
_LEAST_CHANCE = 0.001
# The shares of a test that may be in the fit before it is a finding, and before it is a bad one.
_NOTABLE_SHARE = 0.05
_RUINOUS_SHARE = 0.5
_REMEDY = "The scores flatter the model. Score it on surveys that were kept out of the fit."


@dataclass(frozen=True)
class _Matches:
    """Of some places, those that were in the fit, and the share that chance would give."""

    held: Array
    chance: float

    @property
    def share(self) -> float:
        return float(self.held.mean())

    def is_beyond_chance(self, tests: int = 1) -> bool:
        luck = binom.sf(self.held.sum() - 1, len(self.held), self.chance)
        return bool(luck < _SIGNIFICANCE / tests)


def check_independence(
    fingerprint: Fingerprint | None,
    points: PointTable,
    surveys: Mapping[str, Array],
    progress: Progress,
) -> str:
    """Warn of surveys that were in the fit. Returns what the scores are against, in words.

    `surveys` has each species' 1, 0 or NaN at the points, with NaN wherever it is not scored.
    """
    scored = np.any([~np.isnan(marks) for marks in surveys.values()], axis=0)
    sites = f"presences and absences at {scored.sum():,} sites"
    if fingerprint is None or points.xy is None or (fingerprint.on_earth and not points.crs):
        lacking = "the model keeps no trace of its places"
        if fingerprint is not None:
            lacking = "they cannot be placed on the map"
        progress.assume(f"The surveys were not in the fit, which is unchecked since {lacking}.")
        return f"{sites}, which may or may not have been in the fit"
    progress.checked("whether the surveys were in the fit")
    progress.assume("No survey reached the fit under other coordinates, such as a square's centre.")
    in_fit = _surveyed_before(fingerprint, points, scored, progress)
    in_fit |= _recorded_before(fingerprint, points, surveys, progress)
    if in_fit.any():
        return f"{sites}, of which {in_fit.sum():,} were in the fit"
    return f"independent {sites}"


def _surveyed_before(
    fingerprint: Fingerprint, points: PointTable, scored: Array, progress: Progress
) -> Array:
    """Marks the points that were survey sites of the fit."""
    in_fit = np.zeros(len(scored), bool)
    matches = _matches(fingerprint, SURVEY_SITES, points, scored)
    if not matches.is_beyond_chance():
        return in_fit
    if matches.share >= _NOTABLE_SHARE:
        progress.warn(
            f"{matches.held.sum():,} of the {scored.sum():,} survey sites ({matches.share:.0%}) "
            "are sites that the model was fitted on.",
            remedy=_REMEDY,
            code="not_independent",
            level=BAD if matches.share >= _RUINOUS_SHARE else CAUTION,
        )
    in_fit[scored] = matches.held
    return in_fit


def _recorded_before(
    fingerprint: Fingerprint, points: PointTable, surveys: Mapping[str, Array], progress: Progress
) -> Array:
    """Marks the points where a presence is one of the fit's records of that species."""
    matches = {
        name: _presence_matches(fingerprint, name, points, marks)
        for name, marks in surveys.items()
        if (marks == 1).any()
    }
    in_fit = np.zeros(len(points), bool)
    if not matches:
        return in_fit
    shared = _shared_species(matches)
    for name in shared:
        in_fit[surveys[name] == 1] |= matches[name].held
    named = [name for name in shared if matches[name].share >= _NOTABLE_SHARE]
    if named:
        pooled = _pooled([matches[name] for name in named])
        progress.warn(
            f"{pooled.held.sum():,} of the {len(pooled.held):,} presences ({pooled.share:.0%}) of "
            f"{quoted(named)} lie at the very places of records that the model was fitted to.",
            remedy=_REMEDY,
            code="not_independent",
            level=BAD if pooled.share >= _RUINOUS_SHARE else CAUTION,
            species=named,
        )
    return in_fit


def _shared_species(matches: Mapping[str, _Matches]) -> list[str]:
    """Those with more matches than chance gives. Rare species can show that only together."""
    sure = [name for name, one in matches.items() if one.is_beyond_chance(len(matches))]
    rest = {name: one for name, one in matches.items() if name not in sure}
    if rest and _pooled(list(rest.values())).is_beyond_chance():
        sure += [name for name, one in rest.items() if one.share > 2 * one.chance]
    return [name for name in matches if name in sure]


def _presence_matches(
    fingerprint: Fingerprint, name: str, points: PointTable, marks: Array
) -> _Matches:
    """Where records and sites lie on one lattice, absences match too, and show how often."""
    presences = _matches(fingerprint, name, points, marks == 1)
    if not (marks == 0).any():
        return presences
    on_lattice = min(2 * _matches(fingerprint, name, points, marks == 0).share, _RUINOUS_SHARE)
    return _Matches(presences.held, max(presences.chance, on_lattice))


def _matches(fingerprint: Fingerprint, label: str, points: PointTable, rows: Array) -> _Matches:
    assert points.xy is not None  # nosec B101  # narrows a type
    places = Labelled(label, points.xy[rows], points.crs)
    return _Matches(fingerprint.holds(places), max(fingerprint.chance(places), _LEAST_CHANCE))


def _pooled(parts: list[_Matches]) -> _Matches:
    chance = np.average([part.chance for part in parts], weights=[len(p.held) for p in parts])
    return _Matches(np.concatenate([part.held for part in parts]), float(chance))
