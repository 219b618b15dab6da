"""A crowd of one species' records in one district, which neither effort nor habitat explains.

It is wider than a stack. A survey of that species alone makes one, and so does a tagged animal
that no field names. So does a true stronghold, and therefore it is not weighed down.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..arrays import Array, strided
from ..data.records import Located
from ..progress import Progress
from ..wording import quoted

_SQUARES_ACROSS = 100  # the side of the study area
_WIDTHS = (5, 11, 21)  # of a district, in those squares
_FEWEST = 30
# A crowd holds this share of its species' records beyond those expected, and so many times those.
_EXCESS = 0.15
_TIMES = 3
_MATCHES = 20
_MOST_SPECIES = 100
_MOST_RECORDS = 20_000
# Species with less of the records than this do not speak for the whole run.
_MUCH = 0.05


@dataclass(frozen=True)
class Crowd:
    """The records of one species in one district, and the share of its records that are excess."""

    species: int
    members: Array  # positions among the records
    excess: float
    width_km: float


def find_crowds(records: Located, area: float, progress: Progress) -> list[Crowd]:
    """At most one for each species, in a study area of so many km²."""
    side = np.sqrt(area) / _SQUARES_ACROSS
    side = max(side, np.ptp(records.km, axis=0).max() / (4 * _SQUARES_ACROSS))
    squares = ((records.km - records.km.min(axis=0)) // side).astype(int)
    counts = records.counts()
    crowds = []
    for species in np.argsort(-counts, kind="stable")[:_MOST_SPECIES]:
        progress.check()
        if _FEWEST <= counts[species] < len(records) - _FEWEST:
            tried = (_crowd(records, int(species), squares, width, side) for width in _WIDTHS)
            crowds.append(max(tried, key=lambda crowd: crowd.excess))
    return [crowd for crowd in crowds if crowd.excess >= _EXCESS]


def _crowd(records: Located, species: int, squares: Array, width: int, side: float) -> Crowd:
    """The district of this width where the species most exceeds its usual share of the records."""
    is_it = records.species == species
    surplus = np.where(is_it, 1.0, -_TIMES * is_it.sum() / (~is_it).sum())
    shape = squares.max(axis=0) + 1
    image = np.bincount(squares @ [shape[1], 1], surplus, shape.prod()).reshape(shape)
    sums = ndimage.uniform_filter(image, width, mode="constant")
    centre = np.unravel_index(sums.argmax(), sums.shape)
    offset = np.abs(squares - centre).max(axis=1)
    inside = offset <= width // 2
    members = np.flatnonzero(inside & is_it)
    excess = 0.0
    if len(members) >= max(_FEWEST, _EXCESS * is_it.sum()):
        expected = ((inside & ~is_it).sum() + 2) * _usual_odds(records, is_it, inside, offset > width)
        excess = (len(members) - expected) / is_it.sum() if len(members) >= _TIMES * expected else 0
    return Crowd(species, members, excess, width * side)


def _usual_odds(records: Located, is_it: Array, inside: Array, far: Array) -> float:
    """The odds that a record is of the species, in the most similar conditions elsewhere."""
    elsewhere = strided(np.flatnonzero(far), _MOST_RECORDS)
    if len(elsewhere) < 2 * _MATCHES:
        return np.inf
    here = strided(np.flatnonzero(inside), 300)
    if not records.values.shape[1]:
        share = is_it[elsewhere].mean()
    else:
        spread = np.maximum(records.values[elsewhere].std(axis=0), 1e-12)
        tree = cKDTree(records.values[elsewhere] / spread)
        matches = tree.query(records.values[here] / spread, _MATCHES)[1]
        share = is_it[elsewhere[matches]].mean()
    return float((share + 0.01) / max(1 - share, 1e-9))


def warn_of_crowds(records: Located, crowds: list[Crowd], progress: Progress) -> None:
    """Warn of those of well-recorded species, and note the rest."""
    progress.checked("crowds of one species in one district")
    if not crowds:
        return
    names = [records.species_names[crowd.species] for crowd in crowds]
    counts = records.counts()[[crowd.species for crowd in crowds]]
    shares = [len(crowd.members) / count for crowd, count in zip(crowds, counts)]
    cause = (
        f"Up to {max(shares):.0%} of the records of {quoted(names, 4)} crowd into one district, "
        "far beyond what the other species' records and similar habitat elsewhere explain."
    )
    remedy = (
        "If a survey of that species alone or a tagged animal made them, leave them out: "
        "`check_records()` marks them. If it is a true stronghold, the map is right."
    )
    if counts.max() >= _MUCH * len(records):
        progress.warn(cause, remedy=remedy, code="stacked", species=names)
    else:
        progress.note(f"{cause} {remedy}")
