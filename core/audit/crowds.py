"""A crowd of one species' records in one district, which neither effort nor habitat explains.

It is wider than a stack. A survey of that species alone makes one, and so does a tagged animal
that no field names. So does a true stronghold, and therefore it is not weighed down.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree
from scipy.special import expit

from ..arrays import Array, strided
from ..data.points import Places
from ..data.records import Records
from ..findings import CAUTION, Finding
from ..progress import Progress
from ..wording import quoted

_SQUARES_ACROSS = 100  # the side of the study area
_WIDTHS = (5, 11, 21)  # of a district, in those squares
_FEWEST = 30
# A crowd holds this share of its species' records beyond those expected, and so many times those.
_EXCESS = 0.25
_TIMES = 3
# Several tagged animals make several tight crowds. Each holds so much, and together so much.
_EXCESS_OF_EACH = 0.08
_EXCESS_OF_SEVERAL = 0.35
_MOST_CROWDS = 6
_MATCHES = 20
_NEWTON_STEPS = 12
_MOST_SPECIES = 100
_MOST_RECORDS = 20_000
# Species with less of the records than this do not speak for the whole run.
_MUCH = 0.05
_REMEDY = (
    "If a survey of that species alone or a tagged animal made them, leave them out: "
    "`check_records()` marks them. If it is a true stronghold, the map is right."
)


@dataclass(frozen=True)
class Crowd:
    """The records of one species in one district, or in a few small ones."""

    species: int
    members: Array  # positions among the records


def find_crowds(records: Records, places: Places, area: float, progress: Progress) -> list[Crowd]:
    """At most one for each species, in a study area of so many km²."""
    km = places.km
    if km is None:
        return []
    side = max(np.sqrt(area), np.ptp(km, axis=0).max() / 4) / _SQUARES_ACROSS
    squares = ((km - km.min(axis=0)) // side).astype(int)
    counts = records.counts()
    crowds = []
    for species in np.argsort(-counts, kind="stable")[:_MOST_SPECIES]:
        progress.check()
        is_it = records.species == species
        if _FEWEST <= counts[species] < len(records) - _FEWEST and _is_bunched(squares[is_it]):
            tried = (_crowd(is_it, places.values, squares, width) for width in _WIDTHS)
            members, excess = max(tried, key=lambda crowd: crowd[1])
            if excess < _EXCESS:
                members = _small_crowds(is_it, places.values, squares)
            if len(members):
                crowds.append(Crowd(int(species), members))
    return crowds


def _is_bunched(squares: Array) -> bool:
    """Whether some district holds enough of one species' records for a crowd. This is quick."""
    shape = squares.max(axis=0) + 1
    image = np.bincount(squares @ [shape[1], 1], minlength=shape.prod()).reshape(shape)
    small, large = (
        ndimage.uniform_filter(image / len(squares), width, mode="constant").max() * width**2
        for width in _WIDTHS[1:]
    )
    return bool(small >= _EXCESS_OF_EACH or large >= _EXCESS)


def _small_crowds(is_it: Array, values: Array, squares: Array) -> Array:
    """The members of several crowds, taken away one by one, if together they are much."""
    left = np.arange(len(is_it))
    surplus = 0.0
    for _ in range(_MOST_CROWDS):
        tried = (_crowd(is_it[left], values[left], squares[left], w) for w in _WIDTHS[:2])
        members, excess = max(tried, key=lambda crowd: crowd[1])
        if excess * is_it[left].sum() < _EXCESS_OF_EACH * is_it.sum():
            break
        surplus += excess * is_it[left].sum()
        left = np.delete(left, members)
    is_much = surplus >= _EXCESS_OF_SEVERAL * is_it.sum()
    return np.setdiff1d(np.arange(len(is_it)), left) if is_much else np.zeros(0, int)


