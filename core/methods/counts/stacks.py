"""Whether a map hinges on one spot or one source: a feeder, a flock, a tag, a default point.

Many visits to a favourite place do no harm here, since counts are divided by visits. What harms is
a source that a whole cell is then judged by. The records cannot tell that from a real colony, so
it is flagged and the counts stay as they were given. The verdict travels with the cells, so it
names no person and no exact place.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array
from ...data.records import Records
from ...geometry.cells import Tiling, distinct_cells
from ...progress import Progress
from .visits import Visits, distinct_pairs

# Wide enough for a phone's error around one place.
_SPOT_KM = 0.2
_SPOTS_ACROSS_A_CELL = 10
_FEWEST_STACKED = 20
_FEWEST_RECORDS = 30
_OF_ALL_RECORDS = 0.1
_OF_A_SPECIES = 0.25
# A source that gives little but one species matters at a smaller share.
_OF_A_SPECIES_ALONE = 0.1
_LITTLE_ELSE = 0.8
# One count matters at a smaller share still, if it is so many times the species' fifth largest.
_OF_A_SPECIES_AT_ONCE = 0.05
_OUTLYING = 8


def check_stacks(
    records: Records, km: Array, animals: Array, visits: Visits, size: float, progress: Progress
) -> None:
    """`km` are the records' places, `animals` their counts, and `size` the cells' width."""
    progress.checked("stacked records and tracked animals")
    spot = _spots(km, min(_SPOT_KM, size / _SPOTS_ACROSS_A_CELL))
    by_species = _check_spots(records, spot, visits.cell, animals, progress)
    _check_observers(records, visits, by_species, progress)
    _check_outliers(records, visits.cell, animals, by_species, progress)
    at_spot = np.bincount(spot)
    is_top = spot == at_spot.argmax()
    is_explained = by_species[records.species[is_top]].mean() > _LITTLE_ELSE
    if at_spot.max() >= max(_OF_ALL_RECORDS * len(spot), _FEWEST_RECORDS) and not is_explained:
        progress.warn(
            f"{at_spot.max():,} of the {len(spot):,} records lie at one spot, and decide the "
            f"density of hexagon {visits.cell[is_top.argmax()] + 1}.",
            remedy="If it is a default point, such as a district's centre, leave them out.",
            code="stacked",
        )


def _spots(km: Array, side: float) -> Array:
    """Each record's spot: its square, or the fullest that touches it, so no edge cuts a stack."""
    squares, square = distinct_cells(Tiling(side).cell_of(km))
    records = np.bincount(square)
    crowded = np.flatnonzero(records >= _FEWEST_STACKED / 4)
    crowded = crowded[np.argsort(records[crowded], kind="stable")]
    spot = np.arange(len(squares))
    tree = cKDTree(squares)
    for centre in crowded:
        spot[tree.query_ball_point(squares[centre], 1, p=np.inf)] = centre
    return spot[square]


def _check_spots(
    records: Records, spot: Array, cell: Array, animals: Array, progress: Progress
) -> Array:
    """Warn of each species with too much at one spot, and mark those (species,)."""
    rows, pair = distinct_pairs(spot, records.species)
    species = records.species[rows]
    here = np.bincount(pair, animals)
    total = np.bincount(records.species, animals)[species]
    is_heavy = (here > _OF_A_SPECIES * total) & (records.counts()[species] >= _FEWEST_RECORDS)
    is_stack = is_heavy | _gives_little_else(records, spot, rows, pair)
    warned = np.zeros(len(records.species_names), bool)
    for index in sorted(np.flatnonzero(is_stack), key=lambda index: -here[index]):
        if not warned[species[index]]:
            warned[species[index]] = True
            name = records.species_names[species[index]]
            progress.warn(
                f"{here[index]:,.0f} of the {total[index]:,.0f} animals of '{name}' were counted "
                f"at one spot in hexagon {cell[rows[index]] + 1}, which may make a false peak.",
                remedy="If that is a feeder, a trap or a wrong count, and not a colony, leave "
                "those records out.",
                code="stacked",
                species=[name],
            )
    return warned


def _check_observers(records: Records, visits: Visits, warned: Array, progress: Progress) -> None:
    observer = visits.observers.codes
    rows, pair = distinct_pairs(observer, records.species)
    number = np.bincount(pair)
    for index in np.flatnonzero(_gives_little_else(records, observer, rows, pair)):
        species = records.species[rows[index]]
        if not warned[species]:
            name = records.species_names[species]
            who = "one observer" if observer[rows[index]] else "a source with no observer"
            progress.warn(
                f"{number[index]:,} of the {records.counts()[species]:,} records of '{name}' come "
                f"from {who} who reports little else, so its density is too high where they lie.",
                remedy="If they are a tagged animal's fixes, or a search for this species alone, "
                "leave them out.",
                code="stacked",
                species=[name],
            )


def _check_outliers(
    records: Records, cell: Array, animals: Array, warned: Array, progress: Progress
) -> None:
    """Warn of a count far above a species' others, which may be a slip or a passing flock."""
    numbers = records.counts()
    largest_first = np.split(np.lexsort((-animals, records.species)), np.cumsum(numbers)[:-1])
    for species in np.flatnonzero((numbers >= _FEWEST_RECORDS) & ~warned):
        rows = largest_first[species]
        largest, fifth = animals[rows[[0, 4]]]
        share = largest / max(animals[rows].sum(), 1)
        if share > _OF_A_SPECIES_AT_ONCE and largest > _OUTLYING * max(fifth, 1):
            name = records.species_names[species]
            progress.warn(
                f"One count of {largest:,} in hexagon {cell[rows[0]] + 1} is {share:.0%} of the "
                f"animals of '{name}', and may make a false peak.",
                remedy="Check that count. If it is right, compare a map without it.",
                code="stacked",
                species=[name],
            )


def _gives_little_else(records: Records, source: Array, rows: Array, pair: Array) -> Array:
    """Marks the pairs of a source and a species that make up much of both."""
    number = np.bincount(pair)
    of_species = records.counts()[records.species[rows]]
    of_source = np.bincount(source)[source[rows]]
    elsewhere = (of_species - number) / np.maximum(len(records) - of_source, 1)
    is_many = number >= np.maximum(_OF_A_SPECIES_ALONE * of_species, _FEWEST_STACKED)
    # Where every source gives one species, that is another finding's matter.
    is_unusual = (elsewhere < _LITTLE_ELSE / 2) & (of_source < len(records))
    return np.asarray(is_many & (number > _LITTLE_ELSE * of_source) & is_unusual)
