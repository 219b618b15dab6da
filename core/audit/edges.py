"""A straight line at which one species' records stop, while the other species' go on.

Downloads with different bounds, merged into one layer, leave such a line. The fit takes it for the
end of a range, though ranges fade out or follow habitat.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, strided
from ..data.points import Places
from ..data.records import Records
from ..findings import CAUTION, Finding
from ..progress import Progress
from ..wording import quoted

_DIRECTIONS = 72
_BANDS_ACROSS = 10  # the side of the study area
_MISSING = 20  # records that the band beyond the line would hold, and does not
_STEADY = 0.6  # the species' odds next to the line, against those half a band from it
_BEYOND = 0.15  # of the other species' records
_STRETCHES = 6  # of the line, each half a band long, that the records come up to
_MATCHES = 20
_MOST_RECORDS = 50_000
# Species with less of the records than this do not speak for the whole run.
_MUCH = 0.05
_REMEDY = (
    "If its download or its survey ends there, get the rest, or give a `study_area` that ends "
    "there too. If its range ends there, the map is right."
)


def find_edges(records: Records, places: Places, area: float, progress: Progress) -> list[int]:
    """The species whose records stop at a line, in a study area of so many km²."""
    if places.km is None or not places.values.shape[1]:
        return []
    rows = strided(np.arange(len(records)), _MOST_RECORDS)
    species, km, values = records.species[rows], places.km[rows], places.values[rows]
    width = np.sqrt(area) / _BANDS_ACROSS
    found: set[int] = set()
    for angle in np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS:
        progress.check()
        along = km @ [np.cos(angle), np.sin(angle)] / width
        for index in set(_stopping(species, along).tolist()) - found:
            is_it = species == index
            across = km[is_it] @ [-np.sin(angle), np.cos(angle)] / width
            if _is_long(along[is_it], across) and _is_missed_beyond(is_it, along, values):
                found.add(index)
    return sorted(found)


def _stopping(species: Array, along: Array) -> Array:
    """The species that do not fade out before their last record. `along` is in widths of a band."""
    order = np.argsort(along)
    counts = np.bincount(species)
    last = np.full(len(counts), along.min())
    last[species[order]] = along[order]  # of repeated indices, the last is assigned
    depth = last[species] - along
    near = np.bincount(species, depth < 0.5)
    farther = np.bincount(species, depth < 1) - near
    before = [np.searchsorted(along[order], last + step, "right") for step in (-1, -0.5, 0, 1)]
    others_farther, others_near, others_beyond = np.diff(before, axis=0)
    # Two are added so that few records of the others are not taken for certain.
    others_near = others_near - near + 2
    others_farther = others_farther - farther + 2
    expected = others_beyond * (near + farther) / (others_near + others_farther)
    is_steady = near * others_farther >= _STEADY * farther * others_near
    goes_on = len(species) - before[2] >= _BEYOND * (len(species) - counts)
    return np.flatnonzero((np.minimum(expected, near + farther) >= _MISSING) & is_steady & goes_on)


def _is_long(along: Array, across: Array) -> bool:
    """Whether records come up to the line at many places. Any one cluster touches some line."""
    return len(np.unique(across[along > along.max() - 0.5] // 0.5)) >= _STRETCHES


def _is_missed_beyond(is_it: Array, along: Array, values: Array) -> bool:
    """Whether the habitat just beyond the line is of a kind that holds the species before it."""
    past = along - along[is_it].max()
    inside = np.flatnonzero(past <= 0)
    beyond = np.flatnonzero((past > 0) & (past <= 1))
    scaled = values / np.maximum(values.std(axis=0), 1e-12)
    tree = cKDTree(scaled[inside])
    usual = np.quantile(tree.query(scaled[strided(inside, 300)], [_MATCHES])[0], 0.95)
    distances, matches = tree.query(scaled[strided(beyond, 300)], _MATCHES)
    # Habitat that has no match before the line may be what ends the range.
    share = (is_it[inside[matches]] & (distances <= usual)).mean()
    return bool(len(beyond) * share >= _MISSING * (1 - share))


def warn_of_edges(records: Records, species: list[int], progress: Progress) -> list[Finding]:
    """Warn if a well-recorded species has one, or else note them. Gives a finding for each."""
    progress.checked("species whose records stop at a straight line")
    # Those of a group that stops at a border have been named already.
    named = {name for f in progress.findings if f.code == "coverage" for name in f.species}
    species = [index for index in species if records.species_names[index] not in named]
    names = [records.species_names[index] for index in species]
    if names and records.counts()[species].sum() >= _MUCH * len(records):
        progress.warn(_cause(names), remedy=_REMEDY, code="coverage", species=names)
    elif names:
        progress.note(f"{_cause(names)} {_REMEDY}")
    return [
        Finding("coverage", CAUTION, f"{_cause([name])} {_REMEDY}", (name,), _REMEDY)
        for name in names
    ]


def _cause(names: list[str]) -> str:
    return (
        f"The records of {quoted(names, 4)} stop abruptly at a straight line, beyond which other "
        "species are recorded in the same habitat, and the fit takes that for the end of a range."
    )