def _crowd(is_it: Array, values: Array, squares: Array, width: int) -> tuple[Array, float]:
    """A species' records in the district where it most exceeds its usual share of the records.

    Also gives their excess, as a share of all its records.
    """
    surplus = np.where(is_it, 1.0, -_TIMES * is_it.sum() / (~is_it).sum())
    shape = squares.max(axis=0) + 1
    image = np.bincount(squares @ [shape[1], 1], surplus, shape.prod()).reshape(shape)
    sums = ndimage.uniform_filter(image, width, mode="constant")
    centre = np.unravel_index(sums.argmax(), sums.shape)
    offset = np.abs(squares - centre).max(axis=1)
    inside = offset <= width // 2
    members = np.flatnonzero(inside & is_it)
    if len(members) < max(_FEWEST, _EXCESS_OF_EACH * is_it.sum()):
        return members, 0.0
    others = (inside & ~is_it).sum() + 2  # so that few of them are not taken for certain
    expected = others * _usual_odds(is_it, values, inside, offset > width)
    if len(members) >= _TIMES * expected:
        expected = max(expected, others * _odds_by_trend(is_it, values, inside, offset > width))
    is_crowd = len(members) >= _TIMES * expected
    return members, (len(members) - expected) / is_it.sum() if is_crowd else 0.0


def _usual_odds(is_it: Array, values: Array, inside: Array, far: Array) -> float:
    """The odds that a record is of the species, in the most similar conditions elsewhere."""
    elsewhere = strided(np.flatnonzero(far), _MOST_RECORDS)
    if len(elsewhere) < 2 * _MATCHES:
        return np.inf
    here = strided(np.flatnonzero(inside), 300)
    spread = np.maximum(values[elsewhere].std(axis=0), 1e-12)
    matches = cKDTree(values[elsewhere] / spread).query(values[here] / spread, _MATCHES)[1]
    share = is_it[elsewhere[matches]].mean()
    return float((share + 0.01) / max(1 - share, 1e-9))


def _odds_by_trend(is_it: Array, values: Array, inside: Array, far: Array) -> float:
    """The same odds by a logistic regression: a specialist's best ground has no match elsewhere."""
    elsewhere = strided(np.flatnonzero(far), _MOST_RECORDS)
    centre = values[elsewhere].mean(axis=0)
    spread = np.maximum(values[elsewhere].std(axis=0), 1e-12)

    def terms(rows: Array) -> Array:
        scaled = np.clip((values[rows] - centre) / spread, -4, 4)
        return np.column_stack([np.ones(len(rows)), scaled, scaled**2 / 2])

    design = terms(elsewhere)
    slopes = np.zeros(design.shape[1])
    for _ in range(_NEWTON_STEPS):
        chance = expit(design @ slopes)
        gradient = design.T @ (is_it[elsewhere] - chance) - slopes
        curvature = (design.T * (chance * (1 - chance))) @ design + np.eye(len(slopes))
        step = np.linalg.solve(curvature, gradient)
        slopes += step / max(np.abs(step).max(), 1)
    share = expit(terms(strided(np.flatnonzero(inside), 300)) @ slopes).mean()
    return float(share / max(1 - share, 1e-9))


def warn_of_crowds(records: Records, crowds: list[Crowd], progress: Progress) -> list[Finding]:
    """Warn if a well-recorded species has one, or else note them. Gives a finding for each."""
    progress.checked("crowds of one species in one district")
    if not crowds:
        return []
    names = [records.species_names[crowd.species] for crowd in crowds]
    counts = records.counts()[[crowd.species for crowd in crowds]]
    shares = [len(crowd.members) / count for crowd, count in zip(crowds, counts)]
    cause = _cause(f"{'Up to ' * (len(names) > 1)}{max(shares):.0%}", names)
    if counts.max() >= _MUCH * len(records):
        progress.warn(cause, remedy=_REMEDY, code="stacked", species=names)
    else:
        progress.note(f"{cause} {_REMEDY}")
    return [
        Finding("stacked", CAUTION, f"{_cause(f'{share:.0%}', [name])} {_REMEDY}", (name,), _REMEDY)
        for name, share in zip(names, shares)
    ]


def _cause(share: str, names: list[str]) -> str:
    return (
        f"{share} of the records of {quoted(names, 4)} crowd into one district or a few, far "
        "beyond what the other species' records and similar habitat elsewhere explain."
    )
